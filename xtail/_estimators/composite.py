"""Extreme quantiles extrapolated from an Lp-quantile (Daouia, Girard and Stupfler, 2019;
corrected by Stupfler and Usseglio-Carleve, 2023)."""

from xtail._backend import Array
from xtail._estimators import lp_index, lp_theory
from xtail._estimators.hill import corrected_hill
from xtail._estimators.method import Fit, Index, Needs, Range, quantile_method
from xtail._estimators.pareto_tail import ParetoTail, correction, log_distance, positive_index
from xtail._estimators.second_order import second_order
from xtail._estimators.tail import Tail
from xtail._estimators.weissman import corrected_growth, excess_beyond
from xtail._kernels.functions import box_cox
from xtail._kernels.ranks import Ranks

COMPOSITE = {
    "index": corrected_hill,
    "ranks": Range(positive=False),
    "needs": Needs.WHOLE,
    "power": lp_index.DEFAULT_POWER,
    "options": lp_index.OPTIONS,
}
CORRECTED_COMPOSITE = {
    "index": lp_index.corrected_lp,
    "needs": Needs.WHOLE | Needs.SECOND_ORDER,
    "options": lp_index.OPTIONS,
}


@quantile_method(**COMPOSITE)
def composite(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """q (d g_p(gamma))^gamma."""
    model, value = plain_quantile(tail, k, log_alpha, index)
    return model.fit(value)


@quantile_method(**CORRECTED_COMPOSITE)
def corrected_composite(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """q d^gamma L(k / n, g_p R_p) (1 + gamma D)."""
    model, value = corrected_quantile(tail, k, log_alpha, index)
    return model.fit(value, excess_beyond(tail, log_alpha))


def plain_quantile(
    tail: Tail, k: Ranks, log_alpha: Array, index: Index
) -> tuple[ParetoTail, Array]:
    model, log_g = _model(tail, k, log_alpha, index)
    q = lp_index.positive(k, lp_index.anchor(tail, k))
    return model, q * tail.xp.exp(model.gamma * (log_distance(tail, k, log_alpha) + log_g))


def corrected_quantile(
    tail: Tail, k: Ranks, log_alpha: Array, index: Index
) -> tuple[ParetoTail, Array]:
    model, log_g = _model(tail, k, log_alpha, index)
    gamma, q = model.gamma, lp_index.anchor(tail, k)
    remainder = lp_index.anchor_remainder(tail, k, q, gamma, lp_index.power(tail))
    ratio = quantile_ratio(tail, k, tail.log_fraction(k), log_g + tail.xp.log(remainder), gamma)
    return model, q.value * ratio * corrected_growth(tail, k, log_alpha, gamma)


def quantile_ratio(tail: Tail, k: Ranks, log_t: Array, log_r: Array, gamma: Array) -> Array:
    """L(t, r): the quantile over the Lp-quantile at t, if a share r t of the law is above it."""
    xp, second = tail.xp, second_order(tail)
    bias = gamma * second.at(log_t) * box_cox(xp, second.rho, -log_r)
    return xp.exp(gamma * log_r) / correction(k, 1 + bias)


def _model(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> tuple[ParetoTail, Array]:
    xp, p, log_d = tail.xp, lp_index.power(tail), log_distance(tail, k, log_alpha)
    gamma = lp_index.with_moment(k, positive_index(tail, k, index), p)
    log_g = lp_theory.log_g(xp, gamma, p)
    if index in (lp_index.lp, lp_index.corrected_lp):
        # q g_p^gamma then errs as the order statistic of rank k g_p does, independently of gamma.
        slope, variance = log_d + log_g, lambda: xp.exp(-log_g)
    else:
        slope, variance = log_d, lambda: lp_theory.anchor_variance(xp, gamma, p)
    return ParetoTail(tail, k, index, gamma, slope, anchor_variance=variance), log_g
