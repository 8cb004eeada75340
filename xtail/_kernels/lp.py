"""Sample quantiles, expectiles and Lp-quantiles.

A level is given by its odds, level / (1 - level), which keep their precision at both ends.
"""

import math
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._kernels.anchored import AnchoredSums, Sums
from xtail._kernels.lazy import lazy
from xtail._kernels.moments import long_sums
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import count_above, solve


class Anchor(NamedTuple):
    """An Lp-quantile q, and what the estimators need to know of it."""

    value: Array
    exceedances: Array  # #{Y > q}
    moment: Array  # the mean of |Y / q - 1|^(p - 1)
    found: Array


class LpSample:
    """Descending values, with weights or None. Distances are in units of half their range."""

    def __init__(self, xp: Backend, values: Array, weights: Array | None) -> None:
        self.xp, self.values, self.weights = xp, values, weights
        spread = xp.constant(values[..., :1] / 2 - values[..., -1:] / 2)
        self.unit = xp.fill(spread, spread > 0, 1.0)

    @lazy
    def points(self) -> Array:
        return self.values / self.unit

    @lazy
    def mass(self) -> tuple[Array, Array]:
        """The weight of the first j values, and that of the others, for j = 0 ... n."""
        xp = self.xp
        if self.weights is None:
            counts = xp.arange(0, self.values.shape[-1] + 1, real=True)[None, None, :]
            return counts, xp.flip(counts, axis=-1)
        zero = xp.zeros_like(self.weights[..., :1])
        first, last = (
            xp.cumsum(xp.concat([zero, weights], axis=-1))
            for weights in (self.weights, xp.flip(self.weights, axis=-1))
        )
        return first, xp.flip(last, axis=-1)

    @lazy
    def distances(self) -> tuple[Array, Array]:
        """From each value, the weighted distance to those above it, and to those below it."""
        xp, (first, others), values = self.xp, self.mass, self.values
        zero = xp.zeros_like(self.unit)
        gaps = xp.concat([zero, (values[..., :-1] - values[..., 1:]) / self.unit, zero], axis=-1)
        sides = (first, gaps), (xp.flip(others, axis=-1), xp.flip(gaps, axis=-1))
        each = xp.map if len(xp.spans(values.shape[-1])) > 1 else map
        above, below = each(lambda side: xp.cumsum(side[0][..., :-1] * side[1][..., :-1]), sides)
        return above, xp.flip(below, axis=-1)

    def quantile(self, odds: Array) -> Array:
        """The smallest value with at least the level's share of the weight at or below it."""
        xp, (first, others) = self.xp, self.mass
        rounding = 4 * xp.eps + xp.minimum(2.0**-51 * (1 + odds), 1e-3)  # so 0.9 is nine tenths
        return xp.gather(self.values, count_above(xp, others / first, odds * (1 - rounding)) - 1)

    def expectile(self, odds: Array) -> Array:
        """Exact, since the balance of distances is linear between two values."""
        xp = self.xp
        count = count_above(xp, xp.constant(self.distances[1] / self.distances[0]), odds)
        count = xp.maximum(count, 1)
        above, below = (xp.gather(x, count - 1) for x in self.distances)
        first, others = (xp.gather(x, count) for x in self.mass)
        drop = (below - odds * above) / (odds * first + others)
        return xp.gather(self.values, count - 1) - drop * self.unit

    def mean_distance(self, q: Array) -> Array:
        """The mean of |Y - q|, for any q."""
        xp, (above, below), count = self.xp, self.distances, count_above(self.xp, self.values, q)
        first, others = (xp.gather(x, count) for x in self.mass)
        upper, lower = ((xp.gather(self.values, count + j) - q) / self.unit for j in (-1, 0))
        total = (
            xp.gather(above, count - 1) + first * upper + xp.gather(below, count) - others * lower
        )
        return total / self.mass[0][..., -1:] * self.unit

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
        z, exceedances, total = self._around(sums, root["z"], odds, exponent)
        moment = total / self.mass[0][..., -1:] / _powered(xp, z, exponent)[0]
        return Anchor(z * self.unit, xp.real(exceedances), moment, root["found"])

    def _around(self, sums: AnchoredSums, z: Array, odds: Array, exponent: Array) -> Sums:
        """The root, the count above it, and the sum of its powered distances.

        At a power near 1 the root is often closer to a value than a float can show, and yet that
        value's term is large. The balance of the others says on which side it lies, and the sum
        follows from the other side's.
        """
        xp, points, fixed = self.xp, self.xp.constant(self.points), self.xp.constant(z)
        count = count_above(xp, points, fixed)
        upper, lower = xp.gather(points, count - 1), xp.gather(points, count)
        nearest = xp.where(upper - fixed < fixed - lower, upper, lower)
        close = xp.abs(nearest - fixed) <= 16 * xp.eps * (xp.abs(fixed) + self.bulk)
        z = xp.where(close, nearest + (z - fixed), z)
        sides = sums.for_each(
            lambda block: dict(zip("ab", sums(self._kernel, block), strict=False)),
            {"pole": z, "exponent": exponent},
        )
        above, below = sides["a"], sides["b"]
        exceeded = xp.where(close, odds * above < below * (1 - xp.eps**0.7), nearest > fixed)
        at_least = points.shape[-1] - count_above(xp, -xp.flip(points, axis=-1), -nearest)
        count = xp.where(exceeded, at_least, count_above(xp, points, nearest))
        return z, count, xp.where(exceeded, below + below / odds, above + above * odds)

    @property
    def bulk(self) -> Array:
        """The distance between the quartiles, or where they are equal a tiny one."""
        xp, points = self.xp, self.xp.constant(self.points)
        quarter = points.shape[-1] // 4
        bulk = points[..., quarter : quarter + 1] - points[..., -1 - quarter :][..., :1]
        return xp.where(bulk > 0, bulk, xp.eps)

    def _exceedances(self, q: Array) -> Array:
        return self.xp.real(count_above(self.xp, self.values, q))

    def _solve(self, sums: AnchoredSums, odds: Array, exponent: Array, guess: Array) -> Arrays:
        xp, points, bulk = self.xp, self.xp.constant(self.points), self.bulk

        def sides(z: Array) -> Sums:
            return sums(self._kernel, {"pole": z, "exponent": exponent})

        def log_odds_gap(z: Array) -> tuple[Array, Array]:
            above, below, above_slope, below_slope = sides(z)
            slope = -exponent * (above_slope / above + below_slope / below)
            return _log_odds_gap(xp, odds, above, below), slope

        def balance(z: Array) -> Array:
            above, below, _, _ = sides(z)
            return odds * above - below

        low, high = points[..., -1:], points[..., :1]
        z, found = solve(xp, log_odds_gap, guess, low=low, high=high, scale=bulk, residual=balance)
        return {"z": z, "found": found}

    def _kernel(self, points: Array, weights: Array | None, target: Arrays) -> Sums:
        xp, gap = self.xp, points - target["pole"]
        term, distance = _powered(xp, gap, target["exponent"])
        term = term if weights is None else term * weights
        above, below, inverse = term * xp.real(gap > 0), term * xp.real(gap < 0), 1 / distance
        return xp.total(above), xp.total(below), xp.dot(above, inverse), xp.dot(below, inverse)


