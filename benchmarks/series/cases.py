"""Daily series whose true return levels are known from a long simulation."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal, special

YEAR = 365
_WARM_UP = YEAR
Process = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def _normal(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_normal(shape)


def _exponential(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_exponential(shape)


def _student(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_t(4, shape)


def _rain(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return 10 * rng.weibull(0.75, shape) * (rng.random(shape) < 0.45)


def _ar(phi: float, noise: Process = _normal) -> Process:
    return lambda rng, shape: signal.lfilter([(1 - phi**2) ** 0.5], [1, -phi], noise(rng, shape))


def _armax(a: float) -> Process:
    """The logarithm of X(t) = max(a X(t - 1), (1 - a) Z(t)), whose extremal index is 1 - a."""

    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        decay = np.log(a) * np.arange(shape[1])
        shocks = np.log((1 - a) / rng.standard_exponential(shape))
        return np.maximum.accumulate(shocks - decay, axis=1) + decay

    return draw


def _seasonal(process: Process, shift: float = 0.0, stretch: float = 0.0) -> Process:
    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        wave = np.cos(2 * np.pi * np.arange(shape[1]) / YEAR)
        return shift * wave + (1 + stretch * wave) * process(rng, shape)

    return draw


class Case(NamedTuple):
    kind: str
    process: Process
    margin: Callable[[np.ndarray], np.ndarray] = lambda x: x  # rising

    def sample(self, count: int, years: int, seed: int) -> np.ndarray:
        shape = count, _WARM_UP + years * YEAR
        return self.margin(self.process(np.random.default_rng(seed), shape)[:, _WARM_UP:])

    def level(self, period: float) -> float:
        """The level that the highest value of one year in `period` exceeds."""
        return float(self.margin(np.quantile(_annual_maxima(self.process), 1 - 1 / period)))


@functools.cache
def _annual_maxima(process: Process) -> np.ndarray:
    """Of 50,000 years."""
    draws = (Case("", process).sample(20, 100, seed) for seed in range(1000, 1025))
    return np.concatenate([x.reshape(-1, YEAR).max(axis=1) for x in draws])


_AR, _ARMAX = _ar(0.7), _armax(0.5)
CASES = {
    "exponential": Case("independent", _exponential),
    "Pareto, index 0.25": Case("independent", _exponential, lambda x: np.exp(x / 4)),
    "bounded, index -0.2": Case("independent", _exponential, lambda x: -np.expm1(-x / 5)),
    "normal": Case("independent", _normal),
    "lognormal": Case("independent", _normal, np.exp),
    "Student, 4": Case("independent", _student),
    "rain": Case("independent", _rain),
    "AR 0.7": Case("AR", _AR),
    "AR 0.7, exponential margin": Case("AR", _AR, lambda x: -special.log_ndtr(-x)),
    "AR 0.95": Case("AR", _ar(0.95)),
    "AR 0.8, Student noise": Case("AR", _ar(0.8, _student)),
    "ARMAX 0.5, Gumbel": Case("ARMAX", _ARMAX),
    "ARMAX 0.5, index 1": Case("ARMAX", _ARMAX, np.exp),
    "ARMAX 0.7, index 0.5": Case("ARMAX", _armax(0.7), lambda x: np.exp(x / 2)),
    "ARMAX 0.9, index 0.25": Case("ARMAX", _armax(0.9), lambda x: np.exp(x / 4)),
    "seasonal rain": Case("seasonal", _seasonal(_rain, stretch=0.5)),
    "seasonal Student": Case("seasonal", _seasonal(_student, stretch=0.5)),
    "seasonal temperature": Case("seasonal", _seasonal(_AR, shift=3.0)),
    "seasonal waves": Case("seasonal", _seasonal(_ar(0.8), shift=0.8), lambda x: np.exp(x / 2)),
}
