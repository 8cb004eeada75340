"""Tidy tables: a row for each cell of each output, a column for each measure."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

Table = dict[str, list[Any]]

_SHOWN = 12  # rows of a printed table


def joined(tables: Sequence[Table], order: Sequence[str]) -> Table:
    """The rows of all the tables, with None where one lacks a column."""
    return {
        column: [x for table in tables for x in table.get(column, [None] * _length(table))]
        for column in order
        if any(column in table for table in tables)
    }


def as_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    for row in zip(*table.values(), strict=True):
        writer.writerow([None if isinstance(x, float) and math.isnan(x) else x for x in row])
    return text.getvalue()


def as_text(table: Table) -> str:
    """Aligned columns, with the middle of a long table left out."""
    columns = []
    for name, values in table.items():
        if len(values) > _SHOWN:
            values = [*values[: _SHOWN // 2 - 1], "...", *values[1 - _SHOWN // 2 :]]
        cells = [name, *map(_cell, values)]
        columns.append([cell.rjust(max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row) for row in zip(*columns, strict=True))


def _length(table: Table) -> int:
    return len(next(iter(table.values())))


def _cell(x: Any) -> str:
    return "" if x is None else f"{x:.5g}" if isinstance(x, float) else str(x)
