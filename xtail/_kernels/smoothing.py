"""What an order statistic's tangent is expected to be, given its value.

An estimate's exact derivative weighs a few tangents heavily, with both signs, and each tangent is
mostly the accident of which observation holds that rank. The true quantity's derivative depends
on their expectation alone, which a smoothing spline estimates.

The spline is a broken line in the value, with a knot at each whole number in the log-odds of the
rank. Its slope is taken to be a random walk from knot to knot, and a tangent's noise to grow with
its distance from the median. The fit is the posterior mean: linear in the tangents, as a derivative
must be, and exact for a straight line, which is what a shift or a change of scale gives. Its window
is narrow where values are many or far apart, and wide where they say little about the slope.
"""

import math

import numpy as np

from xtail._backend import Array, Backend

_WANDER = 0.2  # of the slope from one knot to the next, over the noise of one far tangent
_BULK = 15.0  # the noise is level within this many mean distances from the median


class Spline:
    """The smoother of descending rows. Of each, the first `n` values are real, or all.

    A curve's coefficients are its height at the median, then its slope on each segment.
    """

    def __init__(self, xp: Backend, values: Array, n: Array | None, weights: Array | None) -> None:
        self.xp, width = xp, values.shape[-1]
        size = xp.filled((1, 1, 1), width, xp.index_dtype) if n is None else xp.minimum(n, width)
        size = xp.integer(size)
        half = math.ceil(math.log(2 * width))  # by then a knot is at the end of the row
        self.segments, last = 2 * half, xp.maximum(xp.real(size) - 1, 1.0)
        odds = np.exp(np.arange(half, -half - 1, -1.0))[None, None, :]
        places = xp.round(last * xp.real(1 / (1 + odds)))
        knots = xp.gather(values, xp.minimum(xp.integer(places), size - 1))
        self.centre = centre = knots[..., half : half + 1]
        knots = knots - centre
        self.unit = _unit(xp, knots, places / last)
        knots = knots / self.unit

        place = xp.arange(0, width, real=True)[None, None, :]
        self.present = place < xp.real(size)
        log_odds = xp.log(xp.maximum(place, 0.5) / xp.maximum(last - place, 0.5))
        self.segment = xp.clip(xp.integer(xp.floor(log_odds)) + half, 0, self.segments - 1)
        z = xp.where(self.present, values - centre, 0.0) / self.unit
        # Each segment is measured from its end nearer the median, so nothing large cancels.
        inner = xp.concat([knots[..., 1 : half + 1], knots[..., half:-1]], axis=-1)
        self.offset = z - xp.gather(inner, self.segment)
        passed = xp.real(_passed(half)[None]) * (knots[..., :-1] - knots[..., 1:])
        # What each coefficient adds to the height at each segment's inner end.
        self.starts = xp.concat([xp.ones_like(passed[..., :1]), passed], axis=-1)

        self.precision = xp.real(self.present) / (1 + z * z)
        if weights is not None:
            weights = xp.where(self.present, weights, 0.0)
            self.precision = self.precision * (weights / xp.total(weights) * xp.real(size))
        causes = xp.real(_causes(half)[None])
        seen = xp.matmul(xp.matrix_transpose(causes), xp.matmul(self._information(), causes))
        prior = np.diag(np.arange(self.segments + 1) > 1)[None]  # nothing is assumed of the line
        inverse = _inverse(xp, seen + xp.real(prior))
        self.covariance = xp.matmul(causes, xp.matmul(inverse, xp.matrix_transpose(causes)))

    def __call__(self, tangents: Array) -> Array:
        """The fitted tangents."""
        return self.curve(self.coefficients(tangents))

    def coefficients(self, tangents: Array) -> Array:
        """Those of the curve fitted to each set of tangents along the middle axis."""
        weighted = self.precision * self.xp.where(self.present, tangents, 0.0)
        return self.xp.matmul(self._products(weighted), self.covariance)

    def transposed(self, cotangents: Array) -> Array:
        return self.influence(self._products(self.xp.where(self.present, cotangents, 0.0)))

    def influence(self, responses: Array) -> Array:
        """Each tangent's weight in a quantity with these derivatives in the coefficients."""
        return self.precision * self.curve(self.xp.matmul(responses, self.covariance))

    def error(self, responses: Array, residuals: Array) -> Array:
        """The posterior standard deviation of each such quantity, for each set of residuals: along
        the middle axis and the last. The noise is measured where the tangents have most say."""
        xp, say = self.xp, self.xp.abs(self.influence(responses))
        residuals = xp.where(self.present, residuals, 0.0)
        size = xp.constant(xp.max(xp.abs(residuals), axis=-1, keepdims=True)) + xp.tiny
        squares = xp.matrix_transpose(self.precision * (residuals / size) ** 2)
        noise = xp.matmul(say / xp.total(say), squares)
        variance = xp.dot(xp.matmul(responses, self.covariance), responses) * noise
        return xp.sqrt(xp.maximum(variance, xp.tiny)) * xp.matrix_transpose(size)

    def curve(self, coefficients: Array) -> Array:
        """The height, at every value, of each curve along the middle axis."""
        xp = self.xp
        heights = xp.matmul(coefficients, xp.matrix_transpose(self.starts))
        slopes = xp.gather(coefficients[..., 1:], self.segment)
        return xp.gather(heights, self.segment) + slopes * self.offset

    def _products(self, x: Array) -> Array:
        """The transpose of `curve`."""
        xp, (level, sloped) = self.xp, map(self._sums, (x, x * self.offset))
        sloped = xp.concat([xp.zeros_like(sloped[..., :1]), sloped], axis=-1)
        return xp.matmul(level, self.starts) + sloped

    def _sums(self, x: Array) -> Array:
        return self.xp.group_sums(x, self.segment, self.segments)

    def _information(self) -> Array:
        xp, first = self.xp, self.precision * self.offset
        s0, s1, s2 = map(self._sums, (self.precision, first, first * self.offset))
        own = xp.real(np.eye(self.segments + 1)[None, 1:])
        starts_t, own_t = xp.matrix_transpose(self.starts), xp.matrix_transpose(own)
        seen = xp.matmul(starts_t * s0 + own_t * s1, self.starts)
        return seen + xp.matmul(starts_t * s1 + own_t * s2, own)


