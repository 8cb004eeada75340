"""The generalised extreme value law of block maxima, by weighted moments and by likelihood."""

import math
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.tail import Tail
from xtail._intervals.profile import PROFILE_STEPS, Ends, LikelihoodFit, from_ends, log_growth
from xtail._kernels.densities import Terms, anchored_gev_terms, gev_terms, reduced, surface, totals
from xtail._kernels.functions import box_cox, log_exprel, polynomial
from xtail._kernels.likelihood import Surface, maximise
from xtail._kernels.roots import solve

_LOG2, _LOG3 = math.log(2), math.log(3)
# log Gamma(1 - g) / g near 0: Euler's constant, then zeta(j) / j
_LOG_GAMMA = np.euler_gamma, math.pi**2 / 12, 1.2020569031595942 / 3, math.pi**4 / 360, 0.2073855510


class Gev(NamedTuple):
    location: Array
    scale: Array
    gamma: Array


def weighted_moments(maxima: Tail, *, leave_one_out: bool = False) -> list[Array]:
    """b_0, b_1 and b_2 of the values less the largest; or, along the last axis, without each."""
    xp, m, present = maxima.xp, maxima.n, maxima.weights()
    y = maxima.values - xp.constant(maxima.values[..., :1])
    y, below = y if present is None else y * present, m - maxima.ranks().real

    def weights(below: Array, m: Array) -> list[Array]:
        first = below / (m * (m - 1))
        return [xp.ones_like(below) / m, first, first * (below - 1) / (m - 2)]

    if not leave_one_out:
        return [xp.dot(y, w) for w in weights(below, m)]
    pairs = zip(weights(below - 1, m - 1), weights(below, m - 1), strict=True)
    return [xp.cumsum(y * (a - b)) - y * a + xp.dot(y, b) for a, b in pairs]


def from_moments(xp: Backend, b0: Array, b1: Array, b2: Array) -> tuple[Gev, Array]:
    """The law with these weighted moments (Hosking, Wallis and Wood, 1985), and where it exists."""
    spread = 2 * b1 - b0
    ratio = (3 * b2 - b0) / xp.fill(spread, spread > 0, 1.0)
    exists = (spread > 0) & (ratio > 1 + 64 * xp.eps) & (ratio < 2 - 64 * xp.eps)
    ratio = xp.fill(ratio, exists, 1.5)

    def gap(gamma: Array) -> tuple[Array, Array]:
        (three, by_three), (two, by_two) = (log_exprel(xp, gamma * c) for c in (_LOG3, _LOG2))
        return xp.log(ratio * _LOG2 / _LOG3) - three + two, _LOG2 * by_two - _LOG3 * by_three

    gamma, found = solve(xp, gap, xp.constant(_rough_index(ratio)), high=1.0)
    return _with_index(xp, b0, xp.fill(spread, exists, 1.0), gamma), exists & found


def _rough_index(ratio: Array) -> Array:
    return polynomial(1 / ratio - _LOG2 / _LOG3, [0, -7.859, -2.9554])


def _with_index(xp: Backend, mean: Array, spread: Array, gamma: Array) -> Gev:
    near = xp.abs(gamma) < xp.eps ** (1 / 6)
    large = xp.where(near, 0.5, gamma)
    rate = xp.where(near, polynomial(gamma, _LOG_GAMMA), xp.gammaln(1 - large) / large)
    scale = spread / (xp.exp(gamma * rate) * box_cox(xp, gamma, xp.real(_LOG2)))
    return Gev(mean - scale * box_cox(xp, gamma, rate), scale, gamma)


