"""Hill's estimator without the spacings of the r largest values, which may be errors (Bhattacharya,
Kallitsis and Stoev, 2019). Z(r) is the sum of j log(Y(j) / Y(j + 1)) over r < j <= k."""

import math

from xtail._backend import Array, Arrays
from xtail._estimators.method import Range, index_method
from xtail._estimators.second_order import amse_k
from xtail._estimators.tail import Settings, Tail, per_ranks
from xtail._kernels.ranks import Ranks
from xtail._status import Status

# The chance that a Pareto tail is left whole, and how that is shared out.
_LEVEL, _DECAY = 0.95, 1.2
_MOST = 200  # beyond this r, its share of the chance is below the rounding of 1


@per_ranks
def _trim(tail: Tail, k: Ranks) -> Array:
    """The caller's r, or else the deepest at which the next spacing is out of line."""
    xp, sums = tail.xp, tail.xp.constant(tail.log_excess_sums)
    if tail.settings.trim is not None:
        return xp.filled((1, 1, 1), float(tail.settings.trim))
    after = tail.ranked(range(1, min(_MOST, tail.length - 1) + 1))
    upper, r = after.pick(sums), after.real - 1
    spacing = after.pick(xp.constant(tail.logs)) - after.pick(xp.constant(tail.logs), 1)

    def block(part: Arrays) -> Arrays:
        count, rest = part["k"], part["sum"] - upper  # Z(r + 1)
        tested = (r + 2 <= count) & (spacing > 0) & (rest > 0)
        log_p = -(count - r - 1) * xp.log1p(spacing * (r + 1) / xp.where(tested, rest, 1.0))
        share = _DECAY**-r * (1 - 1 / _DECAY) / (1 - _DECAY ** xp.minimum(1 - count, -1.0))
        limit = -xp.expm1(share * math.log(_LEVEL)) / 2
        flagged = tested & ((log_p < xp.log(limit)) | (-log_p < limit * (1 + limit / 2)))
        return {"r": xp.max(xp.where(flagged, r + 1, 0.0), axis=-1, keepdims=True)}

    total = k.pick(sums)
    flat = total.shape[0], math.prod(total.shape[1:]), 1
    arrays = {"k": xp.broadcast_to(k.real, total.shape), "sum": total}
    arrays = {name: xp.reshape(x, flat) for name, x in arrays.items()}
    trim = xp.blockwise(block, arrays, axis=1, cost=4 * _MOST * flat[0])["r"]
    return xp.reshape(trim, tuple(total.shape))


def _best_k(tail: Tail) -> Array:
    """Hill's, once the values that a shallow fit trims are brought down to the next. They would
    otherwise decide rho and beta."""
    xp = tail.xp
    trial = tail.ranked(xp.minimum(xp.integer(2 * xp.sqrt(tail.n)), tail.size - 1))
    highest = tail.after(xp.integer(_trim(tail.scratch(), trial)))
    return amse_k(tail.holding(xp.minimum(tail.values, highest)))


def _valid_ranks(settings: Settings) -> Range:
    return Range(low=(settings.trim or 0) + 1)


@index_method(
    variance=lambda tail, k, gamma: gamma**2 * k.real / (k.real - _trim(tail, k)),
    ranks=_valid_ranks,
    best_k=_best_k,
    options=("trim", "rho", "beta"),
    parameters=lambda tail, k: {"trim": _trim(tail, k)},
)
def trimmed_hill(tail: Tail, k: Ranks) -> Array:
    """Z(r) / (k - r)."""
    xp, r, sums = tail.xp, _trim(tail, k), tail.log_excess_sums
    kept = k.pick(sums) - xp.where(r > 0, k.moved(xp.maximum(r, 1.0)).pick(sums), 0.0)
    k.faults.require(tail.after(xp.integer(r)) > tail.at(k, 1), Status.TIES)
    return kept / xp.maximum(k.real - r, 1.0)
