"""Turn whatever the caller holds into an array of real numbers."""

import functools
import math
import os
import sys
from collections.abc import Iterator, Mapping, Set, ValuesView
from typing import Any

import numpy as np

from xtail._backend import Array, library_of, namespace

_GROUPED = "GroupBy", "Resampler", "Resample", "Rolling"


def as_real(name: str, x: Any) -> Array:
    """`x` as an array of real numbers in its own library, with NaN for missing values."""
    if type(x) is np.ndarray and x.dtype.kind in "fiu":
        return x
    if type(x) is float:
        return np.asarray(x)
    if package_of(x) == "dask" or isinstance(x, Iterator):
        grid = ", or as an xarray DataArray with dim" if hasattr(x, "chunks") else ""
        raise TypeError(
            f"{name} must be held in memory, got {type(x).__name__}; "
            f"pass it through order_statistics(x, top=m) first{grid}"
        )
    if remedy := remedy_for(x):
        raise TypeError(
            f"{name} must be an array of real numbers, got a {type(x).__name__}; {remedy}"
        )
    if is_frame(x):
        return _from_columns(name, x)
    if library_of(x) != "numpy":
        if not namespace(x).isdtype(x.dtype, ("real floating", "integral")):
            raise TypeError(f"{name} must hold real numbers, got dtype {x.dtype}")
        return x
    if isinstance(x, np.ma.MaskedArray):
        data = as_real(name, x.data)
        return np.where(np.ma.getmaskarray(x), np.nan, data)
    if isinstance(x, list | tuple) and x and library_of(x[0]) != "numpy":
        return as_real(name, namespace(x[0]).stack(list(x)))
    try:
        array = np.asarray(x.to_numpy() if package_of(x) in ("pandas", "polars") else x)
    except ValueError:
        raise ValueError(
            f'{name} has rows of unequal length; pad them with NaN and pass nan_policy="omit"'
        ) from None
    if array.dtype == object:
        array = _from_objects(name, array)
    if array.dtype.kind not in "fiu":
        kind = "strings" if array.dtype.kind in "UST" else f"dtype {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, got {kind}")
    return array


def remedy_for(x: Any) -> str | None:
    """For a container that is no array, what to pass instead."""
    kind, package = type(x).__name__, package_of(x)
    if kind == "LazyFrame":
        return "call its .collect() first"
    if package == "xarray" and kind in ("Dataset", "DataTree"):
        return 'pass one variable, as in x["name"]'
    if package in ("pandas", "polars", "xarray") and kind.endswith(_GROUPED):
        return "pass each group in turn, or pad them with NaN into a frame's columns"
    if package == "polars" and not hasattr(x, "to_numpy"):
        return "pass a series or a frame"
    if package == "scipy" and hasattr(x, "toarray"):
        return "call its .toarray() first"
    if isinstance(x, Mapping):
        return "pass one of its values, or make a data frame of it"
    if isinstance(x, Set | ValuesView):
        return "make a list of it"
    if isinstance(x, os.PathLike):
        return "read the file first, or give it to the xtail command"
    return None


def _from_columns(name: str, x: Any) -> np.ndarray:
    if package_of(x) == "pandas":
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in x.dtypes):
            return x.to_numpy()
        columns = [column for _, column in x.items()]
    else:
        columns = x.get_columns() if package_of(x) == "polars" else x.columns
    labels = column_names(x)
    arrays = [
        as_real(f"the column {c!r} of {name}", y) for c, y in zip(labels, columns, strict=True)
    ]
    return np.stack(arrays).T if arrays else np.empty(x.shape)


def _from_objects(name: str, array: np.ndarray) -> np.ndarray:
    missing = getattr(sys.modules.get("pandas"), "NA", None)

    def number(item: Any) -> float:
        if item is None or item is missing:
            return math.nan
        if isinstance(item, str | bytes | complex | bool) or not hasattr(item, "__float__"):
            raise TypeError(f"{name} must hold real numbers, got {item!r:.60}")
        return float(item)

    return np.fromiter(map(number, array.flat), float, array.size).reshape(array.shape)


def package_of(x: Any) -> str:
    """The library of an object's class, or that of the pandas class that it derives from."""
    kind: Any = type(x)
    return _package(kind)


@functools.lru_cache(maxsize=256)
def _package(kind: type) -> str:
    packages = [base.__module__.partition(".")[0] for base in kind.__mro__]
    return "pandas" if "pandas" in packages else packages[0]


def is_frame(x: Any) -> bool:
    return (
        package_of(x) in ("pandas", "polars", "pyarrow")
        and hasattr(type(x), "shape")
        and len(x.shape) == 2
    )


def column_names(frame: Any) -> list[Any]:
    return list(frame.column_names if package_of(frame) == "pyarrow" else frame.columns)
