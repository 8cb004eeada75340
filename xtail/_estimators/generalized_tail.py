"""What the extrapolations for any tail share: a generalised Pareto law above Y(k + 1)."""

from collections.abc import Callable
from dataclasses import dataclass

from xtail._backend import Array
from xtail._estimators.method import Domain, Fit
from xtail._estimators.pareto_tail import log_distance, with_mean
from xtail._estimators.tail import Error, Tail
from xtail._kernels.functions import box_cox, box_cox_slope, normal_quantile
from xtail._kernels.ranks import Ranks
from xtail._status import Status

# These estimates are noisy at small k, so a rule that seeks a flat path drifts to large, biased k.
ANY_TAIL = {"domain": Domain.ANY, "rule": "rule_of_thumb"}


@dataclass(frozen=True)
class GeneralizedTail:
    """Estimates of the form Y(k + 1) + scale * h(gamma).

    `variance(u, v)` is k times the variance of u gamma + v log(scale), given the anchor.
    """

    tail: Tail
    k: Ranks
    gamma: Array
    scale: Array
    variance: Callable[[Array | float, Array | float], Array]
    likelihood: bool = False  # as for an `Index`

    def quantile(self, log_alpha: Array) -> Fit:
        """h = B_gamma(d)."""
        xp, log_d = self.tail.xp, log_distance(self.tail, self.k, log_alpha)
        fit = self._fit(
            box_cox(xp, self.gamma, log_d), lambda: box_cox_slope(xp, self.gamma, log_d)
        )
        return fit._replace(shortfall=lambda: self.shortfall(log_d), endpoint=self.endpoint)

    def shortfall(self, log_d: Array) -> Fit:
        """h = (B_gamma(d) + 1) / (1 - gamma)."""
        xp, gamma = self.tail.xp, with_mean(self.k, self.gamma)
        h = (box_cox(xp, gamma, log_d) + 1) / (1 - gamma)
        return self._fit(h, lambda: (box_cox_slope(xp, gamma, log_d) + h) / (1 - gamma))

    def endpoint(self) -> Fit:
        """h = -1 / gamma, and no less than the largest value."""
        xp, anchor, largest = self.tail.xp, self.tail.at(self.k, 1), self.tail.values[..., :1]
        self.k.faults.require(~(self.gamma >= 0), Status.UNBOUNDED)

        def end(rate: Array) -> Array:
            finite = xp.maximum(anchor + self.scale / xp.where(rate > 0, rate, 1.0), largest)
            return xp.where(rate <= 0, xp.inf, xp.where(rate > 0, finite, xp.nan))

        def band(confidence: float) -> tuple[Array, Array]:
            # The error is normal in -gamma / scale, which passes smoothly through infinity.
            error = xp.sqrt(self._variance(1.0, -self.gamma))
            reach = normal_quantile(confidence) * error
            return end(reach - self.gamma), end(-reach - self.gamma)

        return Fit(end(-self.gamma), self.gamma, band=band)

    def _variance(self, u: Array | float, v: Array, anchor: Array | None = None) -> Array:
        error = Error(
            self.variance(u, v),
            u * self.gamma + v,
            anchor,
            u - v,
            self.gamma if self.likelihood else None,
        )
        return self.tail.variance(self.k, error)

    def _fit(self, h: Array, slope: Callable[[], Array]) -> Fit:
        span = 1 + self.tail.xp.abs(h)

        def variance() -> Array:
            return self._variance(slope() / span, h / span, (1 + self.gamma * h) / span)

        value = self.tail.at(self.k, 1) + self.scale * h
        return Fit(value, self.gamma, variance, unit=self.scale * span)
