"""The generalised extreme value law of block maxima, by weighted moments and by likelihood."""

import math
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.tail import Tail
from xtail._intervals.profile import Ends, LikelihoodFit, from_ends, log_growth
from xtail._kernels.densities import Terms, gev_terms, surface, totals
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
        ends = self.ends(
            lambda w, data: self.least(xp.sinh(w), data["reach"], data),
            xp.asinh(level),
            self.level_error(reach) / xp.hypot(level, xp.ones_like(level)),
            confidence,
            reach=reach,
        )
        low, high = (from_ends(xp, xp.sinh, w, -xp.inf) for w in ends)
        return low, high

    def least(self, level: Array, reach: Array, data: Arrays) -> Array:
        # With level = location + rise * reach, the search is over rise and gamma. A far level
        # starts from the fitted location, and a near one from the fitted scale.
        xp, fitted = self.xp, data["fitted"]
        height, slope, _ = log_growth(xp, fitted, xp.constant(reach))
        far = (xp.abs(reach) > 1) & (level / reach > 0.1 * xp.minimum(xp.exp(height), 1.0))
        rise = xp.where(far, level / xp.where(far, reach, 1.0), xp.exp(height))
        location = xp.where(far, 0.0, level - rise * reach)
        size = xp.constant(xp.maximum(xp.abs(rise * reach), 1.0))
        tie = {"location": location, "lever": -rise * reach / size, "rise": rise, "size": size}
        gamma = fitted + (xp.log(rise) - height) * slope / (slope**2 + 0.5)
        zero = xp.zeros_like(gamma)
        start, safe = xp.concat([zero, gamma], axis=-1), xp.concat([zero, zero], axis=-1)
        return maximise(xp, self._tied, start, data | tie | {"reach": reach}, safe=safe).value

    def _tied(self, point: Array, data: Arrays) -> Surface:
        xp, b, gamma, lever = self.xp, point[..., :1], point[..., 1:], data["lever"]
        height, slope, bend = log_growth(xp, gamma, data["reach"])
        log_scale = xp.log(data["rise"] * (1 + b / data["size"])) - height
        sums = self.objective(data, data["location"] + lever * b, log_scale, gamma)
        (m, s, g), ((mm,), (ms, ss), (mg, sg, gg)) = sums.gradient, sums.hessian
        pull = 1 / (data["size"] + b)
        bb = lever * (lever * mm + 2 * pull * ms) + pull**2 * (ss - s)
        bg = lever * (mg - slope * ms) + pull * (sg - slope * ss)
        gg = gg + slope * (slope * ss - 2 * sg) - bend * s
        gradient = lever * m + pull * s, g - slope * s
        return surface(xp, Terms(sums.value, gradient, ((bb,), (bg, gg))))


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
