"""Unbounded tails with gamma = 0."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtail._backend import Array, Backend, pytree
from xtail._backend.variates import Random, Shape, power
from xtail.distributions import _inversion as inversion
from xtail.distributions._arguments import NEGATIVE, POSITIVE, REAL, parameter
from xtail.distributions._base import HOST, Distribution, HazardLaw
from xtail.distributions._odds import hazard_of


@pytree()
@dataclass(frozen=True)
class Weibull(HazardLaw):
    """Survival function exp(-(x / scale)^(1/theta)), for x > 0."""

    theta: float = parameter(POSITIVE)
    scale: float = parameter(POSITIVE, 1.0)
    gamma, rho = 0.0, -math.inf

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return xp.real(self.scale) * power(xp, hazard, xp.real(self.theta))

    def _hazard(self, x: Array) -> Array:
        return np.exp(inversion.log_size(x / self.scale) / self.theta)


@pytree()
@dataclass(frozen=True)
class DClass(HazardLaw):
    """The law whose quantile at tail probability exp(-h) is h^theta (1 - a h^rho / rho).

    It has any Weibull tail coefficient theta, and any rho with -theta <= rho < 0.
    """

    theta: float = parameter(POSITIVE)
    rho: float = parameter(NEGATIVE)
    a: float = parameter(POSITIVE, 10.0)
    gamma = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if type(self.theta) is type(self.rho) is float and self.rho < -self.theta:
            raise ValueError(f"rho must be at least -theta = {-self.theta}, got {self.rho}")

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return self._at_log_hazard(xp, xp.log(hazard))

    def _at_log_hazard(self, xp: Backend, log_hazard: Array) -> Array:
        theta, rho, a = xp.real(self.theta), xp.real(self.rho), xp.real(self.a)
        return xp.exp(theta * log_hazard) - a / rho * xp.exp((theta + rho) * log_hazard)

    def _hazard(self, x: Array) -> Array:
        if self.rho == -self.theta:
            return np.maximum(x + self.a / self.rho, 0.0) ** (1 / self.theta)
        inside = (x > 0) & (x < np.inf)
        log_x = np.log(np.where(inside, x, 1.0))
        root = inversion.invert(
            HOST, lambda t: np.log(self._at_log_hazard(HOST, t)), log_x, log_x / self.theta
        )
        return np.where(inside, np.exp(root), np.maximum(x, 0.0))


@pytree()
@dataclass(frozen=True)
class Gamma(Distribution):
    """Density proportional to x^(shape - 1) exp(-x / scale), for x > 0."""

    shape: float = parameter(POSITIVE)
    scale: float = parameter(POSITIVE, 1.0)
    gamma, theta = 0.0, 1.0

    @property
    def rho(self) -> float:
        return -math.inf if self.shape == 1 else -1.0

    def _draw(self, random: Random, shape: Shape) -> Array:
        return random.xp.real(self.scale) * random.gamma(self.shape, shape)

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return xp.real(self.scale) * xp.exp(inversion.gamma_log_quantile(xp, self.shape, odds))

    def _odds(self, x: Array) -> Array:
        return inversion.gamma_odds(HOST, self.shape, inversion.log_size(x / self.scale))


@dataclass(frozen=True)
class _NormalTail(Distribution):
    """What the normal law shares with its absolute value."""

    mean: float = parameter(REAL, 0.0)
    sd: float = parameter(POSITIVE, 1.0)
    gamma, theta = 0.0, 0.5

    @property
    def rho(self) -> float:
        """Beside sqrt(2 h), a mean is a term of order h^(-1/2): it outweighs log(h) / h."""
        return -1.0 if self.mean == 0 else -0.5

    def _draw(self, random: Random, shape: Shape) -> Array:
        return _affine(random.xp, self.mean, self.sd, random.normal(shape))


@pytree()
@dataclass(frozen=True)
class Normal(_NormalTail):
    """The normal law."""

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return _affine(xp, self.mean, self.sd, inversion.normal_quantile(xp, odds))

    def _odds(self, x: Array) -> Array:
        return inversion.normal_odds(HOST, (x - self.mean) / self.sd)


@pytree()
@dataclass(frozen=True)
class AbsoluteNormal(_NormalTail):
    """The absolute value of a normal variable that has this mean and standard deviation."""

    def _draw(self, random: Random, shape: Shape) -> Array:
        return random.xp.abs(super()._draw(random, shape))

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        mean = xp.real(self.mean / self.sd)
        unfolded = xp.abs(mean) + inversion.normal_quantile(xp, odds)
        near_zero = xp.minimum(mean * mean / 2 - hazard_of(xp, -odds), 0.0)
        guess = xp.where(unfolded > 1, xp.log(xp.maximum(unfolded, 1.0)), near_zero)
        root = inversion.invert(
            xp, lambda t: inversion.folded_normal_odds(xp, mean, t), odds, guess
        )
        return xp.real(self.sd) * xp.exp(root)

    def _odds(self, x: Array) -> Array:
        log_x = inversion.log_size(x / self.sd)
        return inversion.folded_normal_odds(HOST, self.mean / self.sd, log_x)


@pytree()
@dataclass(frozen=True)
class LogNormal(Distribution):
    """The exponential of a normal variable. Its tail is neither of Pareto nor of Weibull type."""

    mu: float = parameter(REAL, 0.0)
    sigma: float = parameter(POSITIVE, 1.0)
    gamma = 0.0

    def _draw(self, random: Random, shape: Shape) -> Array:
        return random.xp.exp(_affine(random.xp, self.mu, self.sigma, random.normal(shape)))

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return xp.exp(_affine(xp, self.mu, self.sigma, inversion.normal_quantile(xp, odds)))

    def _odds(self, x: Array) -> Array:
        return inversion.normal_odds(HOST, (inversion.log_size(x) - self.mu) / self.sigma)


def _affine(xp: Backend, location: Any, scale: Any, z: Array) -> Array:
    return xp.real(location) + xp.real(scale) * z
