"""Elementary and gamma-function expressions, in forms that keep their digits and their
derivatives at removable singularities."""

import math
from collections.abc import Sequence

from xtail._backend import Array, Backend


def polynomial(x: Array, coefficients: Sequence[float]) -> Array:
    """coefficients[0] + coefficients[1] x + ..."""
    total: Array = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def near_zero(xp: Backend, z: Array) -> tuple[Array, Array, Array]:
    """Where eight terms of a series about 0 are exact; then z made harmless for the series, and
    for the closed form. A NaN on the unused side of `where` would reach the gradient."""
    near = xp.abs(z) < xp.eps ** (1 / 8)
    return near, xp.where(near, z, 0.0), xp.where(near, 1.0, z)


def exprel(xp: Backend, z: Array) -> Array:
    """(exp(z) - 1) / z."""
    near, small, large = near_zero(xp, z)
    series = polynomial(small, [1 / math.factorial(j + 1) for j in range(8)])
    return xp.where(near, series, xp.expm1(large) / large)


def log_exprel(xp: Backend, z: Array) -> tuple[Array, Array]:
    """log((exp(z) - 1) / z) and its derivative, for z of any size."""
    near, small, large = near_zero(xp, z)
    size = xp.abs(large)
    rise = -xp.expm1(-size)
    even = xp.where(
        near,
        polynomial(small * small, [0, 1 / 24, -1 / 2880, 1 / 181440]),
        xp.log(rise / size) + size / 2,
    )
    odd = xp.where(
        near,
        small * polynomial(small * small, [1 / 12, -1 / 720, 1 / 30240]),
        xp.sign(large) * (1 / rise - 1 / size - 0.5),
    )
    return even + z / 2, odd + 0.5


def box_cox(xp: Backend, t: Array, log_x: Array) -> Array:
    """B_t(x) = (x^t - 1) / t, which is log x at t = 0."""
    if xp.surely(t != 0):
        return xp.expm1(t * log_x) / t
    return log_x * exprel(xp, t * log_x)


def box_cox_slope(xp: Backend, t: Array, log_x: Array) -> Array:
    """The derivative of B_t(x) in t."""
    return box_cox(xp, t, log_x) * log_x * log_exprel(xp, t * log_x)[1]


def log_box_cox_mean(xp: Backend, t: Array, log_x: Array) -> Array:
    """log(B_t(x) / log x) / t, which is (log x) / 2 at t = 0."""
    if xp.usually(~(xp.abs(t) <= xp.eps**0.25)):
        z = t * xp.fill(log_x, log_x != 0, xp.eps)
        return xp.log(xp.expm1(z) / z) / t
    near, small, large = near_zero(xp, t * log_x)
    series = 0.5 + small * polynomial(small * small, [1 / 24, -1 / 2880, 1 / 181440])
    return log_x * xp.where(near, series, log_exprel(xp, large)[0] / large)


def gammaln_slope(xp: Backend, x: Array, h: Array) -> Array:
    """(log Gamma(x + h) - log Gamma(x)) / h for h >= 0, which is digamma(x) at h = 0."""
    wide = 64 * h > x
    step = xp.fill(h, wide, 1.0)
    chord = (xp.gammaln(x + step) - xp.gammaln(x)) / step
    if xp.surely(wide):
        return chord
    # Over a narrow step the chord cancels, and three-point Gauss quadrature of digamma is exact.
    middle, reach = x + h / 2, h * math.sqrt(0.15)
    sides = xp.digamma(middle - reach) + xp.digamma(middle + reach)
    return xp.where(wide, chord, (8 * xp.digamma(middle) + 5 * sides) / 18)


def ratio_or_infinity(xp: Backend, top: Array, bottom: Array) -> Array:
    """top / bottom where the bottom is positive, and infinity where it is not."""
    return xp.where(bottom > 0, top / xp.where(bottom > 0, bottom, 1.0), xp.inf)


def normal_quantile(confidence: float) -> float:
    """The z for which -z ... z holds this share of the standard normal law."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)


def normal_probability(xp: Backend, z: Array) -> Array:
    """The standard normal distribution function, by the midpoint rule with the correction for its
    pole (Chiarella and Reichel, 1968), which keeps its relative precision far below 0."""
    x, nodes = xp.abs(z) / math.sqrt(2), [(j / 2 + 0.25) ** 2 for j in range(13)]
    series = sum(math.exp(-node) / (node + x * x) for node in nodes)
    pole = xp.where(x < 2 * math.pi, xp.exp(-4 * math.pi * x), 0.0)
    below = x * xp.exp(-x * x) * series / (2 * math.pi) + pole / (1 + pole)
    return xp.where(z < 0, below, 1 - below)
