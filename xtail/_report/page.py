"""The report: one HTML page that needs no other file and runs no script."""

import importlib.resources
from collections.abc import Sequence
from pathlib import PurePath

from xtail import __version__
from xtail._report.answers import Answer, period_advice
from xtail._report.cautions import Doubt, cautions
from xtail._report.findings import Findings, examine
from xtail._report.markup import Markup, tag
from xtail._report.pictures import pictures
from xtail._report.question import Question
from xtail._report.tables import groups_table, methods_table, questions_table
from xtail._report.wording import failure, figures, method_name, number, percent, shares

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


def page(table: list[list[Answer]]) -> str:
    """The page that examines the first question with an answer, and tabulates them all."""
    column = table[0][0].column
    lead = next(row for row in table if any(x.given for x in row))
    samples, question = examine(lead), lead[0].question
    every = list(zip(*table, strict=True))
    title = f"The {question.tail} tail of {column.name}"
    source = f"{sum(x.n for x in lead):,} values from {PurePath(column.source).name}"
    header = tag("header", tag("h1", title), tag("p", source, class_="quiet"))
    content = _groups(samples, every) if column.groups else _single(samples[0], every[0])
    style = importlib.resources.files(__package__).joinpath("style.css").read_text("utf-8")
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(style)))
    body = tag("body", header, tag("main", *content), _footer(question))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _single(found: Findings, answers: Sequence[Answer]) -> list[str]:
    warnings = _boxes([*found.answer.column.warnings, *_cautions(answers)])
    return [
        *_answers(found, answers),
        tag("h2", "Warnings"),
        warnings or tag("p", "None of the checks found a reason for special care."),
        *_notes(found.answer),
        tag("h2", "The kind of tail"),
        _kind(found),
        tag("h2", "The methods side by side"),
        *_methods(found),
        _table_key(),
        tag("h2", "Plots"),
        tag("div", *pictures(found, brief=False), class_="plots"),
    ]


def _groups(groups: list[Findings], every: Sequence[Sequence[Answer]]) -> list[str]:
    first = groups[0].answer
    largest = sorted(range(len(groups)), key=lambda i: -groups[i].answer.n)[:_MOST_PLOTTED]
    limit = f" The {_MOST_PLOTTED} largest groups have plots." * (len(groups) > _MOST_PLOTTED)
    content = [tag("p", f"For each group, the {first.question}.{limit}"), groups_table(groups)]
    content += [_table_key(), _boxes(first.column.warnings), *_notes(first)]
    for i, (found, answers) in enumerate(zip(groups, every, strict=True)):
        parts = [tag("h2", found.answer.name), *_answers(found, answers)]
        parts.append(_boxes(_cautions(answers)))
        if found.answer.given:
            plots = pictures(found, brief=True) if i in largest else []
            parts += [_kind(found), *_methods(found), tag("div", *plots, class_="plots")]
        content.append(tag("section", *parts, id=f"group-{i}"))
    return list(content)


def _meaning(one: Answer) -> str:
    question = one.question
    if question.of_value:
        return one.seen if question.of_series else f"{one.rarity}; {one.seen}"
    verb = "is exceeded" if question.tail == "upper" else "is undershot"
    passed = f"the value that {verb} {one.rarity}"
    return {
        "shortfall": f"the mean beyond {passed}",
        "expectile": "like the quantile, but weighing how far out values lie as well as how often",
    }.get(question.measure, passed)


def _answers(found: Findings, answers: Sequence[Answer]) -> list[Markup]:
    return [_answer(found.answer), *([questions_table(answers)] if len(answers) > 1 else [])]


def _answer(one: Answer) -> Markup:
    fit, question = one.fit, one.question
    if not one.given:
        return tag("p", f"No estimate: {failure(fit.status)}.", class_="warning")
    value, low, high = figures(fit)
    title = question.name if question.period and question.period.unit else str(question)
    how = f"a blend of {shares(fit.weights)}" if fit.weights else method_name(fit)
    return tag(
        "div",
        tag("p", f"{title.capitalize()}: {_meaning(one)}."),
        tag("p", value + f" {one.unit}" * (question.measure == "return_period"), class_="estimate"),
        tag("p", f"{percent(fit.confidence or 0)} interval: ", tag("b", f"{low} to {high}")),
        tag(
            "p",
            f"By {how}, with k = {fit.k:,} and an index of {number(fit.index, 3)}. The "
            f"{question.extreme} of the {one.n:,} values is {one.dated_extreme}.",
            *(f" {name.capitalize()}: {text}." for name, text in one.fitted()),
            class_="quiet",
        ),
        class_="answer",
    )


def _cautions(answers: Sequence[Answer]) -> list[Doubt]:
    """Each caution once, in the words of the first answer that has it."""
    found: dict[str, Doubt] = {}
    for x in answers:
        for heading, text in cautions(x):
            found.setdefault(
                heading, (heading + f" ({x.question.label})" * (x is not answers[0]), text)
            )
    return list(found.values())


def _boxes(warnings: Sequence[Doubt]) -> Markup:
    return Markup("".join(tag("p", tag("b", f"{a}. "), b, class_="warning") for a, b in warnings))


def _methods(found: Findings) -> list[Markup]:
    apart = found.disagreement()
    remark = [tag("p", tag("b", "The methods disagree. "), apart)] if apart else []
    return [*remark, methods_table(found)]


def _notes(one: Answer) -> list[Markup]:
    if not (notes := [*one.column.notes, *period_advice([one])]):
        return []
    return [tag("h3", "Reading the file"), tag("ul", *(tag("li", note) for note in notes))]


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
    settings = question.flags()
    return tag(
        "footer",
        tag(
            "p", "The estimate assumes that the values keep to one distribution, now and in future."
        ),
        tag("p", f"Made by xtail {__version__} with ", tag("code", settings)),
        class_="quiet",
    )
