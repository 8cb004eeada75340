"""Extreme quantiles of a heavy tail, extrapolated from the order statistic Y(k + 1)."""

from collections.abc import Callable
from dataclasses import replace

from xtail._backend import Array
from xtail._estimators.hill import corrected_hill, hill, kaplan_meier_hill
from xtail._estimators.marked import EITHER
from xtail._estimators.method import QUANTILES, Fit, Index, Needs, quantile_method
from xtail._estimators.pareto_tail import ParetoTail, correction, log_distance, positive_index
from xtail._estimators.second_order import second_order, shape_of
from xtail._estimators.tail import Tail
from xtail._estimators.trimmed import trimmed_hill
from xtail._kernels.functions import log_box_cox_mean
from xtail._kernels.ranks import Ranks


@quantile_method(index=hill, marks=EITHER)
def weissman(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) d^gamma (Weissman, 1978)."""
    gamma, log_d = positive_index(tail, k, index), log_distance(tail, k, log_alpha)
    return ParetoTail(tail, k, index, gamma, log_d).fit(tail.at(k, 1) * tail.xp.exp(gamma * log_d))


QUANTILES.update(
    (index.name, replace(weissman, name=index.name, index=index, own_index=True, marks=index.marks))
    for index in (kaplan_meier_hill, trimmed_hill)
)


@quantile_method(index=hill, needs=Needs.SECOND_ORDER | Needs.DEEPER | Needs.BIAS)
def refined_weissman(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Weissman's estimator, with the index taken at the k* where its bias cancels that of the
    extrapolation (Allouche, El Methni and Girard, 2023)."""
    xp, rho, log_d = tail.xp, shape_of(tail), log_distance(tail, k, log_alpha)
    mu = index.mu(rho) if index.mu and tail.given.mu is None else tail.given.mu
    ideal = xp.ceil(k.real * xp.exp(xp.log(mu) / rho - log_box_cox_mean(xp, rho, log_d)))
    k_star = index.nearest(tail, k, ideal)
    gamma = positive_index(tail, k_star, index)
    value = tail.at(k, 1) * xp.exp(gamma * log_d)
    return ParetoTail(tail, k, index, gamma, log_d, index_k=k_star).fit(value)


@quantile_method(index=corrected_hill, needs=Needs.SECOND_ORDER)
def corrected_weissman(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) d^gamma exp(gamma D) (Gomes and Pestana, 2007)."""
    gamma, log_d = positive_index(tail, k, index), log_distance(tail, k, log_alpha)
    value = tail.at(k, 1) * tail.xp.exp(gamma * (log_d + second_order(tail).drift(k, log_alpha)))
    return ParetoTail(tail, k, index, gamma, log_d).fit(value, excess_beyond(tail, log_alpha))


@quantile_method(index=corrected_hill, needs=Needs.SECOND_ORDER)
def corrected_weissman_linear(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) d^gamma (1 + gamma D) (Caeiro and Gomes, 2008)."""
    gamma, log_d = positive_index(tail, k, index), log_distance(tail, k, log_alpha)
    value = tail.at(k, 1) * corrected_growth(tail, k, log_alpha, gamma)
    return ParetoTail(tail, k, index, gamma, log_d).fit(value, excess_beyond(tail, log_alpha))


def corrected_growth(tail: Tail, k: Ranks, log_alpha: Array, gamma: Array) -> Array:
    """d^gamma (1 + gamma D): the quantile at alpha over the quantile at k / n."""
    drift = second_order(tail).drift(k, log_alpha)
    return tail.xp.exp(gamma * log_distance(tail, k, log_alpha)) * correction(k, 1 + gamma * drift)


def excess_beyond(tail: Tail, log_alpha: Array) -> Callable[[Array], Array]:
    """The second-order part of the shortfall over the quantile, as a function of gamma."""
    second = second_order(tail)
    return lambda gamma: gamma * second.at(log_alpha) / (1 - gamma - second.rho)
