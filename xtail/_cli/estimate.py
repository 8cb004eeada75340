"""Estimate a quantile, return level, shortfall, expectile or probability from a file."""

import argparse
import sys

from xtail._cli.flags import add_question_arguments
from xtail._cli.questions import read_data, read_questions
from xtail._cli.records import as_csv, as_json
from xtail._cli.terminal import print_table, say
from xtail._report.answers import Answer, answer, period_advice
from xtail._report.cautions import all_warnings
from xtail._report.wording import failure, figures, method_name, number, percent, shares, trimmed
from xtail._results import Estimate
from xtail._status import Status

_DIGITS = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    one = parser.add_mutually_exclusive_group().add_argument
    one("--json", action="store_true", help="print one JSON object")
    one("--csv", action="store_true", help="print a row of CSV for each estimate")
    add_question_arguments(parser, needs_probability=True)


def run(args: argparse.Namespace) -> None:
    read_questions(args)  # a wrong flag is refused before the file is read
    column = read_data(args)
    questions = read_questions(args)
    table = answer(column, questions)
    answers = [x for sample in zip(*table, strict=True) for x in sample]
    notes, warnings = [*column.notes, *period_advice(answers)], all_warnings(answers)
    say(*notes)
    if args.json:
        sys.stdout.write(as_json(table, notes, warnings))
    elif args.csv:
        sys.stdout.write(as_csv(table))
    elif len(answers) == 1 and not column.groups:
        _print_one(answers[0])
    else:
        _print_several(answers, several=len(questions) > 1)
    sys.stdout.flush()
    say(*(f"Warning: {text}" for text in warnings))
    for status in sorted({int(x.fit.status) for x in answers} - {Status.OK}):
        say(f"{Status(status).name}: {failure(status)}.")


def describe(fit: Estimate) -> list[tuple[str, str]]:
    """One estimate, as labelled lines."""
    parameters = {"rho": fit.rho, "beta": fit.beta, "order": fit.order, "power": fit.power}
    value, low, high = figures(fit, _DIGITS)
    return [
        ("estimate", value),
        (f"{percent(fit.confidence or 0)} interval", f"{low} to {high}"),
        ("method", method_name(fit)),
        *([("blend", shares(fit.weights))] if fit.weights else []),
        *([("kind of tail", shares(fit.tail_kind))] if fit.tail_kind else []),
        ("index", number(fit.index, 4)),
        *((name, number(x, 4)) for name, x in parameters.items() if x is not None),
        ("k", f"{fit.k:,}"),
    ]


def _print_one(one: Answer) -> None:
    question, lines = one.question, describe(one.fit)
    if question.measure == "return_period":
        lines[:2] = [(name, f"{text} {one.unit}") for name, text in lines[:2]]
    elif question.of_value or question.period or one.cadence:
        lines.insert(2, ("return period", one.rarity))
    lines += [*one.fitted(), ("n", f"{one.n:,}"), (question.extreme, one.dated_extreme)]
    lines += [("seen", one.seen)] if question.of_value else []
    print(str(question).capitalize())
    print_table(lines, "<<")


def _print_several(answers: list[Answer], *, several: bool) -> None:
    """A row for each sample and each of `several` questions."""
    first = answers[0]
    question, grouped = first.question, bool(first.column.groups)
    title = f"{question.name} of the {question.tail} tail" if several else str(question)
    title += f" in {first.unit}" * (question.measure == "return_period")
    level = percent(first.fit.confidence or 0)
    print(f"{title.capitalize()}, by {method_name(first.fit)}, with {level} intervals")
    probability = question.measure == "probability"
    asked = question.beyond if question.of_value else "once in" if question.period else "tail prob"
    timed = (probability or several) and not (question.period and question.period.unit)
    timed = timed and first.cadence is not None
    rows = []
    for x in answers:
        value, low, high = figures(x.fit, _DIGITS)
        rows.append({
            **({"group": x.name} if grouped else {}),
            **({asked: x.question.label} if several else {}),
            **({"years": trimmed(x.years, 3)} if timed else {}),
            "n": f"{x.n:,}", "estimate": value, "low": low, "high": high,
            "index": number(x.fit.index, 4), "k": f"{x.fit.k:,}" if x.given else "-",
            question.extreme: trimmed(x.extreme), "status": Status(x.fit.status).name,
        })  # fmt: skip
    align = "".join("<" if name in ("group", "status") else ">" for name in rows[0])
    print_table([list(rows[0]), *(list(row.values()) for row in rows)], align)
