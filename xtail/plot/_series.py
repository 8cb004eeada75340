"""Plots of a time series: its peaks, the choice of a threshold, and its return levels."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from xtail._api.return_levels import return_level
from xtail._api.series import block_maxima, decluster, extremal_index
from xtail._backend import namespace
from xtail._backend.records import mapped
from xtail._estimators.gpd import variance
from xtail._inputs.arguments import number, one_of
from xtail._inputs.dates import as_array, read_dates, split_dates
from xtail._inputs.series import SeriesOptions, take_series
from xtail._kernels.functions import normal_quantile
from xtail._results import BlockMaxima, SeriesEstimate
from xtail._results.labels import on_host
from xtail._status import OptionWarning
from xtail.plot._canvas import DATA, MARK, Axes, axes, finish, focus, matplotlib, scale
from xtail.plot._fits import outer_end, require_some, shade, typical
from xtail.plot._sample import ordered, thinned

_COLUMNS = 2000  # of pixels: a longer series is drawn as the range of each
_FEWEST = 15  # exceedances of the highest threshold


class _Series(NamedTuple):
    """One series on the host, and the keywords that read it."""

    values: np.ndarray
    reading: dict[str, Any]

    @property
    def sign(self) -> int:
        return -1 if self.reading["tail"] == "lower" else 1


def _series(x: Any, keywords: dict[str, Any]) -> _Series:
    """This takes its own keywords out of `keywords`."""
    options = {
        name: keywords.pop(name) for name in SeriesOptions.__annotations__ if name in keywords
    }
    if isinstance(x, BlockMaxima):
        keywords.setdefault("per_period", x.per_year)
        x, options = on_host(x.values), {"tail": x.tail, "nan_policy": "omit"}
    x, dates, dim = split_dates(x, options.pop("dates", None), options.pop("dim", None))
    batch, _ = take_series(x, options | {"dim": dim})
    values = on_host(batch.values).astype(np.float64)
    values = values[0] if values.shape[:-1] == (1,) else values
    tail, nan_policy = "lower" if batch.lower else "upper", "omit" if batch.omit else "propagate"
    ordered(values, tail, nan_policy)  # type: ignore[arg-type]  # refuses what cannot be drawn
    reading = {"tail": tail, "nan_policy": nan_policy, "on_failure": "ignore"}
    return _Series(values, reading | {"dates": None if dates is None else as_array(dates)})


def peaks(x: Any, *, block: Any = None, ax: Axes | None = None, **keywords: Any) -> Axes:
    """Draw a series with the peaks of its clusters, or with the maxima of its blocks.

    Args:
        x: One series, with or without dates.
        block: Mark the maxima of these blocks; see `block_maxima`.
        ax: The axes to draw on; by default, a new figure's.
        **keywords: For `decluster`, such as `threshold`, `run` and `dates`; or for `block_maxima`.
    """
    values, reading = _series(x, keywords)
    times, dated = np.arange(len(values)), reading["dates"] is not None
    if dated:
        dates = read_dates(reading["dates"], len(values))
        times = dates.months / 12 if dates.given.dtype == object else dates.given
    picked: Any = (
        decluster(values, **reading, **keywords)
        if block is None
        else block_maxima(values, block, **reading, **keywords)
    )
    ax, order = axes(ax), np.argsort(times, kind="stable")
    ax.plot(*_outline(times[order], values[order]), color="0.6", linewidth=0.5)
    chosen = picked.position[picked.position >= 0]
    name = "peaks" if block is None else "minima" if reading["tail"] == "lower" else "maxima"
    ax.plot(times[chosen], values[chosen], "o", markersize=3.5, label=f"{len(chosen):,} {name}")
    if block is None:
        label = f"threshold {picked.threshold:.4g}"
        ax.axhline(picked.threshold, color="0.2", linestyle="--", linewidth=1, label=label)
    if times.dtype.kind == "M":
        ax.xaxis.set_major_formatter(
            matplotlib("dates").ConciseDateFormatter(ax.xaxis.get_major_locator())
        )
    else:
        ax.locator_params("x", nbins=5)
    scale(ax, "y", values, log=False)
    return finish(ax, "date" if dated else "position", "value")


def _outline(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line through the lowest and highest value in each column, broken at the gaps."""
    places = times.astype(np.float64)
    widest = max(np.ptp(places) / _COLUMNS, 10 * np.median(np.diff(places)))
    if len(values) > 2 * _COLUMNS:
        column = ((places - places[0]) * (_COLUMNS / np.ptp(places))).astype(int)
        (starts,) = np.nonzero(np.diff(column, prepend=-1))
        values = np.c_[np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)].ravel()
        times, places = times[starts].repeat(2), places[starts].repeat(2)
    (gaps,) = np.nonzero(np.diff(places) > 3 * widest)
    return np.insert(times, gaps + 1, times[gaps]), np.insert(values, gaps + 1, np.nan)


