"""The intervals that only one method has: the profile of `gpd`, and those of Hill in a series."""

import math

from xtail._backend import Array, Arrays
from xtail._estimators import gpd
from xtail._estimators.hill import hill
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Fit
from xtail._estimators.pareto_tail import log_distance
from xtail._estimators.tail import Tail
from xtail._estimators.weissman import weissman
from xtail._inputs.arguments import integer, one_of
from xtail._inputs.batch import Batch
from xtail._inputs.options import Options
from xtail._intervals.bootstrap import default_block_length
from xtail._intervals.dependence import blocks_variance, drees_variance
from xtail._intervals.excesses import ExcessFit, with_the_rate
from xtail._intervals.profile import Ends, from_ends
from xtail._kernels.functions import normal_quantile
from xtail._kernels.moments import previous
from xtail._kernels.ranks import Ranks
from xtail._pipeline import targets
from xtail._pipeline.plan import ModelInterval, Plan, Question

_GENERAL = "asymptotic", "bootstrap", "block_bootstrap"
_OF_HILL = "blocks_variance", "drees_variance"


def read_model_interval(
    batch: Batch, question: Question, options: Options
) -> tuple[ModelInterval | None, Options]:
    """The interval, if it is one of these; and the options that are left to read."""
    name, block, gap = options["interval"], options["block_length"], options["gap"]
    one_of("interval", name, (*_GENERAL, "profile", *_OF_HILL))
    if gap is not None and name != "blocks_variance":
        raise ValueError(f'gap goes with interval="blocks_variance", got {name!r}')
    if name in _GENERAL:
        return None, options
    if options["confidence"] is None:
        raise ValueError(f"interval={name!r} needs a confidence, such as confidence=0.95")
    if name == "profile":
        suits = question.index is gpd.gpd and question.method in (None, gpd.gpd_quantile)
        needed = 'method="gpd"'
    else:
        suits = question.index is hill and question.method in (None, weissman)
        suits &= question.target in (None, targets.LEVEL)
        needed = 'the index of method="hill", or the quantile of method="weissman"'
    if not suits:
        raise ValueError(f"interval={name!r} needs {needed}, got {question.estimator.name!r}")
    for mark in (*EITHER, *["counts"] * (name != "profile")):
        if options.get(mark) is not None:
            raise ValueError(
                f'interval={name!r} cannot take {mark}; use "asymptotic" or "bootstrap"'
            )
    rest = options | {"interval": "asymptotic"}
    if name != "blocks_variance":
        return ModelInterval(name), rest
    if batch.ordered:
        raise ValueError(f"interval={name!r} needs the data themselves, got order statistics")
    block = (
        default_block_length(batch.width) if block is None else integer("block_length", block, 1)
    )
    gap = block // 4 if gap is None else integer("gap", gap, 0)
    if block + gap > (most := batch.width // 2):
        raise ValueError(f"block_length + gap must be at most {most}, got {block} + {gap}")
    return ModelInterval(name, block, gap), rest | {"block_length": None}


def with_model_interval(plan: Plan, tail: Tail, k: Ranks, level: Array | None, fit: Fit) -> Fit:
    """`fit`, with the interval that the plan names in place of its own."""
    interval, target, bound = plan.model_interval, plan.question.target, tail.given.bound
    assert interval

    def band(confidence: float) -> Ends:
        if interval.name == "profile":
            low, high = _profile(target, tail, k, level, confidence)
        else:
            low, high = _dependent(interval, tail, k, level, confidence)
        if bound is None or not (target and target.in_data_units):
            return low, high
        return tail.xp.minimum(low, bound), tail.xp.minimum(high, bound)

    return fit._replace(band=band)


def _dependent(
    interval: ModelInterval, tail: Tail, k: Ranks, log_alpha: Array | None, confidence: float
) -> Ends:
    xp, gamma = tail.xp, hill(tail, k)
    if interval.name == "drees_variance":
        variance = drees_variance(tail, k, log_alpha)
    else:
        variance = blocks_variance(tail, k, interval.block, interval.gap)
    margin = normal_quantile(confidence) * xp.sqrt(variance / k.real)
    if log_alpha is None:
        return gamma - margin, gamma + margin
    log_d = log_distance(tail, k, log_alpha)
    low, high = (
        tail.at(k, 1) * xp.exp(gamma * log_d + x * xp.abs(log_d)) for x in (-margin, margin)
    )
    return low, high


def _profile(
    target: targets.Target | None, tail: Tail, k: Ranks, level: Array | None, confidence: float
) -> Ends:
    """The anchor and k / n are held fixed. Each pair of a level and a k is a problem of its own."""
    xp, (gamma, scale, _) = tail.xp, gpd.fitted(tail, k)
    arrays = {"k": k.integer, "anchor": tail.at(k, 1), "scale": xp.constant(scale)}
    arrays |= {"gamma": xp.constant(gamma), "share": tail.log_fraction(k)}
    arrays |= {} if level is None else {"level": level}
    shape = tuple(max(x.shape[axis] for x in arrays.values()) for axis in range(3))
    flat = {
        name: xp.reshape(xp.broadcast_to(x, shape), (shape[0], math.prod(shape[1:]), 1))
        for name, x in arrays.items()
    }

    def block(a: Arrays) -> Arrays:
        depth = xp.at_most(a["k"], tail.width) if tail.stored is None else tail.width
        ranks = xp.minimum(tail.ranks().integer[..., :depth], a["k"])
        present = ranks - previous(xp, ranks, 0)  # how many excesses each value stands for
        excesses = xp.where(present > 0, (tail.values[..., :depth] - a["anchor"]) / a["scale"], 0.0)
        fit = ExcessFit(xp, excesses, xp.real(present), a["gamma"])
        return dict(zip(("low", "high"), _ends(target, fit, a, confidence), strict=True))

    ends = xp.blockwise(block, flat, axis=1, cost=4 * shape[0] * tail.width)
    return xp.reshape(ends["low"], shape), xp.reshape(ends["high"], shape)


def _ends(target: targets.Target | None, fit: ExcessFit, a: Arrays, confidence: float) -> Ends:
    xp, count = fit.xp, fit.xp.real(a["k"])
    if target is None:
        low, high = fit.index_ends(confidence)
        return xp.maximum(low, -1.0), high
    if target is targets.EXCEEDANCE:
        excess = (a["level"] - a["anchor"]) / a["scale"]
        ends = fit.reach_ends(xp.maximum(excess, 1e-2), confidence, 1e-3)
        ends = ends[0], xp.where(excess > 1e-2, ends[1], -xp.inf)  # no profile at the anchor
        near, far = with_the_rate(xp, ends, xp.positive, fit.reach(excess), count, confidence)
        low, high = (from_ends(xp, xp.exp, a["share"] - reach, 0.0) for reach in (far, near))
        return low, xp.minimum(high, 1.0)
    if target is targets.ENDPOINT:
        ends = fit.endpoint_ends(confidence)
    elif target is targets.SHORTFALL:
        ends = fit.shortfall_ends(a["share"] - a["level"], confidence)
    else:
        reach = a["share"] - a["level"]
        ends = fit.level_ends(reach, confidence)
        ends = with_the_rate(xp, ends, fit.level, reach, count, confidence)
    return a["anchor"] + a["scale"] * ends[0], a["anchor"] + a["scale"] * ends[1]
