"""Heavy tails that come from dividing by a gamma variable."""

import math
from dataclasses import dataclass

import numpy as np

from xtail._backend import Array, Backend, pytree
from xtail._backend.variates import Random, Shape
from xtail.distributions import _inversion as inversion
from xtail.distributions._arguments import POSITIVE, parameter
from xtail.distributions._base import HOST, Distribution
from xtail.distributions._odds import hazard_of, odds_of


@pytree()
@dataclass(frozen=True)
class InverseGamma(Distribution):
    """The reciprocal of a gamma variable with shape 1 / gamma and unit scale."""

    gamma: float = parameter(POSITIVE)

    @property
    def rho(self) -> float:
        return -self.gamma

    @property
    def beta(self) -> float:
        shape = 1 / self.gamma
        return math.exp(math.lgamma(shape + 1) / shape) / (shape + 1)

    def _draw(self, random: Random, shape: Shape) -> Array:
        return 1 / random.gamma(1 / self.gamma, shape)

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return xp.exp(-inversion.gamma_log_quantile(xp, 1 / self.gamma, -odds))

    def _odds(self, x: Array) -> Array:
        return -inversion.gamma_odds(HOST, 1 / self.gamma, -inversion.log_size(x))


@pytree()
@dataclass(frozen=True)
class Fisher(Distribution):
    """The F law with `numerator` and 2 / gamma degrees of freedom."""

    gamma: float = parameter(POSITIVE)
    numerator: float = parameter(POSITIVE, 3.0)

    @property
    def rho(self) -> float:
        return -self.gamma

    @property
    def beta(self) -> float:
        return _beta_prime_beta(*self._shapes)

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.numerator / 2, 1 / self.gamma

    def _draw(self, random: Random, shape: Shape) -> Array:
        a, b = self._shapes
        return random.gamma(a, shape) / random.gamma(b, shape) * random.xp.real(b / a)

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        a, b = self._shapes
        return xp.exp(inversion.beta_prime_log_quantile(xp, a, b, odds)) * xp.real(b / a)

    def _odds(self, x: Array) -> Array:
        a, b = self._shapes
        return inversion.beta_prime_odds(HOST, a, b, inversion.log_size(x) + math.log(a / b))


@dataclass(frozen=True)
class _StudentTail(Distribution):
    """What Student's law shares with its absolute value, whose square is a beta-prime variable."""

    gamma: float = parameter(POSITIVE)

    @property
    def rho(self) -> float:
        return -2 * self.gamma

    @property
    def beta(self) -> float:
        return _beta_prime_beta(0.5, 0.5 / self.gamma)

    def _draw(self, random: Random, shape: Shape) -> Array:
        xp, half = random.xp, 0.5 / self.gamma
        return random.normal(shape) / xp.sqrt(random.gamma(half, shape) / xp.real(half))

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        log_ratio = inversion.beta_prime_log_quantile(xp, 0.5, 0.5 / self.gamma, odds)
        return xp.exp((log_ratio - xp.log(xp.real(self.gamma))) / 2)

    def _odds(self, x: Array) -> Array:
        log_ratio = 2 * inversion.log_size(x) + math.log(self.gamma)
        return inversion.beta_prime_odds(HOST, 0.5, 0.5 / self.gamma, log_ratio)


@pytree()
@dataclass(frozen=True)
class AbsoluteStudent(_StudentTail):
    """The absolute value of Student's t with 1 / gamma degrees of freedom."""

    def _draw(self, random: Random, shape: Shape) -> Array:
        return random.xp.abs(super()._draw(random, shape))


@pytree()
@dataclass(frozen=True)
class Student(_StudentTail):
    """Student's t with 1 / gamma degrees of freedom."""

    @property
    def beta(self) -> float:
        return super().beta * 2**-self.rho

    @property
    def _lower_index(self) -> float:
        return self.gamma

    # The odds of the absolute value are (odds - 1) / 2.

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        folded = odds_of(xp, xp.maximum(xp.abs(odds), xp.eps**2)) - math.log(2)
        return xp.sign(odds) * super()._at_odds(xp, folded)

    def _odds(self, x: Array) -> Array:
        return np.sign(x) * hazard_of(HOST, super()._odds(np.abs(x)) + math.log(2))


def _beta_prime_beta(a: float, b: float) -> float:
    """The beta of a ratio of gamma variables with shapes a and b, and of any power of it."""
    log_scale = math.lgamma(a) + math.lgamma(b + 1) - math.lgamma(a + b)
    return (a + b) / (b + 1) * math.exp(log_scale / b)
