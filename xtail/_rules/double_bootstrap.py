"""The double bootstrap of Danielsson, de Haan, Peng and de Vries (2001)."""

import math

from xtail._backend import Array, Backend
from xtail._estimators.tail import Tail
from xtail._rules.candidates import Candidates

RESAMPLES = 500
WORKSPACE = 2**17  # values in the resamples of one row that are drawn together
_SHRINK = math.sqrt(0.5)  # n1 / n, and so n2 / n1 as well
_RETRIES = 50
_RETRY_STEP = 0.005  # the share of the sample by which a retry raises the smallest k


def double_bootstrap(candidates: Candidates) -> Array:
    """Hill's best k, extrapolated from the best k of resamples of two smaller sizes.

    The theory has k2 < k1. A spurious minimum at a tiny k can break that, and the search is then
    repeated from a larger k, a bounded number of times.
    """
    tail, xp = candidates.tail, candidates.tail.xp
    tail.require_whole("the double_bootstrap rule")
    n = xp.real(tail.positives)
    n1 = xp.maximum(xp.floor(n * _SHRINK), 2.0)
    n2 = xp.maximum(xp.floor(n1 * n1 / n), 2.0)
    first, second = _errors(tail, (n1, n2), candidates.seed)
    tied = xp.real(tail.rank_of(xp.count(tail.values >= tail.values[..., :1])))

    def search(lowest: Array) -> tuple[Array, Array, Array]:
        return lowest, _best_k(xp, first, lowest, n1), _best_k(xp, second, lowest, n2)

    def retry(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        lowest, k1, k2 = state
        return search(xp.where(k2 > k1, lowest + xp.ceil(_RETRY_STEP * n), lowest))

    # Among values tied with the maximum the statistic is 0, and says nothing.
    _, k1, k2 = xp.until(lambda state: state[2] <= state[1], retry, search(tied + 1), _RETRIES)
    log_k1, log_n1 = xp.log(k1), xp.log(n1)
    factor = (log_k1 / (2 * log_n1 - log_k1)) ** (2 * (log_n1 - log_k1) / log_n1)
    return xp.maximum(xp.round(k1 * k1 / k2 * factor), tied)


def _best_k(xp: Backend, errors: Array, lowest: Array, size: Array) -> Array:
    k = xp.arange(1, errors.shape[-1] + 1, real=True)
    allowed = (k >= xp.minimum(lowest, size - 1)) & (k < size)
    return xp.real(xp.argmin(xp.where(allowed, errors, xp.inf), axis=-1, keepdims=True)) + 1


def _errors(tail: Tail, sizes: tuple[Array, Array], seed: int) -> tuple[Array, ...]:
    """For each size, the sum over resamples of (M_2 - 2 M_1^2)^2 at every k."""
    xp, n = tail.xp, tail.xp.real(tail.positives)
    logs = xp.constant(tail.ranked(range(1, tail.length + 1)).pick(tail.logs))
    logs = logs - xp.gather(logs, tail.positives // 4)  # centred, since the sums below cancel
    widths = [math.floor(tail.length * _SHRINK**j) + 2 for j in (1, 2)]
    fitting = range(1, max(1, min(RESAMPLES, WORKSPACE // widths[0])) + 1)
    group = max(size for size in fitting if RESAMPLES % size == 0)
    share = 1 / xp.arange(1, widths[0], real=True)

    def term(stream: int) -> tuple[Array, ...]:
        # Normalised sums of exponentials are sorted uniforms, so no resample needs a sort.
        arrivals = xp.cumsum(xp.exponential(seed, stream, (1, group, widths[0] + 1)))
        sums = []
        for size, width in zip(sizes, widths, strict=True):
            rate = n / xp.gather(arrivals, xp.integer(size))
            resample = xp.gather(logs, xp.integer(arrivals[..., :width] * rate))
            statistic = _statistic(xp, resample, share[: width - 1])
            sums.append(xp.sum(statistic * statistic, axis=1, keepdims=True))
        return tuple(sums)

    return xp.accumulate(term, RESAMPLES // group)


def _statistic(xp: Backend, logs: Array, share: Array) -> Array:
    """M_2 - 2 M_1^2, which is the variance of the top k logarithms less M_1^2. `share` is 1 / k."""
    top = logs[..., :-1]
    mean = xp.cumsum(top) * share
    return xp.cumsum(top * top) * share - mean * mean - (mean - logs[..., 1:]) ** 2
