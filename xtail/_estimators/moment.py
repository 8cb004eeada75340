"""Hill's estimator extended to a tail index of any sign, on positive data."""

from xtail._backend import Array, Backend
from xtail._estimators.custom import index_estimator, listed
from xtail._estimators.generalized_tail import ANY_TAIL, GeneralizedTail
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Domain, Fit, Index, Needs, Range, index_method, quantile_method
from xtail._estimators.sample import Sample, tail_of
from xtail._estimators.tail import Tail, per_ranks
from xtail._kernels.ranks import Ranks
from xtail._kernels.regression import log_mean_over_next, log_rank_slope
from xtail._status import Status


def _variance(xp: Backend, gamma: Array, u: Array | float, v: Array | float) -> Array:
    """Of u gamma + v log(scale), through the relative errors of M_1 and M_2."""
    g = xp.minimum(gamma, 0.0)
    of_ratio = (1 - 2 * g) * (v - u * (1 - g))
    first, second = u * (gamma - g) + v + 2 * of_ratio, -of_ratio
    v11, v12 = 1 / (1 - 2 * g), 2 / (1 - 3 * g)
    v22 = 6 * (1 - g) * (1 - 2 * g) / ((1 - 3 * g) * (1 - 4 * g)) - 1
    return first**2 * v11 + 2 * first * second * v12 + second**2 * v22


@per_ranks
def _recorded(tail: Tail, k: Ranks) -> tuple[Array, Array]:
    """The index of the values as they were recorded, censored or not, and H."""
    h, squares = tail.mean_log_excess(k), tail.log_excess_squares(k)  # k (M_2 - H^2)
    squares = k.faults.guard(squares, squares > 0, Status.TIES, 1.0)
    return h + 0.5 - h * h * (tail.mass(k) / 2) / squares, h


def _uncensored(tail: Tail, k: Ranks, x: Array) -> Array:
    """`x` over the share of the top k that is not censored (Einmahl, Fils-Villetard and Guillou,
    2008)."""
    return x * (tail.mass(k) / tail.events(k)) if tail.marked else x


def _error(tail: Tail, k: Ranks, u: Array | float, v: Array | float) -> Array:
    """The variance of u gamma + v log(scale), with that of the censored share."""
    recorded = _recorded(tail, k)[0]
    if not tail.marked:
        return _variance(tail.xp, recorded, u, v)
    factor = tail.mass(k) / tail.events(k)
    of_share = (u * factor * recorded + v) ** 2 * (factor - 1)
    return _variance(tail.xp, recorded, u * factor, v) + of_share


@index_method(
    variance=lambda tail, k, gamma: _error(tail, k, 1.0, 0.0),
    ranks=Range(low=2),
    marks=EITHER,
    **ANY_TAIL,
)
def moment(tail: Tail, k: Ranks) -> Array:
    """H + 1 - 1 / (2 (1 - H^2 / M_2)) (Dekkers, Einmahl and de Haan, 1989)."""
    return _uncensored(tail, k, _recorded(tail, k)[0])


@quantile_method(index=moment, domain=Domain.ANY, own_index=True, marks=EITHER)
def moment_quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) + a B_gamma(d), with a = Y(k + 1) H (1 - gamma + H)."""
    return moment_tail(tail, k).quantile(log_alpha)


def moment_tail(tail: Tail, k: Ranks) -> GeneralizedTail:
    recorded, h = _recorded(tail, k)
    scale = _uncensored(tail, k, tail.at(k, 1) * h * (1 - recorded + h))
    return GeneralizedTail(tail, k, moment(tail, k), scale, lambda u, v: _error(tail, k, u, v))


def _mixed_variance(sample: Sample, k: Array, gamma: Array) -> Array:
    light = _variance(tail_of(sample).xp, gamma, 1.0, 0.0)
    return sample.xp.where(gamma > 0, (1 + gamma) ** 2, light) / k


@listed(needs=Needs.NOTHING)
@index_estimator(variance=_mixed_variance, tails="any", min_k=2)
def mixed_moment(sample: Sample, k: Array) -> Array:
    """From H and the mean of 1 - Y(k + 1) / Y(j) (Fraga Alves, Gomes, de Haan and Neves, 2009)."""
    xp, top = sample.xp, sample.at(1)
    distinct = sample.require(top > sample.at(k), Status.TIES)
    mean = xp.where(distinct, 1 - sample.mean(lambda y: top / y, k) * (sample.at(k + 1) / top), 1.0)
    change = xp.where(distinct, (sample.moment(1, k) - mean) / mean**2 - 1, 0.0)
    return change / (1 + 2 * xp.minimum(change, 0.0))


def _log_uh(tail: Tail, k: Ranks) -> Array:
    """log(j Y(j + 1) H(j)). Less log j, these are the generalised quantile plot's ordinates."""
    xp, sums = tail.xp, tail.log_excess_sums
    k.faults.require(tail.ranked(range(1, 2)).pick(sums) > 0, Status.TIES)
    return tail.logs[..., 1:] + xp.log(xp.fill(sums, sums > 0, 1.0))


def _hill_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    g = tail.xp.minimum(gamma, 0.0)
    return (gamma - g) ** 2 + (1 - g) * (1 + g + 2 * g**2) / (1 - 2 * g)


@index_method(variance=_hill_variance, ranks=Range(spare=2), **ANY_TAIL)
def generalized_hill(tail: Tail, k: Ranks) -> Array:
    """Hill's slope on the generalised quantile plot (Beirlant, Vynckier and Teugels, 1996)."""
    return log_mean_over_next(tail.xp, _log_uh(tail, k), k)


def _zipf_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    g = tail.xp.minimum(gamma, 0.0)
    heavy = gamma - g
    return 2 * (heavy + heavy**2 + (1 + 2 * g + g**2 - 2 * g**3) / (1 - 2 * g))


@index_method(variance=_zipf_variance, ranks=Range(low=2), **ANY_TAIL)
def generalized_zipf(tail: Tail, k: Ranks) -> Array:
    """The least-squares slope of that plot (Beirlant, Dierckx and Guillou, 2005)."""
    return 1 + log_rank_slope(tail.xp, _log_uh(tail, k), k)