class MaximaFit(LikelihoodFit):
    """The likelihood fit (Prescott and Walden, 1980) to the maxima less `origin`, over `unit`."""

    def __init__(self, maxima: Tail) -> None:
        xp, weights = maxima.xp, maxima.weights()
        self.origin, self.unit, gamma = first_guess(maxima)
        values, zero = (maxima.values - self.origin) / self.unit, xp.zeros_like(gamma)
        start = xp.concat([zero, zero, gamma], axis=-1)
        data = {"values": values} | ({} if weights is None else {"weights": weights})
        super().__init__(xp, data, start, start)
        self.location = self.point[..., :1]

    def sums(self, data: Arrays, *parameters: Array) -> Terms:
        return totals(self.xp, gev_terms(self.xp, data["values"], *parameters), data.get("weights"))

    def level_ends(self, reach: Array, confidence: float) -> Ends:
        xp, level = self.xp, self.level(reach)
        anchor = self._anchor(level)
        sign, distance = xp.sign(xp.constant(level) - anchor), xp.abs(level - anchor)

        def least(w: Array, data: Arrays) -> Array:
            return self._least(data["anchor"], w, data["reach"], data)

        error, others = self.level_error(reach) / distance, {"reach": reach, "anchor": anchor}
        ends = self.ends(least, xp.log(distance), error, confidence, **others)
        near, far = (from_ends(xp, xp.exp, w, 0.0) for w in ends)
        return xp.where(sign > 0, anchor + near, anchor - far), xp.where(
            sign > 0, anchor + far, anchor - near
        )

    def least(self, level: Array, reach: Array, data: Arrays) -> Array:
        anchor = self._anchor(level)
        return self._least(anchor, self.xp.log(self.xp.abs(level - anchor)), reach, data)

    def _anchor(self, level: Array) -> Array:
        """The smallest value, or for a low level the largest."""
        values = self.xp.constant(self.data["values"])
        return self.xp.where(level > self.location, values[..., -1:], values[..., :1])

    def _least(self, anchor: Array, w: Array, reach: Array, data: Arrays) -> Array:
        """Of the laws whose level at `reach` lies exp(w) from the anchor.

        The search is over gamma and the anchor's own reach. In the location and the scale it would
        have to follow a narrow, bent valley along the edge of the support.
        """
        xp, fitted = self.xp, self.xp.constant(self.point)
        location, log_scale, gamma = (fitted[..., j : j + 1] for j in range(3))
        own = reduced(xp, (anchor - location) * xp.exp(-log_scale), gamma)
        side = xp.where(own < 0, 1.0, -xp.ones_like(own))
        span = side * xp.maximum(side * (reach - own), 0.3)
        height, slope, _ = log_growth(xp, gamma, span)
        surplus = w - xp.log(side * span) - height - (log_scale + gamma * own)
        own = reach - span + xp.zeros_like(surplus)
        start = xp.concat([own, gamma + surplus * slope / (slope**2 + 0.5)], axis=-1)
        safe = xp.concat([own, xp.zeros_like(own)], axis=-1)
        tie = {"values": data["values"] - anchor, "w": w, "reach": reach, "side": side}
        return maximise(xp, self._tied, start, data | tie, safe=safe, most=PROFILE_STEPS).value

    def _tied(self, point: Array, data: Arrays) -> Surface:
        xp, own, gamma = self.xp, point[..., :1], point[..., 1:]
        span = data["reach"] - own
        height, slope, bend = log_growth(xp, gamma, span)
        log_scale = data["w"] - xp.log(data["side"] * span) - height
        terms = anchored_gev_terms(xp, data["values"], own, log_scale, gamma)
        sums = self.walled(totals(xp, terms, data.get("weights")), gamma)
        (t, s, g), ((tt,), (ts, ss), (tg, sg, gg)) = sums.gradient, sums.hessian
        pull = (1 + gamma * slope) / span  # the slope of the log-scale in the anchor's reach
        tt = tt + pull * (2 * ts + pull * ss) + s * (1 - gamma**2 * bend) / span**2
        tg = tg + pull * sg - slope * (ts + pull * ss) + s * (slope + gamma * bend) / span
        gg = gg + slope * (slope * ss - 2 * sg) - bend * s
        return surface(xp, Terms(sums.value, (t + pull * s, g - slope * s), ((tt,), (tg, gg))))


def first_guess(maxima: Tail) -> Gev:
    """A constant law with the extreme values well inside its support. If there is none, its index
    is NaN."""
    xp = maxima.xp
    origin, unit, gamma = (xp.constant(x) for x in _rough(maxima))
    usable = xp.isfinite(origin) & (unit > 0) & (unit < xp.inf)
    origin, unit = xp.fill(origin, usable, 0.0), xp.fill(unit, usable, 1.0)
    ends = maxima.values[..., :1], maxima.values[..., -1:]
    largest, smallest = ((xp.constant(end) - origin) / unit for end in ends)
    gamma = xp.maximum(gamma, -0.9 / xp.maximum(largest, 1.0))
    gamma = xp.minimum(gamma, 0.8 / xp.maximum(-smallest, xp.eps))
    return Gev(origin, unit, xp.fill(gamma, usable, xp.nan))


def _rough(maxima: Tail) -> Gev:
    """The weighted moments' fit, or for a tail too heavy for them one through three quantiles."""
    xp, (b0, b1, b2) = maxima.xp, weighted_moments(maxima)
    gamma = xp.clip(_rough_index((3 * b2 - b0) / (2 * b1 - b0)), -0.6, 0.9)
    law = _with_index(xp, b0 + maxima.values[..., :1], 2 * b1 - b0, gamma)
    if xp.surely(gamma < 0.5):
        return law
    reach = 1.25  # the location, and the levels this far to each side
    shares = (1 - math.exp(-math.exp(r)) for r in (-reach, 0.0, reach))
    high, middle, low = (xp.gather(maxima.values, xp.integer(maxima.n * p)) for p in shares)
    heavy = (gamma >= 0.5) & (high > middle) & (middle > low)
    index = xp.maximum(xp.log((high - middle) / (middle - low)) / reach, 0.3)
    other = middle, (high - middle) / box_cox(xp, index, xp.real(reach)), index
    return Gev(*(xp.where(heavy, a, b) for a, b in zip(other, law, strict=True)))
