"""Take a time series with its dates, and the arguments that say how to pick its extremes."""

import datetime
import functools
import numbers
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, ParamSpec, TypedDict, TypeVar

import numpy as np

from xtail._backend import Array
from xtail._estimators.method import Range
from xtail._inputs.above import Above, count_beyond, largest_of, read_thresholds
from xtail._inputs.arguments import integer
from xtail._inputs.batch import Batch, take
from xtail._inputs.clock import Clock, duration
from xtail._inputs.dates import as_array, read_dates, split_dates
from xtail._inputs.options import NanPolicy
from xtail._inputs.parameters import Checker, Constraint
from xtail._inputs.per_sample import PerSample
from xtail._inputs.ranks import read_ranks
from xtail._results import Clusters, OrderStatistics, Side
from xtail._results.failures import OnFailure
from xtail._results.layout import Layout

P = ParamSpec("P")
R = TypeVar("R")


class SeriesOptions(TypedDict, total=False):
    """The keywords that the functions of a time series share.

    Attributes:
        dates: One for each value, in any order: `datetime64`, text such as "2001-12-31", or the
            dates of pandas, polars or cftime. Or the name of a column or coordinate of `x`. By
            default, those of its index, its one column of dates, or its coordinate of dates.
        axis: As in `Options`, like the rest.
        dim: By default, the dimension of the dates.
        tail: "upper", the default, or "lower".
        nan_policy: With "omit", a missing value is time that was not observed.
        on_failure: "warn", "raise" or "ignore".
    """

    dates: Any
    axis: int
    dim: Hashable | None
    tail: Side | None
    nan_policy: NanPolicy
    on_failure: OnFailure


def dated(function: Callable[P, R]) -> Callable[P, R]:
    """Hand `function` the dates that `x` holds as `dates`, and their dimension as `dim`."""

    @functools.wraps(function)
    def public(*arguments: Any, **keywords: Any) -> R:
        if not arguments and "x" not in keywords:
            return function(*arguments, **keywords)
        x, *others = arguments or [keywords.pop("x")]
        x, dates, dim = split_dates(x, *map(keywords.get, ("dates", "dim", "axis")))
        found = {"dates": None if dates is None else as_array(dates), "dim": dim}
        return function(x, *others, **keywords | found)

    return public


def take_series(x: Any, options: Any, *beside: Any) -> tuple[Batch, Clock | None]:
    if isinstance(x, OrderStatistics | Clusters):
        raise TypeError(f"x must be the series itself, in its own order, got {type(x).__name__}")
    if unknown := options.keys() - SeriesOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    dates, rest = options.get("dates"), {k: v for k, v in options.items() if k != "dates"}
    batch = take(x, beside=beside, **rest)
    return batch, None if dates is None else Clock(read_dates(dates, batch.width))


class Picking(NamedTuple):
    """What is fixed about the search for exceedances."""

    most: int  # how many a row can have
    top: int  # how many of the largest values are needed to set the threshold
    automatic: bool  # whether the run length is to be chosen


class Picks(NamedTuple):
    """The arrays that go with it. Thresholds, or their ranks, lie along the last axis."""

    threshold: Array | None = None
    k: Array | None = None  # if there is neither, a rule gives it
    run: Array | None = None  # in the clock's ticks
    steps: Array | None = None  # the same, as the caller would count it
    clock: Array | None = None


def usual_k(xp: Any, n: Array) -> Array:
    """As the rule of thumb has it."""
    return xp.floor(xp.minimum(2 * n ** (2 / 3) + 1e-3, n / 2))


def read_picks(
    check: Checker,
    batch: Batch,
    clock: Clock | None,
    threshold: Any,
    k: Any,
    run: Any,
    layout: Layout = Layout(),  # noqa: B008 - a named tuple
) -> tuple[Picking, Picks, Layout]:
    """Also `layout`, with the axis that several thresholds add to the result."""
    if threshold is not None and k is not None:
        raise ValueError("give threshold or k, not both")
    threshold, k = (k.threshold, None) if isinstance(k, Above) else (threshold, k)
    if threshold is not None:
        threshold, layout = read_thresholds(check, batch, threshold, layout)
        most = most_above(check, batch, batch.xp.min(threshold, axis=-1, keepdims=True))
    elif k is not None:
        if isinstance(k, str) or callable(k):
            raise TypeError(f"k must be a number of exceedances, or several, got {k!r}")
        _, largest, own = read_ranks(check, batch, k, Range(positive=False), "a series", Layout())
        labels = None if not own.ranks else k
        layout = layout._replace(ranks=own.ranks, rank_name="top", rank_values=labels)
        k, most = own.k, min(largest or batch.width, batch.width)
    else:
        most = int(usual_k(np, batch.width))
    picks = Picks(threshold, k, *_read_run(check, batch, clock, run))
    picking = Picking(
        most, most + 1 if threshold is None else 1, run is not None and picks.run is None
    )
    return picking, picks, layout


def most_above(check: Checker, batch: Batch, threshold: Array) -> int:
    """A bound on the number of values beyond a threshold. It is a round number, so that other data
    can use the same compiled code."""
    most = largest_of(check, count_beyond(batch, threshold), batch.width)
    return min(2 ** max(most.bit_length(), 3), batch.width)


_WHOLE = Constraint("a whole number from 0", lambda x: (x >= 0) & (x < 2**30) & (x % 1 == 0))


def _read_run(
    check: Checker, batch: Batch, clock: Clock | None, run: Any
) -> tuple[Array | None, Array | None, Array | None]:
    xp, days = batch.xp, None
    automatic = run is None or (isinstance(run, str) and run == "auto")
    if not automatic and isinstance(run, str | datetime.timedelta | np.timedelta64):
        days = duration("run", run)
        if clock is None:
            raise ValueError(f"run={run!r} needs dates; pass dates=, or a number of steps as run")
    ticks, length = clock.ticks(days) if clock and run is not None else (None, None)
    ticks = None if ticks is None else xp.integer(ticks[None, None])
    if automatic:
        return None, None, ticks
    if clock and days is not None:
        return xp.integer([[[length]]]), xp.real([[[days / clock.step]]]), ticks
    if isinstance(run, numbers.Number):
        integer("run", run, 0)
    elif not isinstance(run, PerSample):
        raise TypeError(f'run must be "auto", an integer, a time, or per_sample(...), got {run!r}')
    steps = batch.for_each_sample(check, "run", run, _WHOLE)
    return xp.integer(xp.where(steps >= 0, steps, 0.0)), steps, ticks
