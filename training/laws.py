"""Random textbook laws, as tables of their quantile functions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats

_LOGIT = np.linspace(-16, 21, 1500)  # log((1 - t) / t), for the tail probability t
_T = special.expit(-_LOGIT)
_E = np.logaddexp(0, _LOGIT)  # -log t
_F = np.logaddexp(0, -_LOGIT)  # -log(1 - t)

Table = tuple[np.ndarray, np.ndarray]
Random = np.random.Generator


class Law(NamedTuple):
    """A quantile function as a table against the logit."""

    gamma: float  # NaN where it is unknown, or where no sample could show it
    logit: np.ndarray
    x: np.ndarray
    step: float = 0.0  # to which samples are rounded
    rarest: float = 0.0  # the smallest tail probability whose quantile is known

    def quantile(self, t: np.ndarray | float) -> np.ndarray:
        return np.interp(-special.logit(t), self.logit, self.x)

    def rounded(self, t: np.ndarray | float) -> np.ndarray:
        x = self.quantile(t)
        return np.round(x / self.step) * self.step if self.step else x


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _beta_odds(a: float, b: float) -> Table:
    """Of a gamma variable of shape a over one of shape b."""
    y = np.sinh(np.linspace(np.arcsinh(-18 / min(a, 3)), np.arcsinh(24 / min(b, 3)), 1500))
    upper, lower = special.betainc(b, a, special.expit(-y)), special.betainc(a, b, special.expit(y))
    return np.log(lower / upper), np.exp(y)


def _gamma(shape: float) -> Table:
    x = np.geomspace(special.gammaincinv(shape, 1e-7), special.gammainccinv(shape, 1e-10), 1500)
    return np.log(special.gammainc(shape, x) / special.gammaincc(shape, x)), x


def _powered(table: Table, power: float) -> Table:
    return table[0], table[1] ** power


def heavy(rng: Random) -> Law:
    bounds = (0.1, 1.1) if rng.random() < 0.95 else (1, 2.5)
    return _of_index(rng, log_uniform(rng, *bounds))


def very_heavy(rng: Random) -> Law:
    return _of_index(rng, log_uniform(rng, 0.9, 4))


def _of_index(rng: Random, gamma: float) -> Law:
    rho, beta, shape = -log_uniform(rng, 0.2, 3), rng.uniform(-0.95, 1.5), log_uniform(rng, 0.5, 12)
    b = log_uniform(rng, 0.5, 6)
    families: list[tuple[float, Callable[[], Table]]] = [
        (22, lambda: (_LOGIT, np.expm1(-rho * _E) ** (-gamma / rho))),  # Burr
        (10, lambda: (_LOGIT, _F**-gamma)),  # Frechet
        (8, lambda: (_LOGIT, np.expm1(gamma * _E))),  # generalised Pareto
        (8, lambda: (_LOGIT, _T**-gamma)),  # Pareto
        (10, lambda: _powered(_beta_odds(0.5, 0.5 / gamma), 0.5)),  # absolute Student
        (12, lambda: _beta_odds(shape * b, 1 / gamma)),  # beta prime
        (12, lambda: _powered(_beta_odds(shape, b), gamma * b)),  # transformed beta
        (12, lambda: (_LOGIT, _T**-gamma * np.exp(gamma * beta * _T**-rho / rho))),  # Hall's class
        (6, lambda: (_LOGIT, _T**-gamma * (1 + _E) ** (gamma * beta))),  # rho = 0
    ]
    return Law(gamma, *_pick(rng, families))


def light(rng: Random) -> Law:
    theta, shape = log_uniform(rng, 0.2, 2.5), log_uniform(rng, 0.4, 30)
    normal = -special.ndtri(_T)
    families: list[tuple[float, Callable[[], Table]]] = [
        (25, lambda: (_LOGIT, _E**theta)),  # Weibull
        (20, lambda: _gamma(shape)),
        (15, lambda: _powered(_gamma(shape / 3), min(theta, 1.2))),  # generalised gamma
        (22, lambda: (_LOGIT, np.exp(log_uniform(rng, 0.03, 2) * normal))),  # lognormal
        (5, lambda: (_LOGIT, np.log1p(_E) ** theta)),  # Gompertz
        (6, lambda: (_LOGIT, normal)),
        (10, lambda: (_LOGIT, (-np.log(-np.expm1(-_F / shape))) ** min(theta, 1.5))),
    ]
    return Law(0.0, *_pick(rng, families))


def bounded(rng: Random) -> Law:
    gamma = -1.0 if rng.random() < 0.12 else -log_uniform(rng, 0.1, 2)
    rho, a = -log_uniform(rng, 0.3, 2), log_uniform(rng, 0.5, 6)
    families: list[tuple[float, Callable[[], Table]]] = [
        (20, lambda: (_LOGIT, -np.expm1(gamma * _E))),  # generalised Pareto
        (35, lambda: (_LOGIT, (-np.expm1(gamma * _E)) ** (1 / a))),  # Kumaraswamy
        (20, lambda: (_LOGIT, a - _F**-gamma)),  # reversed Weibull
        (15, lambda: (_LOGIT, 2 * a - np.expm1(-rho * _E) ** (-gamma / rho))),  # reversed Burr
    ]
    return Law(gamma, *_pick(rng, families))


def generalised_pareto(rng: Random) -> Law:
    """Exactly so above a threshold, and with a body of another shape below it."""
    gamma, kept = rng.normal(0.06, 0.17), 1 - rng.uniform(0, 0.75) ** 2
    gamma *= abs(gamma) > 0.05  # no sample could tell it from 0
    below = (_T - kept) / (1 - kept)
    body = -log_uniform(rng, 0.2, 3) * np.abs(below) ** log_uniform(rng, 0.7, 1.5)
    tail = special.boxcox(kept / _T, gamma)
    x = np.where(kept > _T, tail, body) - body[0] * rng.uniform(1, 3)
    return Law(gamma, _LOGIT, x)


def settling(rng: Random) -> Law:
    """Generalised Pareto in the limit, which it nears from either side at a rate rho."""
    gamma, rho = rng.normal(0, 0.2) * (rng.random() < 0.4), -log_uniform(rng, 0.35, 2)
    gamma *= abs(gamma) > 0.05
    slope = np.exp(gamma * _E + rng.normal(0, 0.7) * _T**-rho - rng.uniform(0.05, 1.2) * _F)
    return Law(gamma, _LOGIT, integrate.cumulative_trapezoid(slope, _LOGIT, initial=0))


def counts(rng: Random) -> Law:
    mean, size = log_uniform(rng, 0.1, 100), log_uniform(rng, 0.2, 10)
    values = np.arange(0, int(25 * mean / min(size, 1)) + 40)
    survival = [
        lambda: stats.poisson.sf(values, mean),
        lambda: (mean / (1 + mean)) ** (values + 1.0),
        lambda: stats.nbinom.sf(values, size, size / (size + mean)),
    ][rng.integers(3)]()
    known = (survival > 1e-12) & (survival < 1 - 1e-9)
    logit, edges = -special.logit(survival[known]), values[known] + 0.5 + rng.integers(2)
    return Law(0.0, np.append(-40, logit), np.append(edges[0] - 0.9, edges), step=1.0)


def empirical(ascending: np.ndarray) -> Law:
    """A large data set as a population. Of its lower part, 2,000 points are enough."""
    size = len(ascending)
    ranks = np.unique(np.geomspace(1, size, 2500).astype(int))[::-1]
    logit = -special.logit((ranks - 0.5) / size)
    return Law(np.nan, logit, ascending[size - ranks], rarest=2.5 / size)


def _pick(rng: Random, families: list[tuple[float, Callable[[], Table]]]) -> Table:
    odds = np.array([share for share, _ in families])
    logit, x = families[rng.choice(len(families), p=odds / odds.sum())][1]()
    usable = np.isfinite(logit) & np.isfinite(x)
    return logit[usable], x[usable]