def _powered(xp: Backend, x: Array, exponent: Array) -> tuple[Array, Array]:
    """|x|^exponent and |x|, with 1 in place of an x of 0, where the derivative is infinite."""
    size = xp.abs(xp.fill(x, x != 0, 1.0))
    return xp.exp(exponent * xp.log(size)), size


def lone_expectiles(
    xp: Backend, x: Array, odds: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Expectiles of unsorted rows between `low` and `high`, and whether each was found.

    For a level or two, a few passes cost less than the sort. They start from the expectile of a
    thinned sample, and end as exactly, since the balance is linear around the root.
    """
    width, odds = x.shape[-1], xp.matrix_transpose(odds)
    # Only the lighter side is summed, and the other follows from the mean. A low level is mirrored.
    sign = 2 * xp.real(odds >= 1) - 1
    if not xp.surely(sign > 0):
        x, odds = x * sign, odds**sign
        low, high = xp.where(sign > 0, low, -high), xp.where(sign > 0, high, -low)
    thinned = LpSample(xp, xp.descending(xp.constant(x[..., :: max(1, width // 8192)])), None)
    guess, mean = thinned.expectile(xp.constant(odds)), xp.total(x) / width

    def sides(e: Array) -> Sums:
        def terms(i: Ranks) -> Sums:
            beyond = i.pick(x) > e
            return xp.dot(i.pick(x) - e, xp.real(beyond)), xp.real(xp.count(beyond))

        above, count = long_sums(xp, terms, width, cheap=True)
        return above, above + width * (e - mean), count

    def log_odds_gap(e: Array) -> tuple[Array, Array]:
        above, below, count = sides(e)
        slope = -count / above - (width - count) / below
        return _log_odds_gap(xp, odds, above, xp.maximum(below, 0.0)), slope

    def balance(e: Array) -> Array:
        above, below, _ = sides(e)
        return odds * above - below

    scale = xp.maximum(thinned.mean_distance(guess), xp.eps * (high - low))
    root, found = solve(xp, log_odds_gap, guess, low=low, high=high, scale=scale, residual=balance)
    return xp.matrix_transpose(root * sign), xp.matrix_transpose(found)


def _log_odds_gap(xp: Backend, odds: Array, above: Array, below: Array) -> Array:
    return xp.where((above == 0) & (below == 0), 0.0, xp.log(odds * above / below))
