"""k times the variance of Hill's estimator where extremes cluster. Else it is gamma squared."""

from xtail._backend import Array, Arrays
from xtail._estimators.hill import hill
from xtail._estimators.tail import Tail
from xtail._kernels.ordering import missing_last
from xtail._kernels.ranks import Ranks


def blocks_variance(tail: Tail, k: Ranks, block: int, gap: int) -> Array:
    """From how the number of exceedances varies between blocks that gaps keep apart (Davison,
    Padoan and Stupfler, 2023)."""
    xp, series = tail.xp, tail.series
    assert series is not None
    series = xp.constant(missing_last(xp, series) if tail.ragged else series)
    rows, most = series.shape[0], series.shape[-1] // (block + gap)
    table = xp.reshape(series[..., : most * (block + gap)], (rows, 1, 1, most, block + gap))
    stretches = xp.floor((tail.n + 0.5) / (block + gap))[..., None]
    whole = xp.real(xp.arange(0, most, real=True) < stretches)

    def spread(arrays: Arrays) -> Arrays:
        above = table[..., :block] > arrays["anchor"][..., None, None]
        counts = xp.real(xp.count(above))[..., 0]
        deviations = (counts - xp.dot(counts, whole) / stretches) * whole
        return {"variance": (xp.dot(deviations, deviations) / (stretches - 1))[..., 0]}

    anchor = xp.constant(tail.at(k, 1))
    cost = rows * anchor.shape[1] * series.shape[-1]
    variance = xp.blockwise(spread, {"anchor": anchor}, axis=2, cost=cost)["variance"]
    return hill(tail, k) ** 2 * tail.n / (k.real * block) * variance


def drees_variance(
    tail: Tail, k: Ranks, log_alpha: Array | None, log_anchors: Array | None = None
) -> Array:
    """From how Weissman's estimates at smaller ranks stray from that at k (Drees, 2003).

    Without a probability, it is the limit as that falls to 0: the same for Hill's own estimates.
    """
    xp, i = tail.xp, tail.ranks(1)
    path = tail.log_excess_sums / i.real
    if log_alpha is None:
        distance, used = xp.ones_like(i.real), i.integer >= 2
    else:
        distance = tail.log_fraction(i) - log_alpha
        used = (i.integer >= 2) & (distance > xp.eps**0.5)
        path = (tail.logs[..., 1:] if log_anchors is None else log_anchors) + path * distance
    weight = xp.where(used, 1 / xp.where(used, distance, 1.0), 0.0) ** 2

    def squares(path: Array) -> Array:
        """The weighted sum of squares of a path, up to k, about its value there."""
        total, first, second = (k.pick(xp.cumsum(weight * path**j)) for j in range(3))
        return second - k.pick(path) * (2 * first - k.pick(path) * total)

    return xp.maximum(squares(path), 0.0) / squares(distance / xp.sqrt(i.real))
