"""The tables of a report: a row for each method, group or question."""

from collections.abc import Sequence

import numpy as np

from xtail._report.answers import Answer
from xtail._report.cautions import cautions
from xtail._report.findings import Findings
from xtail._report.markup import Markup, tag
from xtail._report.wording import figures, percent
from xtail._results import Estimate
from xtail._status import Status


def methods_table(found: Findings) -> Markup:
    fits = [found.fit, *(x for x in found.rivals if not _same(x, found.fit))]
    bars = _bars(fits, [x for x in fits if found.suits(x)])
    rows = []
    for fit, bar in zip(fits, bars, strict=True):
        used = f", k = {fit.k:,}" if fit.ok else ""
        name = tag("th", fit.method, tag("small", f"{found.made_for(fit)} tail{used}"), scope="row")
        role = "chosen" if fit is found.fit else "rival" if found.suits(fit) else "unsuited"
        rows.append(tag("tr", name, *_cells(fit, bar), class_=role))
    return _table("Method", found.fit, rows)


def groups_table(groups: Sequence[Findings]) -> Markup:
    fits, rows = [found.fit for found in groups], []
    for i, (found, bar) in enumerate(zip(groups, _bars(fits, fits), strict=True)):
        count = len(cautions(found.answer))
        facts = [
            f"n = {found.answer.n:,}",
            found.kind,
            count and f"{count} warning{'s' * (count > 1)}",
        ]
        link = tag("a", found.answer.name, href=f"#group-{i}")
        name = tag("th", link, tag("small", ", ".join(x for x in facts if x)), scope="row")
        rows.append(tag("tr", name, *_cells(found.fit, bar)))
    return _table("Group", fits[0], rows)


def questions_table(answers: Sequence[Answer]) -> Markup:
    fits, rows = [x.fit for x in answers], []
    for x, bar in zip(answers, _bars(fits, fits), strict=True):
        name = tag(
            "th",
            x.question.label,
            tag("small", x.rarity.removeprefix(f"once in {x.question.label}, which is ")),
            scope="row",
        )
        rows.append(tag("tr", name, *_cells(x.fit, bar)))
    question = answers[0].question
    subject = "Once in" if question.period else "Tail probability"
    return _table("Value" if question.of_value else subject, fits[0], rows)


def _same(a: Estimate, b: Estimate) -> bool:
    return a.method == b.method and a.value == b.value


def _table(subject: str, fit: Estimate, rows: list[Markup]) -> Markup:
    titles = subject, "Estimate", f"{percent(fit.confidence or 0)} interval"
    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in titles)))
    return tag("table", head, tag("tbody", *rows))


def _cells(fit: Estimate, bar: str) -> list[Markup]:
    if np.isnan(fit.value):
        return [tag("td", "none"), tag("td", tag("small", Status(fit.status).cause))]
    value, low, high = figures(fit)
    return [tag("td", value), tag("td", f"{low} to {high}", bar)]


def _bars(fits: list[Estimate], in_view: list[Estimate]) -> list[str]:
    """Each interval as a bar with a dot, on one scale that the estimates `in_view` set."""
    points = np.array([[x.low, x.value, x.high] for x in [*fits, *in_view]], dtype=float)
    with np.errstate(all="ignore"):
        if not (np.any(points < 0) and np.any(points > 0)):
            points = np.log(np.abs(points)) * (-1 if np.any(points < 0) else 1)
        seen = points[len(fits) :][np.isfinite(points[len(fits) :])]
        if not seen.size or not np.ptp(seen):
            return [""] * len(fits)
        places = 100 * (points[: len(fits)] - seen.min()) / np.ptp(seen)
    return ["" if np.isnan(x).any() else _bar(*x) for x in places]


def _bar(low: float, value: float, high: float) -> Markup:
    low, high = np.clip([low, high], 0, 100)
    span = tag("span", class_="span", style=f"left:{low:.1f}%;width:{high - low:.1f}%")
    dot = tag("span", class_="dot", style=f"left:{value:.1f}%") if 0 <= value <= 100 else ""
    return tag("div", span, dot, class_="bar")
