"""Estimate an extreme quantile, shortfall or expectile from a file."""

import argparse
import dataclasses
import json
import math
from typing import Any

import numpy as np

from xtail._cli.flags import add_question_arguments, read_question
from xtail._cli.terminal import print_table, say
from xtail._files import Column, read_arguments
from xtail._report.question import Question, row_of, sizes
from xtail._report.wording import failure, figures, method_name, number, percent, shares
from xtail._results import Estimate
from xtail._status import Status

_DIGITS = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_question_arguments(parser, needs_probability=True)


def run(args: argparse.Namespace) -> None:
    question = read_question(args)
    column = read_arguments(args)
    fit = question.answer(column)
    say(*column.notes)
    if args.json:
        print(json.dumps(_record(question, column, fit), allow_nan=False))
    elif column.groups:
        _print_groups(question, column, fit)
    else:
        print(str(question).capitalize())
        print_table([*describe(row_of(fit, 0)), ("n", f"{column.values.size:,}")], "<<")
    for status in np.unique(fit.status[~fit.ok]):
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


def _print_groups(question: Question, column: Column, fit: Estimate) -> None:
    level = percent(fit.confidence or 0)
    print(f"{str(question).capitalize()}, by {method_name(fit)}, with {level} intervals")
    table = [["group", "n", "estimate", "low", "high", "index", "k", "status"]]
    for i, (group, n) in enumerate(zip(column.groups or (), sizes(column), strict=True)):
        one = row_of(fit, i)
        numbers = [*figures(one, _DIGITS), number(one.index, 4)]
        k = f"{one.k:,}" if one.ok else "-"
        table.append([group, f"{n:,}", *numbers, k, Status(one.status).name])
    print_table(table, "<>>>>>><")


def _record(question: Question, column: Column, fit: Estimate) -> dict[str, Any]:
    n = sizes(column)
    if column.groups is None:
        fit, n = row_of(fit, 0), n[0]
    record = {field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}
    record |= {"n": n, "groups": column.groups, "measure": question.measure}
    return _plain(record | {"tail": question.tail, "tail_prob": question.tail_prob})


def _plain(x: Any) -> Any:
    """`x` in the types of JSON, which has no NaN and no infinity."""
    if isinstance(x, np.ndarray | np.generic):
        x = x.tolist()
    if isinstance(x, dict):
        return {name: _plain(part) for name, part in x.items()}
    if isinstance(x, list):
        return list(map(_plain, x))
    if isinstance(x, float) and not math.isfinite(x):
        return {math.inf: "Infinity", -math.inf: "-Infinity"}.get(x)
    return x
