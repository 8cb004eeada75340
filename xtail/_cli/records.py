"""Answers for other programs to read: JSON and CSV."""

import dataclasses
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xtail._csv import csv_text
from xtail._report.answers import Answer
from xtail._report.cautions import cautions
from xtail._results import OF_SAMPLE
from xtail._status import Status


def as_json(table: list[list[Answer]], notes: Sequence[str], warnings: Sequence[str]) -> str:
    """One object. A figure is a list over the groups, if there are any, and within that over
    the questions, if there are several."""
    first = table[0][0]
    question, column = first.question, first.column

    def gathered(read: Any, *, of_sample: bool = False) -> Any:
        rows = [
            read(row[0]) if of_sample or len(row) == 1 else _zipped([read(x) for x in row])
            for row in zip(*table, strict=True)
        ]
        return _zipped(rows) if column.groups else rows[0]

    record = {}
    for field in dataclasses.fields(first.fit):
        x = getattr(first.fit, field.name)
        if isinstance(x, np.generic | np.ndarray | dict):
            of_sample = field.metadata == OF_SAMPLE and field.name != "order"
            x = gathered(lambda one, name=field.name: getattr(one.fit, name), of_sample=of_sample)
        record[field.name] = x
    asked = [row[0].tail_prob for row in table]
    shared = all(x.tail_prob == row[0].tail_prob for row in table for x in row)
    if question.of_value:
        values = [row[0].question.at for row in table]
        record["of_value"], shared = values if len(values) > 1 else values[0], False
    record |= {
        "n": gathered(lambda x: x.n, of_sample=True),
        "groups": column.groups,
        "measure": question.measure,
        "tail": question.tail,
        "tail_prob": (asked if len(asked) > 1 else asked[0])
        if shared
        else gathered(lambda x: x.tail_prob),
        "years": gathered(lambda x: x.years),
        "extreme": gathered(lambda x: x.extreme, of_sample=True),
        "notes": list(notes),
        "warnings": list(warnings),
    }
    return json.dumps(plain(record), allow_nan=False) + "\n"


def _zipped(parts: list[Any]) -> Any:
    """A list of the parts; or if they are dicts, a dict of such lists."""
    if isinstance(parts[0], dict):
        return {name: [part[name] for part in parts] for name in parts[0]}
    return parts


def plain(x: Any) -> Any:
    """`x` in the types of JSON, which has no NaN and no infinity."""
    if isinstance(x, np.ndarray | np.generic):
        x = x.tolist()
    if isinstance(x, dict):
        return {name: plain(part) for name, part in x.items()}
    if isinstance(x, list):
        return list(map(plain, x))
    if isinstance(x, float) and not math.isfinite(x):
        return {math.inf: "Infinity", -math.inf: "-Infinity"}.get(x)
    return x


def as_csv(table: list[list[Answer]]) -> str:
    """A row for each sample and question."""
    rows = [_row(x) for sample in zip(*table, strict=True) for x in sample]
    return csv_text([rows[0], *(row.values() for row in rows)])


def _row(answer: Answer) -> dict[str, Any]:
    question, fit, (column, group) = answer.question, answer.fit, answer.column.origins[answer.i]
    return {
        "column": column,
        "group": group,
        "measure": question.measure,
        "tail": question.tail,
        "of_value": question.at if question.of_value else None,
        "tail_prob": answer.tail_prob,
        "years": answer.years,
        "value": fit.value.item(),
        "low": fit.low.item(),
        "high": fit.high.item(),
        "confidence": fit.confidence,
        "method": fit.method,
        "index": fit.index.item() + 0.0,
        "k": fit.k.item(),
        "threshold": plain(getattr(fit, "threshold", None)),
        "n": answer.n,
        "extreme": answer.extreme,
        "status": Status(fit.status).name,
        "warnings": "; ".join(heading for heading, _ in cautions(answer)),
    }
