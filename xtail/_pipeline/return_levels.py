"""The numbers behind return levels and return periods."""

import operator
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend, namespace
from xtail._backend.records import mapped
from xtail._caution import Caution
from xtail._estimators.auto.sketch import FEWEST
from xtail._estimators.tail import Parameters, Tail
from xtail._inputs.batch import Rows
from xtail._inputs.series import Picking, Picks
from xtail._kernels.faults import Faults
from xtail._kernels.ordering import is_sorted, missing_last
from xtail._pipeline.cautions import cautions_of_series
from xtail._pipeline.ordering import Ordering, make_tail, smoothed_in_place
from xtail._pipeline.series import Blocking, Record, for_each_threshold, pick, status_of
from xtail._results import SeriesEstimate
from xtail._series import curves
from xtail._series.clusters import cluster
from xtail._series.curves import Curve
from xtail._series.maxima import Blocks, even_maxima, maxima_of, scattered, stretches
from xtail._series.readings import OfMaxima, OfPeaks, levels, periods
from xtail._status import Status

OF_MAXIMA = {"auto": curves.auto, "gev": curves.gev, "gev_pwm": curves.gev_pwm}


class Plan(NamedTuple):
    ordering: Ordering
    method: str
    inverse: bool  # whether the period of a level is asked for
    confidence: float | None
    profile: bool
    per_period: float  # values
    rate: float  # the same for what a period is counted in: values, or blocks
    picking: Picking | None = None
    blocking: Blocking | None = None


class Arguments(NamedTuple):
    record: Record
    level: Array  # a period, times the plan's rate; or a level, in the tail's sign
    bound: Array | None
    picks: Picks | None
    blocks: Blocks | None


def fewest(method: str) -> int:
    """How many maxima or peaks it needs."""
    return FEWEST if method == "auto" else 5


def default_blocks(width: int, per_period: float) -> int:
    """The most that the default makes of a series."""
    return int(stretches(namespace(), np.float64(width), per_period) * (1 + 1e-6))


def evaluate(xp: Backend, plan: Plan, rows: Rows, arguments: Arguments) -> SeriesEstimate:
    record, level, bound, picks, blocks = arguments
    tail = record.tail(xp, plan.ordering, rows, bound)
    tail.series = smoothed_in_place(xp, plan.ordering, tail.series)
    cautions, evidence = xp.filled((1, 1, 1), 0, xp.index_dtype), None
    facts = {"coverage": record.coverage(tail), "periods": tail.n / plan.per_period}
    if picks is not None:
        found = for_each_threshold(xp, lambda one: _of_peaks(plan, tail, one, level), picks)
        if picks.threshold is None and picks.k is None:
            own = {Caution.CLUSTERED: None} if _declusters(plan, picks) else {}
            cautions, evidence = cautions_of_series(plan.ordering, tail, None, None, own)
    else:
        sample, length = _maxima(plan, tail, blocks, facts)
        enough, faults = Faults(xp), Faults(xp)
        few = Status.TOO_FEW if blocks is None else Status.FEW_EXTREMES
        enough.require(sample.size >= fewest(plan.method), few)
        curve, scale = OF_MAXIMA[plan.method](sample, faults, plan.profile), xp.log(length)
        found = _answer(plan, curve, OfMaxima(xp, scale), level, faults, tail, enough, sample)
        found.setdefault("k", xp.integer(sample.n))
        if plan.method == "auto" or blocks is not None:
            own = {Caution.CLUSTERED: None}
            if plan.blocking and plan.blocking.exhaustive:
                own[Caution.DROPPED] = tail.values[..., :1] > sample.values[..., :1]
            value = None if plan.inverse else found["value"] * (-1 if plan.ordering.lower else 1)
            # Only the default pays for a sort of the whole series, unless that is the sample.
            alone = plan.method != "auto" or xp.surely(facts["block"] == 1)
            whole, picked = (sample, None) if alone else (tail, sample)
            cautions, evidence = cautions_of_series(plan.ordering, whole, picked, value, own)
    return SeriesEstimate(
        **found,
        **facts,
        per_period=xp.filled((1, 1, 1), plan.per_period),
        cautions=cautions,
        evidence=evidence,
        method=plan.method,
        confidence=plan.confidence,
    )


def _declusters(plan: Plan, picks: Picks) -> bool:
    return picks.run is not None or bool(plan.picking and plan.picking.automatic)


