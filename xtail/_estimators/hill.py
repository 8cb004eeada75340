"""Hill's estimator of a positive tail index, its corrections, and the Zipf regression."""

from xtail._backend import Array
from xtail._estimators.marked import EITHER, MarkedTail
from xtail._estimators.method import Needs, Range, index_method
from xtail._estimators.second_order import second_order
from xtail._estimators.tail import Tail
from xtail._kernels.ranks import Ranks
from xtail._kernels.regression import log_rank_slope


def squared(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return gamma**2


def _variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return gamma**2 * (tail.mass(k) / tail.events(k)) if tail.marked else gamma**2


@index_method(variance=_variance, mu=lambda rho: 1 / (1 - rho), marks=EITHER)
def hill(tail: Tail, k: Ranks) -> Array:
    """The mean log-excess over Y(k + 1) (Hill, 1975), over the share that is not censored."""
    return k.pick(tail.log_excess_sums) / tail.events(k)


def _kaplan_meier_sums(tail: MarkedTail, k: Ranks) -> tuple[Array, Array]:
    """Hill's sums with the Kaplan-Meier weights, and the weight above Y(k + 1)."""
    sums = tail.xp.cumsum(tail.log_spacings() * tail.survivors[..., :-1])
    return sums, tail.whole_mass * tail.xp.exp(tail.log_fraction(k))


def _kaplan_meier_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    """Greenwood's, which is too small where few values are known, or else the likelihood's."""
    if not isinstance(tail, MarkedTail):
        spread = tail.log_excess_squares(k) / k.real
    else:
        sums, above = _kaplan_meier_sums(tail, k)
        known = 1.0 if tail.censored is None else 1 - tail.censored
        spread = tail.spread(k, sums, known) / above * (tail.mass(k) / above)
    return tail.xp.maximum(spread, _variance(tail, k, gamma))


@index_method(variance=_kaplan_meier_variance, ranks=Range(low=2), marks=EITHER)
def kaplan_meier_hill(tail: Tail, k: Ranks) -> Array:
    """The mean log-excess under the Kaplan-Meier estimate of the law (Worms and Worms, 2014)."""
    if not isinstance(tail, MarkedTail):
        return hill(tail, k)
    tail.events(k)  # requires that there be some
    sums, above = _kaplan_meier_sums(tail, k)
    return k.pick(sums) / above


@index_method(variance=squared, needs=Needs.SECOND_ORDER)
def corrected_hill(tail: Tail, k: Ranks) -> Array:
    """Hill's estimator less its leading bias (Caeiro, Gomes and Pestana, 2005)."""
    second = second_order(tail)
    return hill(tail, k) * (1 - second.term(k) / (1 - second.rho))


@index_method(variance=squared, needs=Needs.SECOND_ORDER)
def corrected_hill_exp(tail: Tail, k: Ranks) -> Array:
    """The same correction as an exponential factor, which keeps the estimate positive."""
    second = second_order(tail)
    return hill(tail, k) * tail.xp.exp(second.term(k) / (second.rho - 1))


@index_method(
    variance=lambda tail, k, gamma: 2 * gamma**2, ranks=Range(low=2), mu=lambda rho: (1 - rho) ** -2
)
def zipf(tail: Tail, k: Ranks) -> Array:
    """The slope of the Pareto quantile plot (Kratz and Resnick; Schultze and Steinebach, 1996)."""
    return log_rank_slope(tail.xp, tail.logs, k)
