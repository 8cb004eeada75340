"""Laws on which `method="auto"` is measured. None of them is used in its training.

The design of the training looked at the results on DEVELOPMENT. It never saw those on HELD_OUT,
which are the ones that the docs report.

Those marked new are of a family that the training never draws from. The others have textbook
parameters in a family whose parameters the training draws at random.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats


class Law(NamedTuple):
    name: str
    heavy: bool
    new: bool
    sample: Callable[[np.random.Generator, int], np.ndarray]
    quantile: Callable[[float], float]  # at a tail probability


def _scipy(name: str, law: Any, *, heavy: bool, new: bool = False, step: float = 0.0) -> Law:
    def sample(rng: np.random.Generator, n: int) -> np.ndarray:
        x = law.rvs(n, random_state=rng)
        return np.round(x / step) * step if step else x

    return Law(name, heavy, new, sample, law.isf)


def _by_quantile(name: str, q: Callable[[Any], Any], *, heavy: bool, new: bool = True) -> Law:
    return Law(name, heavy, new, lambda rng, n: q(1 - rng.random(n)), q)


def _mixture(name: str, first: Any, second: Any, share: float, *, heavy: bool) -> Law:
    def sample(rng: np.random.Generator, n: int) -> np.ndarray:
        draws = first.rvs(n, random_state=rng), second.rvs(n, random_state=rng)
        return np.where(rng.random(n) < share, *draws)

    def quantile(t: float) -> float:
        return optimize.brentq(
            lambda x: share * first.sf(x) + (1 - share) * second.sf(x) - t, 0, 1e9
        )

    return Law(name, heavy, False, sample, quantile)


def _g_and_h(t: Any) -> Any:
    z = -special.ndtri(t)
    return np.expm1(0.5 * z) / 0.5 * np.exp(0.1 * z**2)


def _log_gamma(t: Any) -> Any:
    return np.exp(0.25 * special.gammainccinv(2, t))


_HEAVY = {
    "Pareto, index 1/2": stats.pareto(2),
    "Pareto, index 1/4, shifted by 3": stats.pareto(4, loc=3),
    "Pareto, index 1/3, shifted by -0.7": stats.pareto(3, loc=-0.7),
    "Burr, index 1/4, rho -1/2": stats.burr12(2, 2),
    "Burr, index 1/2, rho -2": stats.burr12(4, 0.5),
    "Burr, index 1/8, rho -1/4": stats.burr12(2, 4),
    "Log-logistic, index 1/3": stats.fisk(3),
    "Frechet, index 1/4": stats.invweibull(4),
    "Frechet, index 1": stats.invweibull(1),
    "Generalised Pareto, index 1/2": stats.genpareto(0.5),
    "Fisher (3, 8)": stats.f(3, 8),
    "Dagum (3, 2)": stats.burr(3, 2),
    "Student, 3 degrees": stats.t(3),
    "Student, 6 degrees": stats.t(6),
    "Half Cauchy": stats.halfcauchy(),
    "Pareto, index 0.3": stats.pareto(1 / 0.3),
    "Pareto, index 0.7, shifted by 5": stats.pareto(1 / 0.7, loc=5),
    "Pareto, index 0.2, shifted by -0.5": stats.pareto(5, loc=-0.5),
    "Burr, index 1/3, rho -2/3": stats.burr12(2, 1.5),
    "Burr, index 1/6, rho -1/3": stats.burr12(2, 3),
    "Burr, index 0.8, rho -1.6": stats.burr12(2, 0.625),
    "Frechet, index 1/2": stats.invweibull(2),
    "Frechet, index 1/8": stats.invweibull(8),
    "Generalised Pareto, index 0.3": stats.genpareto(0.3),
    "Extreme value, index 0.25": stats.genextreme(-0.25),
    "Fisher (5, 5)": stats.f(5, 5),
    "Dagum (4, 0.5)": stats.burr(4, 0.5),
    "Student, 4 degrees": stats.t(4),
    "Cauchy": stats.cauchy(),
}
_HEAVY_NEW = {
    "Inverse gamma, shape 4": stats.invgamma(4),
    "Levy": stats.levy(),
    "Log-Laplace, index 0.4": stats.loglaplace(2.5),
    "Non-central Student (4, 1)": stats.nct(4, 1),
    "Tukey lambda, -0.3": stats.tukeylambda(-0.3),
    "Inverse gamma, shape 2": stats.invgamma(2),
    "Inverse gamma, shape 7": stats.invgamma(7),
    "Folded Cauchy, centre 3": stats.foldcauchy(3),
    "Alpha law, 2": stats.alpha(2),
    "Skew Student (5, 2)": stats.jf_skew_t(5, 2),
}
_OTHER = {
    "Exponential": stats.expon(),
    "Weibull, shape 2": stats.weibull_min(2),
    "Weibull, shape 0.7": stats.weibull_min(0.7),
    "Gamma, shape 4": stats.gamma(4),
    "Lognormal, sigma 1/2": stats.lognorm(0.5),
    "Lognormal, sigma 1": stats.lognorm(1),
    "Normal": stats.norm(),
    "Half normal": stats.halfnorm(),
    "Uniform": stats.uniform(),
    "Generalised Pareto, index -1/4": stats.genpareto(-0.25),
    "Extreme value, index -0.3": stats.genextreme(0.3, loc=3),
    "Weibull, shape 1.5": stats.weibull_min(1.5),
    "Weibull, shape 4": stats.weibull_min(4),
    "Chi-square, 3 degrees": stats.chi2(3),
    "Maxwell": stats.maxwell(),
    "Lognormal, sigma 0.75": stats.lognorm(0.75),
    "Normal, mean 10": stats.norm(10),
    "Laplace": stats.laplace(),
    "Generalised Pareto, index -1/2": stats.genpareto(-0.5),
    "Extreme value, index -0.15": stats.genextreme(0.15, loc=4),
    "Exponential cut at 4": stats.truncexpon(4),
    "Power law on (0, 1), 3": stats.powerlaw(3),
}
_OTHER_NEW = {
    "Logistic": stats.logistic(),
    "Gumbel": stats.gumbel_r(2),
    "Inverse Gaussian": stats.invgauss(0.5),
    "Skew normal": stats.skewnorm(4),
    "Beta (2, 5)": stats.beta(2, 5),
    "Arcsine": stats.arcsine(),
    "Triangular": stats.triang(0.3),
    "Semicircle": stats.semicircular(1),
    "Normal cut at 2.5": stats.truncnorm(-2.5, 2.5, loc=3),
    "Hyperbolic secant": stats.hypsecant(),
    "Rice, 2": stats.rice(2),
    "Birnbaum-Saunders, 0.5": stats.fatiguelife(0.5),
    "Moyal": stats.moyal(),
    "Beta (3, 3)": stats.beta(3, 3),
    "Beta (0.5, 2)": stats.beta(0.5, 2),
    "Logit-normal": stats.johnsonsb(0, 1),
    "Raised cosine": stats.cosine(4),
}

DEVELOPMENT = [
    *(_scipy(name, law, heavy=True) for name, law in _HEAVY.items()),
    *(_scipy(name, law, heavy=True, new=True) for name, law in _HEAVY_NEW.items()),
    _by_quantile("Log-gamma, index 1/4", _log_gamma, heavy=True),
    _by_quantile("Tukey g-and-h (0.5, 0.2)", _g_and_h, heavy=True),
    _by_quantile("Negative beta, index 0.4", lambda t: t**-0.4 * (1 + 0.4 * t**0.6), heavy=True),
    _scipy("Frechet, index 1/3, rounded", stats.invweibull(3), heavy=True, step=0.25),
    _mixture(
        "Pareto in a lognormal body",
        stats.pareto(2.5, scale=2),
        stats.lognorm(0.6),
        0.15,
        heavy=True,
    ),
    _mixture("Two Pareto laws", stats.pareto(2), stats.pareto(5), 0.3, heavy=True),
    _by_quantile("Negative beta, index 1/4", lambda t: t**-0.25 * (1 + 0.2 * t), heavy=True),
    _scipy("Pareto, index 1/2, whole numbers", stats.pareto(2, scale=3), heavy=True, step=1),
    _mixture(
        "Frechet in a gamma body", stats.invweibull(3, 0, 4), stats.gamma(3), 0.25, heavy=True
    ),
    _mixture("Two Student laws", stats.t(3), stats.t(10), 0.5, heavy=True),
    *(_scipy(name, law, heavy=False) for name, law in _OTHER.items()),
    *(_scipy(name, law, heavy=False, new=True) for name, law in _OTHER_NEW.items()),
    _scipy("Gamma, shape 3, rounded", stats.gamma(3), heavy=False, step=0.5),
    _mixture("Two exponential laws", stats.expon(scale=3), stats.expon(), 0.2, heavy=False),
    _scipy("Weibull, shape 2, rounded", stats.weibull_min(2, scale=8), heavy=False, step=1),
    _mixture("Two normal laws", stats.norm(0, 2), stats.norm(), 0.3, heavy=False),
]


_HELD_HEAVY = {
    "Pareto, index 0.4": stats.pareto(2.5),
    "Pareto, index 0.6, shifted by 2": stats.pareto(1 / 0.6, loc=2),
    "Pareto, index 1/4, shifted by -0.8": stats.pareto(4, loc=-0.8),
    "Burr, index 0.28, rho -0.83": stats.burr12(3, 1.2),
    "Burr, index 0.22, rho -1/3": stats.burr12(1.5, 3),
    "Burr, index 1/2, rho -2.5": stats.burr12(5, 0.4),
    "Frechet, index 0.4": stats.invweibull(2.5),
    "Frechet, index 1/6": stats.invweibull(6),
    "Generalised Pareto, index 0.2": stats.genpareto(0.2),
    "Generalised Pareto, index 0.7": stats.genpareto(0.7),
    "Extreme value, index 0.4": stats.genextreme(-0.4),
    "Fisher (8, 6)": stats.f(8, 6),
    "Dagum (2.5, 1.5)": stats.burr(2.5, 1.5),
    "Student, 2 degrees": stats.t(2),
    "Student, 5 degrees": stats.t(5),
}
_HELD_HEAVY_NEW = {
    "Inverse gamma, shape 3": stats.invgamma(3),
    "Log-Laplace, index 1/4": stats.loglaplace(4),
    "Non-central Student (3, 2)": stats.nct(3, 2),
    "Non-central Fisher (5, 7, 2)": stats.ncf(5, 7, 2),
    "Skew Cauchy, 0.5": stats.skewcauchy(0.5),
    "Tukey lambda, -0.5": stats.tukeylambda(-0.5),
}
_HELD_OTHER = {
    "Weibull, shape 1.2": stats.weibull_min(1.2),
    "Weibull, shape 1/2": stats.weibull_min(0.5),
    "Gamma, shape 1/2": stats.gamma(0.5),
    "Gamma, shape 9": stats.gamma(9),
    "Lognormal, sigma 0.3": stats.lognorm(0.3),
    "Lognormal, sigma 1.25": stats.lognorm(1.25),
    "Normal, mean 3": stats.norm(3),
    "Generalised Pareto, index -0.35": stats.genpareto(-0.35),
    "Extreme value, index -1/2": stats.genextreme(0.5, loc=3),
    "Pareto cut at 10": stats.truncpareto(2, 10),
}
_HELD_OTHER_NEW = {
    "Normal plus exponential, 1.5": stats.exponnorm(1.5),
    "Half logistic": stats.halflogistic(),
    "Non-central chi-square (3, 4)": stats.ncx2(3, 4),
    "Wald": stats.wald(),
    "Folded normal, centre 1.5": stats.foldnorm(1.5),
    "Beta (4, 2)": stats.beta(4, 2),
    "Beta (1.5, 8)": stats.beta(1.5, 8),
    "Bradford, 3": stats.bradford(3),
    "Johnson's bounded (1, 2)": stats.johnsonsb(1, 2),
}

HELD_OUT = [
    *(_scipy(name, law, heavy=True) for name, law in _HELD_HEAVY.items()),
    *(_scipy(name, law, heavy=True, new=True) for name, law in _HELD_HEAVY_NEW.items()),
    _by_quantile("Negative beta, index 1/2", lambda t: t**-0.5 * (1 + 0.5 * t**0.8), heavy=True),
    _scipy("Log-logistic, index 0.4, rounded", stats.fisk(2.5, scale=4), heavy=True, step=1),
    _mixture("Pareto in a Weibull body", stats.pareto(2), stats.weibull_min(1.5), 0.2, heavy=True),
    _mixture("Two Frechet laws", stats.invweibull(2.5), stats.invweibull(5), 0.4, heavy=True),
    *(_scipy(name, law, heavy=False) for name, law in _HELD_OTHER.items()),
    *(_scipy(name, law, heavy=False, new=True) for name, law in _HELD_OTHER_NEW.items()),
    _scipy("Lognormal, sigma 0.6, rounded", stats.lognorm(0.6, scale=6), heavy=False, step=1),
    _mixture("Two gamma laws", stats.gamma(2, scale=2), stats.gamma(4), 0.3, heavy=False),
]
