"""The random laws on which the gate of `method="auto"` is trained. None is used to report on it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

HEAVY, LIGHT, BOUNDED = range(3)

_LOGIT = np.linspace(-16, 21, 1500)  # log((1 - t) / t), for the tail probability t
_T = special.expit(-_LOGIT)
_E = np.logaddexp(0, _LOGIT)  # -log t
_F = np.logaddexp(0, -_LOGIT)  # -log(1 - t)

Table = tuple[np.ndarray, np.ndarray]
Random = np.random.Generator


class Law(NamedTuple):
    """A quantile function as a table, and the step to which its samples are rounded, if any."""

    kind: int
    logit: np.ndarray
    x: np.ndarray
    step: float = 0.0

    def quantile(self, t: np.ndarray | float) -> np.ndarray:
        return np.interp(-special.logit(t), self.logit, self.x)

    def sample(self, rng: Random, shape: tuple[int, int]) -> np.ndarray:
        """Rows in descending order."""
        arrivals = rng.standard_exponential((shape[0], shape[1] + 1)).cumsum(axis=1)
        x = self.quantile(arrivals[:, :-1] / arrivals[:, -1:])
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


def _heavy(rng: Random) -> Table:
    gamma = log_uniform(rng, 0.1, 1.1) if rng.random() < 0.92 else log_uniform(rng, 1, 2.5)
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
    return _pick(rng, families)


def _light(rng: Random) -> Table:
    theta, shape = log_uniform(rng, 0.2, 2.5), log_uniform(rng, 0.4, 30)
    normal = -special.ndtri(_T)
    families: list[tuple[float, Callable[[], Table]]] = [
        (25, lambda: (_LOGIT, _E**theta)),  # Weibull
        (20, lambda: _gamma(shape)),
        (15, lambda: _powered(_gamma(shape / 3), min(theta, 1.2))),  # generalised gamma
        (22, lambda: (_LOGIT, np.exp(log_uniform(rng, 0.03, 2) * normal))),  # lognormal
        (8, lambda: (_LOGIT, np.log1p(_E) ** theta)),  # Gompertz
        (10, lambda: (_LOGIT, (-np.log(-np.expm1(-_F / shape))) ** min(theta, 1.5))),
    ]
    return _pick(rng, families)


def _bounded(rng: Random) -> Table:
    gamma, rho, a = -log_uniform(rng, 0.1, 2), -log_uniform(rng, 0.3, 2), log_uniform(rng, 0.5, 6)
    families: list[tuple[float, Callable[[], Table]]] = [
        (20, lambda: (_LOGIT, -np.expm1(gamma * _E))),  # generalised Pareto
        (35, lambda: (_LOGIT, (-np.expm1(gamma * _E)) ** (1 / a))),  # Kumaraswamy
        (20, lambda: (_LOGIT, a - _F**-gamma)),  # reversed Weibull
        (15, lambda: (_LOGIT, 2 * a - np.expm1(-rho * _E) ** (-gamma / rho))),  # reversed Burr
        (10, lambda: (_LOGIT, (_T + log_uniform(rng, 0.01, 0.5)) ** (gamma / 2))),  # cut Pareto
    ]
    return _pick(rng, families)


def _pick(rng: Random, families: list[tuple[float, Callable[[], Table]]]) -> Table:
    odds = np.array([share for share, _ in families])
    logit, x = families[rng.choice(len(families), p=odds / odds.sum())][1]()
    usable = np.isfinite(logit) & np.isfinite(x)
    return logit[usable], x[usable]


def _mixed(law: Law, other: Law, share: float) -> Law:
    """`law` with probability `share`, and otherwise `other`."""
    x = np.union1d(law.x, other.x)
    first, second = (np.interp(x, one.x, one.logit, left=-60, right=60) for one in (law, other))
    upper, lower = (
        share * special.expit(sign * first) + (1 - share) * special.expit(sign * second)
        for sign in (-1, 1)
    )
    return Law(min(law.kind, other.kind), np.log(lower / upper), x)


def _plain(rng: Random, kind: int) -> Law:
    return Law(kind, *(_heavy, _light, _bounded)[kind](rng))


def _warped(rng: Random, law: Law) -> Law:
    """The law with slow waves in its tail probabilities, so that it is of no exact family."""
    rate, phase = np.exp(rng.uniform(np.log(0.25), np.log(1.2), 2)), rng.uniform(0, 2 * np.pi, 2)
    waves = rng.uniform(0, 0.22, 2) / rate * np.sin(law.logit[:, None] * rate + phase)
    return law._replace(logit=law.logit + waves.sum(axis=1))


def _steepened(rng: Random, law: Law) -> Law:
    """The law with its largest values from a heavier mechanism, as catastrophes are."""
    onset, sharpness = -special.logit(log_uniform(rng, 2e-3, 0.15)), log_uniform(rng, 0.8, 3)
    growth = log_uniform(rng, 0.15, 0.9) * np.logaddexp(0, sharpness * (law.logit - onset))
    x = law.x[0] + np.append(0, np.cumsum(np.diff(law.x) * np.exp(growth[1:] / sharpness)))
    return Law(HEAVY, law.logit, x)


def _cut(law: Law, beyond: float) -> Law:
    """The law given that it is below its quantile at the tail probability `beyond`."""
    return Law(BOUNDED, _LOGIT, law.quantile(beyond + (1 - beyond) * _T))


def random_law(rng: Random) -> Law:
    """A textbook law, more often than not altered as real data are."""
    with np.errstate(all="ignore"):
        law = _plain(rng, int(rng.choice(3, p=[0.55, 0.3, 0.15])))
        if rng.random() < (0.11, 0.3, 0)[law.kind]:  # a body of another law, or of another scale
            other = law if rng.random() < 0.4 else _plain(rng, int(rng.choice([law.kind, LIGHT])))
            factor = law.quantile(0.1) / other.quantile(0.1) * log_uniform(rng, 0.2, 1.5)
            law = _mixed(law, other._replace(x=other.x * factor), log_uniform(rng, 0.05, 0.8))
        if rng.random() < (0.2, 0.35, 0.35)[law.kind]:
            law = _warped(rng, law)
        if rng.random() < (0.03, 0.1, 0)[law.kind]:
            law = _steepened(rng, law)
        if rng.random() < (0.01, 0.1, 0)[law.kind]:
            law = _cut(law, log_uniform(rng, 1e-3, 0.1))
        if rng.random() < 0.1:  # recorded above a deductible
            kept = log_uniform(rng, 0.05, 0.8)
            t = special.expit(-law.logit) / kept
            law = law._replace(logit=-special.logit(t[t < 1]), x=law.x[t < 1])
        if rng.random() < 0.1 and law.x[0] >= 0:  # two-sided
            mirror = Law(law.kind, -law.logit[::-1], -law.x[::-1])
            law = _mixed(law, mirror, 0.5)
        spread = float(law.quantile(0.1) - law.quantile(0.7))
        if (draw := rng.random()) < 0.12:
            law = law._replace(x=law.x + spread * log_uniform(rng, 0.1, 30))
        elif draw < 0.2:
            law = law._replace(x=law.x - law.quantile(rng.uniform(0.3, 0.95)))
        elif draw < 0.22:
            law = law._replace(x=law.x - law.quantile(1e-3) - spread * log_uniform(rng, 0.1, 30))
        if rng.random() < 0.09:
            gap = float(law.quantile(0.01) - law.quantile(0.1))
            law = law._replace(step=min(spread, gap) * log_uniform(rng, 0.02, 0.6))
    return law
