"""What the few most extreme values show: a gap that sets them apart, or a cap.

The constants are set by `benchmarks/cautions.py`, which measures both kinds of error.
"""

from typing import NamedTuple

from xtail._backend import Array
from xtail._estimators.tail import Tail

_WINDOW = 64  # gaps that are read below the maximum
_NEAR = 24  # of those, the ones that show how coarsely the top is rounded
_STRAYS = 5  # distinct values that may lie beyond a gap, and at most one in 64
_PILOT = 5.0  # the rank of a value that strays have little effect on
_GAP_EVIDENCE = 5.0  # minus the logarithm of the chance that a power law shows such a gap
_CAP_EVIDENCE = 6.5  # the same, that rounding repeats the maximum so often
_LEAST = 2.2  # the ratio of distances from the median across a gap that can be suspect
_BLATANT = 2.0, 10.0  # a ratio that is so unless the top is all ties, given this much evidence
# A decimal point that has slipped by some places is suspect, unless the index is so
# large that such a ratio comes once in fifty samples.
_SLIPS = (9.7, 0.69), (97.0, 1.22), (970.0, 1.6), (1e6, 3.5)


class Body(NamedTuple):
    """The middle of the sample, or the end of as much of it as is stored."""

    median: Array
    above: Array  # how many values exceed it, as a real number


class Top(NamedTuple):
    """The verdicts on each row."""

    isolated: Array
    capped: Array
    suspects: Array  # how many values lie beyond the gap, or else equal the maximum


class _Window(NamedTuple):
    """The maximum and the values below it. Its copies count as one: a code may occur often."""

    values: Array
    copies: Array
    tied: Array  # the share of the gaps that are 0


def body_of(tail: Tail) -> Body:
    xp, half = tail.xp, tail.width // 2 + 1 if tail.whole and tail.stored is None else tail.width
    median = tail.after(xp.minimum(xp.integer(tail.n) // 2, tail.size - 1))
    return Body(median, xp.real(tail.rank_of(xp.count(tail.values[..., :half] > median))))


def examine_top(tail: Tail, body: Body) -> Top:
    xp, reach = tail.xp, tail.head(_STRAYS + 1) - body.median
    nearer, further = reach[..., 1:], reach[..., :-1]
    if xp.surely((further > nearer) & (further < _BLATANT[0] * nearer)):
        no = xp.filled((1, 1, 1), False, xp.bool)
        return Top(no, no, xp.filled((1, 1, 1), 1, xp.index_dtype))
    window = _window(tail, body)
    isolated, strays = _gap(tail, body, window)
    suspects = window.copies + strays * xp.integer(isolated)
    return Top(isolated, _capped(tail, window) & ~isolated, suspects)


def _window(tail: Tail, body: Body) -> _Window:
    xp = tail.xp
    copies = tail.rank_of(xp.count(tail.values >= tail.values[..., :1]))
    values = tail.after(copies + xp.arange(-1, _WINDOW)[None, None, :])
    upper, lower = values[..., :_NEAR], values[..., 1 : _NEAR + 1]
    inside = lower > body.median  # a mass at the median says nothing of rounding
    ties, gaps = xp.real(xp.count(inside & (upper == lower))), xp.real(xp.count(inside))
    return _Window(values, copies, (ties + 0.5) / (gaps + 1))


def _capped(tail: Tail, window: _Window) -> Array:
    """The maximum is repeated twice as often as the next value: by a margin, unless ties are rare.

    The share of ties below the maximum is the chance that rounding adds one more copy of it.
    """
    xp, copies = tail.xp, window.copies
    likely = xp.real(1 - copies) * xp.log(window.tied) < _CAP_EVIDENCE + 5 * window.tied
    later = tail.after(3 * copies // 2 - 6 * xp.integer(likely))
    capped, bound = later < window.values[..., 1:2], tail.given.bound
    return capped if bound is None else capped & (window.values[..., :1] < bound)


def _gap(tail: Tail, body: Body, window: _Window) -> tuple[Array, Array]:
    """Whether the widest of the first gaps is too wide for those below it, and its place.

    On a power law, the gaps between logarithms, times their ranks, are exponential with the tail
    index as their mean. One exceeds t times the mean of m others with chance (1 + t / m)^-m.
    """
    xp, values, copies = tail.xp, window.values, tail.xp.real(window.copies)
    place, half = xp.arange(0, _WINDOW, real=True)[None, None, :], body.above - copies + 1
    reach = values - _origin(tail, body.median, half, copies)
    usable = (values[..., 1:] > body.median) & (place < 0.4 * half)
    gaps = xp.log(xp.where(usable, reach[..., :-1] / reach[..., 1:], 1.0))
    first = xp.where(64 * place[..., :_STRAYS] < tail.n, gaps[..., :_STRAYS], 0.0)
    widest = xp.integer(xp.argmax(first, axis=-1, keepdims=True))
    strays = xp.real(widest)

    others = xp.real(xp.count(usable)) - strays - 1
    gamma = xp.dot(gaps, xp.maximum(place - strays, 0.0)) / others
    # The index comes out too low from few gaps, and where they reach the body.
    most = gamma * (1 + 4 / others + 0.6 * others / half)
    gap = xp.gather(gaps, widest) * xp.minimum(copies + strays, 2.0)
    evidence = others * xp.log1p(gap / (most * others)) - 1.5 * xp.minimum(strays, 1.0)

    sides = xp.gather(values, widest + xp.arange(0, 2)[None, None, :]) - body.median
    ratio = xp.where(usable[..., :1], sides[..., :1] / sides[..., 1:], 0.0)
    # Real tails are often heavier at the very end than just before it, and counts move in whole
    # steps, so a gap that is merely unlikely is not yet suspect.
    least = xp.minimum((_LEAST + 16 * gamma) * (1 + window.tied * window.tied), 9.0)
    (tenfold, tame), *gross = _SLIPS
    unlikely = ((evidence > _GAP_EVIDENCE) & (ratio > least)) | ((ratio > tenfold) & (most < tame))
    blatant = (ratio > _BLATANT[0]) & (evidence > _BLATANT[1]) & (window.tied < 0.75)
    isolated = (unlikely | blatant) & (others >= 3)
    for factor, wild in gross:  # however few the other gaps
        isolated = isolated | ((ratio > factor) & ~(gamma > wild))
    return isolated, widest


def _origin(tail: Tail, median: Array, half: Array, copies: Array) -> Array:
    """The point from which the tail looks most like a power law, kept near the median.

    For a generalised Pareto law, three values at ranks in geometric progression determine it.
    Erring towards the median overstates the index, and so raises no false alarm.
    """
    xp = tail.xp
    ranks = xp.concat([xp.sqrt(half * _PILOT), xp.minimum(half, _PILOT)], axis=-1)
    pilot = tail.after(xp.integer(ranks + (copies - 1.5))) - median
    step = pilot[..., :1]
    steps_back = xp.maximum(1 / xp.maximum(pilot[..., 1:] / step - 2, 0.4) - 0.25, 0.0)
    # The estimate is poor in a small sample, and meaningless if the median lies in a mass.
    trust = half / (half + 50) * (2 * half / tail.n) ** 2
    origin = xp.where(step > 0, median - step * steps_back * trust, median)
    # Amounts have their origin at 0, which is then far more exact than the estimate of it.
    return xp.where((xp.abs(origin) < 0.6 * step) & (median >= 0), 0.0, origin)
