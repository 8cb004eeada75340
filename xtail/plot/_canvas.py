"""Axes, scales and marks that the plots share."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from xtail._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

DATA: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 3, "color": "0.35"}
MARK: dict[str, Any] = {"markersize": 8, "markeredgecolor": "white", "zorder": 3}


def matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", extra="plot", purpose="plotting")


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=(6.4, 4.0), layout="constrained")[1]
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.5", alpha=0.15)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(framealpha=0.85, edgecolor="none")
    return ax


def scale(ax: Axes, side: Literal["x", "y"], values: np.ndarray, log: bool | None = None) -> None:
    """Give an axis plain numbers, and by default a log scale if `values` span a factor of 20."""
    low, high = np.nanmin(values), np.nanmax(values)
    ticker, axis = matplotlib("ticker"), getattr(ax, f"{side}axis")
    if log is None:  # limits that are fixed already were chosen for the scale that the axis has
        log = getattr(ax, f"get_autoscale{side}_on")() and low > 0 and high / 20 > low
    if log:
        ax.set(**{f"{side}scale": "log"})
        if high / 10 < low:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif high / 200 < low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        elif side == "x":  # where long numbers stand side by side
            axis.set_major_locator(ticker.LogLocator(numticks=6))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif high - low < 1e-4 * abs(high):
        return  # Matplotlib's offset keeps the digits in which such ticks differ
    axis.set_major_formatter(ticker.FuncFormatter(_tick))


def _tick(x: float, _: int) -> str:
    text = f"{x:,.10g}" if 1e-4 <= abs(x) < 1e10 else f"{x + 0.0:.6g}"
    return text.replace("-", "\N{MINUS SIGN}")


def focus(ax: Axes, values: np.ndarray, margin: float) -> None:
    """Show the range of `values`, and what an earlier plot on these axes showed."""
    forward = ax.yaxis.get_transform()
    with np.errstate(all="ignore"):
        seen = forward.transform(values[np.isfinite(values)])
    low, high = seen.min(), seen.max()
    if high > low:
        room = margin * (high - low)
        limits = forward.inverted().transform(np.array([low - room, high + room]))
        earlier = () if ax.get_autoscaley_on() else ax.get_ylim()
        ax.set_ylim(min([limits[0], *earlier]), max([limits[1], *earlier]))


def band(ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, **style: Any) -> None:
    """Shade an interval. An end that is infinite, or far off, runs out of the present view."""
    forward = ax.yaxis.get_transform()
    bottom, top = np.sort(forward.transform(np.array(ax.get_ylim())))
    room = 10 * (top - bottom)
    with np.errstate(all="ignore"):
        limits = forward.inverted().transform(np.array([bottom - room, top + room]))
    ax.fill_between(x, low.clip(*limits), high.clip(*limits), alpha=0.18, linewidth=0, **style)
