"""Rows by their labels: those that --where keeps, and the groups of --by."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from xtail._files.cells import read_cell
from xtail._files.dates.cadence import Dates
from xtail._files.dates.timeline import Timeline
from xtail._files.packed import Cells, encode
from xtail._files.table import Outline, Table, as_text, count, fold, locate, quote

_A_SERIES = 20  # rows

Group = tuple[str, slice | np.ndarray]  # a label, and the rows that bear it


def _labels(column: Cells | np.ndarray) -> tuple[list[str], np.ndarray]:
    """The labels in the order in which they first appear, and which one each row bears."""
    if isinstance(column, Cells):
        cells, codes = column.coded()
    else:
        values, codes = _in_order(column)
        cells = as_text(values)
    known: dict[str, int] = {}
    tidy = [" ".join(unicodedata.normalize("NFC", cell).split()) or "(blank)" for cell in cells]
    codes = encode(tidy, known)[codes]
    return list(known), codes


def _in_order(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, first, codes = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[codes]


def split(table: Table, by: Sequence[int], valued: np.ndarray, notes: list[str]) -> list[Group]:
    """The groups that have a value in some row, in the order in which their values begin."""
    labels, codes = _labels(table.columns[by[0]])
    for j in by[1:]:
        more, finer = _labels(table.columns[j])
        pairs, codes = _in_order(codes.astype(np.int64) * len(more) + finer)
        labels = [f"{labels[a]}, {more[b]}" for a, b in zip(*divmod(pairs, len(more)), strict=True)]
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = [(labels[g], rows[g]) for g in dict.fromkeys(codes[valued].tolist())]
    seen: dict[str, str] = {}
    alike = [(a, b) for b, _ in groups if (a := seen.setdefault(fold(b).rstrip("."), b)) != b]
    for a, b in alike[:5]:
        notes.append(f"Kept {quote(a)} and {quote(b)} as separate groups, though they look alike.")
    return list(groups)


def conditions(where: Sequence[str], outline: Outline) -> dict[int, list[str]]:
    """For each column that --where names, the values that it may have."""
    found: dict[int, list[str]] = {}
    for condition in where:
        name, equals, value = condition.partition("=")
        if not equals:
            raise ValueError(f"--where must be COLUMN=VALUE, such as Q_RR=0, not {condition!r}")
        found.setdefault(locate(name, outline.names, "--where"), []).append(value)
    return found


def selected(table: Table, allowed: dict[int, list[str]], notes: list[str]) -> Table:
    """The rows in which each of these columns has one of its values."""
    if not allowed:
        return table
    kept = np.ones(len(table.lines), bool)
    for j, values in allowed.items():
        labels, codes = _labels(table.columns[j])
        meanings = list(map(_meaning, labels))
        for value in values:
            if _meaning(value) not in meanings:
                raise ValueError(
                    f"--where finds no {quote(value)} in {table.title(j)}, which holds: "
                    + ", ".join(map(quote, labels[:20])) + ", ..." * (len(labels) > 20)
                )  # fmt: skip
        wanted = set(map(_meaning, values))
        kept &= np.array([meaning in wanted for meaning in meanings])[codes]
    if not kept.any():
        raise ValueError("no row meets every --where; leave one out")
    notes.append(f"Kept {np.count_nonzero(kept):,} of {count(len(kept), 'row')}, as --where asks.")
    return table.where(kept)


def _meaning(label: str) -> str | float:
    value = read_cell(label).point
    return fold(label) or "(blank)" if value is None else value


def pooled(
    table: Table, timeline: Timeline, dates: Dates, taken: set[int]
) -> list[tuple[str, str]]:
    """A warning if the table holds several series, side by side in time or one after another."""
    outline, times = table.outline, dates.readings[0]
    if (j := _series_label(outline, timeline, taken)) is not None:
        name, value = outline.names[j] or str(j + 1), outline.head[j][0].strip()
        return [(
            "Several series were pooled",
            f"Each date has a row for each value of {outline.title(j)}. To keep them apart, pass "
            f"--by {quote(name)}, or --where {quote(f'{name}={value}')} for one.",
        )]  # fmt: skip
    if len(dates.readings) > 1 or len(times) < 2 * _A_SERIES:
        return []
    down, up = times[1:] < times[:-1], times[1:] > times[:-1]
    turns = np.flatnonzero(min(down, up, key=np.count_nonzero)) + 1
    if not 0 < len(turns) < len(times) / _A_SERIES:
        return []
    first, second = times[: turns[0]], times[turns[0] :][:_A_SERIES]
    if len(first) < _A_SERIES or (np.isin(second, first).mean() < 0.9 and second[0] != first[0]):
        return []
    return [(
        "Several series were pooled",
        f"The dates start over on {table.at(turns)}. To keep the series apart, pass --by or "
        "--where with the column that names them, or --last-row.",
    )]  # fmt: skip


def _series_label(outline: Outline, timeline: Timeline, taken: set[int]) -> int | None:
    """A column that tells apart the rows of each date, as in a file of several stations."""
    dates = list(zip(*(outline.head[j] for j in timeline.parts.values()), strict=True))
    if len(dates) < 20 or 3 * len(set(dates)) > 2 * len(dates):
        return None
    for j, cells in enumerate(outline.head[:50]):
        few = j not in taken and 5 * len(set(cells)) <= len(cells)
        if few and len(set(zip(dates, cells, strict=True))) == len(dates):
            return j
    return None
