"""Take the caller's data: a batch of samples, each along the last axis."""

import math
import operator
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Backend, library_of, namespace, register_pytrees
from xtail._backend.records import mapped
from xtail._estimators.marked import Marks
from xtail._inputs.arguments import one_of
from xtail._inputs.arrays import as_real
from xtail._inputs.labelled import Origin, origin_of, origin_of_result, sample_axis
from xtail._inputs.parameters import Checker, Constraint, broadcast
from xtail._inputs.per_sample import PerSample
from xtail._results import OrderStatistics
from xtail._results.failures import ON_FAILURE
from xtail._results.labels import bare, is_xarray
from xtail._results.series import Picked
from xtail._status import Status, in_force


class Rows(NamedTuple):
    """A batch, or a block of it, with the kernels' three axes."""

    x: Array
    n: Array | None = None  # each whole sample's size, if the rows are in order already
    status: Array | None = None  # each sample's fault, where one is known already
    marks: Marks | None = None


class Marking(NamedTuple):
    """What is known of a batch's weights, counts and censoring without reading them."""

    drops: bool  # whether a weight or a count may be 0
    checked: bool  # whether all are known to be valid; if not, a wrong one is NaN or negative
    normalize: bool
    length: int | None = None  # with counts, no sample is larger than this
    exact: bool = True  # whether one is that large


class Batch(NamedTuple):
    """The caller's data, not yet copied, and how to treat them."""

    xp: Backend
    values: Array
    lower: bool
    omit: bool
    on_failure: str
    status: Array | None = None
    ordered: OrderStatistics | None = None
    axis: int = -1  # along which the samples lay
    origin: Origin | None = None  # their labels
    marks: Marks | None = None  # as rows
    marking: Marking | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape[:-1])

    @property
    def width(self) -> int:
        return self.values.shape[-1]

    @property
    def length(self) -> int:
        """The size of the largest sample, with its counts spelled out."""
        return (self.marking and self.marking.length) or self.width

    @property
    def dtype(self) -> Any:
        """The dtype of results: the data's own, if that is floating."""
        dtype = self.values.dtype
        floating = dtype == self.xp.dtype or self.xp.isdtype(dtype, "real floating")
        return dtype if floating else self.xp.dtype

    def rows(self) -> Rows:
        xp, count = self.xp, math.prod(self.shape)
        return Rows(
            xp.reshape(self.values, (count, 1, self.width)),
            self.ordered and xp.shared(xp.reshape(self.ordered.n, (count, 1, 1))),
            None if self.status is None else xp.reshape(self.status, (count, 1, 1)),
            self.marks,
        )

    def checker(self) -> Checker:
        return Checker(self.xp, wait=self.on_failure != "ignore")

    def for_each_sample(
        self, check: Checker, name: str, value: Any, constraint: Constraint
    ) -> Array:
        """An argument that is one number, or one for each sample, with three axes.

        In an array, NaN fails its sample alone: it may come from an estimate that failed.
        """
        marked = isinstance(value, PerSample)
        value = self.matched(name, value.values if marked else value)
        if marked or getattr(value, "ndim", 0) > 0:
            constraint = constraint.or_nan()
        xp, array = self.xp, check.real(name, value, constraint)
        if math.prod(array.shape) > 1:
            array = broadcast(xp, name, xp.real(array), self.shape, "the batch's shape")
        return xp.reshape(xp.real(array), (-1, 1, 1))

    def for_each_value(
        self, check: Checker, name: str, value: Any, constraint: Constraint
    ) -> Array:
        """An argument with the shape of the data, or 1-D along their axis, with three axes."""
        if self.ordered:
            raise ValueError(f"{name} need the data in their own order, got order statistics")
        xp = self.xp
        value = self.origin.for_each_value(name, value, self.axis) if self.origin else value
        array = xp.real(check.real(name, value, constraint))
        if array.ndim == self.values.ndim:
            array = xp.moveaxis(array, self.axis, -1)
        array = broadcast(xp, name, array, tuple(self.values.shape), "the samples' shape")
        return xp.reshape(array, (math.prod(self.shape), 1, self.width))

    def matched(self, name: str, value: Any) -> Any:
        """Values for each sample, in the order of the samples."""
        return self.origin.for_each_sample(name, value) if self.origin else value

    def marked(self, name: str, value: Any) -> Any:
        """A k, probability or threshold, as `per_sample` if its labels say that it is."""
        return self.origin.marked(name, value) if self.origin else value

    def by_row(self, name: str, array: Array) -> tuple[Array, tuple[int, ...]]:
        """An array whose first axes are the batch's, with three axes; and its further shape."""
        further = tuple(array.shape[len(self.shape) :])
        what = "the batch's shape" + ", and its own further axes:" * bool(further)
        array = broadcast(self.xp, f"per_sample({name})", array, self.shape + further, what)
        return self.xp.reshape(array, (math.prod(self.shape), math.prod(further), 1)), further


