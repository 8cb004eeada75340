"""Find the table among a file's rows: below its titles and header, above its footers."""

import re
from itertools import zip_longest
from statistics import mode

import numpy as np

from xtail._files import cells
from xtail._files.cells import is_missing, is_number, is_text
from xtail._files.table import Options, Rows, Table, count, fold, most, places, quote, spread

_REMARK = re.compile(r"#( |$)|```|[^\W\d][^\d:]*:( |$)")


class _Shape:
    """What the usual row looks like, and so which rows are not data."""

    def __init__(self, rows: Rows) -> None:
        sample = [rows[i] for i in spread(len(rows))]
        sample = [row for row in sample if any(map(is_number, row))]
        if not sample:
            raise ValueError("found no numbers; if there are some, check --separator or --encoding")
        columns = [list(column) for column in zip_longest(*sample, fillvalue="")]
        self.numeric = [j for j, column in enumerate(columns) if cells.is_numeric(column)]
        self.width = mode(len(row) for row in reversed(sample))
        self.filled = mode(sum(map(bool, row)) for row in reversed(sample))
        self.seen = {cell for row in sample for cell in row}
        self.remarks_are_data = most(lambda row: _REMARK.match(row[0]), sample)

    def measures(self, row: list[str]) -> list[str]:
        return [row[j] for j in self.numeric if j < len(row)]

    def is_remark(self, row: list[str]) -> bool:
        return bool(_REMARK.match(row[0])) and not self.remarks_are_data

    def is_data(self, row: list[str]) -> bool:
        measures = self.measures(row)
        full = 2 * sum(map(bool, row)) > self.filled and not self.is_remark(row)
        return full and any(map(is_number, measures)) and not any(map(is_text, measures))

    def may_be_header(self, row: list[str]) -> bool:
        title = self.filled > 1 and not any(row[1:])
        starts_with_text = is_text(next(filter(None, row), ""))
        return starts_with_text and not title and any(map(is_text, self.measures(row)))

    def is_footer(self, row: list[str]) -> bool:
        lone_text = is_text(row[0]) and not any(row[1:]) and not re.match(r"\W*\d\S*$", row[0])
        return lone_text or self.is_remark(row)


def find_table(
    rows: Rows, options: Options, notes: list[str], *, separator: str | None = None
) -> Table:
    """The table in `rows`, which come from text if there is a `separator` and else from a sheet."""
    if not len(rows):
        raise ValueError("there is nothing to read")
    unit, shape = "line" if separator else "row", _Shape(rows)
    header, start = _find_start(rows, shape, options)
    stop = len(rows)
    while stop > start and shape.is_footer(rows[stop - 1]):
        stop -= 1
    for what, left_out in [
        ("above", np.arange(start if header is None else header)),
        ("below", np.arange(stop, len(rows))),
    ]:
        if len(left_out):
            where, text = places(unit, rows.lines[left_out]), " ".join(rows[left_out[0]])
            notes.append(f"Left out {where} {what} the table, starting {quote(text)}.")
    if header is None:
        notes.append(f"Found no header, so {unit} {rows.lines[start]} is data; see --header.")
    names = [""] * shape.width if header is None else _names(rows, header, shape, separator)
    body = _body(rows, np.arange(start, stop), names, unit, notes)
    if separator:
        _check_widths(rows, body, len(names), separator)
    columns = [rows.column(j)[body] for j in range(len(names))]
    return Table(names, columns, rows.lines[body], unit, separator, laid_out=True)


def _find_start(rows: Rows, shape: _Shape, options: Options) -> tuple[int | None, int]:
    """The header's position, if there is one, and that of the first row of data."""
    if options.header is not None:
        return (0, 1) if options.header else (None, 0)
    top = range(min(len(rows), 1000))
    first = next((i for i in top if shape.is_data(rows[i])), len(top))
    wanted = {fold(str(name)) for name in (options.column, options.by) if name}

    def merit(i: int) -> tuple[int, ...]:
        names = [cell for cell in rows[i] if is_text(cell) and not _is_unit(cell)]
        return (
            min(len(names), shape.width),
            not shape.is_remark(rows[i]),
            len(wanted.intersection(map(fold, names))),
            shape.seen.isdisjoint(names),
            rows.lines[i] - i,  # a blank row parts titles from the table
            not any(map(cells.has_digit, shape.measures(rows[i]))),
            i,
        )

    for i in (0, first):
        if _is_numbered_header(rows, i):
            return i, i + 1
    # A title such as "Claims, 2024" can pass for data, but then a blank row and names follow it.
    spaced = [i for i in top[1:10] if rows.lines[i] > rows.lines[i - 1] + 1]
    late = [i for i in spaced if len(rows[i]) > 1 and all(map(is_text, rows[i]))]
    if candidates := [i for i in range(first) if shape.may_be_header(rows[i])] or late[:1]:
        header = max(candidates, key=merit)
        return header, header + 1
    return None, next((i for i in range(first) if not shape.is_footer(rows[i])), first % len(rows))


def _is_unit(cell: str) -> bool:
    return bool(cells.UNIT.fullmatch(cell) or re.fullmatch(r"[(\[].*[)\]]", cell))


def _is_numbered_header(rows: Rows, i: int) -> bool:
    """Whether row `i` names the columns by years, or 0, 1, 2 as pandas does."""
    if i + 1 >= len(rows):
        return False
    row = rows[i]
    numbers, below = ([cell for cell in r if is_number(cell)] for r in (row, rows[i + 1]))
    if len(numbers) > 1 and cells.are_years(numbers) and cells.are_consecutive(numbers):
        return not any(cells.are_years([cell]) for cell in below[1:])
    counted = row[1:] if row[0] == "" else row
    return (
        i == 0 and (len(row) > 2 or row[0] == "") and counted == list(map(str, range(len(counted))))
    )


def _names(rows: Rows, header: int, shape: _Shape, separator: str | None) -> list[str]:
    names = [" ".join(name.split()) for name in rows[header]]
    if separator == " " and names[0] == "#":
        return names[1:]
    names[0] = names[0].removeprefix("# ")
    if len(names) == shape.width - 1:  # R gives its row numbers no name
        below = rows.column(0)[header + 1 : header + 50].tolist()
        if below[:1] == ["1"] and cells.are_consecutive(below):
            return ["", *names]
    return names


def _body(
    rows: Rows, body: np.ndarray, names: list[str], unit: str, notes: list[str]
) -> np.ndarray:
    """`body` without the repeats of the header and the comments that joined files leave."""
    first = rows.column(0)[body]
    suspects = {cell for cell in set(first) if cell[:2] == "# " or cell.strip() == names[0]}
    if not suspects:
        return body
    extra = [
        i
        for i, cell in zip(body, first, strict=True)
        if cell in suspects
        and (rows[i] == names or (cell[:2] == "# " and not any(map(is_number, rows[i]))))
    ]
    if extra:
        what = count(len(extra), "repeated header or comment")
        notes.append(f"Left out {what} ({places(unit, rows.lines[extra])}).")
    return np.setdiff1d(body, extra, assume_unique=True)


def _check_widths(rows: Rows, body: np.ndarray, width: int, separator: str) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    # Runs of spaces cannot show an empty cell, so there a short row is as bad as a long one.
    for i in body[rows.widths[body] != width]:
        if not all(map(is_missing, rows[i][width:])) or separator == " ":
            raise ValueError(
                f"line {rows.lines[i]}, {quote(separator.join(rows[i]))}, has "
                f"{count(rows.widths[i], 'cell')} where the table has {width}; quote cells that "
                f"hold {separator!r}, or pass --separator, --skip-rows or --last-row"
            )
