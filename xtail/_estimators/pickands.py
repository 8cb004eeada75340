"""The tail index from a ratio of two spacings, which no shift or scale of the data changes."""

import math

import numpy as np

from xtail._backend import Array, Backend
from xtail._estimators.generalized_tail import ANY_TAIL
from xtail._estimators.method import Range, index_method
from xtail._estimators.tail import Settings, Tail, per_ranks
from xtail._kernels.functions import box_cox, exprel, log_exprel, normal_quantile
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._status import Status

_LOG_2 = math.log(2)


def _log_ratio(xp: Backend, k: Ranks, top: Array, bottom: Array) -> Array:
    distinct = (top > 0) & (bottom > 0)
    top = k.faults.guard(top, distinct, Status.TIES, 1.0)
    return xp.log(top / xp.fill(bottom, distinct, 1.0))


def _pickands_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return (2 ** (2 * gamma + 1) + 1) / (2 * _LOG_2**2 * exprel(tail.xp, gamma * _LOG_2)) ** 2


@index_method(
    variance=_pickands_variance, ranks=Range(spare=0, stride=4, positive=False), **ANY_TAIL
)
def pickands(tail: Tail, k: Ranks) -> Array:
    """log2((Y(k) - Y(2k)) / (Y(2k) - Y(4k))) (Pickands, 1975)."""
    high, middle, low = tail.at(k), *(tail.at(k.moved(j * k.integer)) for j in (2, 4))
    return _log_ratio(tail.xp, k, high - middle, middle - low) / _LOG_2


@per_ranks
def _spacings(tail: Tail, k: Ranks) -> tuple[Ranks, Array]:
    """k' = floor(k / c), and log((Y(k') - Y(k)) / (Y(1) - Y(k')))."""
    xp = tail.xp
    inner = k.moved(xp.maximum(xp.floor(k.real / tail.settings.c * (1 + 4 * xp.eps)), 2.0))
    middle = tail.at(inner)
    return inner, _log_ratio(xp, k, middle - tail.at(k), tail.values[..., :1] - middle)


def _matching_index(
    xp: Backend, log_ratio: Array, upper: Array, lower: Array
) -> tuple[Array, Array]:
    """The index of the generalised Pareto law whose two spacings have this ratio, if they span
    `upper` and `lower` in the logarithm of the tail probability. Also whether it was found."""
    offset = xp.log(lower / upper) - log_ratio

    def gap(theta: Array) -> tuple[Array, Array]:
        below, below_slope = log_exprel(xp, -theta * lower)
        above, above_slope = log_exprel(xp, theta * upper)
        return offset + below - above, -lower * below_slope - upper * above_slope

    return solve(xp, gap, xp.constant(2 * offset / (upper + lower)))


def _band(tail: Tail, k: Ranks, confidence: float) -> tuple[Array, Array]:
    """The interval of Theorem 2, in a form that is continuous across its four cases.

    Above -1/2 the error comes from the maximum, whose tail probability is E / n with E
    exponential: that gives the theorem's extreme-value laws. Below, it comes from the ratio of
    the tail probabilities of Y(k') and Y(k), which is normal. The equation is solved again with
    each at its quantile, and the two moves are added in quadrature.
    """
    xp, theta, (inner, log_ratio) = tail.xp, gardes_girard(tail, k), _spacings(tail, k)
    upper, lower = inner.log, k.log - inner.log
    spread = normal_quantile(confidence) * xp.sqrt(1 / inner.real - 1 / k.real) / lower
    ends = []
    for side in (-1, 1):
        # The maximum's tail probability over that of Y(k') is Beta(1, k' - 1).
        upper_end = -xp.log(-xp.expm1(math.log((1 - side * confidence) / 2) / (inner.real - 1)))
        by_maximum = _matching_index(xp, log_ratio, upper_end, lower)[0] - theta
        by_ratio = _matching_index(xp, log_ratio, upper, lower * xp.exp(side * spread))[0] - theta
        ends.append(theta + side * xp.hypot(by_maximum, by_ratio))
    return ends[0], ends[1]


def _variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    """That of a normal law with the same central 68%, for the quantiles built on this index."""
    low, high = _band(tail, k, math.erf(0.5**0.5))
    return k.real * ((high - low) / 2) ** 2


def _valid_ranks(settings: Settings) -> Range:
    return Range(low=math.ceil(2 * settings.c), positive=False)


@index_method(variance=_variance, band=_band, ranks=_valid_ranks, options=("c",), **ANY_TAIL)
def gardes_girard(tail: Tail, k: Ranks) -> Array:
    """Pickands's idea with the maximum as the upper end (Gardes and Girard, 2004)."""
    inner, log_ratio = _spacings(tail, k)
    theta, found = _matching_index(tail.xp, log_ratio, inner.log, k.log - inner.log)
    k.faults.require(found, Status.NOT_CONVERGED)
    return theta


def _corrected_band(tail: Tail, k: Ranks, confidence: float) -> tuple[Array, Array]:
    (low, high), theta = _band(tail, k, confidence), corrected_gardes_girard(tail, k)
    return tail.xp.minimum(low, theta), tail.xp.maximum(high, theta)


@index_method(
    variance=_variance, band=_corrected_band, ranks=_valid_ranks, options=("c",), **ANY_TAIL
)
def corrected_gardes_girard(tail: Tail, k: Ranks) -> Array:
    """The same less the mean mu of its limit law over the rate V."""
    xp, theta = tail.xp, gardes_girard(tail, k)
    light = xp.clip(theta, -0.5, 0.0)
    log_c = k.log - _spacings(tail, k)[0].log
    mu = xp.expm1(xp.gammaln(1 - light)) * box_cox(xp, theta, -log_c) / log_c
    mu = xp.where(theta > 0, np.euler_gamma, xp.where(theta > -0.5, mu, 0.0))
    rate = box_cox(xp, xp.minimum(-theta, 0.5), k.log) * xp.where(theta >= 0, k.log, 1.0)
    return theta - mu / rate
