"""Where a table ends, and which of the rows within it are left out."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtail._files.cells import DIGITS_TO_ZERO
from xtail._files.dates.spellings import read_dates
from xtail._files.packed import Cells
from xtail._files.table import count, places, quote
from xtail._files.text.body import Body, Kind
from xtail._files.text.delimited import Row
from xtail._files.text.layout import starting
from xtail._files.text.shape import is_word
from xtail._files.totals import is_label


class Next(NamedTuple):
    """Where another table begins."""

    row: int
    line: int
    text: str
    same_names: bool


def first_table(
    body: Body, unit: str, notes: list[str], *, join: bool
) -> tuple[np.ndarray, Next | None]:
    """The rows that are data, and the next table, unless all tables are to be joined."""
    size = len(body.lines)
    runs = list(_runs(body))
    inner = [run for run in runs if run.start > 0 and run.stop < size]
    starts = {run: found for run in inner if (found := _new_table(body, run))}
    following = None if join else min([*starts.values(), *_after_gaps(body)], default=None)
    end = following.row if following else size
    kept = np.repeat([True, False], [end, size - end])
    left_out: dict[str, list[Row]] = {}
    for run in (run for run in runs if run.start < end):
        for i in run:
            kind, row = body.odd[i]
            footer = run.stop == size and run.start > 0
            if footer or run in starts or kind is not Kind.WORDS or _is_aside(body, row):
                kept[i] = False
                what = "footer" if footer else "line of text" if kind is Kind.WORDS else "repeat"
                left_out.setdefault(what, []).extend([row] * (kind is not Kind.BLANK))
    for i, row in body.misfits.items():
        if kept[i]:
            raise _misfit(body, row)
    _note(body, left_out, unit, body.lines[end - 1] if end else 0, notes)
    return kept, following


def _runs(body: Body) -> Iterator[range]:
    """The stretches of rows that are not data."""
    odd = np.array(sorted(body.odd), dtype=int)
    for run in np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1) if len(odd) else ():
        yield range(run[0], run[-1] + 1)


def _is_aside(body: Body, row: Row) -> bool:
    """Whether a row of words cannot be an observation that lacks its value."""
    out_of_place = is_word(row.cells[0]) and not body.layout.shape.is_label(0)
    return body.width > 1 and (out_of_place or len(row.cells) != body.width)


def _new_table(body: Body, run: range) -> Next | None:
    layout, shape = body.layout, body.layout.shape
    kinds = {body.odd[i][0] for i in run}
    rows = [body.odd[i][1] for i in run if body.odd[i][0] is not Kind.BLANK]
    words = [body.odd[i][1] for i in run if body.odd[i][0] is Kind.WORDS]
    words = [row for row in words if not any(map(is_label, row.cells[:1]))]
    apart = Kind.BLANK in kinds or body.lines[run.stop] - body.lines[run.start - 1] > len(run) + 1
    repeated = Kind.HEADER in kinds

    def names_columns(row: Row) -> bool:
        named = [is_word(cell) for cell in shape.measures(row.cells)]
        late = layout.header is None and run.start < (20 if body.width > 1 else 2)
        sure = apart or late or (all(named) and len(named) + shape.is_undated(row.cells) > 1)
        return len(row.cells) == body.width and any(named) and sure

    if _form_changes(body, run.start - 1, run.stop) or any(map(names_columns, words)):
        new = True
    elif repeated:
        known = {row.text.translate(DIGITS_TO_ZERO) for row in layout.above}
        titled = any(row.text.translate(DIGITS_TO_ZERO) not in known for row in rows)
        parted = apart or kinds != {Kind.HEADER}
        goes_on = _goes_on(body, run) if parted else True
        # Without dates, only a title that comes again shows the next page of the same table.
        another = (apart or bool(words)) if titled else apart and kinds <= {Kind.HEADER, Kind.BLANK}
        new = another if goes_on is None else not goes_on
    else:
        new = apart and any(_is_aside(body, row) for row in words) and not _goes_on(body, run)
    if not new:
        return None
    if rows:
        return Next(run.start, rows[0].line, starting(rows[0]), repeated)
    return _headless(body, run.start, run.stop)


def _headless(body: Body, end: int, start: int) -> Next:
    key = body.columns[body.layout.shape.key or 0]
    return Next(end, int(body.lines[start]), quote(key[start]), same_names=False)


def _after_gaps(body: Body) -> Iterator[Next]:
    """A table with no title or header, of years below one of months."""
    if body.layout.shape.key in body.columns:
        for i in np.flatnonzero(np.diff(body.lines) > 1).tolist():
            if i not in body.odd and i + 1 not in body.odd and _form_changes(body, i, i + 1):
                yield _headless(body, i + 1, i + 1)
                return


def _form_changes(body: Body, before: int, after: int) -> bool:
    """Whether the dates of two rows are written to different precisions."""
    if (key := body.layout.shape.key) not in body.columns:
        return False
    a, b = (re.findall(r"\d+", body.columns[key][i]) for i in (before, after))
    return bool(a and b) and (len(a) != len(b) or (len(a) == 1 and len(a[0]) != len(b[0])))


def _goes_on(body: Body, run: range) -> bool | None:
    """Whether the dates go on after `run` from where they were; None if there are no dates."""
    shape = body.layout.shape
    if shape.key not in body.columns:
        return None
    cells = Cells([body.columns[shape.key][i] for i in (run.start - 1, run.stop)])
    pairs = (reading.dates[:: -1 if shape.backwards else 1] for reading in read_dates(cells))
    return any(before <= after for before, after in pairs)


def _misfit(body: Body, row: Row) -> ValueError:
    separator = body.layout.separator
    return ValueError(
        f"line {row.line}, {quote(row.text)}, has {count(len(row.cells), 'cell')} where the "
        f"table has {body.width}; quote cells that hold {separator!r}, or pass --separator, "
        "--skip-rows or --last-row"
    )


def _note(
    body: Body, left_out: dict[str, list[Row]], unit: str, last: int, notes: list[str]
) -> None:
    def where(rows: list[Row]) -> str:
        return places(unit, [row.line for row in rows])

    if body.multiline and body.multiline <= last:
        notes.append(
            f"Read quoted text that spans lines as one cell, first on line {body.multiline}."
        )
    if rows := left_out.get("footer"):
        notes.append(f"Left out {where(rows)} below the table, starting {starting(rows[0])}.")
    if rows := left_out.get("repeat"):
        what = f"{count(len(rows), 'repeated header or comment')} ({where(rows)})"
        other = f"if another table begins there, pass --last-row {rows[0].line - 1}"
        notes.append(f"Left out {what}; {other}.")
    if rows := left_out.get("line of text"):
        notes.append(f"Left out {where(rows)} within the table, starting {starting(rows[0])}.")
    if rows := [row for row in body.annotated if row.line <= last]:
        example = quote(" ".join(rows[0].cells[body.width :]))
        notes.append(f"Ignored words after the last column, such as {example} ({where(rows)}).")
