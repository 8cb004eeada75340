"""Distribution functions and quantiles of the gamma, beta-prime and normal laws, on any backend.

Each distribution function takes log x and gives the log-odds of lying below x, which is close to
a straight line for the solver, and does not overflow.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xtail._backend import Array, Backend
from xtail._backend.variates import special
from xtail._kernels.roots import solve
from xtail.distributions._odds import hazard_of


def invert(xp: Backend, rising: Callable[[Array], Array], target: Array, guess: Array) -> Array:
    """Where `rising` reaches `target`."""
    root, found = solve(xp, lambda x: (target - rising(x), None), xp.constant(guess), scale=0.25)
    return xp.where(found, root, xp.nan)


def gamma_odds(xp: Backend, a: Any, log_x: Array) -> Array:
    functions, a = special(xp), xp.real(a)
    inside = xp.maximum(log_x, _pure_power(xp))
    x = xp.exp(inside)
    odds = xp.log(functions.gammainc(a, x)) - xp.log(functions.gammaincc(a, x))
    return _continued(xp, odds, a * xp.minimum(log_x - _pure_power(xp), 0.0))


def gamma_log_quantile(xp: Backend, a: Any, odds: Array) -> Array:
    a, hazard = xp.real(a), hazard_of(xp, odds)
    low = (xp.gammaln(a + 1) - hazard_of(xp, -odds)) / a
    guess = xp.where(odds > 0, xp.log(a + hazard), low)
    return invert(xp, lambda log_x: gamma_odds(xp, a, log_x), odds, guess)


def beta_prime_odds(xp: Backend, a: Any, b: Any, log_x: Array) -> Array:
    """For the ratio of independent gamma variables with shapes a and b."""
    a, b = xp.real(a), xp.real(b)
    inside = xp.clip(log_x, _pure_power(xp), -_pure_power(xp))
    upper = inside > xp.log((a + 1) / (b + 1))  # compute the tail that may be small
    share = 1 / (1 + xp.exp(xp.where(upper, inside, -inside)))
    tail = xp.betainc(xp.where(upper, b, a), xp.where(upper, a, b), share)
    odds, beyond = xp.log(tail) - xp.log1p(-tail), log_x - inside
    odds = _continued(xp, odds, xp.where(upper, -b, a) * beyond)
    return xp.where(upper, -odds, odds)


def beta_prime_log_quantile(xp: Backend, a: Any, b: Any, odds: Array) -> Array:
    a, b = xp.real(a), xp.real(b)
    log_beta = xp.gammaln(a) + xp.gammaln(b) - xp.gammaln(a + b)
    high = (hazard_of(xp, odds) - xp.log(b) - log_beta) / b
    low = (xp.log(a) + log_beta - hazard_of(xp, -odds)) / a
    guess = xp.where(odds > 0, high, low)
    return invert(xp, lambda log_x: beta_prime_odds(xp, a, b, log_x), odds, guess)


def normal_survival(xp: Backend, z: Array) -> Array:
    return special(xp).erfc(z / math.sqrt(2)) / 2


def normal_odds(xp: Backend, z: Array) -> Array:
    return xp.log(normal_survival(xp, -z)) - xp.log(normal_survival(xp, z))


def normal_quantile(xp: Backend, odds: Array) -> Array:
    return -xp.sign(odds) * special(xp).ndtri(xp.exp(-hazard_of(xp, xp.abs(odds))))


def folded_normal_odds(xp: Backend, mean: Any, log_x: Array) -> Array:
    """For the absolute value of a normal variable with unit variance."""
    mean, x = xp.abs(xp.real(mean)), xp.exp(log_x)
    mirrored = normal_survival(xp, x + mean)
    # Over a narrow interval the difference cancels, and the density's Taylor series is exact.
    narrow = x * (1 + mean) < xp.eps ** (1 / 7)
    square, m = xp.where(narrow, x, 0.0) ** 2, mean * mean
    series = square * ((m - 1) / 6 + square * (m * m - 6 * m + 3) / 120)
    near = log_x + xp.log1p(series) - m / 2 + math.log(2 / math.pi) / 2
    wide = xp.log(xp.where(narrow, 1.0, normal_survival(xp, mean - x) - mirrored))
    return xp.where(narrow, near, wide) - xp.log(normal_survival(xp, x - mean) + mirrored)


def _pure_power(xp: Backend) -> float:
    """A log x, well short of underflow, below which a probability is a power of x."""
    return math.log(xp.tiny) / 2


def _continued(xp: Backend, odds: Array, log_factor: Array) -> Array:
    """The log-odds after the probability is multiplied by exp(log_factor), at most 1."""
    rest = xp.exp(xp.where(log_factor < 0, odds, 0.0)) * xp.expm1(log_factor)
    return odds + log_factor - xp.log1p(-rest)


def log_size(x: Array) -> Array:
    """log x on the host, and -inf below 0."""
    return np.log(np.maximum(x, 0.0))
