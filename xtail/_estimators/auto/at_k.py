"""`method="auto"` at a k that the caller gives or has a rule choose."""

from dataclasses import replace

from xtail._backend import Array
from xtail._estimators.auto.answers import AUTO_INDEX, mixture, plain
from xtail._estimators.generalized_tail import GeneralizedTail
from xtail._estimators.hill import corrected_hill
from xtail._estimators.method import Domain, Extrapolation, Fit, Index, Mixture, Range
from xtail._estimators.moment import moment_tail
from xtail._estimators.tail import Settings, Tail, per_ranks
from xtail._kernels.ranks import Ranks
from xtail._status import Status


def _at_k(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    return _chosen_tail(tail, k).quantile(log_alpha)


@per_ranks
def _chosen_tail(tail: Tail, k: Ranks) -> GeneralizedTail:
    """Weissman's curve with corrected Hill on a heavy tail, and else the moment estimator's."""
    xp, heavy = tail.xp, plain(tail).verdict.kinds[..., :1] > 0.5
    trial = k.scratch()
    general, gamma = moment_tail(tail, trial), corrected_hill(tail.scratch(), trial)
    pareto = heavy & (gamma > 0)
    k.faults.require(pareto | (trial.faults.codes() == 0), Status.TIES)
    gamma = xp.where(pareto, gamma, general.gamma)

    def variance(u: Array | float, v: Array | float) -> Array:
        return xp.where(pareto, (u * gamma + v) ** 2, general.variance(u, v))

    scale = xp.where(pareto, gamma * tail.at(k, 1), general.scale)
    return GeneralizedTail(tail, k, gamma, scale, variance)


def _mixture(tail: Tail) -> Mixture:
    xp, heavy = tail.xp, plain(tail).verdict.kinds[..., :1] > 0.5
    weights = {"corrected_hill": xp.real(heavy), "moment": xp.real(~heavy)}
    return mixture(tail)._replace(weights=weights)


_INDEX_AT_K = replace(
    AUTO_INDEX,
    formula=lambda tail, k: _chosen_tail(tail, k).gamma,
    variance=lambda tail, k, gamma: _chosen_tail(tail, k).variance(1.0, 0.0),
    ranks=Range(low=2).within(AUTO_INDEX.range(Settings())),
    best_k=None,
    band=None,
    marks=(),
    options=("rho", "beta"),
    mixture=_mixture,
)
AUTO_AT_K = Extrapolation("auto", _at_k, _INDEX_AT_K, Domain.ANY, mixture=_mixture)
