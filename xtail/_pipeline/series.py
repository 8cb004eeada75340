"""The numbers behind the extremal index, the clusters and the block maxima of a series."""

import operator
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from xtail._backend import Array, Arrays, Backend
from xtail._backend.records import flattened, mapped, refilled
from xtail._estimators.tail import Parameters, Tail
from xtail._inputs.batch import Batch, Rows
from xtail._inputs.clock import Clock
from xtail._inputs.series import Picking, Picks, usual_k
from xtail._kernels.faults import Faults
from xtail._kernels.functions import normal_quantile
from xtail._pipeline.ordering import Ordering, make_tail
from xtail._results import BlockMaxima, Clusters, SeriesEstimate
from xtail._series import clusters
from xtail._series.clusters import Exceedances
from xtail._series.maxima import Blocks, maxima_of
from xtail._status import Status

T = TypeVar("T")


class Record(NamedTuple):
    """What the dates say, as arrays."""

    order: Array | None  # of the rows in time, unless it is their own
    covered: Array

    @classmethod
    def of(cls, batch: Batch, clock: Clock | None) -> "Record":
        xp, order = batch.xp, clock.order if clock else None
        covered = xp.filled((1, 1, 1), clock.covered if clock else 1.0)
        return cls(None if order is None else xp.integer(order[None, None]), covered)

    def tail(self, xp: Backend, ordering: Ordering, rows: Rows, bound: Array | None = None) -> Tail:
        """The rows, whose `series` is in the order of time."""
        if self.order is not None:
            rows = rows._replace(x=xp.gather(rows.x, self.order))
        return make_tail(xp, ordering, rows, given=Parameters(bound=bound))

    def coverage(self, tail: Tail) -> Array:
        assert tail.series is not None
        return self.covered * tail.n / tail.series.shape[-1]

    def positions(self, xp: Backend, rows: Array, valid: Array) -> Array:
        """Where these rows were in the caller's data."""
        if self.order is not None:
            rows = xp.gather(xp.stretch(self.order, 0, rows.shape[0]), rows)
        return xp.where(valid, rows, -1)


class Picked(NamedTuple):
    exceedances: Exceedances
    threshold: Array
    run: Array | None  # in the clock's ticks
    steps: Array | None


def pick(tail: Tail, picking: Picking, picks: Picks, faults: Faults) -> Picked:
    """The exceedances of one threshold for each row, and the run length that parts them."""
    xp, (threshold, k, run, steps, clock) = tail.xp, picks
    assert tail.series is not None
    if threshold is None:
        k = xp.integer(usual_k(xp, tail.n)) if k is None else k
        faults.require((k > 0) & (k < tail.size), Status.K_OUT_OF_RANGE)
        threshold = xp.gather(tail.values, k)
    for given in (picks.threshold, steps):
        if given is not None:
            faults.require(~xp.isnan(given), Status.BAD_ARGUMENT)
    found = Exceedances(xp, tail.series, threshold, picking.most, ragged=tail.ragged, clock=clock)
    if picking.automatic:
        steps = xp.real(run := clusters.automatic_run(found))
    return Picked(found, threshold, run, steps)


def for_each_threshold(xp: Backend, function: Callable[[Picks], T], picks: Picks) -> T:
    """`function`, for one threshold at a time; its results are joined along the last axis."""
    name, forms = "k" if picks.threshold is None else "threshold", {}
    if (given := getattr(picks, name)) is None or given.shape[-1] == 1:
        return function(picks)

    def one(arrays: Arrays) -> Arrays:
        forms[name] = result = function(picks._replace(**arrays))
        return flattened(result)

    arrays = xp.blockwise(one, {name: given}, axis=2, cost=xp.block)
    return refilled(forms[name], arrays)


def status_of(*stages: Tail | Faults) -> Array:
    """That of the first stage to fail: the later ones only suffer from it."""
    status = None
    for stage in stages:
        found = stage.faults.status(stage.status) if isinstance(stage, Tail) else stage.status()
        if found is not None:
            status = found if status is None else stage.xp.where(status == 0, found, status)
    return Faults(stages[0].xp).codes(status)


class ThetaPlan(NamedTuple):
    ordering: Ordering
    picking: Picking
    method: str
    ends: bool
    confidence: float | None


