"""Special functions in the Array API alone, for the libraries that lack them.

All take positive arguments, and none has a loop whose length depends on a value.
"""

import math
from typing import Any

import numpy as np

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)  # B(2), B(4), ...
_SHIFT = 10  # from here up, the asymptotic series are exact to double precision


def _shifted(xp: Any, x: Any) -> tuple[Any, Any, Any]:
    """Whether x is too small for the series; x if so, and else 1; and the series' argument."""
    small = x < _SHIFT
    near = xp.where(small, xp.where(x < 0, xp.nan, x), 1.0)
    return small, near, xp.where(small, near + _SHIFT, x)


def _series(inverse: Any, coefficients: list[float]) -> Any:
    """The sum over j from 1 of coefficient j times inverse^(2j)."""
    square, total = inverse * inverse, 0.0
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * square
    return total


def _rising(x: Any) -> tuple[Any, Any]:
    """x (x + 1) ... (x + 9), and its derivative."""
    product, slope = x, 1.0
    for j in range(1, _SHIFT):
        product, slope = product * (x + j), slope * (x + j) + product
    return product, slope


def gammaln(xp: Any, x: Any) -> Any:
    small, near, z = _shifted(xp, x)
    inverse = 1 / z
    terms = [b / (2 * j * (2 * j - 1)) for j, b in enumerate(_BERNOULLI, 1)]
    series = (terms[0] + _series(inverse, terms[1:])) * inverse
    stirling = (z - 0.5) * (xp.log(z) - 1) + (math.log(2 * math.pi) - 1) / 2 + series
    return stirling - xp.where(small, xp.log(_rising(near)[0]), 0.0)


def digamma(xp: Any, x: Any) -> Any:
    small, near, z = _shifted(xp, x)
    (product, slope), inverse = _rising(near), 1 / z
    series = _series(inverse, [b / (2 * j) for j, b in enumerate(_BERNOULLI, 1)])
    return xp.log(z) - 0.5 * inverse - series - xp.where(small, slope / product, 0.0)


def trigamma(xp: Any, x: Any) -> Any:
    inverse = 1 / (x + _SHIFT)
    series = inverse * (1 + 0.5 * inverse + _series(inverse, list(_BERNOULLI)))
    return series + sum(1 / (x + j) ** 2 for j in range(_SHIFT))


def scaled_exp1(xp: Any, t: Any) -> Any:
    """exp(t) E1(t): a power series up to 1.5, and a continued fraction beyond."""
    near, far = xp.minimum(t, 1.5), xp.maximum(t, 1.5)
    series = xp.zeros_like(t)
    for j in range(21, 0, -1):
        series = near * (1 / (j * math.factorial(j)) - series)

    def deepen(state: tuple[Any, Any]) -> tuple[Any, Any]:
        j, rest = state
        return j - 1, j * j / (far + 2 * j + 1 - rest)

    _, rest = xp.repeat(deepen, (xp.real(64.0), xp.zeros_like(t)), 64)
    small = xp.exp(near) * (series - xp.log(near) - np.euler_gamma)
    return xp.where(t < 1.5, small, 1 / (far + 1 - rest))


def betainc(xp: Any, a: Any, b: Any, x: Any) -> Any:
    """The regularised incomplete beta function, by its continued fraction."""
    a, b, x = xp.broadcast_arrays(a, b, x)
    mirrored = x > (a + 1) / (a + b + 2)
    a, b, x = xp.where(mirrored, b, a), xp.where(mirrored, a, b), xp.where(mirrored, 1 - x, x)
    inside = x > 0
    x = xp.where(inside, x, 0.25 / (a + b + 2))

    def deepen(state: tuple[Any, Any]) -> tuple[Any, Any]:
        m, rest = state
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        return m - 1, 1 + odd / (1 + even / rest)

    _, fraction = xp.repeat(deepen, (xp.real(99.0), xp.ones_like(x)), 100)
    log_beta = xp.gammaln(a) + xp.gammaln(b) - xp.gammaln(a + b)
    part = xp.exp(a * xp.log(x) + b * xp.log1p(-x) - log_beta) / (a * fraction)
    part = xp.where(inside, part, 0.0)
    return xp.where(mirrored, 1 - part, part)
