"""A tail of which no value beyond an unknown endpoint enters the sample: Pareto (Aban, Meerschaert
and Panorska, 2006; Beirlant, Fraga Alves and Gomes, 2016), or generalised Pareto (Beirlant, Fraga
Alves and Reynkens, 2017)."""

import math
from collections.abc import Callable

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._estimators import gpd
from xtail._estimators.hill import hill
from xtail._estimators.method import (
    QUANTILES,
    TAIL_INDICES,
    Domain,
    Extrapolation,
    Fit,
    Index,
    Range,
)
from xtail._estimators.sample import Sample
from xtail._estimators.tail import Tail, per_ranks
from xtail._estimators.truncated_tail import TruncatedTail, rate_of, variance_at
from xtail._kernels.functions import exprel, log_exprel, normal_probability
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._status import Status

_NODES = 16


@per_ranks
def _pareto(tail: Tail, k: Ranks) -> TruncatedTail:
    xp, span = tail.xp, -k.pick(tail.logs, 1)
    span = xp.fill(span, span > 0, 1.0)
    rate = rate_of(xp, hill(tail, k) / span)
    rate = k.faults.guard(rate, ~(rate <= 0), Status.NOT_HEAVY, 1.0)

    def errors() -> list[tuple[Array, Array]]:
        return [(0 * span, 1 / xp.sqrt(k.real * variance_at(xp, rate)))]

    return TruncatedTail(tail, k, span, rate, (k.real + 1) / (tail.n + 1), 1 / (k.real + 1), errors)


@per_ranks
def _generalized(tail: Tail, k: Ranks) -> TruncatedTail:
    """At each span the best rate has a closed form, which leaves a search in the span. Where the
    likelihood rises all the way as that falls, its limit is a law that ends by itself at Y(1)."""
    xp, (summed, targets) = tail.xp, gpd.excesses(tail, k)
    others, copies = xp.real(xp.arange(0, tail.width)[None, None, :] > 0), tail.weights()
    sums = summed(others if copies is None else others * copies)
    lowest, gap = math.log(xp.eps) / 2, xp.eps**0.3

    def maximise(block: Arrays) -> Arrays:
        def profile(span: Array) -> tuple[Array, Array]:
            """The likelihood's slope, which is 0 / 0 at 0, and the rate."""
            span = xp.where(xp.abs(span) < gap, gap, xp.maximum(span, lowest))
            logs, slopes, _, _ = gpd.likelihood_sums(sums, block, xp.expm1(span))
            mean, slope = (x / (block["events"] - 1) for x in (logs / span, slopes * xp.exp(span)))
            rate = rate_of(xp, mean)
            return log_exprel(xp, span)[1] - slope - rate * (slope - mean) / span, rate

        def score(span: Array) -> tuple[Array, None]:
            slope, rate = profile(span)
            slope = xp.where(rate < -1, -1.0, slope)  # only a positive rate gives a law
            return xp.where(span < lowest, 1.0, slope), None

        span, found = solve(xp, score, block["guess"])
        span = xp.where(found, xp.where(span < lowest + gap, lowest, span), 1.0)  # no root, an edge
        span = xp.where(xp.abs(span) < gap, gap, span)
        return {"span": span, "rate": profile(span)[1], "found": found}

    fit = sums.for_each(maximise, targets)
    valid = fit["found"] & (fit["rate"] > 0) & (fit["span"] > -fit["rate"])
    span, rate = (
        xp.fill(fit["span"], valid, 1.0),
        k.faults.guard(fit["rate"], valid, Status.NO_MAXIMUM, 4.0),
    )

    def errors() -> list[tuple[Array, Array]]:
        return _errors(xp, span, rate, k.real - 1)

    return TruncatedTail(tail, k, span, rate, k.real / tail.n, 1 / k.real, errors)


def _errors(xp: Backend, span: Array, rate: Array, count: Array) -> list[tuple[Array, Array]]:
    """From the covariance of the two scores, by quadrature in y."""
    span = xp.where(xp.abs(span) < 0.01, 0.01, span)
    nodes, shares = np.polynomial.legendre.leggauss(_NODES)
    y = xp.real((nodes + 1)[:, None, None, None] / 2) * xp.minimum(20 / rate, 1.0)[None, ...]
    weights = xp.real(shares[:, None, None, None]) * xp.exp(-rate[None, ...] * y)

    def mean(x: Array) -> Array:
        return xp.sum(weights * x, axis=0) / xp.sum(weights, axis=0)

    rise = y * exprel(xp, -span[None, ...] * y) / exprel(xp, -span)[None, ...]
    score = (rate / span)[None, ...] * (rise - y) + rise
    y, score = (x - mean(x)[None, ...] for x in (y, score))
    slope = mean(y * score) / mean(y * y)
    own = 1 / xp.sqrt(count * mean((score - slope[None, ...] * y) ** 2))
    return [(own, -slope * own), (0 * own, 1 / xp.sqrt(count * mean(y * y)))]


def _declare(name: str, model: Callable[[Tail, Ranks], TruncatedTail], ranks: Range) -> None:
    def parameters(tail: Tail, k: Ranks) -> Arrays:
        return {"odds": model(tail, k).odds, "scale": model(tail, k).scale}

    TAIL_INDICES[name] = index = Index(
        name,
        lambda tail, k: model(tail, k).gamma,
        lambda tail, k, gamma: model(tail, k).index_variance(),
        Domain.TRUNCATED,
        "rule_of_thumb",
        ranks,
        parameters=parameters,
        searches=model is _generalized,
    )

    def seen(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
        return model(tail, k).quantile(log_alpha)

    def parent(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
        return model(tail, k).quantile(log_alpha, parent=True)

    for called, formula in ((name, seen), (f"{name}_parent", parent)):
        QUANTILES[called] = Extrapolation(
            called, formula, index, index.domain, ranks, own_index=True
        )


_declare("truncated_hill", _pareto, Range(low=3))
_declare("truncated_gpd", _generalized, Range(low=5, positive=False))


def p_value(tail: Tail, k: Ranks, index: Index) -> Fit:
    """Against the hypothesis that the tail is not truncated."""
    xp = tail.xp
    if index is TAIL_INDICES["truncated_gpd"]:
        model = _generalized(tail, k)
        return Fit(xp.exp(-k.real * xp.exp(-model.rate)), model.gamma)
    h, sample = hill(tail, k), Sample(tail, k, positive=True)
    anchor, power = sample.at(k.real + 1), 1 / xp.fill(h, h > 0, 1.0)
    mean = sample.mean(lambda y: (anchor / y) ** power, k.real)
    return Fit(normal_probability(xp, xp.sqrt(12 * k.real) * (mean - 0.5) / (1 - mean)), h)
