"""A Pareto tail with a second-order term (Beirlant, Joossens and Segers, 2009): beyond u, the
share (y (1 + kappa - kappa y^tau))^(-1 / gamma) of the tail exceeds y u, with tau = rho / H."""

from dataclasses import replace

from xtail._backend import Array, Arrays
from xtail._estimators.custom import declaration, index_estimator, listed
from xtail._estimators.hill import hill
from xtail._estimators.method import Fit, Index, Needs, Range, quantile_method
from xtail._estimators.pareto_tail import ParetoTail, log_distance, positive_index
from xtail._estimators.sample import Sample, tail_of
from xtail._estimators.tail import Tail
from xtail._estimators.weibull import assumed_rho
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._status import Status


def _variance(sample: Sample, k: Array, gamma: Array) -> Array:
    return (sample.moment(1, k) * (1 - 1 / assumed_rho(tail_of(sample)))) ** 2 / k


@listed(needs=Needs.NOTHING, options=("rho",))
@index_estimator(variance=_variance, min_k=2)
def epd(sample: Sample, k: Array) -> tuple[Array, Arrays]:
    """Hill's estimator less the bias that a linearised likelihood finds, at an assumed rho."""
    rho, h, u = assumed_rho(tail_of(sample)), sample.moment(1, k), sample.at(k + 1)
    tau = rho / sample.xp.where(h > 0, h, 1.0)
    mean = sample.mean(lambda y: (y / u) ** tau, k)
    kappa = h * (1 - 2 * rho) * (1 - rho) ** 3 / rho**4 * (mean - 1 / (1 - rho))
    return h - kappa * rho / (1 - rho), {"kappa": kappa}


@quantile_method(index=declaration(epd), ranks=Range(low=2), own_index=True)
def epd_quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) y, where y (1 + kappa - kappa y^tau) = d^gamma. Short of the anchor, the curve goes
    on at the slope that it has there."""
    xp, rho, h = tail.xp, assumed_rho(tail), hill(tail, k)
    gamma, log_d = positive_index(tail, k, index), log_distance(tail, k, log_alpha)
    tau, kappa = rho / xp.fill(h, h > 0, 1.0), index.parameters(tail, k)["kappa"]
    kappa = k.faults.guard(kappa, (kappa > -1) & (kappa * tau < 1), Status.CORRECTION, 0.0)

    def gap(log_y: Array) -> tuple[Array, Array]:
        change = xp.expm1(tau * xp.maximum(log_y, 0.0))
        slope = 1 - kappa * tau * (1 + change) / (1 - kappa * change)
        risen = xp.where(log_y > 0, log_y + xp.log1p(-kappa * change), slope * log_y)
        return gamma * log_d - risen, -slope

    log_y, found = solve(xp, gap, xp.constant(gamma * log_d))
    k.faults.require(found, Status.NOT_CONVERGED)

    def anchor_variance() -> Array:  # and that of kappa, which is independent of H
        reach = xp.maximum(log_d, 0.0)
        lever = xp.expm1(rho * reach) - rho / (1 - rho) * reach
        return 1 + lever**2 * (1 - 2 * rho) * (1 - rho) ** 2 / rho**4

    by_hill = replace(index, variance=lambda tail, k, gamma: h**2)
    model = ParetoTail(tail, k, by_hill, gamma, log_d, anchor_variance=anchor_variance)

    def excess(gamma: Array) -> Array:
        change = xp.expm1(tau * xp.maximum(log_y, 0.0))
        return gamma * kappa * tau * (1 + change) / (1 - kappa * change) / (1 - gamma - gamma * tau)

    return model.fit(tail.at(k, 1) * xp.exp(log_y), excess)
