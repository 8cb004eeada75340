"""Hill's estimator extended to a tail index of any sign, on positive data."""

from xtail._backend import Array, Backend
from xtail._estimators.generalized_tail import ANY_TAIL, GeneralizedTail
from xtail._estimators.hill import hill
from xtail._estimators.method import Domain, Fit, Index, Range, index_method, quantile_method
from xtail._estimators.tail import Tail
from xtail._kernels.moments import mean_over_next, running_line
from xtail._kernels.ranks import Ranks
from xtail._status import Status


def _variance(xp: Backend, gamma: Array, u: Array | float, v: Array | float) -> Array:
    """Of u gamma + v log(scale), through the relative errors of M_1 and M_2."""
    g = xp.minimum(gamma, 0.0)
    of_ratio = (1 - 2 * g) * (v - u * (1 - g))
    first, second = u * (gamma - g) + v + 2 * of_ratio, -of_ratio
    v11, v12 = 1 / (1 - 2 * g), 2 / (1 - 3 * g)
    v22 = 6 * (1 - g) * (1 - 2 * g) / ((1 - 3 * g) * (1 - 4 * g)) - 1
    return first**2 * v11 + 2 * first * second * v12 + second**2 * v22


@index_method(
    variance=lambda tail, k, gamma: _variance(tail.xp, gamma, 1.0, 0.0),
    ranks=Range(low=2),
    **ANY_TAIL,
)
def moment(tail: Tail, k: Ranks) -> Array:
    """H + 1 - 1 / (2 (1 - H^2 / M_2)) (Dekkers, Einmahl and de Haan, 1989)."""
    j, h = tail.ranks(1).real, hill(tail, k)
    # k (M_2 - H^2), from Welford's updates, which are all positive.
    squares = k.pick(tail.xp.cumsum(tail.log_excess_sums**2 / (j * (j + 1))), -1)
    squares = k.faults.guard(squares, squares > 0, Status.TIES, 1.0)
    return h + 0.5 - h * h * (k.real / 2) / squares


@quantile_method(index=moment, domain=Domain.ANY, own_index=True)
def moment_quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) + a B_gamma(d), with a = Y(k + 1) H (1 - gamma + H)."""
    return moment_tail(tail, k).quantile(log_alpha)


def moment_tail(tail: Tail, k: Ranks) -> GeneralizedTail:
    gamma, h = moment(tail, k), hill(tail, k)
    scale = tail.at(k, 1) * h * (1 - gamma + h)
    return GeneralizedTail(tail, k, gamma, scale, lambda u, v: _variance(tail.xp, gamma, u, v))


def _log_uh(tail: Tail, k: Ranks) -> Array:
    """log(Y(j + 1) H(j)): the ordinates of the generalised quantile plot."""
    xp, h = tail.xp, tail.log_excess_sums / tail.ranks(1).real
    k.faults.require(h[..., :1] > 0, Status.TIES)
    return tail.logs[..., 1:] + xp.log(xp.fill(h, h > 0, 1.0))


def _hill_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    g = tail.xp.minimum(gamma, 0.0)
    return (gamma - g) ** 2 + (1 - g) * (1 + g + 2 * g**2) / (1 - 2 * g)


@index_method(variance=_hill_variance, ranks=Range(spare=2), **ANY_TAIL)
def generalized_hill(tail: Tail, k: Ranks) -> Array:
    """Hill's slope on the generalised quantile plot (Beirlant, Vynckier and Teugels, 1996)."""
    return mean_over_next(tail.xp, _log_uh(tail, k), k)


def _zipf_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    g = tail.xp.minimum(gamma, 0.0)
    heavy = gamma - g
    return 2 * (heavy + heavy**2 + (1 + 2 * g + g**2 - 2 * g**3) / (1 - 2 * g))


@index_method(variance=_zipf_variance, ranks=Range(low=2), **ANY_TAIL)
def generalized_zipf(tail: Tail, k: Ranks) -> Array:
    """The least-squares slope of that plot (Beirlant, Dierckx and Guillou, 2005)."""
    return running_line(tail.xp, -tail.ranks(1).log, _log_uh(tail, k), k).slope
