"""Hill's estimator of a positive tail index, its corrections, and the Zipf regression."""

from xtail._backend import Array
from xtail._estimators.method import Needs, Range, index_method
from xtail._estimators.second_order import second_order
from xtail._estimators.tail import Tail
from xtail._kernels.moments import running_line
from xtail._kernels.ranks import Ranks


def squared(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return gamma**2


@index_method(variance=squared, mu=lambda rho: 1 / (1 - rho))
def hill(tail: Tail, k: Ranks) -> Array:
    """The mean log-excess over Y(k + 1) (Hill, 1975)."""
    return k.pick(tail.log_excess_sums) / k.real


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
    return running_line(tail.xp, -tail.ranks().log, tail.logs, k).slope
