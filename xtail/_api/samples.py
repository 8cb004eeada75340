"""Turn whatever the caller holds into rows of floats."""

import math
import operator
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from xtail._api.arguments import one_of
from xtail._api.results import OrderStatistics
from xtail._backend import Array, Arrays, Backend, library_of, namespace, register_pytrees
from xtail._status import Status


class Samples(NamedTuple):
    """The caller's data, not yet copied, with each sample along the last axis."""

    xp: Backend
    values: Array
    lower: bool
    omit: bool
    status: Array | None = None  # each sample's fault, where one is known already
    ordered: OrderStatistics | None = None
    axis: int = -1  # along which the samples lay

    @property
    def batch(self) -> tuple[int, ...]:
        return tuple(self.values.shape[:-1])

    @property
    def width(self) -> int:
        return self.values.shape[-1]

    @property
    def dtype(self) -> Any:
        """The dtype of results: the data's own, if that is floating."""
        dtype = self.values.dtype
        floating = dtype == self.xp.dtype or self.xp.isdtype(dtype, "real floating")
        return dtype if floating else self.xp.dtype

    def rows(self) -> Arrays:
        """The arrays that describe each sample, with the kernels' three axes."""
        xp, count = self.xp, math.prod(self.batch)
        rows = {"x": xp.reshape(self.values, (count, 1, self.width))}
        if self.status is not None:
            rows["status"] = xp.reshape(self.status, (count, 1, 1))
        if self.ordered is not None:
            rows["n"] = xp.shared(xp.reshape(self.ordered.n, (count, 1, 1)))
        return rows


def as_samples(x: Any, axis: int, tail: str | None, nan_policy: str, fewest: int = 2) -> Samples:
    """Check the data and the arguments that say how to read them."""
    register_pytrees()
    one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
    if tail is not None:
        one_of("tail", tail, ("upper", "lower"))
    if isinstance(x, OrderStatistics):
        return _already_ordered(x, axis, tail, nan_policy)

    omit, status = nan_policy == "omit", None
    values = as_real("x", x)
    xp = namespace(values)
    if _is_frame(x) and axis == -1:
        axis = 0
    if axis_position(tuple(values.shape), axis, fewest) != values.ndim - 1:
        values = xp.moveaxis(values, axis, -1)
    masked = isinstance(x, np.ma.MaskedArray)
    if masked and not omit:  # the mask leaves values out; a NaN that it does not hide is a fault
        stray = np.isnan(values) & ~np.moveaxis(np.ma.getmaskarray(x), axis, -1)
        status = stray.any(axis=-1).astype(np.int8) * np.int8(Status.NAN)
    if nan_policy == "raise":
        _refuse_nan(xp, xp.isnan(xp.real(values)) if status is None else status != 0)
    return Samples(xp, values, tail == "lower", omit or masked, status, axis=axis)


def beside(samples: Samples, arguments: Iterable[Any]) -> Samples:
    """Move data from the host into the library of any argument that is being transformed, so that
    `jax.grad` in a level or a power works on NumPy data."""
    for argument in arguments:
        if (
            argument is None
            or library_of(argument) == "numpy"
            or library_of(samples.values) != "numpy"
        ):
            continue
        if (other := namespace(argument)).tracked(argument):
            values, status = (
                x if x is None else other.array(x, None) for x in (samples.values, samples.status)
            )
            ordered = samples.ordered and replace(
                samples.ordered, n=other.array(samples.ordered.n, None)
            )
            return samples._replace(
                xp=namespace(values), values=values, status=status, ordered=ordered
            )
    return samples


def as_real(name: str, x: Any) -> Array:
    """`x` as an array of real numbers in its own library, with NaN for missing values."""
    if type(x) is np.ndarray and x.dtype.kind in "fiu":
        return x
    if _library(x) == "dask" or isinstance(x, Iterator):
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
        array = np.asarray(x.to_numpy() if _library(x) in ("pandas", "polars") else x)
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


def _library(x: Any) -> str:
    return type(x).__module__.partition(".")[0]


def _is_frame(x: Any) -> bool:
    return hasattr(x, "columns") and _library(x) in ("pandas", "polars")


def axis_position(shape: tuple[int, ...], axis: int, fewest: int = 2) -> int:
    """`axis` counted from the front, if samples can lie along it."""
    if not shape:
        raise ValueError("x must be a sample of at least 2 values, got a single number")
    try:
        position = range(len(shape))[operator.index(axis)]
    except (TypeError, IndexError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"axis must be an integer from {-len(shape)} to {len(shape) - 1}, got {axis!r}"
        ) from None
    if shape[position] == 1 and max(shape) > 1:
        raise ValueError(
            f"x has shape {shape}, so each sample along axis={axis} is a single value; "
            f"pass axis={shape.index(max(shape))}"
        )
    if shape[position] < fewest:
        raise ValueError(f"x needs at least {fewest} values in each sample, got {shape[position]}")
    return position


def _already_ordered(x: OrderStatistics, axis: int, tail: str | None, nan_policy: str) -> Samples:
    if axis not in (-1, x.values.ndim - 1):
        raise ValueError(f"axis must be -1 for a sample that is already ordered, got {axis!r}")
    if tail not in (None, x.tail):
        raise ValueError(
            f"tail is {tail!r}, but x was ordered for its {x.tail} tail; "
            f"pass tail={tail!r} to order_statistics"
        )
    xp = namespace(x.values)
    if nan_policy == "raise":
        _refuse_nan(xp, x.status == int(Status.NAN))
    return Samples(xp, x.values, x.tail == "lower", False, x.status, x)


def _refuse_nan(xp: Backend, nan: Array) -> None:
    if not xp.traced(nan) and bool(xp.any(nan)):
        raise ValueError('x holds NaN and nan_policy is "raise"; pass "omit" to leave them out')
