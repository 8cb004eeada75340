"""Each law beside its definition in mpmath, and in SciPy where that has it."""

import mpmath as mp
from scipy import stats

from xtail import distributions as d

ONE = mp.mpf(1)


def beta_prime(a, b, x):
    return mp.betainc(b, a, 0, 1 / (1 + x), regularized=True)


def student(gamma, x):
    half = beta_prime(ONE / 2, ONE / 2 / gamma, x * x * gamma) / 2
    return half if x > 0 else 1 - half


def d_class(law, x):
    def gap(t):
        return law.theta * t + mp.log(1 - law.a * mp.exp(law.rho * t) / law.rho) - mp.log(x)

    return mp.exp(-mp.exp(mp.findroot(gap, mp.log(x) / law.theta)))


def pareto_like(gamma, x):
    return (1 + gamma * x) ** (-ONE / gamma) if gamma else mp.exp(-x)


SURVIVAL = {
    d.Pareto: lambda p, x: x ** (-ONE / p.gamma),
    d.Burr: lambda p, x: (1 + x ** (-ONE * p.rho / p.gamma)) ** (ONE / p.rho),
    d.ReversedBurr: lambda p, x: (
        (1 + (p.endpoint - x) ** (-ONE * p.rho / p.gamma)) ** (ONE / p.rho)
    ),
    d.Frechet: lambda p, x: -mp.expm1(-(x ** (-ONE / p.gamma))),
    d.GeneralizedPareto: lambda p, x: pareto_like(p.gamma, x),
    d.ExtremeValue: lambda p, x: -mp.expm1(-pareto_like(p.gamma, x)),
    d.InverseGamma: lambda p, x: mp.gammainc(ONE / p.gamma, 0, 1 / x, regularized=True),
    d.Fisher: lambda p, x: beta_prime(
        p.numerator / 2, ONE / p.gamma, x * p.numerator * p.gamma / 2
    ),
    d.Student: lambda p, x: student(p.gamma, x),
    d.AbsoluteStudent: lambda p, x: 2 * student(p.gamma, x),
    d.Weibull: lambda p, x: mp.exp(-((x / p.scale) ** (ONE / p.theta))),
    d.DClass: d_class,
    d.Gamma: lambda p, x: mp.gammainc(p.shape, x / p.scale, mp.inf, regularized=True),
    d.Normal: lambda p, x: mp.ncdf((p.mean - x) / p.sd),
    d.AbsoluteNormal: lambda p, x: mp.ncdf((p.mean - x) / p.sd) + mp.ncdf((-p.mean - x) / p.sd),
    d.LogNormal: lambda p, x: mp.ncdf((p.mu - mp.log(x)) / p.sigma),
}


def survival(law, x):
    return SURVIVAL[type(law)](law, mp.mpf(x))


SCIPY = {
    d.Pareto(0.4): stats.pareto(2.5),
    d.Burr(0.25, -0.5): stats.burr12(2, 2),
    d.Frechet(0.5): stats.invweibull(2),
    d.GeneralizedPareto(0.3): stats.genpareto(0.3),
    d.GeneralizedPareto(0): stats.expon(),
    d.GeneralizedPareto(-0.25): stats.genpareto(-0.25),
    d.ExtremeValue(0.3): stats.genextreme(-0.3),
    d.ExtremeValue(0): stats.gumbel_r(),
    d.ExtremeValue(-0.25): stats.genextreme(0.25),
    d.InverseGamma(0.4): stats.invgamma(2.5),
    d.Fisher(0.25): stats.f(3, 8),
    d.Student(0.4): stats.t(2.5),
    d.Weibull(0.5, 2): stats.weibull_min(2, scale=2),
    d.Gamma(4, 0.5): stats.gamma(4, scale=0.5),
    d.Normal(1, 2): stats.norm(1, 2),
    d.AbsoluteNormal(3, 2): stats.foldnorm(1.5, scale=2),
    d.LogNormal(1, 0.5): stats.lognorm(0.5, scale=float(mp.e)),
}
LAWS = [*SCIPY, d.AbsoluteStudent(0.25), d.DClass(1.5, -1), d.ReversedBurr(-0.2, -0.5)]
