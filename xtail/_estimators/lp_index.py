"""The tail index from the share of a sample above an Lp-quantile (Stupfler and Usseglio-Carleve,
2023), and the paper's choices of the power and of k."""

from xtail._backend import Array
from xtail._estimators import lp_theory
from xtail._estimators.hill import corrected_hill, hill
from xtail._estimators.method import Needs, Range, index_method
from xtail._estimators.pareto_tail import correction, positive_index
from xtail._estimators.second_order import amse_k, second_order
from xtail._estimators.tail import Tail, per_ranks, per_tail
from xtail._kernels.lp import Anchor, LpSample
from xtail._kernels.ranks import Ranks
from xtail._status import Status

DEFAULT_POWER = 1.4  # of the uncorrected methods
OPTIONS = "power", "rho", "beta"  # the last two for the optimal power, and for the best k
_PILOT_K = 50


@per_tail
def lp_sample(tail: Tail) -> LpSample:
    tail.require_whole("an Lp-quantile or an expectile")
    return LpSample(tail.xp, tail.values, tail.weights())


@per_tail
def _pilot(tail: Tail) -> Array:
    k = tail.ranked(tail.xp.clip(tail.positives - 1, 1, _PILOT_K))
    return corrected_hill(tail, k)


@per_tail
def power(tail: Tail) -> Array:
    """The caller's power, or else the optimal one."""
    if (p := tail.given.power) is None:
        gamma = tail.faults.guard(_pilot(tail), ~(_pilot(tail) <= 0), Status.NOT_HEAVY, 0.25)
        p, found = lp_theory.best_power(tail.xp, gamma, second_order(tail).rho)
        tail.faults.require(found, Status.NOT_CONVERGED)
    return p


def _best_k(tail: Tail) -> Array:
    """The k of least asymptotic error; Hill's where the variance v_p does not exist."""
    xp, gamma, p, second = tail.xp, _pilot(tail), power(tail), second_order(tail)
    bias = lp_theory.bias_factor(xp, gamma, p) * lp_theory.first_bias(xp, gamma, p, second.rho)
    ratio = lp_theory.index_variance(xp, gamma, p) / (gamma * bias) ** 2
    return xp.where(xp.isfinite(ratio) & (gamma > 0), second.best_k(ratio), amse_k(tail))


@per_ranks
def expectile_anchor(tail: Tail, k: Ranks) -> Anchor:
    """The expectile at the tail probability k / n."""
    return _counted(tail, lp_sample(tail).expectile_anchor(_odds(tail, k)))


@per_ranks
def anchor(tail: Tail, k: Ranks) -> Anchor:
    """The Lp-quantile at the tail probability k / n."""
    sample, p = lp_sample(tail), power(tail)
    if tail.settings.power == 2:
        q = expectile_anchor(tail, k)
    else:
        q = _counted(tail, sample.anchor(_odds(tail, k), p))
    k.faults.require(q.found, Status.NOT_CONVERGED)
    return q


def _counted(tail: Tail, q: Anchor) -> Anchor:
    if tail.stored is None:
        return q
    return q._replace(exceedances=tail.xp.real(tail.rank_of(tail.xp.integer(q.exceedances))))


def _odds(tail: Tail, k: Ranks) -> Array:
    if tail.marked:
        return tail.xp.maximum(tail.xp.expm1(-tail.log_fraction(k)), tail.xp.eps)
    return tail.xp.maximum(tail.n - k.real, 0.5) / k.real


def positive(k: Ranks, q: Anchor) -> Array:
    return k.faults.guard(q.value, ~(q.value <= 0), Status.NOT_POSITIVE, 1.0)


def with_moment(k: Ranks, gamma: Array, p: Array) -> Array:
    """`gamma`, where the moment of order p - 1 exists."""
    return k.faults.guard(gamma, ~(gamma * (p - 1) >= 1), Status.NO_MOMENT, 0.25 / (p - 1))


def remainder(
    tail: Tail, k: Ranks, moment: Array, log_share: Array, gamma: Array, p: Array
) -> Array:
    """R_p: the share of the sample above an Lp-quantile, over its limit g_p times the level's."""
    second = second_order(tail)
    bias = second.at(log_share) * lp_theory.kappa(tail.xp, gamma, p, second.rho)
    return moment / correction(k, 1 + bias)


def anchor_remainder(tail: Tail, k: Ranks, q: Anchor, gamma: Array, p: Array) -> Array:
    positive(k, q)
    return remainder(tail, k, q.moment, tail.xp.log(q.exceedances / tail.n), gamma, p)


def _inverted(tail: Tail, k: Ranks, ratio: Array) -> Array:
    if tail.settings.power == 2:
        return 1 / (1 + ratio)
    gamma, found = lp_theory.invert_g(tail.xp, tail.xp.log(ratio), power(tail))
    k.faults.require(found, Status.NOT_CONVERGED)
    return gamma


def _require_moment(tail: Tail, k: Ranks) -> None:
    """The inverse of g_p stays below 1 / (p - 1) however heavy the tail, so ask others.

    Hill's estimator overshoots on shifted data and Pickands's is noisy: both must object.
    """
    xp, limit = tail.xp, 1 / (power(tail) - 1)
    j = xp.maximum(tail.size // 16, 1)
    high, middle, low = (tail.at(k.moved(step * j)) for step in (1, 2, 4))
    by_pickands = high - middle >= 2**limit * (middle - low)
    by_hill = (k.integer < tail.positives) & (hill(tail, k) >= limit)
    k.faults.require(~(by_pickands & by_hill), Status.NO_MOMENT)


def _variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return lp_theory.index_variance(tail.xp, gamma, power(tail))


@index_method(
    variance=_variance,
    ranks=Range(positive=False),
    needs=Needs.WHOLE,
    best_k=_best_k,
    power=DEFAULT_POWER,
    options=OPTIONS,
)
def lp(tail: Tail, k: Ranks) -> Array:
    """The gamma with g_p(gamma) = #{Y > q} / k. It does not change under a shift."""
    _require_moment(tail, k)
    return _inverted(tail, k, anchor(tail, k).exceedances / k.real)


@index_method(
    variance=_variance, needs=Needs.WHOLE | Needs.SECOND_ORDER, best_k=_best_k, options=OPTIONS
)
def corrected_lp(tail: Tail, k: Ranks) -> Array:
    """The same with the right side divided by R_p, which removes the leading bias."""
    q, p = anchor(tail, k), power(tail)
    pilot = with_moment(k, positive_index(tail, k, corrected_hill), p)
    return _inverted(tail, k, q.exceedances / (k.real * anchor_remainder(tail, k, q, pilot, p)))
