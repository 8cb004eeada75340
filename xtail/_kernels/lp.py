"""Sample quantiles, expectiles and Lp-quantiles.

A level is given by its odds, level / (1 - level), which keep their precision at both ends.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Backend
from xtail._kernels.anchored import AnchoredSums, Arrays, Sums
from xtail._kernels.moments import previous
from xtail._kernels.roots import count_above, solve


class Anchor(NamedTuple):
    """An Lp-quantile q, and what the estimators need to know of it."""

    value: Array
    exceedances: Array  # #{Y > q}
    moment: Array  # the mean of |Y / q - 1|^(p - 1)
    found: Array


class LpSample:
    """Descending values, with weights or None, held in units of their range."""

    def __init__(self, xp: Backend, values: Array, weights: Array | None) -> None:
        self.xp, self.values, self.weights = xp, values, weights
        spread = xp.constant(values[..., :1] / 2 - values[..., -1:] / 2)
        self.unit = xp.fill(spread, spread > 0, 1.0)
        self.points = values / self.unit

    @cached_property
    def mass(self) -> tuple[Array, Array]:
        """The weight down to each value, and the weight after it."""
        xp = self.xp
        if self.weights is None:
            ranks = xp.arange(1, self.values.shape[-1] + 1, real=True)[None, None, :]
            return ranks, ranks[..., -1:] - ranks
        after = previous(xp, xp.cumsum(xp.flip(self.weights, axis=-1)))
        return xp.cumsum(self.weights), xp.flip(after, axis=-1)

    @cached_property
    def distances(self) -> tuple[Array, Array]:
        """From each value, the weighted distance to those above it, and to those below it."""
        xp, (upto, after) = self.xp, self.mass
        gaps, zero = self.points[..., :-1] - self.points[..., 1:], xp.zeros_like(self.unit)
        above = xp.cumsum(xp.concat([zero, upto[..., :-1] * gaps], axis=-1))
        below = xp.cumsum(xp.concat([zero, xp.flip(after[..., :-1] * gaps, axis=-1)], axis=-1))
        return above, xp.flip(below, axis=-1)

    def quantile(self, odds: Array) -> Array:
        """The smallest value with at least the level's share of the weight at or below it."""
        xp, (upto, after) = self.xp, self.mass
        rounding = 4 * xp.eps + xp.minimum(2.0**-51 * (1 + odds), 1e-3)  # so 0.9 is nine tenths
        return xp.gather(self.values, count_above(xp, after / upto, odds * (1 - rounding)))

    def expectile(self, odds: Array) -> Array:
        """Exact, since the balance of distances is linear between two values."""
        xp = self.xp
        last = count_above(xp, xp.constant(self.distances[1] / self.distances[0]), odds) - 1
        above, below, upto, after = (xp.gather(x, last) for x in (*self.distances, *self.mass))
        drop = (below - odds * above) / (odds * upto + after)
        return xp.gather(self.values, last) - drop * self.unit

    def mean_distance(self, q: Array) -> Array:
        """The mean of |Y - q|, for any q."""
        xp, (upto, after), (above, below) = self.xp, self.mass, self.distances
        count, z, total = count_above(xp, self.values, q), q / self.unit, upto[..., -1:]
        upper = xp.where(count > 0, xp.gather(upto, count - 1), 0.0)
        lower = xp.where(count > 0, xp.gather(after, count - 1), total)
        over = xp.gather(above, count - 1) + upper * (xp.gather(self.points, count - 1) - z)
        under = xp.gather(below, count) + lower * (z - xp.gather(self.points, count))
        return (over + under) / total * self.unit

    def expectile_anchor(self, odds: Array) -> Anchor:
        e = self.expectile(odds)
        return Anchor(e, self._exceedances(e), self.mean_distance(e) / self.xp.abs(e), e == e)

    def anchor(self, odds: Array, power: Array) -> Anchor:
        """The Lp-quantiles at any power above 1."""
        xp, exponent = self.xp, power - 1
        plain, mean = self.quantile(odds), self.expectile(odds)
        guess = xp.constant((plain + xp.minimum(exponent, 1.0) * (mean - plain)) / self.unit)
        count = math.prod(np.broadcast_shapes(tuple(odds.shape[1:]), tuple(power.shape[1:])))
        sums = AnchoredSums(xp, self.points, self.weights, count)
        targets = {"odds": odds, "exponent": exponent, "guess": guess}
        root = sums.for_each(lambda block: self._solve(sums, **block), targets)
        moment = root["total"] / self.mass[0][..., -1:] / _powered(xp, root["z"], exponent)[0]
        exceedances = xp.real(count_above(xp, self.points, root["z"]))
        return Anchor(root["z"] * self.unit, exceedances, moment, root["found"])

    def _exceedances(self, q: Array) -> Array:
        return self.xp.real(count_above(self.xp, self.values, q))

    def _solve(self, sums: AnchoredSums, odds: Array, exponent: Array, guess: Array) -> Arrays:
        xp, points = self.xp, self.xp.constant(self.points)

        def sides(z: Array) -> Sums:
            return sums(self._kernel, {"pole": z, "exponent": exponent})

        def log_odds_gap(z: Array) -> tuple[Array, Array]:
            above, below, above_slope, below_slope = sides(z)
            slope = -exponent * (above_slope / above + below_slope / below)
            constant = (above == 0) & (below == 0)
            return xp.where(constant, 0.0, xp.log(odds * above / below)), slope

        def balance(z: Array) -> Array:
            above, below, _, _ = sides(z)
            return odds * above - below

        quarter = points.shape[-1] // 4
        bulk = points[..., quarter : quarter + 1] - points[..., -1 - quarter :][..., :1]
        z, found = solve(
            xp, log_odds_gap, guess, low=points[..., -1:], high=points[..., :1],
            scale=xp.where(bulk > 0, bulk, xp.eps), residual=balance,
        )  # fmt: skip
        above, below, _, _ = sides(z)
        return {"z": z, "found": found, "total": above + below}

    def _kernel(self, points: Array, weights: Array | None, target: Arrays) -> Sums:
        xp, gap = self.xp, points - target["pole"]
        term, distance = _powered(xp, gap, target["exponent"])
        term = term if weights is None else term * weights
        above, below, inverse = term * xp.real(gap > 0), term * xp.real(gap < 0), 1 / distance
        return xp.total(above), xp.total(below), xp.dot(above, inverse), xp.dot(below, inverse)


def _powered(xp: Backend, x: Array, exponent: Array) -> tuple[Array, Array]:
    """|x|^exponent and |x|, with 1 in place of an x of 0, where the derivative is infinite."""
    size = xp.abs(xp.fill(x, x != 0, 1.0))
    return size**exponent, size
