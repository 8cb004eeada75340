"""What a caller says of each value: its weight, how often it occurred, whether it is censored."""

import math
from typing import Any

import numpy as np

from xtail._backend import Array, library_of, namespace
from xtail._estimators.marked import Marks
from xtail._inputs.arguments import require_memory
from xtail._inputs.arrays import package_of
from xtail._inputs.batch import Batch, Marking
from xtail._inputs.parameters import NOT_NEGATIVE, Checker, Constraint

COUNTS = Constraint(
    "whole numbers from 0", lambda x: NOT_NEGATIVE.holds(x) & (namespace(x).floor(x) == x)
)
_CONSTRAINTS = {
    "weights": NOT_NEGATIVE,
    "counts": COUNTS,
    "censored": Constraint("true or false (1 or 0)", lambda x: (x == 0) | (x == 1)),
}
_WORKING_ARRAYS = 24
_ANYTHING = Constraint("anything", lambda x: (x == x) | (x != x))


def with_marks(batch: Batch, marks: Marks, *, normalize: bool = True) -> Batch:
    """`batch`, with these arguments checked and laid out as its rows."""
    if not isinstance(normalize, bool | np.bool_):
        raise TypeError(f"normalize must be True or False, got {normalize!r}")
    given = {name: value for name, value in marks._asdict().items() if value is not None}
    if not normalize and "weights" not in given:
        raise ValueError("normalize=False goes with weights, and there are none")
    if not given:
        return batch
    xp, check = batch.xp, batch.checker()
    arrays = {name: _read(check, batch, name, value) for name, value in given.items()}
    if library_of(arrays.get("weights")) == "numpy" and "weights" in arrays:
        arrays["weights"] = _in_range(arrays["weights"], xp.itemsize, rescale=bool(normalize))
    sizes = [arrays[name] for name in ("weights", "counts") if name in arrays]
    marking = Marking(
        drops=not all(namespace(y).surely(y > 0) for y in sizes),
        checked=all(library_of(y) == "numpy" for y in arrays.values()),
        normalize=bool(normalize),
    )
    counts = arrays.pop("counts", None)
    marks = Marks(**{name: xp.real(array) for name, array in arrays.items()})
    if counts is not None:
        counts, marking = _counted(check, counts, marking)
    return batch._replace(marks=marks._replace(counts=counts), marking=marking)


def require_spelled_out(batch: Batch, what: str, remedy: str) -> None:
    """Refuse work on every rank, if counts make the sample too large for it or hide its size."""
    if not (marking := batch.marking) or marking.length is None:
        return
    if not marking.exact:
        raise ValueError(
            f"{what} needs the size of the sample, but the counts are on a device or traced; "
            f"pass them as a NumPy array, or {remedy}"
        )
    what = f"{what} works at every rank, and so with these counts its table"
    require_memory((marking.length,), _WORKING_ARRAYS * batch.xp.itemsize, what, remedy)


def per_value(check: Checker, batch: Batch, name: str, value: Any) -> Array:
    """An argument with an entry for each value, as rows. One from the host stays there."""
    if batch.origin and not batch.ordered:
        value = batch.origin.for_each_value(name, value, batch.axis)
    value, batch = _as_numbers(value), batch._replace(origin=None)
    if library_of(value) == "numpy":
        batch = batch._replace(xp=namespace(np.zeros(0)))
    if isinstance(value, int | float | np.generic) or getattr(value, "ndim", 1) == 0:
        raise ValueError(f"{name} must have an entry for each value of x, got a single number")
    return batch.for_each_value(check, name, value, _ANYTHING)


def _read(check: Checker, batch: Batch, name: str, value: Any) -> Array:
    xp, array = batch.xp, per_value(check, batch, name, value)
    if not namespace(array).surely(array == array):  # nothing need be said of a missing value
        array = xp.where(xp.isnan(xp.real(batch.rows().x)), 0.0, xp.real(array))
    return check.require(name, array, _CONSTRAINTS[name])


def _in_range(weights: np.ndarray, itemsize: int, *, rescale: bool) -> np.ndarray:
    """Weights from the host in the data's precision, with no overflow where only ratios matter."""
    largest = weights.max(axis=-1, keepdims=True, initial=0.0)
    if rescale and not np.all((largest > 1e-6) & (largest < 1e12)):
        weights = weights / np.where(largest > 0, largest, 1.0)
    return weights.astype(f"f{itemsize}", copy=False)


def _counted(check: Checker, counts: Array, marking: Marking) -> tuple[Array, Marking]:
    """The counts as integers, with -1 in a row that has a wrong one, and the samples' length."""
    xp, own = check.xp, namespace(counts)
    most = min(int(xp.iinfo(xp.index_dtype).max) // 2, 2**53)
    counts = own.constant(counts)
    totals = own.total(counts)
    if library_of(counts) != "numpy" and (own.traced(counts) or not check.wait):
        counts = xp.where(totals <= most, counts, -1.0)
        return xp.integer(counts), marking._replace(length=most, exact=False)
    if not math.prod(counts.shape):
        return xp.integer(counts), marking._replace(length=counts.shape[-1])
    if (total := float(own.max(totals))) > most:
        raise ValueError(f"counts must add up to at most {most:,} here, got {total:.6g}")
    length = int(own.max(own.total(own.integer(counts))))
    if length < 2:
        raise ValueError(f"counts must add up to at least 2, got {length}")
    return xp.integer(counts), marking._replace(length=length)


def _as_numbers(value: Any) -> Any:
    """True and false as 1 and 0."""
    value = value.data if package_of(value) == "xarray" else value
    if library_of(value) != "numpy":
        xp = namespace(value)
        return xp.real(value) if value.dtype == xp.bool else value
    if isinstance(value, np.ma.MaskedArray):
        return value.astype(float)
    if package_of(value) not in ("numpy", "pandas", "polars", "builtins"):
        return value
    try:
        array = np.asarray(value.to_numpy() if hasattr(value, "to_numpy") else value)
    except ValueError:
        return value
    if array.dtype == object:
        flat = [int(item) if isinstance(item, bool | np.bool_) else item for item in array.flat]
        return np.array(flat, object).reshape(array.shape)
    return array.astype(float) if array.dtype == bool else value
