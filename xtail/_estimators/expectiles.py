"""Extreme expectiles of a heavy tail (Daouia, Girard and Stupfler, 2018; Girard, Stupfler and
Usseglio-Carleve, 2020; Stupfler and Usseglio-Carleve, 2023).

e is the expectile at k / n, and g_2 = 1 / gamma - 1.
"""

from dataclasses import replace

from xtail._backend import Array
from xtail._estimators import composite, lp_index
from xtail._estimators.hill import corrected_hill, hill
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Fit, Index, Needs, Range, expectile_method
from xtail._estimators.pareto_tail import (
    ParetoTail,
    correction,
    log_distance,
    positive_index,
    with_mean,
)
from xtail._estimators.tail import Tail
from xtail._estimators.weissman import corrected_growth
from xtail._kernels.functions import box_cox
from xtail._kernels.ranks import Ranks


@expectile_method(index=hill, ranks=Range(positive=False), needs=Needs.WHOLE, marks=("weights",))
def direct(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """e d^gamma."""
    model = _from_expectile(tail, k, log_alpha, index)
    return model.fit(_extrapolated(tail, k, log_alpha, model.gamma))


@expectile_method(index=hill, marks=EITHER)
def indirect(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Weissman's quantile times g_2^(-gamma)."""
    gamma, log_d = positive_index(tail, k, index), log_distance(tail, k, log_alpha)
    model, log_g = _through_quantile(ParetoTail(tail, k, index, gamma, log_d))
    return model.fit(tail.at(k, 1) * tail.xp.exp(model.gamma * (log_d - log_g)))


@expectile_method(index=corrected_hill, needs=Needs.WHOLE | Needs.SECOND_ORDER)
def corrected_direct(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """From e to the quantile at k / n, on to the one at alpha, and back, each step corrected."""
    model = _from_expectile(tail, k, log_alpha, index)
    xp, gamma, e = tail.xp, model.gamma, lp_index.expectile_anchor(tail, k)
    remainder = lp_index.anchor_remainder(tail, k, e, gamma, xp.real(2.0))
    log_r = xp.log((1 / gamma - 1) * remainder)
    near = e.value * composite.quantile_ratio(tail, k, tail.log_fraction(k), log_r, gamma)

    # At a true expectile, this is the mean of |Y / e - 1|.
    centre = lp_index.lp_sample(tail).expectile(xp.filled((1, 1, 1), 1.0))
    moment = (1 - centre / _extrapolated(tail, k, log_alpha, gamma)) / (1 - 2 * xp.exp(log_alpha))
    ratio = _far_ratio(tail, k, log_alpha, gamma, correction(k, moment))
    return model.fit(near * corrected_growth(tail, k, log_alpha, gamma) / ratio)


@expectile_method(**composite.COMPOSITE)
def composite_expectile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """The composite quantile times g_2^(-gamma)."""
    model, quantile = composite.plain_quantile(tail, k, log_alpha, index)
    model, log_g = _through_quantile(model)
    return model.fit(quantile * tail.xp.exp(-model.gamma * log_g))


@expectile_method(**composite.CORRECTED_COMPOSITE)
def corrected_composite_expectile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """The corrected composite quantile over L(alpha, g_2 R_2)."""
    model, quantile = composite.corrected_quantile(tail, k, log_alpha, index)
    model, _ = _through_quantile(model)
    pilot = _extrapolated(tail, k, log_alpha, model.gamma)
    moment = lp_index.lp_sample(tail).mean_distance(pilot) / pilot
    return model.fit(quantile / _far_ratio(tail, k, log_alpha, model.gamma, moment))


def _extrapolated(tail: Tail, k: Ranks, log_alpha: Array, gamma: Array) -> Array:
    e = lp_index.positive(k, lp_index.expectile_anchor(tail, k))
    return e * tail.xp.exp(gamma * log_distance(tail, k, log_alpha))


def _far_ratio(tail: Tail, k: Ranks, log_alpha: Array, gamma: Array, moment: Array) -> Array:
    """The quantile over the expectile at alpha, given the mean of |Y / expectile - 1|."""
    xp = tail.xp
    log_g = xp.log(1 / gamma - 1)
    remainder = lp_index.remainder(tail, k, moment, log_g + log_alpha, gamma, xp.real(2.0))
    return composite.quantile_ratio(tail, k, log_alpha, log_g + xp.log(remainder), gamma)


def _from_expectile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> ParetoTail:
    xp, gamma = tail.xp, with_mean(k, positive_index(tail, k, index))

    def anchor_variance() -> Array:
        # 2 gamma / (1 - 2 gamma) in the limit; about k exceedances cut the second moment short.
        return 2 * gamma * box_cox(xp, 2 * gamma - 1, k.log)

    log_d = log_distance(tail, k, log_alpha)
    return ParetoTail(tail, k, index, gamma, log_d, anchor_variance=anchor_variance)


def _through_quantile(model: ParetoTail) -> tuple[ParetoTail, Array]:
    """The model of a quantile times g_2^(-gamma), and log g_2."""
    gamma = with_mean(model.k, model.gamma)
    log_g = model.tail.xp.log(1 / gamma - 1)
    return replace(model, gamma=gamma, slope=model.slope - log_g + 1 / (1 - gamma)), log_g
