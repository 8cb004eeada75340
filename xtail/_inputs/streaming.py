"""The top of a sample that is larger than memory, one chunk at a time."""

import functools
import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, namespace
from xtail._inputs.arguments import one_of
from xtail._inputs.arrays import as_real, is_frame
from xtail._inputs.batch import axis_position
from xtail._inputs.labelled import Origin, order_of, origin_of, sample_axis
from xtail._kernels.ordering import order
from xtail._results import OrderStatistics, Side
from xtail._results.labels import is_lazy
from xtail._results.layout import unwrapped
from xtail._status import Status

_CHUNK = 2**22  # elements of a memory map that are read at once
_FAN_IN = 8  # Dask merges this many summaries in one task


class _Summary(NamedTuple):
    """All that is kept of some chunks."""

    top: Array  # descending, and negated for the lower tail
    least: Array
    count: Array  # of the values that are not NaN
    width: int
    origin: Origin | None


def is_stream(x: Any) -> bool:
    single = is_lazy(x) and x.ndim == 1  # a lazy batch is ordered lazily
    return single or isinstance(x, Iterator | np.memmap) or hasattr(x, "to_delayed")


def top_of(
    x: Any, top: int, axis: int, dim: Hashable | None, tail: Side | None, nan_policy: str
) -> tuple[OrderStatistics, Origin | None]:
    """The most extreme values, and the chunks' labels."""
    one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
    one_of("tail", tail or "upper", ("upper", "lower"))
    origin = None
    if is_lazy(x):
        x, origin, dim = x.data, origin_of(x, sample_axis(x, axis, dim), dim), None
    summarise = functools.partial(_summarise, top=top, axis=axis, dim=dim, lower=tail == "lower")
    merge = functools.partial(_merge, top=top)
    if hasattr(x, "to_delayed"):
        summary = _with_dask(x, axis, summarise, merge)
    else:
        summary = None
        for chunk in _slices(x, axis) if isinstance(x, np.memmap) else x:
            summary = merge(summary, summarise(chunk))
    if summary is None or summary.width < 2:
        raise ValueError(
            f"x needs at least 2 values in each sample, got {summary.width if summary else 0}"
        )
    with namespace(summary.top).quiet():
        return _finished(summary, top, tail or "upper", nan_policy), origin or summary.origin


def _slices(x: np.memmap, axis: int) -> Iterator[np.ndarray]:
    axis = axis_position(x.shape, axis)
    step = max(1, _CHUNK * x.shape[axis] // max(1, x.size))
    for start in range(0, x.shape[axis], step):
        yield np.asarray(x[(slice(None),) * axis + (slice(start, start + step),)])


def _with_dask(x: Any, axis: int, summarise: Any, merge: Any) -> _Summary | None:
    import dask

    if hasattr(x, "rechunk"):
        axis = axis_position(x.shape, axis)
        x = x.rechunk({other: -1 for other in range(x.ndim) if other != axis}) if x.ndim > 1 else x
        chunks = x.to_delayed().ravel()
    elif axis in (0, -1):
        chunks = x.to_delayed()
    else:
        raise ValueError(f"axis must be 0 for a Dask frame, whose chunks are rows; got {axis!r}")
    tasks = [dask.delayed(summarise)(chunk) for chunk in chunks]
    while len(tasks) > 1:
        tasks = [
            dask.delayed(merge)(*tasks[i : i + _FAN_IN]) for i in range(0, len(tasks), _FAN_IN)
        ]
    return tasks[0].compute()


def _summarise(
    chunk: Any, *, top: int, axis: int, dim: Hashable | None, lower: bool
) -> _Summary | None:
    if is_frame(chunk) and not chunk.shape[0]:  # its columns may have no type
        return None
    axis = sample_axis(chunk, axis, dim)
    array = as_real("each chunk of x", chunk)
    xp = namespace(array)
    if array.ndim == 0:
        raise ValueError("each chunk of x must be an array, got a single number")
    if not -array.ndim <= axis < array.ndim:
        raise ValueError(f"axis must be from {-array.ndim} to {array.ndim - 1}, got {axis}")
    if array.shape[axis] == 0:
        return None
    with xp.quiet():
        x = xp.moveaxis(xp.real(array), axis, -1)
        x, present = -x if lower else x, ~xp.isnan(x)
        least = xp.min(xp.fill(x, present, xp.inf), axis=-1, keepdims=True)
        origin = origin_of(chunk, axis, dim)
        origin = origin and origin._replace(along=None)
        return _Summary(xp.descending(x, top), least, xp.count(present), x.shape[-1], origin)


def _merge(*summaries: _Summary | None, top: int) -> _Summary | None:
    parts = [summary for summary in summaries if summary is not None]
    if not parts:
        return None
    if len(shapes := {tuple(part.top.shape[:-1]) for part in parts}) > 1:
        raise ValueError(
            f"the chunks of x must differ only along axis, got batches {sorted(shapes)}"
        )
    xp = namespace(parts[0].top)
    tops, leasts, counts, widths, origins = zip(*(_like(parts[0], x) for x in parts), strict=True)
    with xp.quiet():
        joined = xp.descending(xp.concat([xp.real(part) for part in tops], axis=-1), top)
        least = functools.reduce(xp.minimum, leasts)
        return _Summary(joined, least, sum(counts), sum(widths), origins[0])


def _like(first: _Summary, part: _Summary) -> _Summary:
    """`part`, with its samples in the order of the first chunk's labels."""
    if not (first.origin and part.origin):
        return part
    arrays: tuple[Array, ...] = part[:3]
    for position, (own, axis) in enumerate(zip(part.origin.axes, first.origin.axes, strict=True)):
        if own.name != axis.name:
            raise ValueError(f"a chunk of x has {own.name!r} where the first has {axis.name!r}")
        if (order := order_of("a later chunk", own, axis)) is not None:
            arrays = tuple(np.take(x, order, axis=position) for x in arrays)
    top, least, count = arrays
    return part._replace(top=top, least=least, count=count)


def _finished(summary: _Summary, top: int, tail: Side, nan_policy: str) -> OrderStatistics:
    xp, complete = namespace(summary.top), summary.count == summary.width
    if nan_policy == "raise" and not bool(xp.all(complete)):
        raise ValueError('x holds NaN and nan_policy is "raise"; pass "omit" to leave them out')
    omit = nan_policy == "omit"
    # The two ends show every fault but NaN.
    least = xp.where(summary.count > 1, summary.least, math.nan)
    ends = xp.concat([summary.top[..., :1], least], axis=-1)
    known = xp.astype(~complete, xp.int8) * (0 if omit else int(Status.NAN))
    rows = xp.reshape(ends, (-1, 1, 2)), xp.reshape(known, (-1, 1, 1))
    status = order(xp, rows[0], top=None, omit=True, known=rows[1]).status
    n = summary.count if omit else xp.zeros_like(summary.count) + summary.width
    return OrderStatistics(
        values=-summary.top if tail == "lower" else summary.top,
        n=unwrapped(n[..., 0]),
        status=unwrapped(xp.reshape(status, tuple(n.shape[:-1]))),
        tail=tail,
        whole=summary.width <= top,
    )
