"""Losses that depend on parameters, with their true shortfall and its true gradient."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

TAIL_PROB = 1e-4
SIGMA = np.array([[1.0, 0.3, 0.1], [0.3, 2.0, 0.4], [0.1, 0.4, 3.0]])
EQUAL = np.full(3, 1 / 3)

Draw = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]


class Portfolio(NamedTuple):
    draw: Draw  # the assets' losses, along a new last axis
    sensitivities: Callable[[np.ndarray], np.ndarray]  # of the true shortfall, at these weights

    def shortfall(self, weights: np.ndarray) -> float:
        return self.sensitivities(weights) @ weights

    def least(self) -> float:
        """The least shortfall of weights that sum to 1."""
        weights = EQUAL
        for _ in range(100):  # at the optimum, every sensitivity is the same
            weights = weights / self.sensitivities(weights) ** 0.15
            weights = weights / weights.sum()
        return self.shortfall(weights)


def student(degrees: float = 4) -> Portfolio:
    """Any portfolio of these assets is a multiple of one Student variable."""
    q = stats.t.isf(TAIL_PROB, degrees)
    unit = stats.t.pdf(q, degrees) * (degrees + q * q) / (degrees - 1) / TAIL_PROB

    def draw(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        normal = rng.multivariate_normal(np.zeros(3), SIGMA, shape)
        return normal / np.sqrt(rng.chisquare(degrees, (*shape, 1)) / degrees)

    return Portfolio(draw, lambda w: unit * SIGMA @ w / np.sqrt(w @ SIGMA @ w))


def independent(*laws: stats.rv_continuous) -> Portfolio:
    """Positive assets. The law of their sum comes from a convolution on a grid."""

    def draw(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return np.stack([law.rvs(shape, random_state=rng) for law in laws], axis=-1)

    def sensitivities(weights: np.ndarray) -> np.ndarray:
        top = sum(w * law.isf(TAIL_PROB / 3) for w, law in zip(weights, laws, strict=True))
        grid, step = np.linspace(0, top, 2**14, retstep=True)
        edges = np.append(grid, top + step) - step / 2
        masses = [np.diff(law.cdf(edges / w)) for w, law in zip(weights, laws, strict=True)]

        def below(parts: list[np.ndarray]) -> np.ndarray:
            first, second, third = parts
            return signal.fftconvolve(signal.fftconvolve(first, second), third)[
                : len(grid)
            ].cumsum()

        q, found = np.interp(1 - TAIL_PROB, below(masses), grid), []
        for j, law in enumerate(laws):
            own = [mass * grid / weights[j] if i == j else mass for i, mass in enumerate(masses)]
            mean = own[j].sum() + law.expect(lb=edges[-1] / weights[j])
            found.append((mean - np.interp(q, grid, below(own))) / TAIL_PROB)
        return np.array(found)

    return Portfolio(draw, sensitivities)


PORTFOLIOS = {
    "Student": student(),
    "Pareto": independent(*(stats.lomax(4, scale=scale) for scale in (1.0, 1.2, 1.5))),
    "lognormal": independent(*(stats.lognorm(sigma) for sigma in (0.6, 0.8, 1.0))),
}


def pareto_sensitivity(gamma: float) -> float:
    """Of the shortfall of exp(gamma E), for an exponential E, to gamma."""
    return TAIL_PROB**-gamma / (1 - gamma) * (1 / (1 - gamma) - np.log(TAIL_PROB))