def threshold_stability(
    x: Any,
    quantity: str = "index",
    *,
    thresholds: Any = None,
    period: float = 100,
    confidence: float | None = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
    **keywords: Any,
) -> Axes:
    """Draw an estimate against the threshold. Where the fit holds, it is level but for noise.

    Args:
        x: One series, with or without dates.
        quantity: Of the generalised Pareto fit, "index", "scale" (less the index times the
            threshold, so as to be level) or "return_level"; or "extremal_index".
        thresholds: By default 40, from the top tenth of the values to the top 15.
        period: That of the return level.
        confidence: The level of the band, which holds at each threshold alone; None for no band.
        label: The curve's name in the legend.
        ax: The axes to draw on; by default, a new figure's.
        **keywords: For `return_level`, such as `run` and `dates`; or for `extremal_index`.
    """
    one_of("quantity", quantity, ("index", "scale", "return_level", "extremal_index"))
    series = values, reading = _series(x, keywords)
    if thresholds is None:
        top = np.sort(series.sign * values[~np.isnan(values)])[::-1]
        if len(top) < 3 * _FEWEST:
            raise ValueError(f"x needs at least {3 * _FEWEST} values, got {len(top)}")
        deepest = max(len(top) // 10, min(150, 3 * len(top) // 4))
        thresholds = series.sign * np.linspace(top[deepest], top[_FEWEST], 40)
    thresholds = np.unique(on_host(thresholds))
    keywords |= reading | {"threshold": thresholds, "confidence": confidence}
    if quantity == "extremal_index":
        fit = require_some(extremal_index(values, **keywords))
    elif quantity == "return_level":
        fit = require_some(return_level(values, number("period", period, 0), **keywords))
    else:  # any period that is beyond every threshold will do
        keywords["per_period"] = 1
        fit = return_level(values, len(values), **keywords)
        fit = _parameter(require_some(fit), quantity, series.sign * thresholds)

    ax = axes(ax)
    (line,) = ax.plot(thresholds, fit.value, marker=".", label=label)
    scale(ax, "x", thresholds, log=False)
    scale(ax, "y", fit.value, log=False)
    focus(ax, typical(fit), margin=0.3)
    shade(ax, thresholds, fit, line.get_color())
    names = {"index": "tail index", "scale": "modified scale"}
    names |= {"return_level": f"return level for a period of {period:g}"}
    return finish(ax, "threshold", names.get(quantity, "extremal index"))


def _parameter(fit: Any, quantity: str, thresholds: np.ndarray) -> SeriesEstimate:
    value, error = fit.index, fit.index_error
    if quantity == "scale":
        value, spread = fit.scale - value * thresholds, -thresholds / fit.scale
        error = fit.scale * np.sqrt(variance(namespace(), fit.index, spread, 1.0) / fit.k.clip(1))
    margin = fit.confidence and normal_quantile(fit.confidence) * error
    ends = {} if margin is None else {"low": value - margin, "high": value + margin}
    return replace(fit, value=value, **ends)


def return_levels(
    x: Any,
    *,
    period: float | None = None,
    confidence: float | None = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
    **keywords: Any,
) -> Axes:
    """Draw the return level against the period, over the extremes that were fitted.

    Args:
        x: One series, with or without dates, or its `BlockMaxima`.
        period: A period whose level is marked. The curve runs to it, and at least to the length of
            the record; by default, to ten times that.
        confidence: The level of the band; None for no band.
        label: The curve's name in the legend; by default, the method's.
        ax: The axes to draw on; by default, a new figure's.
        **keywords: For `return_level`, such as `method`, `dates` and `interval`.
    """
    series = values, reading = _series(x, keywords)
    source, options = (x, {"on_failure": "ignore"}) if isinstance(x, BlockMaxima) else series
    mark = 1e6 * len(values) if period is None else number("period", period, 0)
    quiet: Any = options | keywords | {"interval": "asymptotic", "confidence": None}
    point: Any = return_level(source, mark, **quiet)
    if point.value.size != 1:
        raise ValueError(f"the plot needs one fit, got estimates of shape {point.value.shape}")
    point = require_some(mapped(lambda a: on_host(a).reshape(()), point))
    seen, waits = _observed(series, point, keywords)
    record = float(point.periods)
    last = 10 * record if period is None else max(mark, record)
    first = min(max(waits[-1], record / 60), last / 2)
    periods = np.geomspace(first, last, 40)
    with warnings.catch_warnings(action="ignore", category=OptionWarning):  # it has been given
        fit: Any = return_level(source, periods, confidence=confidence, **options | keywords)
    fit = mapped(lambda a: on_host(a).ravel(), fit)

    ax, ranks = axes(ax), thinned(1, max(int(np.sum(waits >= first)), 1)) - 1
    if not ax.lines:
        ax.plot(waits[ranks], seen[ranks], label="observed", **DATA)
    (line,) = ax.plot(periods, fit.value, label=label or fit.method)
    if period is not None:
        ax.plot(mark, point.value, "D", color=line.get_color(), **MARK)
    view = np.append(seen[ranks], fit.value[fit.ok])
    scale(ax, "x", periods, log=True)
    scale(ax, "y", view)
    focus(ax, np.append(view, outer_end(fit, view, series.sign)), margin=0.05)
    shade(ax, periods, fit, line.get_color())
    years = (reading["dates"] is not None and "per_period" not in keywords) or getattr(
        x, "per_year", None
    )
    return finish(ax, "return period" + " (years)" * bool(years), "return level")


def _observed(series: _Series, fit: Any, keywords: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The extremes, the most extreme first, and the period at which each is drawn."""
    values, reading = series
    blocks = {name: keywords[name] for name in ("block", "min_coverage") if name in keywords}
    length = 1.0 if fit.block is None else float(fit.block)
    if fit.method == "gpd":
        run = keywords.get("run")
        values = decluster(values, threshold=float(fit.threshold), run=run, **reading).values
    elif blocks.get("block") is not None:
        values = block_maxima(values, **blocks, **reading).values
    elif length > 1:
        order = slice(None) if reading["dates"] is None else np.argsort(reading["dates"])
        values = values[order][~np.isnan(values[order])]
        parts = np.array_split(series.sign * values, round(len(values) / length))
        values = series.sign * np.array([part.max() for part in parts])
    values = series.sign * np.sort(series.sign * values[~np.isnan(values)])[::-1]
    chances = np.arange(1, len(values) + 1) / (len(values) + 1)
    if fit.method == "gpd":
        return values, fit.periods / len(values) / chances
    if blocks.get("block") is None:  # the period is counted in values
        return values, -1 / np.expm1(np.log1p(-chances) / length) / fit.per_period
    return values, length / fit.per_period / chances
