"""What each observation adds to a negative log-likelihood, with its first two derivatives.

All rest on the hazard log(1 + gamma z) / gamma of a standardised value z. A parameter is an array
that broadcasts against the observations, so each may have its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._kernels.functions import near_zero, polynomial
from xtail._kernels.likelihood import Surface

LOWEST_INDEX = -0.98  # a search that gets this low, still climbing, heads for the pole beyond -1
_SERIES = [(-1) ** j * (j + 1) * (j + 2) / (j + 3) for j in range(8)]


class Terms(NamedTuple):
    """Observations along the last axis; `hessian[i][j]` is given for j <= i."""

    value: Array
    gradient: tuple[Array, ...]
    hessian: tuple[tuple[Array, ...], ...]


class _Hazard(NamedTuple):
    value: Array
    rate: Array  # its derivative in z, 1 / (1 + gamma z)
    lever: Array  # z times that
    slope: Array  # its derivative in gamma
    bend: Array  # and the second


def _hazard(xp: Backend, z: Array, gamma: Array) -> _Hazard:
    x = gamma * z
    rate = 1 / (1 + x)
    lever = z * rate
    square = lever * lever

    def closed(inverse: Array) -> tuple[Array, Array, Array]:
        value = xp.log1p(x) * inverse
        slope = (lever - value) * inverse
        return value, slope, (square + slope + slope) * -inverse

    if xp.surely(~(xp.abs(gamma) < xp.eps ** (1 / 3))):
        value, slope, bend = closed(1 / gamma)
        return _Hazard(value, rate, lever, slope, bend)
    near, small, _ = near_zero(xp, x)
    bend = xp.where(near, z, 0.0) ** 3 * polynomial(small, _SERIES)
    slope = (gamma * bend + square) / -2
    series, far = (lever - gamma * slope, slope, bend), closed(1 / xp.where(near, 1.0, gamma))
    value, slope, bend = (xp.where(near, a, b) for a, b in zip(series, far, strict=True))
    return _Hazard(value, rate, lever, slope, bend)


def hazard(xp: Backend, z: Array, gamma: Array) -> Array:
    """log(1 + gamma z) / gamma, the inverse of `box_cox`."""
    return _hazard(xp, z, gamma).value


def reduced(xp: Backend, z: Array, gamma: Array) -> Array:
    """`hazard`, continued as an infinity of the sign of z outside the support."""
    inside = ~(gamma * z <= -1)
    beyond = xp.where(z > 0, xp.inf, xp.zeros_like(z) - xp.inf)
    return xp.where(inside, hazard(xp, xp.where(inside, z, 0.0), gamma), beyond)


def gev_terms(xp: Backend, x: Array, location: Array, log_scale: Array, gamma: Array) -> Terms:
    """Of a maximum, in (location, log_scale, gamma)."""
    shrink = xp.exp(-log_scale)
    h = _hazard(xp, (x - location) * shrink, gamma)
    tail, power = xp.exp(-h.value), 1 + gamma
    push, rate, tilt = power - tail, h.rate * -shrink, tail * h.slope
    pushed = push * h.lever
    by_scale, by_index = pushed - tilt - 1, tail * h.lever + push * h.rate
    return Terms(
        log_scale + power * h.value + tail,
        (push * rate, 1 - pushed, push * h.slope + h.value),
        (
            ((tail - gamma * push) * rate * rate,),
            (-by_index * rate, by_index * h.lever),
            (-by_scale * rate, by_scale * h.lever, push * h.bend + (tilt + 2) * h.slope),
        ),
    )


def anchored_gev_terms(
    xp: Backend, x: Array, reach: Array, log_scale: Array, gamma: Array
) -> Terms:
    """The same, in the hazard at x = 0, the logarithm of the scale there, and gamma."""
    h = _hazard(xp, x * xp.exp(-log_scale), gamma)
    tail = xp.exp(-reach - h.value)
    push, tilt = 1 + gamma - tail, tail * h.slope
    pushed, drag = push * h.lever, tail * h.lever
    return Terms(
        log_scale + reach + (1 + gamma) * h.value + tail,
        (1 - tail, 1 - pushed, push * h.slope + h.value),
        (
            (tail,),
            (-drag, (drag + push * h.rate) * h.lever),
            (tilt, (pushed - tilt - 1) * h.lever, push * h.bend + (tilt + 2) * h.slope),
        ),
    )


def gpd_terms(
    xp: Backend, excess: Array, log_scale: Array, gamma: Array, observed: Array | float = 1.0
) -> Terms:
    """Of an excess, in (log_scale, gamma). `observed` is 0 where it is censored on the right."""
    h = _hazard(xp, excess * xp.exp(-log_scale), gamma)
    power = 1 + observed * gamma
    pushed = power * h.lever
    return Terms(
        observed * log_scale + power * h.value,
        (observed - pushed, power * h.slope + observed * h.value),
        (
            (pushed * h.rate,),
            ((pushed - observed) * h.lever, power * h.bend + 2 * observed * h.slope),
        ),
    )


def gpd_truncation_terms(xp: Backend, limit: Array, log_scale: Array, gamma: Array) -> Terms:
    """log P(excess <= limit), which each excess adds if none above `limit` could be seen."""
    h = _hazard(xp, limit * xp.exp(-log_scale), gamma)
    odds = 1 / xp.expm1(h.value)
    bend = -odds * (1 + odds)
    return Terms(
        -xp.log1p(odds),
        (-odds * h.lever, odds * h.slope),
        (
            ((odds * h.rate + bend * h.lever) * h.lever,),
            ((odds * h.lever - bend * h.slope) * h.lever, odds * h.bend + bend * h.slope**2),
        ),
    )


def pareto_terms(
    xp: Backend, log_excess: Array, log_index: Array, observed: Array | float = 1.0
) -> Terms:
    """Of log(Y / u), which is exponential, in (log_index,)."""
    z = log_excess * xp.exp(-log_index)
    return Terms(observed * log_index + z, (observed - z,), ((z,),))


def index_wall(xp: Backend, gamma: Array) -> Terms:
    """A penalty, in (gamma,), that is 0 down to `LOWEST_INDEX` and infinite at -1.

    Beyond -1 these likelihoods are unbounded. With the wall a search comes to rest instead.
    """
    width = 1 + LOWEST_INDEX
    s = xp.minimum((1 + gamma) / width, 1.0)
    value = -xp.log(s) - (1 - s) - (1 - s) ** 2 / 2
    return Terms(value, (-((1 - s) ** 2) / (s * width),), (((1 / s**2 - 1) / width**2,),))


def totals(xp: Backend, terms: Terms, weights: Array | None = None) -> Terms:
    """The sums over the observations. One of weight 0 must still lie inside the support."""

    def total(x: Array) -> Array:
        return xp.total(x) if weights is None else xp.dot(x, weights)

    return Terms(
        total(terms.value),
        tuple(map(total, terms.gradient)),
        tuple(tuple(map(total, row)) for row in terms.hessian),
    )


def penalised(terms: Terms, penalty: Terms) -> Terms:
    """`terms`, plus a penalty on the last parameter."""
    *rows, last = terms.hessian
    return Terms(
        terms.value + penalty.value,
        (*terms.gradient[:-1], terms.gradient[-1] + penalty.gradient[0]),
        (*rows, (*last[:-1], last[-1] + penalty.hessian[0][0])),
    )


def surface(xp: Backend, sums: Terms) -> Surface:
    """Terms that are already summed, laid out for the maximiser."""
    size = len(sums.gradient)
    cells = [sums.hessian[max(i, j)][min(i, j)] for i in range(size) for j in range(size)]
    hessian = xp.reshape(xp.concat(cells, axis=-1), (*sums.value.shape[:-1], size, size))
    return Surface(sums.value, xp.concat(sums.gradient, axis=-1), hessian)


def linear_surface(
    xp: Backend, terms: Terms, designs: Sequence[Array], weights: Array | None = None
) -> Surface:
    """The surface in the coefficients, where each parameter is linear in its own covariates.

    A design has the axes (rows or 1, 1, coefficients, observations), and its first row is ones.
    """

    def sums(x: Array, left: Array | None, right: Array | None) -> Array:
        x = (x if weights is None else x * weights)[..., None, :]
        if left is not None and right is not None:
            return (x * left) @ xp.matrix_transpose(right)
        if right is not None:
            return x @ xp.matrix_transpose(right)
        return xp.total(x) if left is None else left @ xp.matrix_transpose(x)

    sides = [None if design.shape[-2] == 1 else design for design in designs]
    lower = [
        [sums(x, sides[i], sides[j]) for j, x in enumerate(row)]
        for i, row in enumerate(terms.hessian)
    ]
    rows = [
        xp.concat([*row, *(xp.matrix_transpose(below[i]) for below in lower[i + 1 :])], axis=-1)
        for i, row in enumerate(lower)
    ]
    slopes = [sums(x, None, side)[..., 0, :] for x, side in zip(terms.gradient, sides, strict=True)]
    value = sums(terms.value, None, None)[..., 0]
    return Surface(value, xp.concat(slopes, axis=-1), xp.concat(rows, axis=-2))
