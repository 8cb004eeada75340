"""The functions of `xtail.theory`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from xtail._backend import Array, Backend, namespace
from xtail._estimators import lp_theory
from xtail._inputs import parameters
from xtail._inputs.arrays import as_real
from xtail._results.layout import unwrapped


class BiasConstants(NamedTuple):
    """The asymptotic bias of the Lp index is factor * (lambda_1 b1 + lambda_2 b2 + lambda_3 b3)."""

    factor: Array
    b1: Array
    b2: Array
    b3: Array


def g_p(gamma: Any, power: Any) -> Array:
    """gamma / Beta(p, 1 / gamma - p + 1): the limit of the probability of exceeding an
    Lp-quantile over its tail probability.

    Examples:
        >>> print(g_p(0.25, 2).round(10))
        3.0
    """
    return _apply(_g_p, gamma=gamma, power=power)


def g_p_inverse(value: Any, power: Any) -> Array:
    """The gamma at which `g_p` has this positive value; NaN if it underflows.

    Examples:
        >>> print(g_p_inverse(3, 2).round(10))
        0.25
    """
    return _apply(_g_p_inverse, value=value, power=power)


def K(gamma: Any, power: Any, rho: Any) -> Array:
    """The constant of the second-order term in the moment beyond an Lp-quantile, for rho <= 0."""
    return _apply(_k, gamma=gamma, power=power, rho=rho)


def v_p(gamma: Any, power: Any) -> Array:
    """The asymptotic variance of the Lp index; infinite from gamma = 1 / (2 (power - 1)) up."""
    return _apply(lp_theory.index_variance, gamma=gamma, power=power)


def bias_constants(gamma: Any, power: Any, rho: Any, gamma_left: Any = 0.0) -> BiasConstants:
    """The constants of the bias of the Lp index (Theorem 1).

    `gamma_left` is the index of the lower tail, and 0 if that is not heavy.
    """
    return BiasConstants(*_apply(_bias, gamma=gamma, power=power, rho=rho, gamma_left=gamma_left))


def covariance(gamma: Any, power: Any, theta: Any = 1.0) -> Array:
    """The matrix Lambda of Proposition 1, along two new last axes.

    gamma^2 Lambda / k is the covariance of the relative errors of the Lp-quantile at the tail
    probability k / n and of the quantile at theta k / n. The printed Lambda_12 has a factor gamma
    too many in its first term, which is left out here.
    """
    return _apply(_covariance, gamma=gamma, power=power, theta=theta)


def optimal_power(gamma: Any, rho: Any) -> Array:
    """The power with the least asymptotic error of the Lp index at its best k, for rho < 0."""
    return _apply(_optimal_power, {"rho": parameters.NEGATIVE}, gamma=gamma, rho=rho)


def tau_0(rho: Any, xi: Any) -> Array:
    """The `tau` of `second_order` that cancels the bias of rho (Caeiro and Gomes, 2008).

    `xi` is beta' / beta, the ratio of the third- and second-order scale parameters.

    Examples:
        >>> print((270 * tau_0(-1, 5 / 3)).round(10))
        -217.0
    """
    return _apply(_tau_0, rho=rho, xi=xi)


_CONSTRAINTS = {
    "gamma": parameters.POSITIVE,
    "gamma_left": parameters.NOT_NEGATIVE,
    "power": parameters.ABOVE_ONE,
    "rho": parameters.NOT_POSITIVE,
    "theta": parameters.POSITIVE,
    "value": parameters.POSITIVE,
    "xi": parameters.FINITE,
}
_HAS_MOMENT = parameters.Constraint("below 1 / (power - 1)", lambda order: order < 1)


def _apply(formula: Callable[..., Any], constraints: dict | None = None, **arguments: Any) -> Any:
    typed = [as_real(name, x) for name, x in arguments.items() if not isinstance(x, int | float)]
    xp = namespace(*typed)
    with xp.quiet():
        check, constraints = parameters.Checker(xp, wait=True), _CONSTRAINTS | (constraints or {})
        checked = (xp.real(check.real(name, x, constraints[name])) for name, x in arguments.items())
        arrays = dict(zip(arguments, xp.broadcast_arrays(*checked), strict=True))
        for name in arrays.keys() & {"gamma", "gamma_left"} if "power" in arrays else ():
            order = check.require(
                name, arrays[name] * (arrays["power"] - 1), _HAS_MOMENT, arrays[name]
            )
            arrays[name] = xp.where(xp.isnan(order), xp.nan, arrays[name])
        result = xp.compiled(formula)(xp, *arrays.values())
    return tuple(map(unwrapped, result)) if isinstance(result, tuple) else unwrapped(result)


def _g_p(xp: Backend, gamma: Array, power: Array) -> Array:
    return xp.exp(lp_theory.log_g(xp, gamma, power))


def _g_p_inverse(xp: Backend, value: Array, power: Array) -> Array:
    gamma, found = lp_theory.invert_g(xp, xp.log(value), power)
    return xp.where(found, gamma, xp.nan)


def _k(xp: Backend, gamma: Array, power: Array, rho: Array) -> Array:
    return lp_theory.first_bias(xp, gamma, power, rho) / _g_p(xp, gamma, power)


def _bias(xp: Backend, gamma: Array, power: Array, rho: Array, left: Array) -> tuple[Array, ...]:
    a, g = power - 1, _g_p(xp, gamma, power)

    def beta(u: Array, v: Array) -> Array:
        return xp.exp(xp.gammaln(u) + xp.gammaln(v) - xp.gammaln(u + v))

    x, y = (xp.where(index > 1, 1 / xp.maximum(index, 1.0), 0.5) for index in (gamma, left))
    b2 = xp.where(gamma > 1, a * g * beta(a, 1 - x) - (1 - g), a * g**gamma)
    heavy_left = g ** (gamma * y) * beta(xp.where(left > 1, y - a, 1.0), 1 - y)
    b3 = -a * xp.where(left > 1, heavy_left, g**gamma)
    b3 = xp.where(xp.isnan(left), xp.nan, b3)
    return (
        lp_theory.bias_factor(xp, gamma, power),
        lp_theory.first_bias(xp, gamma, power, rho),
        b2,
        b3,
    )


def _covariance(xp: Backend, gamma: Array, power: Array, theta: Array) -> Array:
    a, ratio = power - 1, (_g_p(xp, gamma, power) / theta) ** gamma  # quantile over Lp-quantile
    above = ratio > 1
    ratio = xp.where(above, ratio, 2.0)
    beyond = xp.betainc(1 / gamma - a, a, 1 / ratio) / theta + (ratio - 1) ** a
    cross = xp.where(above, beyond, 1 / theta + 0 * gamma)
    rows = [lp_theory.anchor_variance(xp, gamma, power), cross], [cross, 1 / theta]
    return xp.stack([xp.stack(row, axis=-1) for row in rows], axis=-2)


def _optimal_power(xp: Backend, gamma: Array, rho: Array) -> Array:
    power, found = lp_theory.best_power(xp, gamma, rho)
    return xp.where(found, power, xp.nan)


def _tau_0(xp: Backend, rho: Array, xi: Array) -> Array:
    top = 4 * xi * (1 - rho) ** 5 + rho * (1 - 2 * rho) * (4 * (2 - rho) * (1 - rho) ** 2 - 1)
    return -6 * top / ((1 - 2 * rho) ** 3 * (3 - rho) * (3 - 2 * rho))
