"""The generalised Pareto likelihood of excesses over a fixed threshold, with its profiles."""

import math
from collections.abc import Callable
from functools import partial

from xtail._backend import Array, Arrays, Backend
from xtail._intervals.profile import PROFILE_STEPS, Ends, LikelihoodFit, from_ends, log_growth
from xtail._kernels.densities import LOWEST_INDEX, Terms, gpd_terms, surface, totals
from xtail._kernels.functions import box_cox, normal_quantile
from xtail._kernels.likelihood import Surface, maximise

# log h(gamma) and its first two derivatives, for a quantity scale * h(gamma)
Curve = Callable[[Array, Arrays], tuple[Array, Array, Array]]


class ExcessFit(LikelihoodFit):
    """The fit to `excesses` in units of about their scale. Those of weight 0 must be 0."""

    def __init__(
        self,
        xp: Backend,
        excesses: Array,
        weights: Array | None,
        gamma: Array,
    ) -> None:
        data = {"values": excesses} | ({} if weights is None else {"weights": weights})
        zero = xp.zeros_like(gamma)
        start, safe = (xp.concat([zero, g], axis=-1) for g in (gamma, xp.maximum(gamma, 0.1)))
        super().__init__(xp, data, start, safe)
        self.location = zero

    def sums(self, data: Arrays, *parameters: Array) -> Terms:
        return totals(self.xp, gpd_terms(self.xp, data["values"], *parameters), data.get("weights"))

    def least(self, level: Array, reach: Array, data: Arrays) -> Array:
        return self._tied(self._growth, self.xp.log(level / reach), data | {"reach": reach})

    def level_ends(self, reach: Array, confidence: float) -> Ends:
        xp = self.xp
        reach = xp.fill(reach, reach != 0, xp.eps)
        level = self.level(reach)
        low, high = self.ends(
            partial(self._tied, self._growth),
            xp.log(level / reach),
            self.level_error(reach) / xp.abs(level),
            confidence,
            reach=reach,
        )
        low, high = (from_ends(xp, xp.exp, w, 0.0) for w in (low, high))
        low, high = (_times(xp, reach, x) for x in (low, high))
        return xp.minimum(low, high), xp.maximum(low, high)

    def index_ends(self, confidence: float) -> Ends:
        xp = self.xp

        def likelihood(log_scale: Array, data: Arrays) -> Surface:
            sums = self.objective(data, log_scale, data["gamma"])
            return Surface(sums.value, sums.gradient[0], sums.hessian[0][0][..., None])

        def least(gamma: Array, data: Arrays) -> Array:
            largest = xp.max(data["values"], axis=-1, keepdims=True)
            start = xp.log(xp.maximum(-1.01 * gamma * largest, 1.0))
            return maximise(xp, likelihood, start, data | {"gamma": gamma}).value

        error = xp.sqrt(self.covariance[..., 1, 1:])
        return self.ends(least, self.gamma, error, confidence, limits=(LOWEST_INDEX, 1 / xp.eps))

    def shortfall_ends(self, reach: Array, confidence: float) -> Ends:
        """Of scale (B_gamma + 1) / (1 - gamma). It has no upper end if gamma may be 1."""
        xp = self.xp

        def curve(gamma: Array, data: Arrays) -> tuple[Array, Array, Array]:
            _, slope, bend = self._growth(gamma, data)
            b, pole = box_cox(xp, gamma, data["reach"]), 1 / (1 - gamma)
            share = b / (1 + b)
            bend = share * (bend + (1 - share) * slope**2) + pole**2
            return xp.log((1 + b) * pole), share * slope + pole, bend

        centre = self.log_scale + curve(self.gamma, {"reach": reach})[0]
        error = self.level_error(reach) / xp.abs(self.level(reach))
        low, high = self.ends(partial(self._tied, curve), centre, error, confidence, reach=reach)
        high = xp.where(self.index_ends(confidence)[1] < 1, high, xp.inf)
        return from_ends(xp, xp.exp, low, 0.0), from_ends(xp, xp.exp, high, 0.0)

    def endpoint_ends(self, confidence: float) -> Ends:
        """Of -scale / gamma, at which the best index is a mean of logarithms."""
        xp, largest = self.xp, self.xp.max(self.data["values"], axis=-1, keepdims=True)

        def least(w: Array, data: Arrays) -> Array:
            end, weights = data["largest"] * (1 + xp.exp(w)), data.get("weights")
            weights = xp.ones_like(data["values"]) if weights is None else weights
            count, logs = xp.total(weights), xp.dot(xp.log1p(-data["values"] / end), weights)
            gamma = xp.maximum(logs / count, LOWEST_INDEX)
            return count * xp.log(-gamma * end) + (1 + 1 / gamma) * logs

        bounded = self.gamma < 0
        centre = xp.log(self.scale / (xp.where(bounded, -self.gamma, xp.eps) * largest) - 1)
        ends = self.ends(
            least,
            xp.where(bounded, centre, xp.inf),
            xp.ones_like(centre) / 2,
            confidence,
            limits=(math.log(xp.eps) + 2, -math.log(xp.eps)),
            near=xp.minimum(centre, 1.0),
            largest=largest,
        )
        low, high = (from_ends(xp, lambda w: largest * (1 + xp.exp(w)), w, largest) for w in ends)
        return low, high

    def _growth(self, gamma: Array, data: Arrays) -> tuple[Array, Array, Array]:
        return log_growth(self.xp, gamma, data["reach"])

    def _tied(self, curve: Curve, w: Array, data: Arrays) -> Array:
        """The least negative log-likelihood with log(scale) + curve(gamma) = w."""
        xp = self.xp

        def likelihood(gamma: Array, data: Arrays) -> Surface:
            height, slope, bend = curve(gamma, data)
            value, (s, g), ((ss,), (sg, gg)) = self.objective(data, data["w"] - height, gamma)
            hessian = gg + slope * (slope * ss - 2 * sg) - bend * s
            return surface(xp, Terms(value, (g - slope * s,), ((hessian,),)))

        height, slope, _ = curve(data["fitted"], data)  # most of a change in w falls to the index
        start = data["fitted"] + (w - height) * slope / (slope**2 + 0.5)
        data, safe = data | {"w": w}, xp.zeros_like(w)
        return maximise(xp, likelihood, start, data, safe=safe, most=PROFILE_STEPS).value


def with_the_rate(
    xp: Backend,
    ends: Ends,
    level: Callable[[Array], Array],
    reach: Array,
    count: Array,
    confidence: float,
) -> Ends:
    """`ends`, or those that the error of a rate of `count` excesses gives alone, if they are wider.

    With the rate held fixed, an interval shrinks to nothing at the threshold. Far out, this error
    is much the smaller, and nothing changes.
    """
    margin = normal_quantile(confidence) / xp.sqrt(xp.maximum(count, 1.0))
    return xp.minimum(ends[0], level(reach - margin)), xp.maximum(ends[1], level(reach + margin))


def _times(xp: Backend, factor: Array, x: Array) -> Array:
    """factor * x, with no derivative where x is infinite."""
    finite = xp.isfinite(x)
    return xp.where(finite, factor * xp.where(finite, x, 0.0), xp.constant(factor * x))
