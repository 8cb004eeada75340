"""What the fits of a truncated tail share: odds, quantiles, an endpoint, and their intervals.

With z an excess over the largest excess, y = log(1 + theta z) / log(1 + theta) has a density in
proportion to exp(-rate y) on 0 ... 1. `span` is log(1 + theta), and gamma is span / rate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from xtail._backend import Array, Backend
from xtail._estimators.method import Fit
from xtail._estimators.tail import Tail
from xtail._kernels.functions import box_cox, exprel, log_exprel, normal_quantile, polynomial
from xtail._kernels.ranks import Ranks
from xtail._status import Status

_NEWTON_STEPS = 4  # from a start that is within 5%


def rate_of(xp: Backend, mean: Array) -> Array:
    """The rate at which y has this mean. It is positive for a mean below 1/2."""
    mean = xp.clip(mean, xp.eps**0.5, 1 - xp.eps**0.5)
    s = 1 - 2 * mean
    rate = s * (3 - s * s) / (2 * mean * (1 - mean))
    for _ in range(_NEWTON_STEPS):
        rate = rate + (1 - log_exprel(xp, rate)[1] - mean) / variance_at(xp, rate)
    return rate


def variance_at(xp: Backend, rate: Array) -> Array:
    """That of y."""
    near = xp.abs(rate) < 0.25
    small, large = xp.where(near, rate, 0.0), xp.where(near, 1.0, xp.abs(rate))
    series = polynomial(small * small, [1 / 12, -1 / 240, 1 / 6048, -1 / 172800])
    return xp.where(near, series, 1 / large**2 - xp.exp(-large) / xp.expm1(-large) ** 2)


@dataclass(frozen=True)
class TruncatedTail:
    """A generalised Pareto law above Y(k + 1), of which a part beyond Y(1) is never seen."""

    tail: Tail
    k: Ranks
    span: Array
    rate: Array
    share: Array  # of the sample that is above the anchor
    last: Array  # of that part, the share that is expected above Y(1)
    errors: Callable[[], list[tuple[Array, Array]]]  # of span and rate: independent, each of one sd

    @property
    def gamma(self) -> Array:
        return self.span / self.rate

    @property
    def scale(self) -> Array:
        excess = self.tail.values[..., :1] - self.tail.at(self.k, 1)
        return excess / (self.rate * exprel(self.tail.xp, self.span))

    @property
    def odds(self) -> Array:
        """Of the lost part of the law against the part that is seen."""
        xp = self.tail.xp
        return self.share * xp.maximum(xp.exp(-self.rate) - self.last, 0.0) / -xp.expm1(-self.rate)

    def index_variance(self) -> Array:
        moves = ((span - self.gamma * rate) / self.rate for span, rate in self.errors())
        return self.k.real * sum(move**2 for move in moves)

    def quantile(self, log_alpha: Array, *, parent: bool = False) -> Fit:
        """Of the law that is seen, or of its `parent` before truncation."""

        def beyond(model: TruncatedTail) -> tuple[Array, Array]:
            """The parent's weight beyond the endpoint, and from there to the quantile."""
            odds, alpha = model.odds, self.tail.xp.exp(log_alpha)
            return (0 * odds, alpha * (1 + odds)) if parent else (odds, alpha)

        def shortfall() -> Fit:
            cut = beyond(self)[0] > 0
            self.k.faults.require(cut | ~(self.gamma >= 1), Status.NO_MOMENT)
            return self._fit(lambda model: model._mean(*beyond(model)))

        def endpoint() -> Fit:
            self.k.faults.require((beyond(self)[0] > 0) | ~(self.gamma >= 0), Status.UNBOUNDED)
            fit = self._fit(lambda model: model._end(beyond(model)[0]))
            band = fit.band
            assert band
            return fit._replace(band=lambda confidence: self._in_reach(band(confidence)))

        fit = self._fit(lambda model: model._level(sum(beyond(model))))
        return fit._replace(shortfall=shortfall, endpoint=endpoint)

    def _level(self, weight: Array) -> Array:
        """The value that has this weight of the parent beyond it."""
        xp = self.tail.xp
        log_d = xp.log((self.odds + self.share) / xp.maximum(weight, xp.tiny))
        return self.tail.at(self.k, 1) + self.scale * box_cox(xp, self.gamma, log_d)

    def _end(self, odds: Array) -> Array:
        xp, gamma = self.tail.xp, self.gamma
        own = self.tail.at(self.k, 1) - self.scale / xp.where(gamma < 0, gamma, -1.0)
        end = xp.where(odds > 0, self._level(xp.where(odds > 0, odds, 1.0)), own)
        return xp.where(
            (odds > 0) | (gamma < 0), xp.maximum(end, self.tail.values[..., :1]), xp.inf
        )

    def _mean(self, odds: Array, alpha: Array) -> Array:
        """Of the level, over the weights from `odds` to `odds + alpha`."""
        xp, gamma, cut = self.tail.xp, self.gamma, odds > 0
        level = self._level(odds + alpha)
        local = self.scale * xp.exp(gamma * xp.log((self.odds + self.share) / (odds + alpha)))
        # Between the two, the weight falls by the factor exp(-depth).
        ratio = alpha / xp.where(cut, odds, alpha)
        depth = xp.log1p(ratio)
        heavy = box_cox(xp, gamma - 1, depth) * (1 + 1 / ratio) - 1
        light = 1 - box_cox(xp, gamma, depth) / ratio
        mean = xp.where(gamma < 0.5, light, heavy) / xp.where(gamma < 0.5, 1 - gamma, gamma)
        mean = xp.where(depth < xp.eps ** (1 / 3), depth / 2, mean)
        whole = xp.where(gamma < 1, 1 / xp.where(gamma < 1, 1 - gamma, 1.0), xp.inf)
        return level + local * xp.where(cut, mean, whole)

    def _in_reach(self, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        largest = self.tail.values[..., :1]
        return self.tail.xp.where(ends[0] > largest, ends[0], largest), ends[1]

    def _fit(self, read: Callable[["TruncatedTail"], Array]) -> Fit:
        xp, value = self.tail.xp, read(self)

        def band(confidence: float) -> tuple[Array, Array]:
            low, high = (self._end_of_band(read, confidence, side) for side in (-1, 1))
            return xp.minimum(low, value), xp.maximum(high, value)

        return Fit(value, self.gamma, band=band)

    def _end_of_band(
        self, read: Callable[["TruncatedTail"], Array], confidence: float, side: int
    ) -> Array:
        """The odds stop at 0, so the error is far from normal. The share above Y(1), which is
        exponential, goes to its limit first. From there each other source of error goes to its own
        in turn, and those effects are added in quadrature."""
        xp, anchor, unit = self.tail.xp, self.tail.at(self.k, 1), self.scale
        start = replace(self, last=self.last * -math.log((1 - side * confidence) / 2))
        models, errors = [start], self.errors()
        for z in (-normal_quantile(confidence), normal_quantile(confidence)):
            for span, rate in errors:
                rate = xp.maximum(self.rate + z * rate, self.rate / 100)
                models.append(replace(start, span=self.span + z * span, rate=rate))
            models.append(replace(start, share=self.share * xp.exp(z / xp.sqrt(self.k.real))))
        centre, *moved = (xp.asinh((read(model) - anchor) / unit) for model in models)
        finite = centre < xp.inf
        centre = xp.where(finite, centre, 0.0)
        squares = sum(xp.maximum(side * (end - centre), 0.0) ** 2 for end in moved)
        end = anchor + unit * xp.sinh(centre + side * xp.sqrt(squares + xp.tiny))
        return xp.where(finite, end, xp.inf if side > 0 else anchor)
