"""Hill's estimator with a mean of order p in place of the geometric mean."""

from xtail._backend import Array
from xtail._estimators.hill import corrected_hill
from xtail._estimators.method import Needs, index_method
from xtail._estimators.second_order import amse_k, second_order
from xtail._estimators.tail import Tail, per_tail
from xtail._kernels.functions import box_cox, ratio_or_infinity
from xtail._kernels.ranks import Ranks


def best_weight(tail: Tail) -> Array:
    """phi: the product of order and index at which the estimator is most efficient."""
    half = 1 - second_order(tail).rho / 2
    return 0.5 / (half + tail.xp.sqrt(half**2 - 0.5))


@per_tail
def pilot_index(tail: Tail) -> Array:
    """The corrected Hill estimate just beyond the amse k, from which the order is chosen."""
    xp = tail.xp
    k = xp.clip(amse_k(tail) + 1, 1.0, xp.real(tail.positives - 1))
    return corrected_hill(tail, tail.ranked(xp.integer(xp.fill(k, ~xp.isnan(k), 1.0))))


@per_tail
def order(tail: Tail) -> Array:
    """The caller's order, or else the optimal one."""
    return best_weight(tail) / pilot_index(tail) if tail.given.order is None else tail.given.order


def _variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    weight = order(tail) * gamma
    return ratio_or_infinity(tail.xp, (gamma * (1 - weight)) ** 2, 1 - 2 * weight)


def _corrected(tail: Tail, k: Ranks, weight: Array) -> Array:
    second = second_order(tail)
    return mop(tail, k) * (1 - second.term(k) * ((1 - weight) / (1 - second.rho - weight)))


@index_method(variance=_variance, needs=Needs.ORDER)
def mop(tail: Tail, k: Ranks) -> Array:
    """(1 - 1 / mean((Y(i) / Y(k + 1))^p)) / p (Brilhante, Gomes and Pestana, 2013)."""
    xp, p = tail.xp, order(tail)
    # Summing by parts leaves positive terms, and a form that is Hill's at p = 0.
    powers = xp.exp(p * tail.logs[..., 1:])
    steps = powers * box_cox(xp, p, tail.log_spacings()) * tail.ranks(1).real
    excess = k.pick(xp.cumsum(steps))
    return excess / (k.real * k.pick(powers) + p * excess)


@index_method(variance=_variance, needs=Needs.ORDER | Needs.SECOND_ORDER)
def corrected_mop(tail: Tail, k: Ranks) -> Array:
    """The mean of order p less its leading bias (Gomes, Brilhante and Pestana, 2016)."""
    return _corrected(tail, k, order(tail) * mop(tail, k))


@index_method(variance=_variance, needs=Needs.ORDER | Needs.SECOND_ORDER)
def partially_corrected_mop(tail: Tail, k: Ranks) -> Array:
    """The same with the bias of the optimal order (Gomes, Brilhante, Caeiro and Pestana, 2015)."""
    return _corrected(tail, k, best_weight(tail))
