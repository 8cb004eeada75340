"""How many values count as one, where the order of the data shows the extremes in clusters."""

import math

from xtail._backend import Array, Backend
from xtail._estimators.auto.observed import Observed
from xtail._estimators.auto.sketch import FEWEST
from xtail._estimators.tail import Tail
from xtail._kernels.ordering import is_sorted, missing_last

_DOUBTED, _BELIEVED = 2.5, 4.0  # standard errors


def crowding(tail: Tail, series: Array, unit: Array) -> Array:
    """The variance of the number of extremes in a window, over its value in a random order.

    It is exactly 1 unless the evidence is clear, and for sorted data. A value counts as an extreme
    by degrees, so that ties make no jump.
    """
    xp, n = tail.xp, tail.n
    series = xp.constant(missing_last(xp, series) if tail.ragged else series)
    rank = n ** (2 / 3)
    ends = xp.constant(Observed(tail).at(rank * xp.real([[[0.25, 1.0]]])))
    high, low = ends[..., :1], ends[..., 1:]
    score = xp.clip((series - low) / (high - low + xp.constant(unit) / 10), 0.0, 1.0)
    present = ~xp.isnan(score)
    score = xp.fill(score - xp.total(xp.fill(score, present, 0.0)) / n, present, 0.0)

    window = xp.floor(xp.sqrt(n)) if tail.ragged else math.isqrt(tail.width)
    variance = xp.dot(score, score)
    ratio = _window_squares(xp, score, window, n) / xp.fill(variance, variance > 0, 1.0)
    excess = ratio * n / (window * (n - window + 1) * (1 - window / n)) - 1
    evidence = excess / xp.sqrt(4 * window / (3 * n))
    belief = xp.clip((evidence - _DOUBTED) / (_BELIEVED - _DOUBTED), 0.0, 1.0)
    crowd = xp.clip(1 + belief * excess, 1.0, n / FEWEST)
    return xp.where(is_sorted(xp, series) | ~(crowd > 1), 1.0, crowd)


def _window_squares(xp: Backend, score: Array, window: Array | int, n: Array) -> Array:
    """The sum of the squares of the sums over every window."""
    running = xp.concat([xp.zeros_like(score[..., :1]), xp.cumsum(score)], axis=-1)
    if isinstance(window, int):
        sums = running[..., window:] - running[..., :-window]
    else:
        ends = xp.arange(0, running.shape[-1]) + xp.integer(window)
        sums = xp.where(xp.real(ends) <= n, xp.gather(running, ends) - running, 0.0)
    return xp.dot(sums, sums)
