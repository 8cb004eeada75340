"""Maximum likelihood for a generalised Pareto law of the k excesses over Y(k + 1).

With the excesses z scaled so that the largest is 1, and theta = gamma / scale, the likelihood is
greatest at gamma = mean(log(1 + theta z)). What is left is a search in theta > -1 (Grimshaw, 1993).
Censoring changes little: each mean becomes a sum over the number of excesses that are not censored.
"""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.generalized_tail import ANY_TAIL, GeneralizedTail
from xtail._estimators.marked import EITHER, MarkedTail
from xtail._estimators.method import Domain, Fit, Index, Range, index_method, quantile_method
from xtail._estimators.tail import Tail, per_ranks
from xtail._kernels.anchored import AnchoredSums, Sums
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._status import Status

_RANKS = Range(low=3, positive=False)
_LOWEST = -0.98  # a search that gets this low, still climbing, is heading for the pole beyond -1


class _Profile(NamedTuple):
    gamma: Array
    scale: Array
    score: Array  # has the sign of the likelihood's slope
    slope: Array  # of the score, in log(1 + theta)
    first: Array  # the means of z / (1 + theta z) and its square, where z is not censored
    second: Array


class Fitted(NamedTuple):
    gamma: Array
    scale: Array
    variance: Callable[[Array | float, Array | float], Array]  # as for a `GeneralizedTail`


def variance(xp: Backend, gamma: Array, u: Array | float, v: Array | float) -> Array:
    """Of u gamma + v log(scale). Below -1/2 the theory fails, and its last value is kept."""
    g = 1 + xp.maximum(gamma, -0.5)
    return g * (g * u**2 - 2 * u * v + 2 * v**2)


def _index_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
    return fitted(tail, k).variance(1.0, 0.0)


def _parameters(tail: Tail, k: Ranks) -> Arrays:
    return {"scale": fitted(tail, k).scale}


@index_method(
    variance=_index_variance,
    ranks=_RANKS,
    searches=True,
    marks=EITHER,
    likelihood=True,
    parameters=_parameters,
    **ANY_TAIL,
)
def gpd(tail: Tail, k: Ranks) -> Array:
    """The maximum-likelihood index (Smith, 1987). No shift or scale of the data changes it."""
    return fitted(tail, k).gamma


@quantile_method(index=gpd, domain=Domain.ANY, ranks=_RANKS, own_index=True, marks=EITHER)
def gpd_quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """Y(k + 1) + scale B_gamma(d)."""
    return GeneralizedTail(tail, k, *fitted(tail, k), likelihood=True).quantile(log_alpha)


