"""From a file to one column of numbers, with a note for everything left out on the way."""

import os
import sys
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xtail._files.choice import choose_column
from xtail._files.formats import read_table
from xtail._files.numbers import note_skipped, to_numbers
from xtail._files.table import Options, Table, count, fold, locate, places, quote
from xtail._files.totals import find_totals, refuse_second_table

_LARGEST_BATCH = 250_000_000  # cells: 2 GB


@dataclass(frozen=True)
class Column:
    """A sample read from a file; with `groups`, a row of `values` each, padded with NaN."""

    name: str
    source: str
    values: np.ndarray
    groups: tuple[str, ...] | None
    notes: tuple[str, ...]


def read_column(
    source: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    by: str | int | None = None,
    **settings: Any,
) -> Column:
    """Read a column of `source`, a path or "-" for standard input.

    `column` and `by` are names or positions from 1, and `settings` are the other fields of
    `Options`. A file that could be read in two ways raises a ValueError naming the flag to pass.
    """
    options = Options(column=column, by=by, **settings)
    name = "standard input" if source == "-" else os.fspath(source)
    shown = name if name.isprintable() else repr(name)
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise type(error)(f"cannot open {shown}: {error.strerror}") from None
    try:
        return _read(data, name, options)
    except ValueError as error:
        raise ValueError(f"{shown}: {error}") from error


def _read(data: bytes, source: str, options: Options) -> Column:
    notes: list[str] = []
    table = read_table(data, options, notes)
    by = None if options.by is None else locate(options.by, table.names, "--by")
    if options.column is None:
        j = choose_column(table, by, notes)
    elif (j := locate(options.column, table.names, "--column")) == by:
        raise ValueError(f"--column and --by both name {table.title(j)}; change one")
    values, rows = _observations(table, j, options, notes)
    groups = None
    if by is not None:
        groups, values = _group(table.columns[by], rows, values, notes)
    return Column(table.names[j] or f"column {j + 1}", source, values, groups, tuple(notes))


def _observations(
    table: Table, j: int, options: Options, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of column `j`, and the rows that they come from."""
    values = to_numbers(table, j, options, notes)
    missing, kept = np.isnan(values), np.ones(len(values), dtype=bool)
    if table.laid_out and not missing.all():
        refuse_second_table(table, j, values, options)
        if not options.keep_totals:
            kept[find_totals(table, j, values, notes)] = False
    note_skipped(table, j, np.flatnonzero(kept & missing), options, notes)
    rows = np.flatnonzero(kept & ~missing)
    if not len(rows):
        raise ValueError(f"{table.title(j)} holds no numbers; pass another --column")
    if len(table.columns) == 1:  # where a blank line is an empty cell
        blank = np.setdiff1d(np.arange(table.lines[0], table.lines[-1]), table.lines, True)
        if len(blank):
            notes.append(
                f"Skipped {count(len(blank), 'row')} without a value ({places(table.unit, blank)})."
            )
    return values[rows], rows


def _label(cell: str | float) -> str:
    text = str(cell) if isinstance(cell, str) else str(cell).removesuffix(".0").replace("nan", "")
    return " ".join(unicodedata.normalize("NFC", text).split()) or "(blank)"


def _group(
    cells: np.ndarray, rows: np.ndarray, values: np.ndarray, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """A row of values for each label, in the order in which the labels first appear."""
    kept = cells[rows].tolist()
    labels = {cell: _label(cell) for cell in dict.fromkeys(kept)}
    groups = {label: g for g, label in enumerate(dict.fromkeys(labels.values()))}
    codes = np.array([groups[labels[cell]] for cell in kept])
    sizes = np.bincount(codes)
    if len(sizes) * sizes.max() > _LARGEST_BATCH:
        raise ValueError(
            f"{len(sizes)} groups of up to {sizes.max()} values are too many for one batch; "
            "give --by a column with fewer values"
        )
    batch = np.full((len(sizes), sizes.max()), np.nan)
    batch[np.arange(sizes.max()) < sizes[:, None]] = values[np.argsort(codes, kind="stable")]
    seen: dict[str, str] = {}
    alike = [(a, b) for b in groups if (a := seen.setdefault(fold(b).rstrip("."), b)) != b]
    for a, b in alike[:5]:
        notes.append(f"Kept {quote(a)} and {quote(b)} as separate groups, though they look alike.")
    return tuple(groups), batch
