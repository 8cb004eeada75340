"""Tidy tables: a row for each cell of each output, a column for each measure."""

import abc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xtail._csv import csv_text
from xtail._simulation.measures import MEASURES
from xtail._simulation.storage import Location

Table = dict[str, list[Any]]

_SHOWN = 12  # rows of a printed table
_PRINTED = "mean", "mean_se", "std", "bias", "rmse", "coverage", "failures"


class Tabular(abc.ABC):
    @abc.abstractmethod
    def to_dict(self, quantiles: Sequence[float] = ()) -> Table: ...

    def to_pandas(self, quantiles: Sequence[float] = ()) -> Any:
        """The table of `to_dict` as a data frame."""
        try:
            import pandas
        except ModuleNotFoundError as error:
            error.add_note("to_pandas needs pandas: pip install pandas, or use to_csv")
            raise
        return pandas.DataFrame(self.to_dict(quantiles))

    def to_csv(self, path: Location | None = None, quantiles: Sequence[float] = ()) -> str | None:
        """Write the table of `to_dict` to a file, or without a path return it as text."""
        table = self.to_dict(quantiles)
        text = csv_text([table, *zip(*table.values(), strict=True)])
        if path is None:
            return text
        Path(path).write_text(text, encoding="utf-8", newline="")
        return None


def tidy(tables: Sequence[Table], quantiles: Sequence[float]) -> Table:
    """The rows of all the tables, with the labels first and each measure beside its error."""
    axes = sorted({name for table in tables for name in table if name.startswith("axis_")})
    labels = ["law", "n", "name", *axes, "k", "truth", "replications", "failures"]
    measured = [*MEASURES, *(f"q{q:g}" for q in quantiles)]
    return joined(tables, labels + [x + end for x in measured for end in ("", "_se")])


def summary(table: Table) -> str:
    labels = [x for x in table if x in ("law", "n", "name", "k") or x.startswith("axis_")]
    return as_text(joined([table], [*labels, *_PRINTED]))


def joined(tables: Sequence[Table], order: Sequence[str]) -> Table:
    """The rows of all the tables, with None where one lacks a column."""
    return {
        column: [x for table in tables for x in table.get(column, [None] * _length(table))]
        for column in order
        if any(column in table for table in tables)
    }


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