def extremal_index(
    xp: Backend, plan: ThetaPlan, rows: Rows, arguments: tuple[Record, Picks]
) -> SeriesEstimate:
    record, picks = arguments
    tail = record.tail(xp, plan.ordering, rows)

    def one(picks: Picks) -> Arrays:
        faults = Faults(xp)
        found, threshold, run, steps = pick(tail, plan.picking, picks, faults)
        faults.require(found.count > 1, Status.FEW_EXTREMES)
        theta = clusters.EXTREMAL_INDICES[plan.method](found, run, plan.ends)
        faults.require(theta.value > 0, Status.FEW_EXTREMES)
        numbers = {"value": theta.value, "run": steps}
        if plan.confidence:
            margin = normal_quantile(plan.confidence) * xp.sqrt(theta.variance())
            numbers["low"] = xp.maximum(theta.value - margin, 0.0)
            numbers["high"] = xp.minimum(theta.value + margin, 1.0)
        status = status_of(tail, faults)
        numbers = mapped(lambda x: xp.fill(x, status == 0, xp.nan), numbers)
        threshold = -threshold if plan.ordering.lower else threshold
        return numbers | {"threshold": threshold, "k": found.count, "status": status}

    return SeriesEstimate(
        **for_each_threshold(xp, one, picks),
        index=None,
        cautions=xp.filled((1, 1, 1), 0, xp.index_dtype),
        coverage=record.coverage(tail),
        method=plan.method,
        confidence=plan.confidence,
    )


class ClusterPlan(NamedTuple):
    ordering: Ordering
    picking: Picking


def decluster(
    xp: Backend, plan: ClusterPlan, rows: Rows, arguments: tuple[Record, Picks]
) -> Clusters:
    """The clusters lie along the axis of the levels."""
    (record, picks), faults = arguments, Faults(xp)
    tail = record.tail(xp, plan.ordering, rows)
    found, threshold, run, steps = pick(tail, plan.picking, picks, faults)
    runs, status = clusters.cluster(found, run), status_of(tail, faults)
    count, place = xp.fill(xp.count(runs.last), status == 0, 0), xp.arange(0, plan.picking.most)
    ends = clusters.first_of(xp, runs.last, min(plan.picking.most, runs.last.shape[-1]))
    last, before = (xp.gather(ends, place[None, None, :] - lag) for lag in (0, 1))
    first, peak, valid = (
        xp.where(place > 0, before + 1, 0),
        xp.gather(runs.peak, last),
        place < count,
    )
    values = xp.where(valid, xp.gather(found.values, peak), xp.nan)
    if plan.ordering.lower:
        values, threshold = mapped(operator.neg, (values, threshold))
    position, start, end = (
        xp.matrix_transpose(record.positions(xp, xp.gather(found.rows, j), valid))
        for j in (peak, first, last)
    )
    return Clusters(
        values=xp.matrix_transpose(values),
        position=position,
        start=start,
        end=end,
        size=xp.matrix_transpose(xp.where(valid, last + 1 - first, 0)),
        count=count,
        exceedances=found.count,
        threshold=threshold,
        run=steps,
        status=status,
        tail="lower" if plan.ordering.lower else "upper",
    )


class Blocking(NamedTuple):
    least: float  # the coverage that a block needs
    incomplete: int  # how many blocks have less, whatever the values
    length: float
    exhaustive: bool = False  # whether every value is in some block, be it an incomplete one


def block_maxima(
    xp: Backend, plan: tuple[Ordering, Blocking], rows: Rows, arguments: tuple[Record, Blocks]
) -> BlockMaxima:
    """The blocks lie along the axis of the levels."""
    (ordering, blocking), (record, blocks) = plan, arguments
    tail = record.tail(xp, ordering, rows)
    maxima = maxima_of(xp, tail.series, blocks, blocking.least, ragged=tail.ragged)
    status = status_of(tail)
    status = xp.where(status == int(Status.CONSTANT), xp.zeros_like(status), status)
    valid = (status == 0) & ~xp.isnan(maxima.values)
    values = xp.where(valid, -maxima.values if ordering.lower else maxima.values, xp.nan)
    return BlockMaxima(
        values=xp.matrix_transpose(values),
        position=xp.matrix_transpose(record.positions(xp, maxima.positions, valid)),
        coverage=xp.matrix_transpose(maxima.coverage),
        dropped=blocking.incomplete + xp.count(~valid),
        status=status,
        tail="lower" if ordering.lower else "upper",
    )
