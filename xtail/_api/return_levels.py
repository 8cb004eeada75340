"""What level does a time series reach once in so many years, and how often does it reach this?"""

from dataclasses import replace
from typing import Any, Literal, Unpack

from xtail._api.names import ReturnLevelName
from xtail._backend import Array
from xtail._inputs import levels
from xtail._inputs.arguments import number, one_of, require_memory
from xtail._inputs.batch import Batch
from xtail._inputs.blocks import divide, labels_in_order
from xtail._inputs.clock import MONTHLY, Clock
from xtail._inputs.parameters import FINITE, Checker, Constraint
from xtail._inputs.series import SeriesOptions, dated, read_picks, take_series
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.return_levels import (
    OF_MAXIMA,
    Arguments,
    Plan,
    default_blocks,
    evaluate,
    fewest,
)
from xtail._pipeline.running import run as run_plan
from xtail._pipeline.series import Blocking, Record
from xtail._results import BlockMaxima, SeriesEstimate
from xtail._results.layout import ESTIMATES, Layout
from xtail._status import OptionWarning, warn


class ReturnOptions(SeriesOptions, total=False):
    """The keywords of `return_level` and `return_period`, with those of `SeriesOptions`.

    Attributes:
        per_period: How many values of `x` make a period. Otherwise a period is a year if there
            are dates, one block if there are blocks, and else one value. The result's `unit`
            says which.
        method: "auto" needs no other choice, and what it does may improve between releases. "gpd"
            fits the excesses over a threshold; giving `threshold`, `k` or `run` implies it. "gev"
            fits maxima by likelihood, and "gev_pwm" by weighted moments: `x` holds the maxima,
            unless `block` is given.
        threshold: A number, `per_sample`, or an array, whose axis comes last in the result.
        k: In its place, how many values exceed it. With neither, 2 n^(2/3) do.
        run: Fit only the peaks of clusters; see `decluster`. By default, every exceedance.
        block: Fit the maxima of these blocks; see `block_maxima`.
        min_coverage: The share of a block that must be observed; 0.9.
        bound: A known limit on the tail's side, such as 0 for low flows.
        confidence: The level of the interval, such as 0.95. By default there is no interval.
        interval: "asymptotic", the default; or for "gev" and "gpd" the better "profile".
        gradient: "exact" or "smooth"; see `Options`.
    """

    per_period: float | None
    method: ReturnLevelName | str
    threshold: Any
    k: Any
    run: Any
    block: Any
    min_coverage: float
    bound: Any
    confidence: float | None
    interval: Literal["asymptotic", "profile"]
    gradient: Literal["exact", "smooth"]


@dated
@chunkwise
def return_level(x: Any, period: Any, **options: Unpack[ReturnOptions]) -> SeriesEstimate:
    """Estimate the level that a series exceeds once in `period` years, or other periods.

    The result's `index` is positive for a heavy tail: it is minus the `c` of SciPy's `genextreme`,
    and equals that of its `genpareto`.

    Args:
        x: A series, a batch of them, or `BlockMaxima`.
        period: A number, an array, or `per_sample`.
        **options: The method, its settings and the interval; see `ReturnOptions`.

    Examples:
        >>> import numpy as np
        >>> days = np.arange("1975", "2025", dtype="datetime64[D]")
        >>> x = np.random.default_rng(0).exponential(size=len(days))  # the truth is 10.5
        >>> fit = return_level(x, 100, dates=days, confidence=0.95)
        >>> print(fit.low < 10.5 < fit.high)
        True
    """
    return _estimate(x, period, False, dict(options))


@dated
@chunkwise
def return_period(x: Any, value: Any, **options: Unpack[ReturnOptions]) -> SeriesEstimate:
    """Estimate once in how many years, or other periods, a series exceeds `value`.

    This is the inverse of `return_level`, whose arguments it takes. Beyond the end of a bounded
    tail the period is infinite, with a status.

    Examples:
        >>> import numpy as np
        >>> maxima = np.random.default_rng(0).gumbel(size=60)
        >>> level = return_level(maxima, 100, method="gev").value
        >>> print(return_period(maxima, level, method="gev").value.round(6))
        100.0
    """
    return _estimate(x, value, True, dict(options))


