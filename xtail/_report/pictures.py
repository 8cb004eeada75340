"""The plots of a report, each as an image that the page carries within it."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from xtail import plot
from xtail._api.indices import tail_index
from xtail._report.findings import Findings
from xtail._report.markup import Markup, tag
from xtail._report.wording import printable
from xtail.plot._canvas import Axes, matplotlib
from xtail.plot._sample import sign

# Text is left to the browser, which has fonts for every script; and no formula is read into it.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "xtail", "text.parse_math": False}
_LEGEND: dict[str, Any] = {
    "loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 3, "frameon": False, "fontsize": 9,
    "handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1, "borderaxespad": 0,
}  # fmt: skip
_INCHES = 4.6, 3.2  # small, so that the lettering is legible on a phone
_LONGEST_LABEL = 36
_OF_THE_INTERVAL = "interval", "resamples", "block_length"

_FITTED = (
    "Fitted tail",
    "The curve should follow the dots, and goes on to the quantile at the diamond.",
)
_PATH = (
    "Choice of k",
    "The estimate from the k most extreme values. It is most trustworthy where the curve is flat.",
)
_BLEND = (
    "Choice of k",
    "One method's estimate from the k most extreme values. The dot is the answer above, which "
    "blends several methods and k, and so need not lie on the curve.",
)
_INDEX = (
    "Tail index",
    "Above 0 for a heavy tail, near 0 for a light one, below 0 for a bounded one.",
)
_EXCESS = (
    "Mean excess",
    "Towards the extreme it rises for a heavy tail and falls for a bounded one.",
)
_PARETO = "Pareto plot", "A heavy tail ends in a straight line."
_WEIBULL = "Weibull plot", "A light tail ends in a straight line."


def pictures(found: Findings, *, brief: bool) -> list[Markup]:
    """The figures for one sample."""
    answer, x = found.answer, found.sample
    question, unit = answer.question, answer.column.origins[answer.i][0]
    # A bootstrap at every point of a curve would take minutes: the bands are asymptotic.
    keywords = {key: v for key, v in question.keywords.items() if key not in _OF_THE_INTERVAL}
    of_quantile = keywords | {"tail_prob": answer.tail_prob or None}
    probability = question.measure == "probability"
    keywords |= {"threshold": question.at} if probability else {"tail_prob": answer.tail_prob}
    if question.measure == "expectile":
        of_quantile = {key: keywords[key] for key in ("tail_prob", "confidence")}
    at_each_k, blended = keywords, found.fit.weights and keywords.get("k", "auto") == "auto"
    if blended and sign(x) * x.values[found.fit.k] <= 0:
        at_each_k, blended = (
            keywords | {"method": "gpd"},
            False,
        )  # at a given k, "auto" takes logarithms
    drawings: dict[tuple[str, str], Callable[..., Axes]] = {
        _FITTED: partial(plot.fitted_tail, x, **of_quantile),
        _BLEND if blended else _PATH: partial(plot.path, x, question.function, **at_each_k),
    }
    if not brief:
        drawings |= {
            _INDEX: partial(
                plot.path, x, tail_index, method="gpd", confidence=keywords["confidence"]
            ),
            _EXCESS: partial(plot.mean_excess, x),
            _PARETO: partial(plot.pareto, x),
            _WEIBULL: partial(plot.weibull, x),
        }
    return [figure for words, draw in drawings.items() if (figure := _figure(draw, unit, *words))]


def _figure(draw: Callable[..., Axes], unit: str, title: str, caption: str) -> Markup | None:
    with matplotlib("style").context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        ax = matplotlib("figure").Figure(_INCHES, layout="constrained").subplots()
        try:
            draw(ax=ax)
        except ValueError:  # such as a logarithmic plot of negative values
            return None
        if ax.get_ylabel().endswith("value"):
            ax.set_ylabel(ax.get_ylabel().removesuffix("value") + _label(unit))
        if ax.get_legend():  # these axes are too small to have room for it
            ax.legend(**_LEGEND)
        image = tag("img", src=_address(ax.figure), alt=title)
    return tag("figure", image, tag("figcaption", tag("b", f"{title}. "), caption))


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def _address(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
