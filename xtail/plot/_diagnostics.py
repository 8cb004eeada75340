"""Plots of the data alone, each of which straightens one kind of tail."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xtail._api.indices import tail_index, weibull_coefficient
from xtail._inputs.options import NanPolicy
from xtail._results import Estimate, OrderStatistics, Side
from xtail.plot._canvas import DATA, Axes, axes, finish, scale
from xtail.plot._sample import frequencies, ordered, sign, thinned

_FEWEST_EXCESSES = 3  # a mean of fewer is noise, and would set the scale of the picture


def pareto(
    x: Any,
    *,
    k: int | str | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    ax: Axes | None = None,
) -> Axes:
    """Draw the values against 1 / p on log scales, where p is the share that is as extreme.

    A heavy tail ends in a straight line, whose slope is the tail index. The top three quarters of
    the positive values are drawn; for the lower tail, the sizes of the negative ones.

    Args:
        x: One sample, or its `OrderStatistics`.
        k: An integer or a rule. Adds the line with Hill's slope through the top k values.
        tail: "upper", the default, or "lower".
        nan_policy: "omit" leaves NaN out.
        ax: The axes to draw on; by default, a new figure's.
    """
    sample = ordered(x, tail, nan_policy)
    fit = None if k is None else tail_index(sample, method="hill", k=k, on_failure="raise")
    return _quantile_plot(ax, sample, fit, np.reciprocal, "1 / tail probability")


def weibull(
    x: Any,
    *,
    k: int | str | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    ax: Axes | None = None,
) -> Axes:
    """Draw the values against log(1 / p) on log scales.

    A Weibull-type tail ends in a straight line, whose slope is its coefficient theta. The
    arguments are those of `pareto`; the line has the slope of `weibull_coefficient`.
    """
    sample = ordered(x, tail, nan_policy)
    fit = None if k is None else weibull_coefficient(sample, k=k, on_failure="raise")
    return _quantile_plot(ax, sample, fit, lambda p: -np.log(p), "log(1 / tail probability)")


def mean_excess(
    x: Any,
    *,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    ax: Axes | None = None,
) -> Axes:
    """Draw, against each threshold, the mean distance to the values beyond it.

    Towards the tail it rises if the tail is heavy, levels off if it is exponential, and falls to
    0 if it is bounded. The arguments are those of `pareto`.
    """
    sample = ordered(x, tail, nan_policy)
    y = sign(sample) * sample.values
    gaps = y[:-1] - y[1:]
    # Sums of gaps lose nothing to cancellation, however far from 0 the data lie.
    totals = np.cumsum(gaps * np.arange(1, len(y)))
    counts = np.flatnonzero(gaps) + 1  # how many values are strictly beyond each distinct one
    counts = counts[counts >= _FEWEST_EXCESSES]
    counts = counts[counts <= max(_shown(len(y), sample), *counts[:1], 0)]
    if not len(counts):
        raise ValueError(
            f"x needs a value with at least {_FEWEST_EXCESSES} others beyond it, and has none"
        )
    counts = counts[thinned(1, len(counts)) - 1]
    thresholds, means = sample.values[counts], totals[counts - 1] / counts
    ax = axes(ax)
    ax.plot(thresholds, means, **DATA)
    ax.update_datalim([(thresholds[0], 0.0)])
    scale(ax, "x", thresholds, log=False)
    scale(ax, "y", np.append(means, 0), log=False)
    ax.locator_params(axis="x", nbins=4)
    ax.set_ylim(bottom=0, auto=None)
    return finish(ax, "threshold", "mean excess")


def _shown(usable: int, sample: OrderStatistics) -> int:
    """How many values to draw. The last quarter, no part of the tail, would stretch the axes."""
    return usable - usable // 4 if sample.whole else usable


def _quantile_plot(
    ax: Axes | None,
    sample: OrderStatistics,
    fit: Estimate | None,
    abscissa: Callable[[np.ndarray], np.ndarray],
    xlabel: str,
) -> Axes:
    y, lower = sign(sample) * sample.values, sample.tail == "lower"
    usable = int(np.count_nonzero(y > 0))
    if usable < 2:
        raise ValueError(
            f"x needs at least 2 {'negative' if lower else 'positive'} values for a logarithmic "
            f"plot of its {sample.tail} tail, got {usable}; try mean_excess"
        )
    if fit is not None and fit.k.ndim:
        raise ValueError("k must be one integer or the name of a rule, got several values")
    ranks = thinned(1, max(_shown(usable, sample), 0 if fit is None else int(fit.k)))
    positions = abscissa(frequencies(sample, ranks))
    ax = axes(ax)
    ax.plot(positions, y[ranks - 1], **DATA)
    if fit is not None:
        ends = abscissa(frequencies(sample, np.array([fit.k + 1, 1])))
        line = y[fit.k] * (ends / ends[0]) ** fit.value
        ax.plot(ends, line, label=f"slope {fit.value:.3g} at k = {fit.k:,}")
    scale(ax, "x", positions, log=True)
    scale(ax, "y", y[ranks - 1], log=True)
    return finish(ax, xlabel, "\N{MINUS SIGN}value" if lower else "value")