def _causes(half: int) -> np.ndarray:
    """The coefficients, from a line's height and slope and then independent standard normals."""
    slopes = _WANDER * np.tri(2 * half, 2 * half - 1, k=-1)
    causes = np.zeros((2 * half + 1, 2 * half + 1))
    causes[0, 0], causes[1:, 1], causes[1:, 2:] = 1, 1, slopes - slopes[half]
    return causes


def _passed(half: int) -> np.ndarray:
    """Entry i, j is 1 or -1 if the way up or down from the median to segment i crosses j."""
    down = -np.tri(half, k=-1)
    return np.block([[-down.T, 0 * down], [0 * down, down]])


def _unit(xp: Backend, knots: Array, above: Array) -> Array:
    """A multiple of the mean distance from the median, rounded down so that the two ends have no
    say. Unlike a quartile, it is not 0 where most values are tied."""
    gaps = knots[..., :-1] - knots[..., 1:]
    mean = xp.dot(gaps, xp.minimum(above[..., :-1], 1 - above[..., 1:]))
    whole = xp.total(gaps)
    return xp.where(mean > 0, _BULK * mean, xp.where(whole > 0, whole, 1.0))


def _inverse(xp: Backend, matrix: Array) -> Array:
    """Of positive definite matrices, by sweeping out each pivot in turn and moving it last.

    `linalg.inv` would wait for the device, and raise for a failed row. A pivot of 0, which constant
    data give, leaves its coefficient at 0.
    """
    floor = 64 * xp.eps

    def sweep(a: Array) -> Array:
        pivot, row = a[:, :1, :1], a[:, :1, 1:]
        inverse = xp.where(pivot > floor, 1 / xp.maximum(pivot, floor), 0.0)
        column = xp.matrix_transpose(row) * inverse
        upper = xp.concat([a[:, 1:, 1:] - column * row, column], axis=-1)
        return xp.concat([upper, xp.concat([row * inverse, -inverse], axis=-1)], axis=1)

    return -xp.repeat(sweep, matrix, matrix.shape[-1])
