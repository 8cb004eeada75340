"""Put samples in order together with their weights, counts and censoring."""

import math
from collections.abc import Callable
from typing import Any

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._estimators.marked import MarkedTail
from xtail._estimators.tail import Tail
from xtail._inputs.batch import Marking, Rows
from xtail._kernels.faults import Faults
from xtail._kernels.moments import previous
from xtail._kernels.roots import count_above
from xtail._status import Status


def marked_tail(
    xp: Backend,
    rows: Rows,
    marking: Marking,
    omit: bool,
    smooth: Callable[..., Array],
    **facts: Any,
) -> Tail:
    """The rows as estimators see them. A value of weight or count 0 is left out, and the order
    of equal values is settled by their marks, so that of the rows never matters."""
    assert rows.marks
    x, marks, faults = rows.x, rows.marks, Faults(xp)
    if not marking.checked:
        marks = mapped(
            lambda y: faults.guard(y, xp.count(~(y >= 0)) == 0, Status.BAD_ARGUMENT, 1), marks
        )
    weights, counts, censored = marks
    drawn = None if marking.normalize else _number_drawn(xp, x, counts, omit)
    if ragged := omit or marking.drops:
        if not omit:
            faults.require(xp.count(xp.isnan(x)) == 0, Status.NAN)
        for size in (y for y in (weights, counts) if y is not None):
            x = xp.where(size > 0, x, xp.nan)
        kept = ~xp.isnan(x)
        weights, counts, censored = mapped(lambda y: xp.where(kept, y, xp.zeros_like(y)), marks)

    values, *others = xp.descending_with(
        x, *(y for y in (censored, weights, counts) if y is not None)
    )
    censored, weights, counts = (
        y if y is None else others.pop(0) for y in (censored, weights, counts)
    )
    n: Array = xp.shared(xp.count(kept)) if ragged else x.shape[-1]
    sizes = [xp.constant(xp.real(y)) for y in (weights, counts) if y is not None]
    values = smooth(
        values, n if ragged else None, math.prod(sizes[1:], start=sizes[0]) if sizes else None
    )
    smallest = xp.gather(values, n - 1) if ragged else values[..., -1:]
    if counts is None:
        tail = Tail(xp, values, n, whole=True, series=x, **facts)
    else:
        values = xp.fill(values, counts > 0, smallest)
        stored = _ends(xp, counts)
        values, weights, censored = (_twice(xp, y) for y in (values, weights, censored))
        n, length = stored[..., -1:], marking.length
        tail = Tail(xp, values, n, whole=True, stored=stored, length=length, **facts)
    tail.status = require_spread(faults, values[..., :1], smallest, tail.n).status(rows.status)
    if weights is None and censored is None:
        return tail
    if weights is not None and marking.normalize:  # to a mean of 1
        copies = tail.weights()
        total = xp.total(weights) if copies is None else xp.dot(weights, copies)
        weights = weights / xp.constant(xp.fill(total / tail.n, total > 0, 1.0))
    return MarkedTail(tail, weights, censored, drawn)


def _number_drawn(xp: Backend, x: Array, counts: Array | None, omit: bool) -> Array:
    """What exact likelihood ratios add up to on average. A draw of weight 0 is a draw too."""
    present = xp.real(~xp.isnan(x)) if omit else xp.ones_like(x)
    return xp.total(present if counts is None else present * xp.real(counts))


def require_spread(faults: Faults, largest: Array, smallest: Array, n: Array) -> Faults:
    """`faults`, with those of rows of n values between these two."""
    xp = faults.xp
    faults.require(n > 1, Status.TOO_FEW)
    largest, smallest = xp.fill(largest, n > 1, 1.0), xp.fill(smallest, n > 1, 0.0)
    faults.require(~xp.isnan(smallest), Status.NAN)
    faults.require(xp.isfinite(largest) & xp.isfinite(smallest), Status.INFINITE)
    faults.require(largest > smallest, Status.CONSTANT)
    return faults


def _ends(xp: Backend, counts: Array) -> Array:
    """The first and the last rank of each group in turn."""
    last = xp.cumsum(counts)
    return _interleaved(xp, xp.minimum(previous(xp, last, 0) + 1, last), last)


def _twice(xp: Backend, x: Array | None) -> Array | None:
    return None if x is None else _interleaved(xp, x, x)


def _interleaved(xp: Backend, a: Array, b: Array) -> Array:
    return xp.reshape(xp.stack([a, b], axis=-1), (*a.shape[:-1], 2 * a.shape[-1]))


def observations(xp: Backend, rows: Rows, length: int | None) -> tuple[Array, Array]:
    """What a bootstrap draws from: the position of each observation that is not missing, and then
    NaN; and how many there are."""
    assert rows.marks
    copies = xp.integer(~xp.isnan(xp.real(rows.x)))
    if rows.marks.counts is not None:
        copies = copies * xp.maximum(rows.marks.counts, 0)
    last, every = xp.cumsum(copies), xp.arange(0, length or copies.shape[-1])[None, None, :]
    positions = xp.real(count_above(xp, -last, -every - 1))
    return xp.where(every < last[..., -1:], positions, xp.nan), last[..., -1:]


def drawn_from(xp: Backend, rows: Rows, positions: Array) -> Rows:
    """The resamples at these `observations`, each row's together."""
    assert rows.marks
    present = ~xp.isnan(positions)
    index = xp.reshape(xp.integer(xp.where(present, positions, 0.0)), (rows.x.shape[0], 1, -1))

    def taken(y: Array) -> Array:
        return xp.reshape(xp.gather(xp.constant(xp.real(y)), index), tuple(positions.shape))

    marks = mapped(taken, rows.marks._replace(counts=None))
    x = xp.where(present, taken(rows.x), xp.nan)
    return Rows(x, marks=marks if any(y is not None for y in marks) else None)
