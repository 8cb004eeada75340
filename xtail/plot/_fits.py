"""Plots of an estimate: along k, and along the tail."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from xtail._api.extremes import extreme_quantile
from xtail._api.indices import tail_index
from xtail._backend import to_host
from xtail._backend.records import mapped
from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._estimators.custom import declaration
from xtail._estimators.marked import Marks
from xtail._estimators.method import Range
from xtail._estimators.tail import Settings
from xtail._inputs.arguments import integer, number
from xtail._inputs.options import NanPolicy
from xtail._results import Estimate, Side
from xtail._status import OptionWarning
from xtail.plot._canvas import DATA, MARK, Axes, axes, band, finish, focus, scale
from xtail.plot._sample import frequencies, ordered, sign, thinned

_SMALLEST_K = 10
_SUMS = 20_000_000  # the ranks drawn times the largest: what the costliest methods must add up


def path(
    x: Any,
    estimator: Callable[..., Estimate] = tail_index,
    *,
    k: int | str | Callable[..., Any] = "auto",
    max_k: int | None = None,
    confidence: float | None = 0.95,
    truth: float | None = None,
    label: str | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    ax: Axes | None = None,
    **keywords: Any,
) -> Axes:
    """Draw an estimate against k, with its interval as a band, and mark the chosen k.

    Args:
        x: One sample, or its `OrderStatistics`.
        estimator: `tail_index`, `extreme_quantile`, or another function of their kind.
        k: The k to mark: an integer or a rule.
        max_k: Where the path ends. By default, half the sample or twice the chosen k.
        confidence: The level of the band, which holds at each k alone; None for no band.
        truth: A value to draw as a horizontal line.
        label: The curve's name in the legend; by default, the method's.
        tail: "upper", the default, or "lower".
        nan_policy: "omit" leaves NaN out.
        ax: The axes to draw on; by default, a new figure's.
        **keywords: For the estimator, such as `method`, `tail_prob` and `censored`.
    """
    sample = ordered(x, tail, nan_policy)
    size, keywords = len(sample.values), keywords | {"on_failure": "ignore"}
    if _marks(keywords):  # which go with the values in their own order
        sample, keywords = x, keywords | {"tail": tail, "nan_policy": nan_policy}
        if keywords.get("counts") is not None:
            size = int(np.nansum(to_host(keywords["counts"])))
    chosen = mapped(to_host, estimator(sample, k=k, **keywords))
    if chosen.value.ndim:
        raise ValueError(
            f"path needs one k and one probability, got estimates of shape {chosen.value.shape}"
        )
    ranks = _ranks(chosen, size, max_k, keywords)
    with _without_the_rule():
        fit = estimator(sample, k=ranks, confidence=confidence, **keywords)
    fit = require_some(mapped(to_host, fit))

    ax = axes(ax)
    # A blend draws on several k, so it need not lie on the curve.
    blended = chosen.weights is not None and k == "auto"
    (line,) = ax.plot(ranks, fit.value, label=label or fit.method + " at each k" * blended)
    if chosen.ok:
        name = f"blend, near k = {chosen.k:,}" if blended else f"k = {chosen.k:,}"
        ax.plot(chosen.k, chosen.value, "o", label=name, color=line.get_color(), **MARK)
    if truth is not None:
        ax.axhline(truth, color="0.2", linestyle="--", linewidth=1, label="truth")
    view = np.append(typical(fit), [chosen.value, np.nan if truth is None else truth])
    view = view[np.isfinite(view)]
    scale(ax, "x", ranks, log=True)
    scale(ax, "y", view, log=False if chosen.index == chosen.value else None)
    focus(ax, view, margin=0.15)
    shade(ax, ranks, fit, line.get_color())
    name = getattr(estimator, "__name__", "estimate").replace("_", " ")
    return finish(ax, "k, the number of extreme values used", name)


def fitted_tail(
    x: Any,
    *,
    tail_prob: float | None = None,
    confidence: float | None = 0.95,
    label: str | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    ax: Axes | None = None,
    **keywords: Any,
) -> Axes:
    """Draw the estimated quantiles over the data, and on beyond them.

    Args:
        x: One sample, or its `OrderStatistics`.
        tail_prob: A probability whose quantile is marked. The curve runs to it, and at least to
            1 / n; by default, to 1 / (10 n).
        confidence: The level of the band; None for no band.
        label: The curve's name in the legend; by default, the method's.
        tail: "upper", the default, or "lower".
        nan_policy: "omit" leaves NaN out.
        ax: The axes to draw on; by default, a new figure's.
        **keywords: For `extreme_quantile`, such as `method` and `k`.
    """
    if marks := _marks(keywords):
        raise ValueError(f"fitted_tail draws a plain sample, and cannot take {marks[0]}; path can")
    sample = ordered(x, tail, nan_policy)
    n, keywords = float(sample.n), keywords | {"on_failure": "ignore"}
    target = 0.1 / n if tail_prob is None else number("tail_prob", tail_prob, 0, 1)
    point = require_some(extreme_quantile(sample, tail_prob=target, **keywords))
    if point.value.ndim:
        raise ValueError("k must be one integer or the name of a rule, got several values")
    if point.weights is None:  # one fit, though a rule might choose anew at each probability
        keywords["k"] = int(point.k)
    start = min(0.5, max(point.k / n, target))
    probabilities = np.geomspace(start, min(target, 1 / (n + 1)), 40)
    with _without_the_rule():
        fit = extreme_quantile(sample, tail_prob=probabilities, confidence=confidence, **keywords)

    ax, depth = axes(ax), min(len(sample.values), int(n * min(0.5, 3 * start)))
    ranks = thinned(1, max(depth, 2))
    if not ax.xaxis_inverted():  # or else an earlier call has drawn them
        ax.plot(frequencies(sample, ranks), sample.values[ranks - 1], label="data", **DATA)
    (line,) = ax.plot(probabilities, fit.value, label=label or fit.method)
    if tail_prob is not None:
        ax.plot(target, point.value, "D", color=line.get_color(), **MARK)
    view = np.append(sample.values[ranks - 1], fit.value[fit.ok])
    scale(ax, "x", np.append(probabilities, depth / n), log=True)
    ax.xaxis.set_inverted(True)
    scale(ax, "y", view)
    focus(ax, np.append(view, outer_end(fit, view, sign(sample))), margin=0.05)
    shade(ax, probabilities, fit, line.get_color())
    return finish(ax, "tail probability", "value")


def _marks(keywords: dict[str, Any]) -> list[str]:
    return [name for name in Marks._fields if keywords.get(name) is not None]


def _without_the_rule() -> warnings.catch_warnings:
    """For a second call, at given k: an option that only the rule read was not given in vain."""
    return warnings.catch_warnings(action="ignore", category=OptionWarning)


def require_some(fit: Estimate) -> Estimate:
    if not fit.ok.any():
        raise ValueError(f"there is no estimate to plot: {fit.explain()}")
    return fit


def _ranks(chosen: Estimate, size: int, max_k: int | None, keywords: dict[str, Any]) -> np.ndarray:
    """The k at which to draw: valid for the method, and fewer where each one costs more."""
    valid, indices = Range(low=2), TAIL_INDICES | WEIBULL_COEFFICIENTS
    settings = Settings(c=keywords.get("c", 4.0))
    if index := indices.get(chosen.index_method or chosen.method):
        valid = valid.within(index.range(settings))
    for own in filter(None, (declaration(keywords.get(name)) for name in ("method", "index"))):
        valid = valid.within(own.ranks).within(getattr(own, "index", own).range(settings))
    for table in (QUANTILES, EXPECTILES):
        if chosen.method in table:
            valid = valid.within(table[chosen.method].ranks)
    wanted = max(size // 2, 2 * int(chosen.k)) if max_k is None else integer("max_k", max_k, 2)
    high = max(valid.low, min(wanted, valid.high(size)))
    low = max(valid.low, min(_SMALLEST_K, high // 5, int(chosen.k) or high))
    ranks = thinned(low, high, int(np.clip(_SUMS // high, 60, 400)))
    return np.union1d(ranks, chosen.k) if low <= chosen.k <= high else ranks


def typical(fit: Estimate) -> np.ndarray:
    """The range worth showing: the wild swings at the ends of a path would flatten the rest."""
    least, low, high, most = np.quantile(fit.value[fit.ok], [0.03, 0.25, 0.75, 0.97])
    ends = np.clip([least, most], low - 4 * (high - low), high + 4 * (high - low))
    bounds = [x[np.isfinite(x)] for x in (fit.low, fit.high) if x is not None]
    shown = [np.quantile(x, q) for x, q in zip(bounds, (0.3, 0.7), strict=False) if len(x)]
    return np.append(ends, shown)


def outer_end(fit: Estimate, view: np.ndarray, sign: int) -> float:
    """The far end of the last interval, or as much of it as leaves room for the data."""
    end = fit.high if sign > 0 else fit.low
    return np.nan if end is None else np.clip(end[-1], *np.ptp(view) * np.r_[-2, 2] + view[-1])


def shade(ax: Axes, x: np.ndarray, fit: Estimate, color: Any) -> None:
    if fit.low is not None and fit.high is not None and fit.confidence:
        label = f"{100 * fit.confidence:.6g}% interval"
        known = label in ax.get_legend_handles_labels()[1]
        band(ax, x, fit.low, fit.high, color=color, label=None if known else label)