def excesses(tail: Tail, k: Ranks) -> tuple[Callable[[Array | None], AnchoredSums], Arrays]:
    """The values ready to be summed with some weights, and what a search at each k needs."""
    xp, anchor = tail.xp, tail.at(k, 1)
    span = tail.values[..., :1] - anchor
    span = xp.fill(span, span > 0, 1.0)
    # A cautious start: a quarter of the theta that matches the median and the upper quartile.
    half, quarter = (tail.at(k.moved(k.integer // j), 1) - anchor for j in (2, 4))
    theta = xp.constant((quarter / half - 2) * (span / half) / 4)
    guess = xp.log1p(xp.where((theta > 0) & (theta < xp.inf), theta, 0.0))

    # What is left of a group of ties at the anchor adds 0 to every sum.
    stop = k.integer if tail.stored is None else k.position() + 1
    depth = k.span[-1] if k.span and tail.stored is None else xp.at_most(stop, tail.width)

    def summed(weights: Array | None) -> AnchoredSums:
        weights = None if weights is None else weights[..., :depth]
        return AnchoredSums(xp, tail.values[..., :depth], weights, stop.shape[1] * stop.shape[2])

    targets = {"stop": stop, "events": tail.events(k), "anchor": anchor, "span": span}
    return summed, targets | {"guess": guess}


@per_ranks
def fitted(tail: Tail, k: Ranks) -> Fitted:
    xp, (summed, targets) = tail.xp, excesses(tail, k)
    sums = summed(tail.weights() if tail.marked or tail.stored is not None else None)
    censored = tail if isinstance(tail, MarkedTail) and tail.censored is not None else None
    known = summed(censored.observed) if censored else None
    fit = sums.for_each(lambda block: _maximise(xp, sums, known, block), targets)
    valid = fit["found"] & (fit["gamma"] > _LOWEST)
    explained = valid | (k.integer <= censored.leading) if censored else valid  # by another status
    k.faults.require(explained, Status.NO_MAXIMUM)
    gamma = xp.fill(fit["gamma"], valid, 0.25)
    scale = xp.fill(fit["scale"], valid, 1.0)

    def error(u: Array | float, v: Array | float) -> Array:
        if not censored:
            return variance(xp, gamma, u, v)
        # The information is the sum of the squared slopes of the log-hazard.
        first, second, factor = fit["first"], fit["second"], tail.mass(k) / tail.events(k)
        a, b = u * scale, u * gamma + v
        spread = xp.fill(second - first**2, valid & (second > first**2), xp.eps)
        observed = factor * (b**2 + (a - b * first) ** 2 / spread)
        return xp.where(factor > 1 + 8 * xp.eps, observed, variance(xp, gamma, u, v))

    return Fitted(gamma, scale * targets["span"], error)


def _maximise(xp: Backend, sums: AnchoredSums, known: AnchoredSums | None, block: Arrays) -> Arrays:
    def score(log_rate: Array) -> tuple[Array, Array]:
        at = _profile(xp, sums, known, block, log_rate)
        lost = (at.gamma < _LOWEST) & (at.score < 0)
        # Excesses of 0 make the likelihood unbounded on the other side; that search overflows.
        value = xp.where(lost, 0.0, xp.where(xp.isfinite(at.score), at.score, xp.nan))
        return xp.where(at.gamma <= -1, 1.0, value), at.slope

    log_rate, found = solve(xp, score, block["guess"])
    at = _profile(xp, sums, known, block, xp.where(found, log_rate, 0.0))
    fit = {"gamma": at.gamma, "scale": at.scale, "found": found & (xp.abs(at.score) < 0.01)}
    return fit | {"first": at.first, "second": at.second} if known else fit


def likelihood_sums(sums: AnchoredSums, block: Arrays, theta: Array) -> Sums:
    """Of log(1 + theta z), and of the first three powers of z / (1 + theta z)."""
    xp = sums.xp

    def kernel(values: Array, weights: Array | None, target: Arrays) -> Sums:
        z = xp.clip((values - target["anchor"]) / target["span"], 0.0, 1.0)
        x = target["theta"] * z
        v, logs = z / (1 + x), xp.log1p(x)
        weighted = v if weights is None else v * weights
        square = weighted * v
        log_sum = xp.total(logs) if weights is None else xp.dot(logs, weights)
        return log_sum, xp.total(weighted), xp.total(square), xp.dot(square, v)

    pole = xp.constant(block["anchor"] - block["span"] / theta)
    return sums(kernel, block | {"theta": theta, "pole": pole})


def _profile(
    xp: Backend, sums: AnchoredSums, known: AnchoredSums | None, block: Arrays, log_rate: Array
) -> _Profile:
    """`known` sums over the excesses that are not censored, if any may be."""
    theta, k = xp.expm1(log_rate), block["events"]
    gamma, v1, v2, v3 = (s / k for s in likelihood_sums(sums, block, theta))
    first, second = (
        (s / k for s in likelihood_sums(known, block, theta)[1:3]) if known else (v1, v2)
    )

    # bend = (gamma - theta v1) / theta^2, which needs its series near the exponential law.
    near = xp.abs(theta) < xp.eps ** (1 / 3)
    safe = xp.where(near, 1.0, theta)
    bend = xp.where(near, v2 / 2 + theta * v3 / 3, (gamma / safe - v1) / safe)
    bend_slope = xp.where(near, -2 * v3 / 3, (v2 - 2 * bend) / safe)
    scale = v1 + theta * bend
    slope = (bend_slope / bend + bend / scale + second / first) * (1 + theta)
    return _Profile(gamma, scale, xp.log(bend / scale / first), slope, first, second)
