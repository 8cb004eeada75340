"""How many values count as one, where the order of the data shows the extremes in clusters."""

import math

from xtail._backend import Array, Backend
from xtail._estimators.auto.observed import Observed
from xtail._estimators.auto.sketch import FEWEST
from xtail._estimators.tail import Tail, per_tail
from xtail._kernels.moments import long_sums
from xtail._kernels.ordering import is_sorted, missing_last
from xtail._kernels.ranks import Ranks

_DOUBTED, _BELIEVED = 2.5, 4.0  # standard errors
_MILD, _NEIGHBOURS = 2.0, 0.01  # an excess of variance; a correlation with the next value
_DEEPEST = [math.inf, math.inf, 5.0]  # the last rank keeps the ramp from vanishing among ties


@per_tail
def timeline(tail: Tail) -> tuple[Array, Array]:
    """The rows in their own order, with no gaps and no derivative; and whether they are sorted."""
    xp, series = tail.xp, tail.xp.constant(tail.series)
    series = missing_last(xp, series) if tail.ragged else series
    return series, is_sorted(xp, series)


@per_tail
def crowding(tail: Tail) -> Array:
    """The variance of the number of extremes in a window, over its value in a random order.

    It is exactly 1 unless the evidence is clear, and for sorted data. A value counts as an extreme
    by degrees, so that ties make no jump.
    """
    xp, n, (series, in_order) = tail.xp, tail.n, timeline(tail)
    ranks = xp.minimum(n ** (2 / 3) * xp.real([[[1.0, 0.25, 0.25]]]), xp.real([[_DEEPEST]]))
    ends = xp.constant(Observed(tail).at(ranks))
    low, high, near_the_top = (ends[..., j : j + 1] for j in range(3))
    ramp = xp.maximum(high - low + (near_the_top - low) / 30, xp.tiny)
    window = xp.floor(xp.sqrt(n)) if tail.ragged else math.isqrt(tail.width)

    def terms(i: Ranks) -> tuple[Array, ...]:
        assert i.span
        reach = None if tail.ragged else min(i.span.stop - 2 + window, tail.width)
        score = xp.clip((series[..., i.span.start - 1 : reach] - low) / ramp, 0.0, 1.0)
        score = xp.fill(score, ~xp.isnan(score), 0.0)
        own, sums = score[..., : len(i.span)], _window_sums(xp, score, window, n)
        chain = score[..., : min(len(i.span) + 1, score.shape[-1])]
        pairs = xp.dot(chain[..., :-1], chain[..., 1:])
        return xp.total(own), xp.dot(own, own), pairs, xp.total(sums), xp.dot(sums, sums)

    # A long row is read in stretches that fit in the cache, so its mean comes off afterwards.
    whole = Ranks(xp, range(1, tail.width + 1))
    sums = terms(whole) if tail.ragged else long_sums(xp, terms, tail.width)
    total, squares, pairs, once, twice = sums
    variance, usual = squares - total * total / n, window * total / n
    between = twice - usual * (2 * once - (n - window + 1) * usual)
    variance = xp.fill(variance, variance > 0, 1.0)
    ratio, neighbours = between / variance, (pairs - total * total / n) / variance
    excess = ratio * n / (window * (n - window + 1) * (1 - window / n)) - 1
    evidence = excess / xp.sqrt(4 * window / (3 * n))
    belief = xp.clip((evidence - _DOUBTED) / (_BELIEVED - _DOUBTED), 0.0, 1.0)
    # A long table of independent records from slightly different sources is mildly crowded too,
    # but its extremes are no more often neighbours.
    strong = 4 * excess / xp.minimum(xp.sqrt(n) / 100, _MILD) - 4
    belief = belief * xp.clip(xp.maximum(strong, neighbours / _NEIGHBOURS - 1), 0.0, 1.0)
    crowd = xp.clip(1 + belief * excess, 1.0, n / FEWEST)
    return xp.where(in_order | ~(crowd > 1), 1.0, crowd)


def _window_sums(xp: Backend, score: Array, window: Array | int, n: Array) -> Array:
    """The sum over every window."""
    running = xp.concat([xp.zeros_like(score[..., :1]), xp.cumsum(score)], axis=-1)
    if isinstance(window, int):
        return running[..., window:] - running[..., :-window]
    ends = xp.arange(0, running.shape[-1]) + xp.integer(window)
    return xp.where(xp.real(ends) <= n, xp.gather(running, ends) - running, 0.0)