def _estimate(x: Any, at: Any, inverse: bool, options: dict[str, Any]) -> SeriesEstimate:
    stated, yearly = options.get("per_period") is not None, False
    if are_maxima := isinstance(x, BlockMaxima):
        options, yearly = _of_maxima(x, options), x.per_year is not None
    threshold, k, run, block, bound = (
        options.pop(name, None) for name in ("threshold", "k", "run", "block", "bound")
    )
    over = {"threshold": threshold, "k": k, "run": run}
    method = _method(options.pop("method", "auto"), over, block)
    confidence, profile = _interval(
        options.pop("confidence", None), options.pop("interval", None), method
    )
    per_period, least = options.pop("per_period", None), options.pop("min_coverage", None)
    if least is not None and block is None:
        raise ValueError("min_coverage goes with block, but none was given")
    gradient = options.pop("gradient", "exact")
    batch, clock = take_series(x, options, at, threshold, bound)
    unit = "block" if are_maxima or block is not None else "value"
    unit = "period" if stated else "year" if clock or yearly else unit
    per_period = _per_period(per_period, clock, block, method)
    xp, check, rate = batch.xp, batch.checker(), per_period or 1.0
    plan = Plan(
        Ordering.of(batch, None, gradient), method, inverse, confidence, profile, rate, rate
    )
    picks, blocks, size, cost = None, None, batch.width, batch.width
    with xp.quiet():
        if block is not None:
            division, incomplete, least = divide(
                labels_in_order(batch, block), size, clock, 0.9 if least is None else least
            )
            by_calendar = clock is not None and per_period == clock.per_year
            plan = plan._replace(
                ordering=Ordering.of(batch, 1, gradient),
                per_period=per_period or division.length,
                rate=division.per_period(per_period, by_calendar=by_calendar),
                blocking=Blocking(least, len(incomplete), division.length, division.exhaustive),
            )
            blocks, size, cost = division.blocks(xp), len(division.sizes), division.cost
        _require_enough(method, size, blocks is not None)
        level, layout = _read(check, batch, at, plan)
        if method == "gpd":
            picking, picks, layout = read_picks(check, batch, clock, threshold, k, run, layout)
            ordering = Ordering.of(batch, picking.top, gradient)
            plan = plan._replace(picking=picking, ordering=ordering)
            size = picking.most
        elif method == "auto" and block is None and not are_maxima:
            top = default_blocks(size, rate) + 1
            plan = plan._replace(ordering=Ordering.of(batch, top, gradient))
        require_memory(batch.shape + layout.levels + layout.ranks, 12 * xp.itemsize)
        bound = None if bound is None else batch.for_each_sample(check, "bound", bound, FINITE)
        arguments = Arguments(Record.of(batch, clock), level, bound, picks, blocks)
        if profile:  # its hundreds of steps cost much the same for one row as for a hundred
            cost = min(cost, max(cost // 8, xp.block // 128))
        if method != "auto":  # a fit keeps a dozen arrays, and may run for each end of each level
            cost = max(cost, 8 * size * (2 * level.shape[1] if confidence else 1))
        result = replace(run_plan(evaluate, plan, batch, arguments, layout, cost=cost), unit=unit)
        measured = "location", "scale", "location_error", "scale_error", "threshold"
        layout = layout._replace(measured=measured + ESTIMATES * (not inverse))
        return build(result, batch, layout)


def _of_maxima(x: BlockMaxima, options: dict[str, Any]) -> dict[str, Any]:
    if options.get("block") is not None or options.get("method") == "gpd":
        raise ValueError("x holds block maxima already; to choose again, pass the series itself")
    if options.get("tail") not in (None, x.tail):
        raise ValueError(f"tail is {options['tail']!r}, but x holds the extremes of the other")
    if (given := options.get("per_period")) is None:
        given = x.per_year
    elif x.length and 1 < x.length <= number("per_period", given, 0):
        warn(
            f"per_period={given:g} counts the maxima, since x holds those, and not the values of "
            f"the series, of which a block has {x.length:g}; to count those, pass the series "
            "itself with block=",
            OptionWarning,
        )
    return options | {"per_period": given, "nan_policy": "omit"}


def _method(method: str, over: dict[str, Any], block: Any) -> str:
    one_of("method", method, ("gpd", *OF_MAXIMA))
    given = [name for name, value in over.items() if value is not None]
    method = "gpd" if given and method == "auto" else method
    if given and method != "gpd":
        raise ValueError(f'{given[0]} goes with method="gpd", got method={method!r}')
    if block is not None and method == "gpd":
        raise ValueError('block does not go with method="gpd", which fits values over a threshold')
    return method


def _interval(confidence: Any, interval: str | None, method: str) -> tuple[float | None, bool]:
    one_of("interval", interval or "asymptotic", ("asymptotic", "profile"), " for a series")
    if (profile := interval == "profile") and method not in ("gev", "gpd"):
        raise ValueError(f'interval="profile" needs method="gev" or "gpd", got method={method!r}')
    if profile and confidence is None:
        raise ValueError('interval="profile" needs a confidence, such as confidence=0.95')
    return None if confidence is None else number("confidence", confidence, 0, 1), profile


def _per_period(given: Any, clock: Clock | None, block: Any, method: str) -> float | None:
    if given is not None or clock is None:
        return None if given is None else number("per_period", given, 0)
    if (copies := clock.copies) > 1:
        warn(
            f"many dates occur {copies} times, and all their values are taken for one series of "
            f"{clock.per_year:,.0f} a year; give each station a column, drop repeated rows, or "
            "if this is meant pass per_period",
            OptionWarning,
        )
    if method.startswith("gev") and block is None and clock.per_year > MONTHLY:
        warn(
            f"method={method!r} takes each of these {clock.per_year:,.0f} values a year for the "
            'maximum of a block; to fit the annual maxima, pass block="year"',
            OptionWarning,
        )
    return float(clock.per_year)


def _require_enough(method: str, size: int, blocks: bool) -> None:
    if size < (least := fewest(method)):
        what = "complete blocks" if blocks else "values"
        other = '; for fewer maxima, use method="gev_pwm"' * (size >= fewest("gev_pwm"))
        raise ValueError(
            f"x needs at least {least} {what} for method={method!r}, got {size}{other}"
        )


def _read(check: Checker, batch: Batch, at: Any, plan: Plan) -> tuple[Array, Layout]:
    """The levels in the tail's sign, or the periods in values or blocks."""
    name = "value" if plan.inverse else "period"
    longer = Constraint(
        f"finite and above {1 / plan.rate:.6g}, the length of one value or block",
        lambda period: (period * plan.rate > 1) & FINITE.holds(period),
    )
    at = levels.matched(batch, name, at)
    array = levels.real(check, name, at, FINITE if plan.inverse else longer)
    factor = plan.rate if not plan.inverse else -1 if batch.lower else 1
    level, layout = levels.folded(batch, name, at, array * factor)
    return level, layout._replace(level_name="level") if plan.inverse else layout
