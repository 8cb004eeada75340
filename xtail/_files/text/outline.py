"""From text, or a sheet written as text, to the outline of one of its tables."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from xtail._files.cells import are_years, has_digit, is_missing, is_number
from xtail._files.packed import Cells, spread
from xtail._files.table import Options, Outline, Table, count, most
from xtail._files.text.body import Body
from xtail._files.text.decoding import Block, Text, window
from xtail._files.text.delimited import (
    ONE_COLUMN,
    Row,
    find_separator,
    is_comment,
    named_separator,
    split_rows,
)
from xtail._files.text.layout import Layout, find_layout
from xtail._files.text.sections import Next, first_table

_HEAD_LINES, _HEAD_SIZE = 1000, 1_000_000  # besides comments; and characters
_LONGEST_HEAD = 20_000  # lines


def outline_text(text: Text, options: Options, notes: list[str], *, sheet: bool = False) -> Outline:
    unit, skip, separator = "row" if sheet else "line", options.skip_rows, options.separator
    if declared := re.match(r'"?sep=(.)"?[,; \t]*(\n|$)', next(text(), ""), re.IGNORECASE):
        skip, separator = max(skip, 1), separator or declared[1]
    given = "\t" if sheet else separator and named_separator(separator)
    position = 1 if options.table in (None, "all") else int(options.table)
    for passed in range(position):
        said = notes if passed + 1 == position else []
        first, lines, whole = _head(text, skip, options.last_row)
        others = _further(text, skip, options.last_row) if not whole and _bare(lines) else []
        separator = given or find_separator(lines + others, said)
        if whole and position == 1 and (row := _single_row(lines, separator, options, notes)):
            return row
        rows = _stripped(split_rows(lines, first, separator, whole=whole))
        if not rows:
            raise ValueError("there is nothing to read")
        rows += _stripped(split_rows(others, first + len(lines), separator, whole=False))
        layout = find_layout(rows, separator, unit, options, said)
        if said is not notes:
            body = _body(layout, window(text, layout.start - 1, options.last_row), (), options)
            if not (following := first_table(body, unit, [], join=False)[1]):
                raise ValueError(
                    f"there is no --table {position}, only {count(passed + 1, 'table')}"
                )
            skip = following.line - 1

    def load(outline: Outline, wanted: Collection[int]) -> Table:
        body = _body(layout, window(text, layout.start - 1, options.last_row), wanted, options)
        kept, following = first_table(body, unit, notes, join=options.table == "all")
        if following:
            _stop_at(following, position, unit, options, notes)
        return Table(outline, {j: body.columns[j] for j in wanted}, body.lines, body.labels).where(
            kept
        )

    above = [(row.line, row.text) for row in layout.above]
    kind = None if sheet else separator
    return Outline(
        layout.names, _top(layout, lines[layout.start - first :], options), load, unit, kind, above
    )


def _body(
    layout: Layout, blocks: Iterable[Block], wanted: Collection[int], options: Options
) -> Body:
    return Body(layout, blocks, wanted, {*options.missing, *options.zero})


def _head(text: Text, skip: int, last: int | None) -> tuple[int, list[str], bool]:
    """The number of the first line, the first lines, and whether they are all that there is."""
    lines: list[str] = []
    plain = size = 0
    for *_, block in window(text, skip, last):
        for line in block.split("\n"):
            if not line.strip():
                lines += [line] if lines else []
                skip += not lines
                continue
            full = plain >= _HEAD_LINES or (size > _HEAD_SIZE and plain > 3)
            if full or len(lines) > _LONGEST_HEAD:
                return skip + 1, lines, False
            lines.append(line)
            plain, size = plain + (not is_comment(line)), size + len(line)
    return skip + 1, lines, True


def _bare(lines: list[str]) -> bool:
    """Whether the last of these lines have no number, as when a gauge came late."""
    return not any(is_number(x) for line in lines[-20:] for x in re.split(r"[,;|\s\"]", line[:999]))


def _further(text: Text, skip: int, last: int | None) -> list[str]:
    """Lines with numbers from further down."""
    for *_, block in window(text, skip, last):
        lines = block.split("\n")
        sample = [lines[i] for i in spread(len(lines), 1000)]
        if len(found := [x for x in sample[1:] if has_digit(x) and not _bare([x])]) > 1:
            return found[-200:]
    return []


def _stripped(rows: list[Row]) -> list[Row]:
    stripped = (row._replace(cells=[cell.strip() for cell in row.cells]) for row in rows)
    return [row for row in stripped if any(row.cells)]


def _top(layout: Layout, lines: list[str], options: Options) -> list[list[str]]:
    """The first cells of each column."""
    rows = split_rows(lines, layout.start, layout.separator, whole=False)
    end = rows[-1].line - layout.start if rows and "\n" in rows[-1].text else len(lines)
    body = _body(
        layout, [(layout.start, end, "\n".join(lines[:end]))], range(len(layout.names)), options
    )
    body.misfits.clear()  # they are refused when the table is read
    kept = first_table(body, "", [], join=False)[0]
    return [list(body.columns[j].where(kept)) for j in range(len(layout.names))]


def _stop_at(following: Next, position: int, unit: str, options: Options, notes: list[str]) -> None:
    where, before = f"{following.text} on {unit} {following.line}", following.line - 1
    if options.table is None and not following.same_names:
        raise ValueError(
            f"{where} seems to begin another table; to read one, pass --table 1 or --table 2, or "
            f"--last-row {before} or --skip-rows {before}; --table all joins them"
        )
    notes.append(
        f"Read {'the first table' if position == 1 else f'table {position}'} only. Another table "
        f"begins with {where}; --table {position + 1} reads that, and --table all joins them."
    )


def _single_row(
    lines: list[str], separator: str, options: Options, notes: list[str]
) -> Outline | None:
    """A sample written along one line, perhaps after its name or below a line of names."""
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    if not 0 < len(lines) <= 5 or separator == ONE_COLUMN or options.by is not None:
        return None
    *above, row = (line.cells for line in split_rows(lines, 1, separator))
    name = "" if is_number(row[0]) or is_missing(row[0]) else row.pop(0).strip()
    row = row[:-1] if row and not row[-1].strip() else row
    some = [row[i] for i in spread(len(row))]
    if len(row) < (10 if above else 3) or not most(is_number, some):
        return None
    if any(most(is_number, x[:200]) and not are_years(x[1:200]) for x in above):
        return None
    if above and options.column and list(options.column) != [name]:
        return None
    notes.append(f"Read the {count(len(row), 'cell')} of the only row of numbers as one sample.")
    cells, places = Cells(row), np.arange(len(row)) + 1 + bool(name)

    def load(outline: Outline, _: Collection[int]) -> Table:
        return Table(outline, {0: cells}, places)

    return Outline([name], [row[:200]], load, "cell", separator)