def take(
    x: Any,
    *,
    axis: int = -1,
    dim: Any = None,
    tail: str | None = None,
    nan_policy: str = "propagate",
    on_failure: str = "warn",
    beside: Iterable[Any] = (),
    fewest: int = 2,
) -> Batch:
    """Check the data and the arguments that say how to read them.

    `beside` holds the call's other array arguments, and `fewest` is the least size of a sample.
    """
    register_pytrees()
    one_of("on_failure", on_failure, ON_FAILURE)
    on_failure = in_force(on_failure)
    one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
    if tail is not None:
        one_of("tail", tail, ("upper", "lower"))
    made = isinstance(x, OrderStatistics | Picked)
    if made and dim is not None and not is_xarray(x.values):
        raise TypeError(f"dim must be given to the function that made x, a {type(x).__name__}")
    if isinstance(x, OrderStatistics):
        return _beside(_already_ordered(x, axis, tail, nan_policy, on_failure), beside)

    omit, status = nan_policy == "omit", None
    if isinstance(x, Picked):
        axis, tail, values = -1, tail or x.tail, bare(x.values)
    else:
        axis = sample_axis(x, axis, dim)
        values = as_real("x", x if dim is None else bare(x))
    xp = namespace(values)
    if axis_position(tuple(values.shape), axis, fewest) != values.ndim - 1:
        with xp.quiet():
            values = xp.moveaxis(values, axis, -1)
    masked = type(x) is not np.ndarray and isinstance(x, np.ma.MaskedArray)  # np.ma loads slowly
    if masked and not omit:  # the mask leaves values out; a NaN beside it is a fault
        stray = np.isnan(values) & ~np.moveaxis(np.ma.getmaskarray(x), axis, -1)
        status = stray.any(axis=-1).astype(np.int8) * np.int8(Status.NAN)
    if nan_policy == "raise":
        with xp.quiet():
            _refuse_nan(xp, xp.isnan(xp.real(values)) if status is None else status != 0)
    origin, omit = origin_of_result(x) if made else origin_of(x, axis, dim), omit or masked
    batch = Batch(xp, values, tail == "lower", omit, on_failure, status, axis=axis, origin=origin)
    return _beside(batch, beside)


def _beside(batch: Batch, arguments: Iterable[Any]) -> Batch:
    """Move data from the host into the library of any argument that is being transformed, so that
    `jax.grad` in a level or a power works on NumPy data."""
    for argument in arguments:
        if argument is None or type(argument) in (int, float, str):
            continue
        array = argument.values if isinstance(argument, PerSample) else argument
        if library_of(array) == "numpy" or library_of(batch.values) != "numpy":
            continue
        if (other := namespace(array)).tracked(array):
            values, status = (
                x if x is None else other.array(x, None) for x in (batch.values, batch.status)
            )
            ordered = batch.ordered and replace(batch.ordered, n=other.array(batch.ordered.n, None))
            return batch._replace(
                xp=namespace(values), values=values, status=status, ordered=ordered
            )
    return batch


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


def _already_ordered(
    x: OrderStatistics, axis: int, tail: str | None, nan_policy: str, on_failure: str
) -> Batch:
    if axis not in (-1, x.values.ndim - 1):
        raise ValueError(f"axis must be -1 for a sample that is already ordered, got {axis!r}")
    if tail not in (None, x.tail):
        raise ValueError(
            f"tail is {tail!r}, but x was ordered for its {x.tail} tail; "
            f"pass tail={tail!r} to order_statistics"
        )
    origin = origin_of_result(x)
    x = mapped(bare, x.compute()) if is_xarray(x.values) else x
    xp = namespace(x.values)
    if nan_policy == "raise":
        with xp.quiet():
            _refuse_nan(xp, x.status == int(Status.NAN))
    return Batch(xp, x.values, x.tail == "lower", False, on_failure, x.status, x, origin=origin)


def _refuse_nan(xp: Backend, nan: Array) -> None:
    if not xp.traced(nan) and bool(xp.any(nan)):
        raise ValueError('x holds NaN and nan_policy is "raise"; pass "omit" to leave them out')
