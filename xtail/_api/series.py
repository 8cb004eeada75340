"""How do the extremes of a time series lie in time?"""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from xtail._api.names import ExtremalIndexName
from xtail._backend import Array, to_host
from xtail._inputs.arguments import number, one_of
from xtail._inputs.batch import Batch
from xtail._inputs.blocks import divide, labels_in_order
from xtail._inputs.clock import Clock
from xtail._inputs.series import SeriesOptions, dated, read_picks, take_series
from xtail._pipeline import series
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.running import run as run_plan
from xtail._pipeline.series import Record
from xtail._pipeline.watching import noted
from xtail._results import BlockMaxima, Clusters, SeriesEstimate
from xtail._results.layout import Layout
from xtail._results.series import names_of
from xtail._series.clusters import EXTREMAL_INDICES


@dated
@chunkwise
def extremal_index(
    x: Any,
    *,
    threshold: Any = None,
    k: Any = None,
    method: ExtremalIndexName | str = "intervals",
    run: Any = None,
    ends: bool = False,
    confidence: float | None = None,
    **options: Unpack[SeriesOptions],
) -> SeriesEstimate:
    """Estimate the extremal index: 1 over the mean size of a cluster of extremes.

    Args:
        x: A series, or a batch of them.
        threshold: The level that an extreme exceeds: a number, `per_sample`, or an array, whose
            axis comes last in the result.
        k: In its place, how many values exceed it. With neither, 2 n^(2/3) do.
        method: "intervals", "runs" or "k_gaps".
        run: For "runs", as for `decluster`. For "k_gaps", the K: an integer, 1 by default.
        ends: For "k_gaps", whether the times before the first exceedance and after the last count.
        confidence: The level of the interval, such as 0.95.
        **options: See `SeriesOptions`.

    Examples:
        >>> x = np.repeat(np.random.default_rng(0).random(50_000), 2)  # each value comes twice
        >>> print(extremal_index(x, threshold=0.98).value.round(1))
        0.5
    """
    one_of("method", method, EXTREMAL_INDICES)
    if method == "intervals" and run is not None:
        raise ValueError(f'run goes with method="runs" or "k_gaps", got run={run!r}')
    if ends and method != "k_gaps":
        raise ValueError(f'ends goes with method="k_gaps", got method={method!r}')
    confidence = None if confidence is None else number("confidence", confidence, 0, 1)
    batch, clock = take_series(x, options, threshold)
    with batch.xp.quiet():
        if method == "k_gaps" and (isinstance(run, str) or hasattr(run, "days")):
            raise ValueError(f'run must be a number of values for method="k_gaps", got {run!r}')
        run = run if run is not None else 1 if method == "k_gaps" else "auto"
        timing = None if method == "k_gaps" else clock
        picking, picks, layout = read_picks(batch.checker(), batch, timing, threshold, k, run)
        plan = series.ThetaPlan(Ordering.of(batch, picking.top), picking, method, ends, confidence)
        arguments = Record.of(batch, clock), picks
        result = run_plan(series.extremal_index, plan, batch, arguments, layout, cost=batch.width)
        layout = layout._replace(measured=("threshold",))
        return noted(x, "extremal_index", None, batch.lower, build(result, batch, layout))


@dated
def decluster(
    x: Any,
    *,
    threshold: Any = None,
    k: Any = None,
    run: Any = "auto",
    **options: Unpack[SeriesOptions],
) -> Clusters:
    """Gather the exceedances of a threshold into clusters, and find the peak of each.

    Under `jit` the result has room for as many clusters as there could be.

    Args:
        x: A series, or a batch of them.
        threshold: The level that an extreme exceeds: a number, or `per_sample`.
        k: In its place, how many values exceed it. With neither, 2 n^(2/3) do.
        run: Exceedances more than so many steps apart belong to different clusters: an integer,
            `per_sample`, or with dates a time such as "36h". "auto" leaves as many clusters as
            the extremal index implies (Ferro and Segers, 2003).
        **options: See `SeriesOptions`.

    Examples:
        >>> decluster([1, 6, 9, 2, 7, 1, 1, 8, 1], threshold=5, run=2).values
        array([9., 8.])
    """
    batch, clock = take_series(x, options, threshold)
    xp, run = batch.xp, 0 if run is None else run
    with xp.quiet():
        picking, picks, layout = read_picks(batch.checker(), batch, clock, threshold, k, run)
        if shape := layout.ranks:
            raise ValueError(f"decluster takes one threshold for each series, got shape {shape}")
        arguments, ordering = (Record.of(batch, clock), picks), Ordering.of(batch, picking.top)
        plan, layout = series.ClusterPlan(ordering, picking), Layout((picking.most,), "cluster")
        layout = layout._replace(measured=("values", "threshold"))
        result = run_plan(series.decluster, plan, batch, arguments, layout, cost=batch.width)
        if not xp.traced(result.count) and 0 not in batch.shape:
            size = int(xp.max(xp.reshape(xp.integer(result.count), (-1,))))
            names = "values", "position", "start", "end", "size"
            layout = layout._replace(levels=(size,))
            result = replace(result, **{x: getattr(result, x)[..., :size] for x in names})
        return build(replace(result, dates=_dates(batch, clock, result.position)), batch, layout)


@dated
@chunkwise
def block_maxima(
    x: Any, block: Any = "year", *, min_coverage: float = 0.9, **options: Unpack[SeriesOptions]
) -> BlockMaxima:
    """The largest value of each block of a series, or for the lower tail the smallest.

    Args:
        x: A series, or a batch of them.
        block: A number of values, or a label for each value. With dates also "year", "month",
            "season" (each of the four), "water_year" (October to September), or the months of one
            block in each year, such as "DJF" or "Jul-Jun".
        min_coverage: The share of a block that must be observed. A short last block of a given
            number of values is left out unless this is 0.
        **options: See `SeriesOptions`.

    Examples:
        >>> days = np.arange("2000-01-01", "2003-03-01", dtype="datetime64[D]")
        >>> maxima = block_maxima(np.arange(len(days)), dates=days)
        >>> maxima.values, maxima.labels, maxima.incomplete
        (array([ 365.,  730., 1095.]), (2000, 2001, 2002), (2003,))
    """
    batch, clock = take_series(x, options)
    block = labels_in_order(batch, block)
    division, incomplete, least = divide(block, batch.width, clock, min_coverage)
    with batch.xp.quiet():
        plan = Ordering.of(batch, 1), series.Blocking(least, len(incomplete), division.length)
        arguments = Record.of(batch, clock), division.blocks(batch.xp)
        layout, cost = Layout(division.labels.shape, "block", division.labels), division.cost
        layout = layout._replace(measured=("values",))
        result = replace(
            run_plan(series.block_maxima, plan, batch, arguments, layout, cost=cost),
            labels=names_of(division.labels),
            incomplete=names_of(incomplete),
            per_year=division.per_period(clock.per_year, by_calendar=True) if clock else None,
            length=float(division.length),
        )
        return build(replace(result, dates=_dates(batch, clock, result.position)), batch, layout)


def _dates(batch: Batch, clock: Clock | None, positions: Array) -> np.ndarray | None:
    if clock is None or batch.xp.traced(positions):
        return None
    given = clock.dates.given if clock.order is None else clock.dates.given[np.argsort(clock.order)]
    none = np.array([None if given.dtype == object else "NaT"], given.dtype)
    return np.append(given, none)[to_host(positions)]
