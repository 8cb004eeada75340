"""Two fits of a generalised Pareto law that need no search, and so serve small k."""

from collections.abc import Callable
from typing import Any

from xtail._backend import Array, Arrays, Backend
from xtail._estimators import gpd
from xtail._estimators.custom import declaration, index_estimator, listed
from xtail._estimators.generalized_tail import GeneralizedTail
from xtail._estimators.method import QUANTILES, Domain, Extrapolation, Fit, Index, Needs
from xtail._estimators.sample import Sample, tail_of
from xtail._estimators.tail import Tail
from xtail._kernels.functions import ratio_or_infinity
from xtail._kernels.ranks import Ranks
from xtail._status import Status

Variance = Callable[[Backend, Array, Any, Any], Array]  # as `gpd.variance` is


def _fit(variance: Variance, *options: str) -> Callable[[Any], Any]:
    """List a formula for gamma and the scale as an index, and as a quantile method."""

    def of_index(sample: Sample, k: Array, gamma: Array) -> Array:
        return variance(tail_of(sample).xp, gamma, 1.0, 0.0) / k

    def quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
        gamma, scale = index(tail, k), index.parameters(tail, k)["scale"]
        model = GeneralizedTail(tail, k, gamma, scale, lambda u, v: variance(tail.xp, gamma, u, v))
        return model.quantile(log_alpha)

    def declare(formula: Any) -> Any:
        estimator = index_estimator(variance=of_index, tails="any", positive=False, min_k=3)
        function = listed(needs=Needs.NOTHING, options=options)(estimator(formula))
        index = declaration(function)
        QUANTILES[index.name] = Extrapolation(
            index.name, quantile, index, Domain.ANY, index.ranks, own_index=True
        )
        return function

    return declare


def _pwm_variance(xp: Backend, g: Array, u: Array | float, v: Array | float) -> Array:
    of_index = (1 - g) * (2 - g) ** 2 * (1 - g + 2 * g**2)
    shared, of_scale = (
        (2 - g) * (2 - 6 * g + 7 * g**2 - 2 * g**3),
        7 - 18 * g + 11 * g**2 - 2 * g**3,
    )
    total = u * u * of_index - 2 * u * v * shared + v * v * of_scale
    return ratio_or_infinity(xp, total, (1 - 2 * g) * (3 - 2 * g))


@_fit(_pwm_variance)
def gpd_pwm(sample: Sample, k: Array) -> tuple[Array, Arrays]:
    """From the first two probability-weighted moments of the excesses (Hosking and Wallis, 1987).
    The estimate is never above 1."""
    span = sample.at(1) - sample.at(k)
    distinct = sample.require((span > 0) & (sample.at(2) > sample.at(k + 1)), Status.TIES)
    mean = sample.moment(1, k, log=False)
    # Half the mean distance between two excesses, which is 2 b_1 - b_0.
    spread = (
        k * mean - sample.spacings(lambda j: j * j / sample.n, k, log=False) * (sample.n / k)
    ) / (k - 1)
    ratio = mean / sample.xp.where(distinct, spread, 1.0)
    return 2 - ratio, {"scale": mean * (ratio - 1)}


@_fit(gpd.variance, "prior")
def gpd_zhang_stephens(sample: Sample, k: Array) -> tuple[Array, Arrays]:
    """With gamma / scale at its posterior mean over a grid (Zhang and Stephens, 2009)."""
    xp, u = sample.xp, sample.at(k + 1)
    span, quartile = sample.at(1) - u, sample.at(k + 1 - xp.floor(k / 4 + 0.5)) - u
    distinct = sample.require(quartile > 0, Status.TIES)
    span, quartile = (xp.where(distinct, x, 1.0) for x in (span, quartile))

    def points(k: Any) -> Any:
        return 30 + (k + 0.5) ** 0.5

    def fitted(t: Array) -> tuple[Array, Array]:
        """gamma, and the scale over the span."""
        t = xp.where(t == 0, 1e-12, t)
        gamma = sample.mean(lambda y: xp.log1p(t * xp.clip((y - u) / span, 0.0, 1.0)), k)
        return gamma, xp.where(distinct, gamma / t, 1.0)

    def add(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        t = (xp.sqrt(xp.floor(points(k)) / (i - 0.5)) - 1) * span / (3 * quartile) - 1
        (gamma, scale), (best, total, weighted) = fitted(t), state
        log_weight = -k * (xp.log(scale) + gamma)
        top = xp.maximum(best, log_weight)
        old, new = xp.exp(best - top), xp.exp(log_weight - top)
        return top, total * old + new, weighted * old + new * t

    _, total, weighted = sample.fold(add, (-1e30, 0.0, 0.0), points, k)
    gamma, scale = fitted(weighted / total)
    prior = 10 * tail_of(sample).settings.prior
    return (k * gamma + prior / 2) / (k + prior), {"scale": scale * span}
