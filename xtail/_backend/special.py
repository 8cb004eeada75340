"""Special functions in the Array API alone, for the libraries that lack them.

All take positive arguments, and none has a loop whose length depends on a value.
"""

import math
from typing import Any

import numpy as np

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)  # B(2), B(4), ...
_SHIFT = 10  # from here up, the asymptotic series are exact to double precision


def gammaln(xp: Any, x: Any) -> Any:
    z = x + _SHIFT
    series = sum(b / (2 * j * (2 * j - 1)) * z ** (1 - 2 * j) for j, b in enumerate(_BERNOULLI, 1))
    stirling = (z - 0.5) * xp.log(z) - z + math.log(2 * math.pi) / 2 + series
    return stirling - sum(xp.log(x + j) for j in range(_SHIFT))


def digamma(xp: Any, x: Any) -> Any:
    z = x + _SHIFT
    series = sum(b / (2 * j) * z ** (-2 * j) for j, b in enumerate(_BERNOULLI, 1))
    return xp.log(z) - 0.5 / z - series - sum(1 / (x + j) for j in range(_SHIFT))


def trigamma(xp: Any, x: Any) -> Any:
    z = x + _SHIFT
    series = sum(b * z ** (-2 * j - 1) for j, b in enumerate(_BERNOULLI, 1))
    return 1 / z + 0.5 / z**2 + series + sum(1 / (x + j) ** 2 for j in range(_SHIFT))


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
