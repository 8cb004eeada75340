"""Light tails whose quantiles grow as log(1 / alpha)^theta, after El Methni and Girard's
"A refined extreme quantile estimator for Weibull tail-distributions" (2024).

t = log(n / k), and tau = log(1 / alpha) / t is how far the estimate reaches beyond Y(k).
"""

from collections.abc import Callable

import numpy as np

from xtail._backend import Array
from xtail._estimators.hill import hill, squared
from xtail._estimators.method import Domain, Fit, Index, Needs, Range, index_method, quantile_method
from xtail._estimators.tail import Tail, per_ranks, per_tail
from xtail._kernels.counted import Smooth
from xtail._kernels.functions import box_cox, log_box_cox_mean
from xtail._kernels.ranks import Ranks
from xtail._kernels.regression import Line, log_mean_over_next, running_line, spacings_line
from xtail._status import Status

_LIGHT = {"domain": Domain.WEIBULL, "rule": "forest"}
_NODES = 24  # of the Gauss-Laguerre rule for the shortfall


@index_method(variance=squared, **_LIGHT)
def rescaled_hill(tail: Tail, k: Ranks) -> Array:
    """Hill's estimator over its mean on Weibull data (Gardes and Girard, 2006)."""
    return hill(tail, k) / tail.xp.scaled_exp1(_depth(tail, k))


@index_method(
    variance=lambda tail, k, theta: (theta**2 / hill(tail, k)) ** 2, ranks=Range(spare=2), **_LIGHT
)
def mean_excess(tail: Tail, k: Ranks) -> Array:
    """From the growth of the mean excess (Beirlant, Dierckx, Guillou and de Waal, 2009)."""
    xp, j = tail.xp, tail.ranks(1).real
    values = tail.values / tail.values[..., :1]
    sums = xp.cumsum(j * (values[..., :-1] - values[..., 1:]))
    k.faults.require(tail.ranked(range(1, 2)).pick(sums) > 0, Status.TIES)
    growth = log_mean_over_next(xp, xp.log(xp.fill(sums, sums > 0, 1.0)), k)
    return 1 / (1 - growth / hill(tail, k))


@per_ranks
def _regression(tail: Tail, k: Ranks) -> Line:
    """Of j log(n / j) log(Y(j) / Y(j + 1)) on 1 / log(n / j)."""
    xp, t = tail.xp, _depth(tail, tail.ranks(1))
    if tail.stored is None:
        return running_line(xp, 1 / t, t * tail.scaled_spacings, k)

    def x(j: Array) -> Array:
        return 1 / _log_return(tail, j)

    inverse = Smooth(x, lambda j: j * xp.scaled_exp1(_log_return(tail, j)))
    square = Smooth(lambda j: x(j) ** 2, lambda j: j * x(j) - inverse.integral(j))
    return spacings_line(xp, inverse, square, t * tail.scaled_spacings, k)


def _regression_variance(tail: Tail, k: Ranks, theta: Array) -> Array:
    line = _regression(tail, k)
    return line.mean_y**2 * (1 + line.mean_x**2 / line.variance_x)


@index_method(variance=_regression_variance, ranks=Range(low=2), **_LIGHT)
def least_squares(tail: Tail, k: Ranks) -> Array:
    """The intercept of a regression that models the bias (Diebolt, Gardes, Girard and Guillou,
    2008)."""
    line = _regression(tail, k)
    return line.mean_y - line.slope * line.mean_x


@quantile_method(index=rescaled_hill, domain=Domain.WEIBULL)
def weibull(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k) tau^theta (Gardes and Girard, 2005)."""
    return _power_of_log(tail, k, log_alpha, index, k)


@quantile_method(index=rescaled_hill, domain=Domain.WEIBULL, needs=Needs.DEEPER, options=("rho",))
def refined_weibull(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """The same with theta taken at the k* where its bias cancels that of the extrapolation."""
    xp, t = tail.xp, _depth(tail, k)
    stretch = xp.exp(log_box_cox_mean(xp, assumed_rho(tail), xp.log(-log_alpha / t)))
    ideal = xp.floor(tail.n * xp.exp(-stretch * t) * (1 + 16 * xp.eps))
    return _power_of_log(tail, k, log_alpha, index, index.nearest(tail, k, ideal))


@quantile_method(index=least_squares, domain=Domain.WEIBULL, own_index=True, options=("rho",))
def corrected_weibull(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k) tau^theta exp(b B_rho(tau)), with theta and b from one regression."""
    xp, theta, line, rho = tail.xp, index(tail, k), _regression(tail, k), assumed_rho(tail)
    t = _depth(tail, k)

    def growth(log_tau: Array) -> Array:
        return theta * log_tau + line.slope * (box_cox(xp, rho, log_tau) / t)

    def variance(log_tau: Array) -> Array:
        leverage = (box_cox(xp, rho, log_tau) / t - line.mean_x * log_tau) ** 2 / line.variance_x
        return line.mean_y**2 * (log_tau**2 + leverage) / k.real

    return _fit(tail, k, log_alpha, theta, growth, variance)


def _depth(tail: Tail, k: Ranks) -> Array:
    """t = log(n / k). It stays positive in the padding of a short row."""
    return _log_return(tail, k.real)


def _log_return(tail: Tail, rank: Array) -> Array:
    return tail.xp.log1p(tail.xp.maximum(tail.n - rank, 0.5) / rank)


@per_tail
def assumed_rho(tail: Tail) -> Array:
    return tail.xp.filled((1, 1, 1), -1.0) if tail.given.rho is None else tail.given.rho


def _power_of_log(tail: Tail, k: Ranks, log_alpha: Array, index: Index, index_k: Ranks) -> Fit:
    theta = index(tail, index_k)

    def variance(log_tau: Array) -> Array:
        return log_tau**2 * index.variance(tail, index_k, theta) / index_k.real

    return _fit(tail, k, log_alpha, theta, lambda log_tau: theta * log_tau, variance)


def _fit(
    tail: Tail,
    k: Ranks,
    log_alpha: Array,
    theta: Array,
    growth: Callable[[Array], Array],
    variance: Callable[[Array], Array],
) -> Fit:
    """Y(k) exp(growth(log tau)), where `variance(log tau)` is that of the growth."""
    xp, t = tail.xp, _depth(tail, k)

    def quantile(beyond: float) -> Array:
        return tail.at(k) * xp.exp(growth(xp.log((beyond - log_alpha) / t)))

    def with_error(value: Array, beyond: float) -> Fit:
        def total_variance() -> Array:
            return variance(xp.log((beyond - log_alpha) / t)) + hill(tail, k) ** 2 / k.real

        return Fit(value, theta, total_variance, unit=value, shortfall=shortfall)

    def shortfall() -> Fit:
        # Beyond the quantile, log(1 / probability) exceeds log(1 / alpha) by an exponential.
        nodes, weights = (x.tolist() for x in np.polynomial.laguerre.laggauss(_NODES))
        return with_error(sum(w * quantile(u) for u, w in zip(nodes, weights, strict=True)), 1.0)

    return with_error(quantile(0.0), 0.0)
