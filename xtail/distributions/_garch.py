"""The true values of a GARCH(1, 1) series with omega = 1, computed on the host.

Its variance follows V' = 1 + A V, where A = arch Z^2 + garch. It never falls below
1 / (1 - garch), and its tail is a power, v^-kappa, where E A^kappa = 1 (Kesten, 1973).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_STEP = 0.08  # of the trapezoid rule over log Z^2, which converges geometrically
_TOLERANCE = 1e-4  # in the log-odds, between two grids
_PATHS = 2**16

Function = Callable[[np.ndarray], np.ndarray]


@functools.lru_cache(maxsize=64)
def model(arch: float, garch: float, df: float | None) -> "Model":
    return Model(arch, garch, df)


@dataclass(frozen=True)
class Model:
    arch: float
    garch: float
    df: float | None

    @functools.cached_property
    def drift(self) -> float:
        """E log A, which is negative if the series is stationary."""
        log_growth, log_weights = self._growth
        return float(log_growth @ np.exp(log_weights))

    @functools.cached_property
    def kappa(self) -> float:
        from scipy.optimize import brentq

        high = 1.0
        while self._log_moment(high) < 0:
            high *= 2
        return brentq(lambda s: self._log_moment(s) / s if s else self.drift, 0, high, xtol=1e-14)

    @functools.cached_property
    def wait(self) -> int:
        """The steps after which the start matters neither to a typical path nor to a rare one."""
        fastest = min(self._log_moment(self.kappa * share) for share in np.linspace(0.1, 0.9, 9))
        return math.ceil(max(math.log(1e-9) / self.drift, math.log(1e-6) / fastest))

    @functools.cached_property
    def extremal_index(self) -> float:
        """The chance that no later value of a cluster is as large (de Haan et al., 1989)."""
        rng, kappa, df = np.random.default_rng(0), self.kappa, self.df

        def squares(size: int, tilt: float = 0.0) -> np.ndarray:
            """Z^2, with its law weighted by its power `tilt`."""
            top = rng.standard_gamma(0.5 + tilt, size)
            return (
                2 * top if df is None else (df - 2) * top / rng.standard_gamma(df / 2 - tilt, size)
            )

        with np.errstate(all="ignore"):
            variance = self.arch + self.garch / squares(_PATHS, kappa)  # over the first X^2
            largest, total = np.zeros(_PATHS), 0.0
            while size := len(variance):
                z = squares(size)
                largest = np.maximum(largest, variance * z * (rng.random(size) < 0.5))
                variance = variance * (self.arch * z + self.garch)
                live = (largest < 1) & (variance > min(1e-7 ** (1 / kappa), 0.01))
                total += np.sum(1 - np.minimum(largest[~live], 1) ** kappa)
                variance, largest = variance[live], largest[live]
        return float(total / _PATHS)

    def odds(self, x: np.ndarray) -> np.ndarray:
        """The log-odds of lying below x. Those of |X| are (odds - 1) / 2 without the logarithm."""
        log_x, folded = self._table
        at = _continued(log_x, folded, np.log(np.abs(x)), 1.0, self._far_slope)
        return np.sign(x) * np.logaddexp(at + math.log(2), 0.0)

    def at_odds(self, odds: np.ndarray) -> np.ndarray:
        (log_x, folded), size = self._table, np.abs(odds)
        at = size + np.log(-np.expm1(-size) / 2)
        return np.sign(odds) * np.exp(_continued(folded, log_x, at, 1.0, 1 / self._far_slope))

    @property
    def _far_slope(self) -> float:
        """NaN if the table ends before the tail has become a power."""
        (log_x, folded), slope = self._table, 2 * self.kappa
        reached = abs((folded[-1] - folded[-2]) / (log_x[-1] - log_x[-2]) / slope - 1) < _TOLERANCE
        return slope if reached else math.nan

    @functools.cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """log x and the log-odds of |X| < x, as far as two grids agree."""
        log_x = math.log(self._floor) / 2 + np.arange(-8, 24, 0.04)
        with np.errstate(all="ignore"):
            coarse, fine = (self._folded_odds(log_x, self._variance_tail(n)) for n in (400, 800))
        good = np.logical_and.accumulate(np.abs(fine - coarse) < 10 * _TOLERANCE)
        if good.sum() < 4:
            raise ValueError("the marginal law of this GARCH series cannot be computed accurately")
        return log_x[good], fine[good]

    def _folded_odds(self, log_x: np.ndarray, log_tail: Function) -> np.ndarray:
        """|X| > x if Z^2 V > x^2: surely so once Z^2 passes x^2 over the least V."""
        from scipy.special import logsumexp

        log_bound = 2 * log_x - math.log(self._floor)
        s, _, log_weights = self._below(log_bound)
        inside = logsumexp(log_weights + log_tail(math.log(self._floor) - s), axis=1)
        log_p = np.logaddexp(inside, self._log_survival(log_bound))
        return np.log(-np.expm1(log_p)) - log_p

    def _variance_tail(self, nodes: int) -> Function:
        """log P(W > w) as a function of log w, for the variance's excess W over its least value.

        W' = A W + arch Z^2 floor makes that probability the solution of a linear integral
        equation. It is solved for g, the probability over a power law, which levels off.
        """
        shock = math.log(self.arch * self._floor)
        centre = shock - math.log(-self.drift)
        t = np.linspace(-math.asinh(30.0), math.asinh(50.0), nodes)
        u = centre + np.sinh(t)

        def log_power(u: np.ndarray) -> np.ndarray:
            return -self.kappa * np.logaddexp(0.0, u - centre - math.log1p(self.kappa) / 2)

        def place(u: np.ndarray) -> np.ndarray:
            return np.clip((np.arcsinh(u - centre) - t[0]) / (t[1] - t[0]), 0, nodes - 1)

        s, log_squares, log_weights = self._below(u - shock)
        earlier = u[:, None] - np.logaddexp(0.0, s) - self._log_growth(log_squares)
        weights = np.exp(log_weights + log_power(earlier) - log_power(u)[:, None])
        system, starts = np.eye(nodes).ravel(), nodes * np.arange(nodes)[:, None]
        for index, share in _cubic(place(earlier), nodes):
            system -= np.bincount((starts + index).ravel(), (weights * share).ravel(), nodes**2)
        matrix, known = (
            system.reshape(nodes, nodes),
            np.exp(self._log_survival(u - shock) - log_power(u)),
        )
        g = np.linalg.solve(matrix, known)
        return lambda u: log_power(u) + np.log(sum(g[i] * w for i, w in _cubic(place(u), nodes)))

    def _below(self, log_bound: np.ndarray) -> tuple[np.ndarray, ...]:
        """A rule for Z^2 below each bound: s = log(Z^2 / (bound - Z^2)), log Z^2, log weights."""
        s = np.arange(-56 - max(0, log_bound.max()), 28, _STEP)
        log_squares = log_bound[:, None] - np.logaddexp(0.0, -s)
        return (
            s,
            log_squares,
            self._log_density(log_squares) - np.logaddexp(0.0, s) + math.log(_STEP),
        )

    @property
    def _floor(self) -> float:
        return 1 / (1 - self.garch)

    @functools.cached_property
    def _growth(self) -> tuple[np.ndarray, np.ndarray]:
        """log A at the nodes of a rule over all of Z^2, and the logarithms of their weights."""
        t = np.arange(-5.5, 4 if self.df is None else 12, 0.002)
        log_squares = np.sinh(t)
        return self._log_growth(log_squares), self._log_density(log_squares) + np.log(
            np.cosh(t) / 500
        )

    def _log_moment(self, power: float) -> float:
        from scipy.special import logsumexp

        log_growth, log_weights = self._growth
        return float(logsumexp(power * log_growth + log_weights))

    def _log_growth(self, log_squares: np.ndarray) -> np.ndarray:
        least = math.log(self.garch) if self.garch else -math.inf
        return np.logaddexp(math.log(self.arch) + log_squares, least)

    def _log_density(self, log_squares: np.ndarray) -> np.ndarray:
        """Of log Z^2."""
        if (df := self.df) is None:
            return (log_squares - np.exp(log_squares) - math.log(2 * math.pi)) / 2
        ratio = log_squares - math.log(df - 2)
        log_beta = math.lgamma(0.5) + math.lgamma(df / 2) - math.lgamma((df + 1) / 2)
        return ratio / 2 - (df + 1) / 2 * np.logaddexp(0.0, ratio) - log_beta

    def _log_survival(self, log_squares: np.ndarray) -> np.ndarray:
        """log P(Z^2 > each value)."""
        from scipy.special import log_ndtr, stdtr

        z = np.exp(log_squares / 2)
        if (df := self.df) is None:
            return log_ndtr(-z) + math.log(2)
        return np.log(2 * stdtr(df, -z * math.sqrt(df / (df - 2))))


def _cubic(place: np.ndarray, nodes: int) -> list[tuple[np.ndarray, Any]]:
    """The four nodes around each fractional place, with their weights in Lagrange's cubic."""
    first = np.clip(place.astype(np.intp) - 1, 0, nodes - 4)
    gaps = [place - first - j for j in range(4)]
    return [
        (first + j, math.prod(gaps[:j] + gaps[j + 1 :]) / divisor)
        for j, divisor in enumerate((-6, 2, -2, 6))
    ]


def _continued(x: np.ndarray, y: np.ndarray, at: Any, left: float, right: float) -> np.ndarray:
    """A spline through the points, and lines with these slopes beyond them."""
    from scipy.interpolate import CubicSpline

    if math.isnan(right) and np.any((at > x[-1]) & np.isfinite(at)):
        raise ValueError(
            "the marginal law of this GARCH series cannot be computed so far into its tail; use a "
            "larger tail probability"
        )
    inside = CubicSpline(x, y)(np.clip(at, x[0], x[-1]))
    beyond = np.where(at > x[-1], (1.0 if math.isnan(right) else right) * (at - x[-1]), 0.0)
    return inside + left * np.minimum(at - x[0], 0.0) + beyond
