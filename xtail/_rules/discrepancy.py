"""The threshold of least expected quantile discrepancy (Murphy, Tawn and Varty, 2025)."""

import numpy as np

from xtail._backend import Array, Backend
from xtail._estimators import gpd
from xtail._estimators.tail import Tail
from xtail._kernels.functions import box_cox
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import count_above
from xtail._rules.candidates import Candidates
from xtail._rules.double_bootstrap import WORKSPACE
from xtail._status import Status

# Of the sample, above each candidate.
_SHARES = [*(np.arange(20, 0, -1) / 20).tolist(), 0.025, 0.01, 0.005, 0.0025]
_BEYOND = np.arange(1, 501)[None, None, :] / 501  # the tail probabilities that are compared
_FEWEST = 11  # excesses


def expected_quantile_discrepancy(candidates: Candidates) -> Array:
    """The candidate whose resampled excesses lie nearest to their generalised Pareto fits."""
    tail, xp = candidates.tail, candidates.tail.xp
    rough = xp.minimum(xp.integer(tail.n * xp.real([[_SHARES]]) + 0.5), candidates.high)
    anchors = xp.constant(tail.after(rough))
    k = tail.rank_of(count_above(xp, tail.values, anchors))
    usable = k >= max(_FEWEST, candidates.low)
    tail.faults.require(xp.count(usable) > 0, Status.TOO_FEW)

    def score(i: Array) -> Array:
        place = xp.reshape(xp.integer(i), (1, 1, 1))
        count, anchor = xp.gather(xp.where(usable, k, 0), place), xp.gather(anchors, place)
        if xp.surely(count == 0):
            return anchor * xp.nan
        return discrepancy(tail, xp.maximum(count, 1), anchor, candidates.seed)

    scores = xp.concat_over(score, len(_SHARES))
    scores = xp.where(usable & ~xp.isnan(scores), scores, xp.inf)
    tail.faults.require(xp.count(scores < xp.inf) > 0, Status.NO_MAXIMUM)
    return xp.gather(k, xp.integer(xp.argmin(scores, axis=-1, keepdims=True)))


def discrepancy(tail: Tail, k: Array, threshold: Array, seed: int) -> Array:
    """The mean over resamples of the k excesses; NaN unless most of them can be fitted."""
    xp, resamples, depth = tail.xp, tail.settings.resamples, tail.xp.at_most(k, tail.length)
    place = xp.arange(0, depth + 1)[None, None, :]
    fitting = range(1, max(1, min(resamples, WORKSPACE // tail.length)) + 1)
    group = max(size for size in fitting if resamples % size == 0)

    def term(stream: int) -> tuple[Array, Array]:
        drawn = place
        if resamples:  # normalised sums of exponentials are sorted uniforms
            gaps = xp.matrix_transpose(xp.exponential(seed, stream, (1, depth + 1, group)))
            arrivals = xp.cumsum(gaps)
            drawn = xp.minimum(xp.integer(arrivals * (xp.real(k) / xp.gather(arrivals, k))), k - 1)
        excesses = xp.where(place < k, xp.constant(tail.after(drawn)) - threshold, 0.0)
        shape = (*excesses.shape[:2], 1)
        counts = xp.shared(xp.reshape(xp.broadcast_to(k, shape), (-1, 1, 1)))
        gap = xp.reshape(_gap(xp, xp.reshape(excesses, (-1, 1, depth + 1)), counts), shape)
        fitted = ~xp.isnan(gap)
        parts = xp.where(fitted, gap, 0.0), xp.real(fitted)
        return xp.sum(parts[0], axis=1, keepdims=True), xp.sum(parts[1], axis=1, keepdims=True)

    total, count = xp.accumulate(term, max(1, resamples // group))
    return xp.where(2 * count > resamples, total / count, xp.nan)


def _gap(xp: Backend, excesses: Array, k: Array) -> Array:
    """The mean distance between the fitted quantiles and the interpolated ones."""
    ranks = Ranks(xp, k)
    gamma, scale, _ = gpd.fitted(Tail(xp, excesses, excesses.shape[-1], whole=True), ranks)
    place = xp.real(_BEYOND) * (ranks.real - 1)
    upper, lower = (xp.gather(excesses, xp.integer(place) + j) for j in (0, 1))
    own = upper + (place - xp.floor(place)) * (lower - upper)
    gaps = xp.abs(scale * box_cox(xp, gamma, xp.real(-np.log(_BEYOND))) - own)
    return xp.where(ranks.faults.codes() == 0, xp.total(gaps) / _BEYOND.size, xp.nan)
