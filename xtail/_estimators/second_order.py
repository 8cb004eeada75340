"""The second-order parameters of a heavy tail, in A(t) = gamma beta t^rho.

rho is the estimator of Fraga Alves, Gomes and de Haan (2003), and beta that of Gomes and Martins
(2002), both as Caeiro and Gomes (2008) give them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from xtail._backend import Array, Backend
from xtail._estimators.tail import Tail, per_tail
from xtail._kernels.counted import Smooth
from xtail._kernels.functions import box_cox
from xtail._kernels.moments import excess_sums, long_sums
from xtail._kernels.ranks import Ranks
from xtail._status import Status

FEWEST = 5  # positive values from which rho and beta are estimated
_WINDOW = 0.995, 0.999  # the default k lie between these powers of the number of positive values
_MOST_IN_WINDOW = 2**16  # of them are compared, evenly spaced, where counts make a sample vast


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The term s(t) = beta t^(-rho), held as its value `size` at the rank `pivot`.

    beta itself overflows when rho is far from 0, as it often is on nearly Pareto data.
    """

    xp: Backend
    n: Array
    rho: Array
    size: Array
    pivot: Array
    decay: Array | None = None  # (k / pivot)^(-rho) at every k, if estimating beta left it behind

    @property
    def beta(self) -> Array:
        return self.size * (self.pivot / self.n) ** self.rho

    def at(self, log_t: Array) -> Array:
        """s(t)."""
        return self.size * self.xp.exp(-self.rho * (log_t - self.xp.log(self.pivot / self.n)))

    def term(self, k: Ranks) -> Array:
        """s(k / n)."""
        if self not in k.memo:
            known = self.decay is not None
            decay = k.pick(self.decay) if known else _decay(self.xp, k, self.pivot, self.rho)
            k.memo[self] = self.size * decay
        return k.memo[self]

    def drift(self, k: Ranks, log_alpha: Array) -> Array:
        """D = s(k / n) B_rho(d): how the slope of the tail drifts between k / n and alpha."""
        xp, term = self.xp, self.term(k)
        steep = self.rho < -(xp.eps**0.25)  # then s d^rho is taken as s(alpha), whatever k
        drift = (self.at(log_alpha) - term) / xp.fill(self.rho, steep, -1.0)
        if xp.usually(steep | xp.isnan(self.rho)):
            return drift
        flat = box_cox(xp, xp.where(steep, 0.0, self.rho), xp.log(k.real / self.n) - log_alpha)
        return xp.where(steep, drift, term * flat)

    def best_k(self, variance_over_bias: Array) -> Array:
        """The k that minimises variance / k + bias s(k / n)^2, given the constants' ratio."""
        ratio = variance_over_bias / (-2 * self.rho * self.size**2 * self.pivot)
        return self.xp.floor(self.pivot * ratio ** (1 / (1 - 2 * self.rho)))


@per_tail
def shape_of(tail: Tail) -> Array:
    """The caller's rho, or else the default estimate."""
    rho = default_rho(tail)[0] if tail.given.rho is None else tail.given.rho
    tail.faults.require(tail.xp.isfinite(rho) & (rho < 0), Status.SECOND_ORDER)
    return rho


@per_tail
def second_order(tail: Tail) -> SecondOrder:
    """The caller's rho and beta, or else the default estimates."""
    if tail.given.beta is not None:
        second = SecondOrder(tail.xp, tail.n, shape_of(tail), tail.given.beta, tail.n)
    else:
        second = estimate_beta(tail, default_k(tail), shape_of(tail))
    tail.faults.require(tail.xp.isfinite(second.size), Status.SECOND_ORDER)
    return second


def amse_k(tail: Tail) -> Array:
    """The k that minimises the asymptotic mean squared error of Hill's estimator, as a float."""
    second = second_order(tail.bare)
    return second.best_k((1 - second.rho) ** 2)


def default_k(tail: Tail) -> Array:
    return _window(tail)[1]


@per_tail
def _window(tail: Tail) -> tuple[Array, ...]:
    """The first and the last rank of the default window."""
    xp = tail.xp
    tail.require_whole("estimating rho and beta", ", or pass both rho and beta")
    if tail.length < FEWEST:
        raise ValueError(
            f"x needs at least {FEWEST} values to estimate rho and beta, got {tail.length}"
        )
    tail.faults.require(tail.size >= FEWEST, Status.TOO_FEW)
    tail.faults.require(tail.positives >= FEWEST, Status.NOT_POSITIVE)
    count = xp.maximum(xp.real(tail.positives), 1.0)
    return tuple(xp.integer(count**power) for power in _WINDOW)


