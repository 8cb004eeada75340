"""The constants that link Lp-quantiles to the tail index (Stupfler and Usseglio-Carleve, 2023).

Throughout, x = 1 / gamma and a = p - 1. The paper's beta functions are all of the form
G(a) = Gamma(1 + a) Gamma(x - a) / Gamma(x), the moment of order a of a Pareto excess.
"""

from xtail._backend import Array, Backend
from xtail._kernels.functions import exprel, gammaln_slope
from xtail._kernels.roots import solve


def log_g(xp: Backend, gamma: Array, power: Array) -> Array:
    """log g_p(gamma), where g_p = gamma / Beta(p, 1 / gamma - p + 1) = 1 / G(p - 1)."""
    return -_log_moment(xp, 1 / gamma - (power - 1), power - 1)


def invert_g(xp: Backend, log_value: Array, power: Array) -> tuple[Array, Array]:
    """The gamma with this log g_p, and whether it was found."""
    a = power - 1

    # In y = log(x - a) the domain is the whole line, and log g_p is straight towards both ends.
    def gap(y: Array) -> tuple[Array, None]:
        return log_value + _log_moment(xp, xp.exp(y), a), None

    large = (log_value + xp.gammaln(power)) / a
    y, found = solve(xp, gap, xp.constant(xp.where(large > 0, large, log_value + xp.log(a))))
    return 1 / (xp.exp(y) + a), found


def kappa(xp: Backend, gamma: Array, power: Array, rho: Array) -> Array:
    """gamma K(p, gamma, rho) g_p^(1 + rho), the form in which the estimators use K."""
    slope = _mixed_slope(xp, 1 / gamma, power - 1, rho)
    return slope * exprel(xp, rho * slope)


def bias_factor(xp: Backend, gamma: Array, power: Array) -> Array:
    """-gamma / (1 + (digamma(x - a) - digamma(x + 1)) / gamma), which multiplies each bias."""
    return gamma**2 / (xp.digamma(1 / gamma) - xp.digamma(1 / gamma - (power - 1)))


def first_bias(xp: Backend, gamma: Array, power: Array, rho: Array) -> Array:
    """b_p^(1) = g_p K."""
    return kappa(xp, gamma, power, rho) * xp.exp(-rho * log_g(xp, gamma, power)) / gamma


def anchor_variance(xp: Backend, gamma: Array, power: Array) -> Array:
    """Lambda_11 = G(2a) / G(a); infinite where that moment does not exist."""
    exists, gamma = _with_second_moment(xp, gamma, power)
    return xp.where(exists, xp.exp(_log_spread(xp, gamma, power) - log_g(xp, gamma, power)), xp.inf)


def index_variance(xp: Backend, gamma: Array, power: Array) -> Array:
    """v_p(gamma); infinite where the moment of order 2(p - 1) does not exist."""
    exists, gamma = _with_second_moment(xp, gamma, power)
    excess = xp.expm1(_log_spread(xp, gamma, power)) * xp.exp(-log_g(xp, gamma, power))
    return xp.where(exists, bias_factor(xp, gamma, power) ** 2 * excess, xp.inf)


def best_power(xp: Backend, gamma: Array, rho: Array) -> tuple[Array, Array]:
    """The p that minimises v_p^(-rho) |b_p| below 1 + 1 / (2 gamma), and whether it was found."""
    x, psi = 1 / gamma, xp.digamma

    def descent(a: Array) -> tuple[Array, None]:
        # Up to a constant, the logarithm of the criterion is
        # -rho log(e^W - 1) + log(1 - e^V) + (2 rho - 1) log(psi(x) - psi(x - a)).
        w, v = _log_spread(xp, gamma, 1 + a), rho * _mixed_slope(xp, x, a, rho)
        dw = 2 * (psi(1 + 2 * a) - psi(x - 2 * a) - psi(1 + a) + psi(x - a))
        dv = psi(x - a) - psi(x - rho * x - a)
        last = (1 - 2 * rho) * xp.trigamma(x - a) / (psi(x) - psi(x - a))
        return xp.asinh(a * (last - rho * dw / xp.expm1(-w) + dv / xp.expm1(-v))), None

    high = xp.constant(x / 2) + xp.zeros_like(rho)
    low = xp.minimum(x / 2, 1.0) / 50  # any nearer to p = 1, and the criterion is all rounding
    guess = xp.minimum(0.6 * high, 1.0)
    a, found = solve(xp, descent, guess, low=xp.constant(low), high=high, scale=guess)
    return 1 + xp.where(a > 1.001 * low, a, low), found


def _log_moment(xp: Backend, room: Array, a: Array) -> Array:
    """log G(a), where `room` is x - a."""
    return xp.gammaln(1 + a) - a * gammaln_slope(xp, room, a)


def _log_spread(xp: Backend, gamma: Array, power: Array) -> Array:
    """log(G(2a) / G(a)^2)."""
    return 2 * log_g(xp, gamma, power) - log_g(xp, gamma, 2 * power - 1)


def _mixed_slope(xp: Backend, x: Array, a: Array, rho: Array) -> Array:
    """The change in log G(a) as x becomes (1 - rho) x, over rho."""
    # It is a second difference of log Gamma, with steps a and -rho x: the smaller goes first.
    h = -rho * x
    small, large = xp.where(h < a, h, a), xp.where(h < a, a, h)
    change = gammaln_slope(xp, x - a + large, small) - gammaln_slope(xp, x - a, small)
    return x * a / large * change


def _with_second_moment(xp: Backend, gamma: Array, power: Array) -> tuple[Array, Array]:
    exists = ~(2 * gamma * (power - 1) >= 1)
    return exists, xp.where(exists, gamma, 0.25 / (power - 1))
