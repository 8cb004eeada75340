"""The tail of a sample that is weighted by each value's nearness to a point of its covariates
(Daouia, Gardes, Girard and Lekina, 2011; Girard, Stupfler and Usseglio-Carleve, 2022).

The middle axis is that of the points, which share one sort. The last is that of the probabilities.
"""

import math
from collections.abc import Callable

from xtail._backend import Array, Backend
from xtail._estimators.marked import MarkedTail
from xtail._estimators.method import Fit
from xtail._estimators.tail import Tail
from xtail._kernels.faults import Faults
from xtail._kernels.functions import normal_quantile
from xtail._kernels.lp import LpSample
from xtail._kernels.roots import count_above
from xtail._status import Status

KERNELS: dict[str, Callable[[Backend, Array], Array]] = {
    "biweight": lambda xp, t: xp.maximum(1 - t * t, 0.0) ** 2,
    "epanechnikov": lambda xp, t: xp.maximum(1 - t * t, 0.0),
    "uniform": lambda xp, t: xp.real(xp.abs(t) <= 1),
}
_RATIOS = 9  # quantiles in the index of Daouia and others


class LocalTail:
    """The weighted sample at each point, and its index above the quantile at `anchor_prob`.

    Attributes:
        k: How many values of positive weight lie above that quantile.
        faults: Those of the sample at each point.
        index_faults: Those that only the index has, and what is extrapolated with it.
    """

    def __init__(self, tail: Tail, weights: Array, anchor_prob: float, method: str) -> None:
        self.xp = xp = tail.xp
        self.faults, self.index_faults = Faults(xp), Faults(xp)
        weights = self.faults.guard(weights, xp.count(weights > 0) > 1, Status.TOO_FEW, 1.0)
        weights = weights / xp.total(weights)
        self.sample, self.size = LpSample(xp, tail.values, weights), 1 / xp.dot(weights, weights)
        self.anchor_prob, self.anchor = (
            anchor_prob,
            self._quantile(xp.filled((1, 1, 1), anchor_prob)),
        )

        k = tail.ranked(count_above(xp, tail.values, self.anchor))
        self.k = xp.count((weights > 0) & (tail.values > self.anchor))
        self.index_faults.require(self.size * anchor_prob >= 1, Status.TOO_FEW)
        self.index_faults.require(self.anchor > 0, Status.NOT_POSITIVE)
        self.index_faults.require(self.k > 0, Status.TIES)
        usable = (self.k > 0) & (self.anchor > 0)
        if method == "hill":
            weighted = MarkedTail(tail, weights, None)
            gamma = k.pick(weighted.log_excess_sums) / xp.where(usable, weighted.mass(k), 1.0)
            self.spread = 1.0  # of the index, over Hill's
        else:
            ratios = self._quantile(
                anchor_prob / xp.arange(1, _RATIOS + 1, real=True)[None, None, :]
            )
            ratios = xp.where(usable, ratios, 1.0) / xp.where(usable, self.anchor, 1.0)
            log_factorial = math.lgamma(_RATIOS + 1)
            gamma = xp.total(xp.log(ratios)) / log_factorial
            self.spread = _RATIOS * (_RATIOS - 1) * (2 * _RATIOS - 1) / (6 * log_factorial**2)
        self.gamma = xp.where(usable, gamma, 0.25)

    def index(self) -> Fit:
        return Fit(self.gamma, self.gamma, lambda: self._variance(self.spread))

    def quantile(self, log_alpha: Array) -> Fit:
        xp, (alpha, log_d) = self.xp, self._place(log_alpha)

        def inside(z: float) -> tuple[Array, Array]:
            """Whatever the law: the quantiles at the ends of Wilson's interval."""
            middle, part = alpha * self.size + z * z / 2, self.size + z * z
            reach = z * xp.sqrt(alpha * (1 - alpha) * self.size + z * z / 4)
            low, high = (self._quantile((middle + x) / part) for x in (reach, -reach))
            return low, xp.where(alpha * self.size < z * z, xp.inf, high)

        def variance() -> Array:
            return self._variance(self.spread * log_d**2 + 1)

        return self._fit(self._quantile(alpha), log_d, inside, variance)

    def expectile(self, log_alpha: Array) -> Fit:
        xp, (alpha, log_d) = self.xp, self._place(log_alpha)
        value, sample = self.sample.expectile((1 - alpha) / alpha), self.sample
        self.index_faults.require(value > 0, Status.NOT_POSITIVE)
        self.index_faults.require(self.gamma < 1, Status.NO_MOMENT)

        def error(i: Array) -> Array:
            """The sandwich estimate at one probability."""
            e, share = (xp.gather(x, xp.reshape(xp.integer(i), (1, 1, 1))) for x in (value, alpha))
            slopes = sample.weights * xp.where(sample.values > e, 1 - share, share)
            scores = slopes * ((sample.values - e) / sample.unit)
            return xp.sqrt(xp.dot(scores, scores)) / xp.total(slopes) * sample.unit

        def inside(z: float) -> tuple[Array, Array]:
            reach = z * xp.concat_over(error, alpha.shape[-1])
            return value - reach, value + reach

        def variance() -> Array:
            gamma = xp.clip(self.gamma, 0.01, 0.99)
            shared = gamma * (1 / gamma - 1) ** gamma / (1 - gamma) ** 2
            own = (xp.concat_over(error, alpha.shape[-1]) / value) ** 2
            return self._variance(log_d * (self.spread * log_d + 2 * shared)) + own

        return self._fit(value, log_d, inside, variance)

    def _fit(
        self,
        base: Array,
        log_d: Array,
        inside: Callable[[float], tuple[Array, Array]],
        variance: Callable[[], Array],
    ) -> Fit:
        """`base` d^gamma. Where d is 1, the index has no say."""
        xp, within = self.xp, log_d == 0
        for valid, status in self.index_faults.conditions:
            self.faults.require(valid | within, status)
        value = base * xp.exp(self.gamma * log_d)

        def band(confidence: float) -> tuple[Array, Array]:
            z = normal_quantile(confidence)
            (low, high), factor = inside(z), xp.exp(z * xp.sqrt(variance()))
            return xp.where(within, low, value / factor), xp.where(within, high, value * factor)

        return Fit(value, self.gamma, band=band)

    def _place(self, log_alpha: Array) -> tuple[Array, Array]:
        """The probability at which the sample is read, and log d from there."""
        xp, log_d = self.xp, math.log(self.anchor_prob) - log_alpha
        beyond = log_d > 16 * xp.eps
        anchored = log_d > -16 * xp.eps
        return xp.where(anchored, self.anchor_prob, xp.exp(log_alpha)), xp.where(beyond, log_d, 0.0)

    def _quantile(self, alpha: Array) -> Array:
        return self.sample.quantile((1 - alpha) / alpha)

    def _variance(self, factor: Array | float) -> Array:
        return factor * self.gamma**2 / (self.size * self.anchor_prob)
