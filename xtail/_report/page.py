"""The report: one HTML page that needs no other file and runs no script."""

import importlib.resources
from pathlib import PurePath

from xtail import __version__
from xtail._files import Column
from xtail._report.cautions import cautions
from xtail._report.findings import Findings, examine
from xtail._report.markup import Markup, tag
from xtail._report.pictures import pictures
from xtail._report.question import Question
from xtail._report.tables import groups_table, methods_table
from xtail._report.wording import failure, figures, method_name, number, percent, shares, trimmed

_MOST_PLOTTED = 24  # groups
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
_KINDS = {
    "heavy": "it thins out slowly, and values far beyond those seen remain possible",
    "light": "it thins out quickly, and new records will beat the old by little",
    "bounded": "it seems to end at a limit that no value can pass",
}
_CLEAR = 0.7  # the probability from which one kind of tail is named without reserve


def page(column: Column, question: Question) -> str:
    """The page for `column`. A ValueError says why, if none of its samples has an estimate."""
    samples = examine(column, question)
    title = f"The {question.tail} tail of {column.name}"
    total = sum(found.n for found in samples)
    source = f"{total:,} values from {PurePath(column.source).name}"
    header = tag("header", tag("h1", title), tag("p", source, class_="quiet"))
    content = _groups(column, samples) if column.groups else _single(column, samples[0])
    style = importlib.resources.files(__package__).joinpath("style.css").read_text("utf-8")
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(style)))
    body = tag("body", header, tag("main", *content), _footer(question))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _single(column: Column, found: Findings) -> list[str]:
    return [
        _answer(found),
        tag("h2", "Warnings"),
        _warnings(found) or tag("p", "None of the checks found a reason for special care."),
        *_notes(column),
        tag("h2", "The kind of tail"),
        _kind(found),
        tag("h2", "The methods side by side"),
        methods_table(found),
        _table_key(),
        tag("h2", "Plots"),
        tag("div", *pictures(found, column.name, brief=False), class_="plots"),
    ]


def _groups(column: Column, groups: list[Findings]) -> list[str]:
    question = groups[0].question
    largest = sorted(range(len(groups)), key=lambda i: -groups[i].n)[:_MOST_PLOTTED]
    limit = f" The {_MOST_PLOTTED} largest groups have plots." * (len(groups) > _MOST_PLOTTED)
    content = [tag("p", f"For each group, the {question}: {_meaning(question)}.{limit}")]
    content += [groups_table(groups), _table_key(), *_notes(column)]
    for i, found in enumerate(groups):
        parts = [tag("h2", found.name), _answer(found), _warnings(found)]
        if found.fit.ok:
            plots = pictures(found, column.name, brief=True) if i in largest else []
            parts += [_kind(found), methods_table(found), tag("div", *plots, class_="plots")]
        content.append(tag("section", *parts, id=f"group-{i}"))
    return list(content)


def _meaning(question: Question) -> str:
    odds = f"one observation in {trimmed(1 / question.tail_prob, 4)}"
    side = "exceeds" if question.tail == "upper" else "falls below"
    return {
        "quantile": f"the value that {odds} {side}",
        "shortfall": f"the mean beyond the value that {odds} {side}",
        "expectile": "like the quantile, but weighing how far out values lie as well as how often",
    }[question.measure]


def _answer(found: Findings) -> Markup:
    fit, question = found.fit, found.question
    if not fit.ok:
        return tag("p", f"No estimate: {failure(fit.status)}.", class_="warning")
    value, low, high = figures(fit)
    how = f"a blend of {shares(fit.weights)}" if fit.weights else method_name(fit)
    extreme = "largest" if question.tail == "upper" else "smallest"
    return tag(
        "div",
        tag("p", f"{str(question).capitalize()}: {_meaning(question)}."),
        tag("p", value, class_="estimate"),
        tag("p", f"{percent(fit.confidence or 0)} interval: ", tag("b", f"{low} to {high}")),
        tag(
            "p",
            f"By {how}, with k = {fit.k:,} and an index of {number(fit.index, 3)}. The {extreme} "
            f"of the {found.n:,} values is {trimmed(found.sample.values[0])}.",
            class_="quiet",
        ),
        class_="answer",
    )


def _warnings(found: Findings) -> Markup:
    boxes = (tag("p", tag("b", f"{a}. "), b, class_="warning") for a, b in cautions(found))
    return Markup("".join(boxes))


def _notes(column: Column) -> list[Markup]:
    if not column.notes:
        return []
    return [tag("h3", "Reading the file"), tag("ul", *(tag("li", note) for note in column.notes))]


def _kind(found: Findings) -> Markup:
    if found.kind is None:
        return tag("p", "The kind of tail could not be judged from these values.")
    clear = found.kinds[found.kind] >= _CLEAR
    lead = "The tail looks " if clear else "The data leave room for doubt. Most likely the tail is "
    chances = f"The weight of the evidence: {shares(found.kinds)}."
    return tag("p", lead, tag("b", found.kind), f": {_KINDS[found.kind]}. {chances}")


def _table_key() -> Markup:
    key = (
        "The bars of a table share one scale, which is logarithmic if its figures all have "
        "one sign. k is the number of extreme values used. A method in grey is made for another "
        "kind of tail."
    )
    return tag("p", key, class_="quiet")


def _footer(question: Question) -> Markup:
    flags = {"measure": question.measure, "tail": question.tail, "tail_prob": question.tail_prob}
    settings = (f"--{k.replace('_', '-')} {x}" for k, x in (flags | question.keywords).items())
    blocks = question.keywords.get("interval") == "block_bootstrap"
    order = "may depend on their neighbours" if blocks else "are independent"
    return tag(
        "footer",
        tag("p", f"The estimate assumes that the values come from one distribution and {order}."),
        tag("p", f"Made by xtail {__version__} with ", tag("code", " ".join(settings))),
        class_="quiet",
    )
