"""Heavy and bounded tails with an explicit quantile function."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtail._backend import Array, Backend, pytree
from xtail._backend.variates import power
from xtail._kernels.functions import box_cox
from xtail.distributions._arguments import NEGATIVE, POSITIVE, REAL, parameter
from xtail.distributions._base import HOST, DepthLaw, HazardLaw
from xtail.distributions._odds import hazard_of, odds_of


@pytree()
@dataclass(frozen=True)
class Pareto(HazardLaw):
    """Survival function x^(-1/gamma), for x > 1."""

    gamma: float = parameter(POSITIVE)
    rho, beta = -math.inf, 0.0

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return xp.exp(xp.real(self.gamma) * hazard)

    def _hazard(self, x: Array) -> Array:
        return np.log(np.maximum(x, 1.0)) / self.gamma


@pytree()
@dataclass(frozen=True)
class Burr(HazardLaw):
    """Survival function (1 + x^(-rho/gamma))^(1/rho), for x > 0."""

    gamma: float = parameter(POSITIVE)
    rho: float = parameter(NEGATIVE)
    beta = 1.0

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return _burr(xp, self.gamma, self.rho, hazard)

    def _hazard(self, x: Array) -> Array:
        return _burr_hazard(self.gamma, self.rho, x)


@pytree()
@dataclass(frozen=True)
class ReversedBurr(HazardLaw):
    """Survival function (1 + (endpoint - x)^(-rho/gamma))^(1/rho), with gamma < 0.

    In the usual parameters, gamma = -1 / (lambda tau), rho = -1 / lambda and w = 1.
    """

    gamma: float = parameter(NEGATIVE)
    rho: float = parameter(NEGATIVE)
    endpoint: float = parameter(REAL, 10.0)
    beta = 1.0

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return xp.real(self.endpoint) - _burr(xp, self.gamma, self.rho, hazard)

    def _hazard(self, x: Array) -> Array:
        return _burr_hazard(self.gamma, self.rho, self.endpoint - x)

    @property
    def _lower_index(self) -> float:
        return self.gamma / self.rho


@pytree()
@dataclass(frozen=True)
class Frechet(DepthLaw):
    """Distribution function exp(-x^(-1/gamma)), for x > 0."""

    gamma: float = parameter(POSITIVE)
    rho, beta = -1.0, 0.5

    def _at_depth(self, xp: Backend, depth: Array) -> Array:
        return power(xp, depth, -xp.real(self.gamma))

    def _depth(self, x: Array) -> Array:
        return np.abs(np.maximum(x, 0.0)) ** (-1 / self.gamma)


class _AnyIndex:
    """A family that passes from bounded to heavy tails through an exponential one."""

    gamma: Any

    @property
    def theta(self) -> Any:
        return 1.0 if self.gamma == 0 else None

    @property
    def endpoint(self) -> Any:
        return -1 / self.gamma if self.gamma < 0 else math.inf

    def _exponential_scale(self, x: Array) -> Array:
        """The inverse of the Box-Cox transform, in logarithms."""
        if self.gamma == 0:
            return x
        return np.log1p(np.maximum(self.gamma * x, -1.0)) / self.gamma


@pytree()
@dataclass(frozen=True)
class GeneralizedPareto(_AnyIndex, HazardLaw):
    """Survival function (1 + gamma x)^(-1/gamma), for x > 0 and any real gamma."""

    gamma: float = parameter(REAL)

    @property
    def rho(self) -> float:
        return -self.gamma if self.gamma > 0 else -math.inf

    @property
    def beta(self) -> float | None:
        return None if self.gamma == 0 else float(self.gamma > 0)

    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        return box_cox(xp, xp.real(self.gamma), hazard)

    def _hazard(self, x: Array) -> Array:
        return self._exponential_scale(np.maximum(x, 0.0))


@pytree()
@dataclass(frozen=True)
class ExtremeValue(_AnyIndex, DepthLaw):
    """Distribution function exp(-(1 + gamma x)^(-1/gamma)), for any real gamma."""

    gamma: float = parameter(REAL)

    # gamma U(t) = t^gamma (1 - t^-gamma - gamma / (2 t) + ...): for gamma > 0 two terms compete.

    @property
    def rho(self) -> float:
        if self.gamma == 0:
            return -math.inf
        return -self.gamma if 0 < self.gamma < 1 else -1.0

    @property
    def beta(self) -> float | None:
        if self.gamma == 0:
            return None
        return 1.0 * (0 < self.gamma <= 1) + 0.5 * (not 0 < self.gamma < 1)

    def _at_depth(self, xp: Backend, depth: Array) -> Array:
        return box_cox(xp, xp.real(self.gamma), -xp.log(depth))

    def _depth(self, x: Array) -> Array:
        return np.exp(-self._exponential_scale(x))


def _burr(xp: Backend, gamma: Any, rho: Any, hazard: Array) -> Array:
    """(exp(-rho hazard) - 1)^(-gamma/rho). The second form is for a base that may overflow."""
    gamma, rho = xp.real(gamma), xp.real(rho)
    z = -rho * hazard
    if xp.usually(z < -math.log(xp.tiny)):
        return power(xp, xp.expm1(z), -gamma / rho)
    return xp.exp(-gamma / rho * odds_of(xp, z))


def _burr_hazard(gamma: float, rho: float, x: Array) -> Array:
    return hazard_of(HOST, -rho / gamma * np.log(np.maximum(x, 0.0))) / -rho
