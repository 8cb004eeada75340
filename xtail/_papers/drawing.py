"""Draw a study's figures with Matplotlib, without pyplot's global state."""

from typing import Any

import numpy as np

from xtail._extras import require
from xtail._papers.figures import Boxes, Figure, Panel

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = "#0072B2", "#D55E00", "#009E73", "#E69F00"
_DASHES = "-", "--", "-.", ":"
_PANEL_INCHES = 5.0, 3.0


def draw(figure: Figure) -> Any:
    """The Matplotlib figure."""
    library = require("matplotlib.figure", extra="plot", purpose="drawing the figures")
    rows, columns = len(figure.rows), len(figure.rows[0])
    width, height = max(7.0, _PANEL_INCHES[0] * columns), _PANEL_INCHES[1] * rows + 0.7
    page = library.Figure(figsize=(width, height), dpi=120, layout="constrained")
    page.suptitle(f"{figure.name}. {figure.caption}", fontsize="medium")
    panels = [panel for row in figure.rows for panel in row]
    for axes, panel in zip(page.subplots(rows, columns, squeeze=False).flat, panels, strict=True):
        _draw_panel(axes, panel)
    # Every panel of a figure shows the same estimators.
    page.legend(
        *page.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    return page


def _draw_panel(axes: Any, panel: Panel) -> None:
    for place, (label, series) in enumerate(panel.series.items()):
        if isinstance(series, Boxes):
            _draw_boxes(axes, series, label, place, len(panel.series))
        else:
            axes.plot(series.x, series.y, _DASHES[place], color=_COLOURS[place], label=label)
    if panel.truth is not None:
        axes.axhline(panel.truth, color="black", linewidth=0.8, zorder=1)
    axes.set_title(panel.title, fontsize="medium")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set(yscale="log" if panel.logarithmic else "linear")
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_boxes(axes: Any, boxes: Boxes, label: str, place: int, count: int) -> None:
    width, centres = 0.8 / count, np.arange(len(boxes.groups))
    axes.boxplot(
        [values[~np.isnan(values)] for values in boxes.groups.values()],
        positions=centres + (place - (count - 1) / 2) * width,
        widths=0.8 * width,
        label=label,
        manage_ticks=False,
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": _COLOURS[place]},
        medianprops={"color": "black"},
    )
    axes.set_xticks(centres, list(boxes.groups))
