"""The plots of a report, each as an image that the page carries within it."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from xtail import plot
from xtail._api.indices import tail_index
from xtail._report.answers import Answer
from xtail._report.asking import sample_keywords, series_of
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
_OF_THE_INTERVAL = "interval", "resamples", "block_length", "gap"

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
_LEVELS = "Return levels", "The curve should follow the dots, and goes on to the diamond."
_PEAKS = "The series", "The marked extremes should be spread evenly over the record."
_THRESHOLD = (
    "Choice of threshold",
    "The return level from the peaks over each threshold. Where it is flat, the choice is safe.",
)
_MOST_COUNTED = 20_000_000  # values that counts are written out to

Drawings = dict[tuple[str, str], Callable[..., Axes]]


def pictures(found: Findings, *, brief: bool) -> list[Markup]:
    """The figures for one sample."""
    answer = found.answer
    if answer.question.of_series:
        drawings = _of_series(answer)
    elif answer.marks.keys() - {"counts"} or (answer.marks and answer.n > _MOST_COUNTED):
        drawings = _of_marked(answer)
    else:
        drawings = _of_sample(found)
    unit, chosen = (
        answer.column.origins[answer.i][0],
        list(drawings.items())[: 2 if brief else None],
    )
    return [figure for words, draw in chosen if (figure := _figure(draw, unit, *words))]


def _keywords(answer: Answer) -> dict[str, Any]:
    """A bootstrap at every point of a curve would take minutes: the bands are asymptotic."""
    question = answer.question
    keywords = {
        key: x for key, x in sample_keywords(question).items() if key not in _OF_THE_INTERVAL
    }
    return keywords | (
        {"threshold": question.at} if question.of_value else {"tail_prob": answer.tail_prob}
    )


def _only(keywords: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: keywords[name] for name in names if name in keywords}


def _of_sample(found: Findings) -> Drawings:
    question, x, keywords = found.answer.question, found.sample, _keywords(found.answer)
    shared = {"confidence"} if question.measure == "expectile" else keywords.keys() - {"threshold"}
    of_quantile = _only(keywords, *shared)
    of_quantile["tail_prob"] = found.answer.tail_prob or None
    blended = found.fit.weights and keywords.get("k", "auto") == "auto"
    if blended and sign(x) * x.values[found.fit.k] <= 0:  # at a given k, "auto" takes logarithms
        keywords, blended = keywords | {"method": "gpd"}, False
    return {
        _FITTED: partial(plot.fitted_tail, x, **of_quantile),
        _BLEND if blended else _PATH: partial(plot.path, x, question.function, **keywords),
        _INDEX: partial(plot.path, x, tail_index, method="gpd", confidence=keywords["confidence"]),
        _EXCESS: partial(plot.mean_excess, x),
        _PARETO: partial(plot.pareto, x),
        _WEIBULL: partial(plot.weibull, x),
    }


def _of_marked(answer: Answer) -> Drawings:
    """Plots of the bare values would mislead, so there are only paths of estimates."""
    question, keywords = answer.question, _keywords(answer)

    def path(function: Callable[..., Any], **given: Any) -> Callable[..., Axes]:
        @wraps(function)
        def marked(_: Any, **rest: Any) -> Any:
            return function(answer.values, tail=question.tail, **answer.marks, **rest)

        return partial(plot.path, answer.values, marked, tail=question.tail, **given)

    keywords |= {"method": "gpd"} if answer.fit.method == "auto" else {}
    return {
        _PATH: path(question.function, **keywords),
        _INDEX: path(tail_index, method="gpd", confidence=keywords["confidence"]),
    }


def _of_series(answer: Answer) -> Drawings:
    question, fit = answer.question, answer.fit
    x, at, keywords, dates = series_of(question, answer.column, answer.i, answer.tail_prob)
    period = (float(f"{fit.value:.3g}") if fit.ok else None) if question.of_value else at
    reading: dict[str, Any] = {"tail": question.tail, "dates": dates}
    run = {"run": keywords.get("run", None if fit.method == "gpd" else "auto")}
    picked = _only(keywords, "block", "min_coverage") or _only(keywords, "threshold", "k") | run
    stable: dict[str, Any] = reading | run | _only(keywords, "confidence", "per_period")

    def levels(ax: Axes) -> Axes:
        plot.return_levels(x, period=period, ax=ax, **reading, **keywords)
        ax.set_xlabel("return period" + " (years)" * (answer.unit == "years"))
        return ax

    def peaks(ax: Axes) -> Axes:
        times = answer.dates.if_known() if answer.dates else None
        values = x if times is None else answer.values
        return plot.peaks(values, tail=question.tail, dates=times, ax=ax, **picked)

    return {
        _LEVELS: levels,
        _PEAKS: peaks,
        _THRESHOLD: partial(
            plot.threshold_stability, x, "return_level", period=period or 100, **stable
        ),
        _INDEX: partial(plot.threshold_stability, x, **stable),
        _EXCESS: partial(plot.mean_excess, x, tail=question.tail),
    }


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