def default_rho(tail: Tail) -> tuple[Array, Array]:
    """rho at the default k, and its tau: unless it is set, the steadier of 0 and 1."""
    xp, tau, (first, last) = tail.xp, tail.settings.tau, _window(tail)
    count = last - first + 1
    if tail.stored is None:
        rho = rho_from(xp, _window_moments(tail, first))
    else:
        size = min(_window_width(tail.length), _MOST_IN_WINDOW)
        stride = (count + size - 1) // size
        count = (count - 1) // stride + 1
        k = last - xp.maximum(count - 1 - xp.arange(0, size), 0) * stride
        rho = rho_from(xp, moments_at(tail, tail.ranked(k)))
    if tau is not None:
        return xp.gather(rho(tau), count - 1), xp.filled((1, 1, 1), tau)

    paths = xp.concat([rho(0), rho(1)], axis=1)
    inside = xp.arange(0, paths.shape[-1]) < count
    fixed = xp.constant(paths)
    deviation = xp.fill(fixed - xp.median(xp.fill(fixed, inside, xp.inf), count), inside, 0.0)
    squares, final = xp.dot(deviation, deviation), xp.gather(paths, count - 1)
    one = squares[:, 1:, :] < squares[:, :1, :]
    return xp.where(one, final[:, 1:, :], final[:, :1, :]), xp.real(one)


def moments_at(tail: Tail, k: Ranks) -> list[Array]:
    """M_1, M_2 and M_3."""
    sums = excess_sums(tail.xp, tail.log_spacings(), tail.ranks(1).real, (0.0, 0.0, 0.0))
    return [k.pick(path) / k.real for path in sums]


def rho_from(xp: Backend, moments: list[Array]) -> Callable[[float], Array]:
    """rho as a function of tau, from the first three moments of the log-excesses."""
    first, second, third = moments
    spread = second / 2
    upper = xp.log(first * first / spread) / 2
    lower = xp.log(third / (6 * spread * xp.sqrt(spread))) / 3

    def rho(tau: float) -> Array:
        t = -upper / lower if tau == 0 else -xp.expm1(tau * upper) / xp.expm1(tau * lower)
        return -xp.abs(3 * (t - 1) / (t - 3))

    return rho


def estimate_beta(tail: Tail, k: Array, rho: Array) -> SecondOrder:
    """The second-order term, fitted to the first k scaled log-spacings."""
    xp, pivot, spacings = tail.xp, tail.xp.real(k), tail.scaled_spacings
    kept: list[Array] = []

    def terms(i: Ranks) -> tuple[Array, ...]:
        decay = _decay(xp, i, pivot, rho)
        if decay.shape[-1] == spacings.shape[-1]:
            kept.append(decay)
        used = xp.at_most(k - (i.integer[..., :1] - 1), decay.shape[-1])
        weight = xp.fill(decay[..., :used], i.integer[..., :used] <= k, 0.0)
        weighted = weight * i.pick(spacings)[..., :used]
        return xp.total(weight), xp.total(weighted), xp.dot(weight, weighted)

    if tail.stored is None:
        weights, once, twice = long_sums(xp, terms, spacings.shape[-1])
    else:
        weights, once, twice = _counted_terms(tail, pivot, rho)
    plain, mean = tail.ranked(k).pick(tail.log_excess_sums), weights / pivot
    size = (mean * plain - once) / (mean * once - twice)
    return SecondOrder(xp, tail.n, rho, size, pivot, *kept)


def _counted_terms(tail: Tail, k: Array, rho: Array) -> tuple[Array, Array, Array]:
    xp, stored = tail.xp, tail.ranks(1).real

    def decay(i: Array) -> Array:
        return xp.exp(-rho * xp.log(xp.minimum(i / k, 1.0)))

    weight = xp.where(stored <= k, decay(stored), 0.0)
    weighted = weight * tail.scaled_spacings
    total = Smooth(decay, lambda i: i * decay(i) / (1 - rho)).total(xp, k)
    return total, xp.total(weighted), xp.dot(weight, weighted)


def _window_width(size: int) -> int:
    return math.floor(size ** _WINDOW[1] - size ** _WINDOW[0]) + 3


def _decay(xp: Backend, k: Ranks, pivot: Array, rho: Array) -> Array:
    return xp.exp(-rho * xp.log(k.real / pivot))


def _window_moments(tail: Tail, first: Array) -> list[Array]:
    """M_1, M_2 and M_3 over a window that starts at `first` and is wide enough for any row."""
    xp, logs = tail.xp, tail.logs
    threshold = xp.gather(logs, first - 1)

    def terms(i: Ranks) -> tuple[Array, ...]:
        excess = xp.fill(i.pick(logs) - threshold, i.integer <= first, 0.0)
        square = excess * excess
        return xp.total(excess), xp.total(square), xp.dot(square, excess)

    k = Ranks(xp, first + xp.arange(0, _window_width(tail.width)))
    before = long_sums(xp, terms, xp.at_most(first, tail.width))
    gaps = k.pick(logs) - k.pick(logs, 1)
    return [s / k.real for s in excess_sums(xp, gaps, k.real, before)]