def _maxima(plan: Plan, tail: Tail, blocks: Blocks | None, facts: Arrays) -> tuple[Tail, Array]:
    """The sample to fit, and how many of the units that a period is counted in make its block."""
    xp, one, series = tail.xp, tail.xp.filled((1, 1, 1), 1.0), tail.series
    assert series is not None

    def ordered(values: Array, omit: bool) -> Tail:
        given = Parameters(bound=tail.given.bound)
        return make_tail(xp, Ordering(omit=omit), Rows(values), given=given)

    if blocks is not None:
        assert plan.blocking
        least, incomplete, length, _ = plan.blocking
        maxima = maxima_of(xp, series, blocks, least, ragged=tail.ragged).values
        facts["dropped"] = incomplete + xp.count(xp.isnan(maxima))
        facts["block"] = one * length
        return ordered(maxima, tail.ragged), one
    if tail.whole:  # the values are the maxima, or too few to divide
        facts |= {"block": one} if plan.method == "auto" else {}
        return tail, one
    series = missing_last(xp, series) if tail.ragged and not _complete(tail) else series
    count, most = stretches(xp, tail.n, plan.per_period), tail.width - 1
    maxima = even_maxima(xp, series, tail.n, xp.minimum(count, float(most)), most)
    level = xp.gather(tail.values, xp.integer(count))
    apart = scattered(xp, series, maxima, level, tail.n) | is_sorted(xp, series)
    facts["block"] = length = xp.where(apart, 1.0, tail.n / xp.minimum(count, float(most)))
    if xp.surely(~apart):
        return ordered(maxima, True), length
    if xp.surely(apart):
        return ordered(series, tail.ragged), length
    padding = xp.filled((maxima.shape[0], 1, series.shape[-1] - most), xp.nan)
    return ordered(xp.where(apart, series, xp.concat([maxima, padding], axis=-1)), True), length


def _complete(tail: Tail) -> bool:
    assert tail.series is not None
    return tail.xp.surely(tail.n == tail.series.shape[-1])


def _of_peaks(plan: Plan, tail: Tail, picks: Picks, level: Array) -> Arrays:
    assert plan.picking
    xp, enough, faults = tail.xp, Faults(tail.xp), Faults(tail.xp)
    found, threshold, run, steps = pick(tail, plan.picking, picks, enough)
    peaks, count = found.values, found.count
    if run is not None:
        runs = cluster(found, run)
        peaks = xp.where(runs.last, xp.gather(peaks, runs.peak), -xp.inf)
        count = xp.count(runs.last)
    enough.require(count >= fewest(plan.method), Status.FEW_EXTREMES)
    peaks = xp.descending(peaks, xp.at_most(count, peaks.shape[-1]))
    curve = curves.gpd(xp, peaks, count, threshold, faults, plan.profile)
    scale = OfPeaks(xp, xp.log(tail.n / xp.real(xp.maximum(count, 1))))
    answer = _answer(plan, curve, scale, level, faults, tail, enough)
    threshold = -threshold if plan.ordering.lower else threshold
    return answer | {"k": count, "threshold": threshold, "run": steps}


def _answer(
    plan: Plan,
    curve: Curve,
    scale: OfMaxima | OfPeaks,
    level: Array,
    faults: Faults,
    tail: Tail,
    *stages: Tail | Faults,
) -> Arrays:
    xp = faults.xp
    faults.require(~xp.isnan(level), Status.BAD_ARGUMENT)
    read = periods if plan.inverse else levels
    value, low, high = read(curve, scale, level, faults, tail.given.bound, plan.confidence)
    if plan.inverse:
        value, low, high = mapped(lambda x: x / plan.rate, (value, low, high))
    facts = curve.facts | (curve.errors() if plan.confidence else {})
    if plan.ordering.lower:
        facts |= {name: -x for name, x in facts.items() if name == "location"}
        if not plan.inverse:
            value, low, high = mapped(operator.neg, (value, high, low))
    status, k = status_of(tail, *stages, faults), facts.pop("k", None)
    meaningful = (status == 0) | (status == int(Status.BEYOND_ENDPOINT))
    numbers = facts | {"value": value, "low": low, "high": high, "index": curve.gamma}
    answer = mapped(lambda x: xp.fill(x, meaningful, xp.nan), numbers) | {"status": status}
    return answer if k is None else answer | {"k": xp.fill(k, meaningful, 0)}
