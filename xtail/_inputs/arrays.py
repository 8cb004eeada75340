"""Turn whatever the caller holds into an array of real numbers."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from xtail._backend import Array, library_of, namespace


def as_real(name: str, x: Any) -> Array:
    """`x` as an array of real numbers in its own library, with NaN for missing values."""
    if type(x) is np.ndarray and x.dtype.kind in "fiu":
        return x
    if package_of(x) == "dask" or isinstance(x, Iterator):
        raise TypeError(
            f"{name} must be held in memory, got {type(x).__name__}; "
            "pass it through order_statistics(x, top=m) first"
        )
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
    return type(x).__module__.partition(".")[0]


def is_frame(x: Any) -> bool:
    return hasattr(x, "columns") and package_of(x) in ("pandas", "polars")
