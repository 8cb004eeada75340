"""Turn a column of text into numbers, with one decimal mark for the whole column."""

import re
from contextlib import suppress

import numpy as np

from xtail._files.cells import Reading, Stored, has_digit, is_missing, is_number, read_cell
from xtail._files.table import Options, Table, count, quote, spread

_MARKS = {".": "point", ",": "comma"}
_MAY_BE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


def to_numbers(table: Table, j: int, options: Options, notes: list[str]) -> np.ndarray:
    """Column `j` as float64, with NaN where a cell holds no number."""
    cells = table.columns[j]
    if cells.dtype != object:
        return cells.astype(np.float64)
    if options.missing:
        cells = np.where([cell.strip() in options.missing for cell in cells], "", cells)
    mark = _MARKS.get(options.decimal or "", options.decimal)
    if (values := _plain_numbers(cells.tolist(), mark)) is not None:
        return values
    readings = [read_cell(cell) for cell in cells]
    mark = mark or _decimal_mark(table, j, readings, notes)
    _note_units(readings, notes)
    return np.array([getattr(reading, mark) for reading in readings], dtype=np.float64)


def _plain_numbers(cells: list[str], mark: str | None) -> np.ndarray | None:
    """The quick way, for bare numbers whose decimal mark is beyond doubt; else None."""
    text = "".join(cells)
    used = [character for character in _MARKS if character in text]
    if len(used) > 1 or "_" in text or (used and mark not in (None, _MARKS[used[0]])):
        return None
    if used and not mark:
        marked = (cell for cell in cells if used[0] in cell and has_digit(cell))
        if all(isinstance(cell, Stored) or _MAY_BE_THOUSANDS.fullmatch(cell) for cell in marked):
            return None
    if used == [","]:
        cells = [cell.replace(",", ".") for cell in cells]
    with suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    values = []
    for cell in cells:
        try:
            values.append(float(cell))
        except ValueError:
            if has_digit(cell) or is_number(cell):
                return None
            values.append(np.nan)
    return np.array(values)


def _witnesses(readings: list[Reading]) -> dict[str, int]:
    """For each decimal mark, the first cell that can be read with that mark alone."""
    found: dict[str, int] = {}
    for i, (point, comma, _) in enumerate(readings):
        if (point is None) != (comma is None):
            found.setdefault("comma" if point is None else "point", i)
    return found


def _decimal_mark(table: Table, j: int, readings: list[Reading], notes: list[str]) -> str:
    cells, witnesses = table.columns[j], _witnesses(readings)
    if len(witnesses) == 2:
        both = " but ".join(f"{quote(cells[i])} on {table.at([i])}" for i in witnesses.values())
        raise ValueError(
            f"{table.title(j)} mixes decimal points and commas, {both}; "
            "correct the file, or skip a cell with --missing TEXT"
        )
    doubtful = [i for i, reading in enumerate(readings) if reading.point != reading.comma]
    if witnesses or not doubtful:
        return next(iter(witnesses), "point")
    i = doubtful[0]
    where = f"{quote(cells[i])} on {table.at([i])}"
    mark = _mark_from_zeros(cells, readings, doubtful) or _mark_from_neighbours(table)
    if mark is None:
        raise ValueError(
            f"{where} may be {readings[i].point:g} or {readings[i].comma:g}, and no other cell "
            "tells which; pass --decimal point or --decimal comma"
        )
    if mark == "comma" or "," in cells[i]:
        notes.append(f"Read {where} as {getattr(readings[i], mark):g}; --decimal overrides this.")
    return mark


def _mark_from_zeros(cells: np.ndarray, readings: list[Reading], doubtful: list[int]) -> str | None:
    """Beside a bare 520, 1.230 is a thousand: a decimal format would pad both or neither."""
    bare = [abs(point) for point, comma, _ in readings if point and point == comma]
    padded = [cells[i] for i in doubtful if re.search(r"[.,]\d\d0", cells[i])]
    if len(bare) < 3 or max(bare) >= 1000 or not padded:
        return None
    return "point" if "," in padded[0] else "comma"


def _mark_from_neighbours(table: Table) -> str | None:
    """The mark that the other columns agree on, else the point if commas separate the columns."""
    marks: set[str] = set()
    for column in table.columns:
        if column.dtype == object:
            sample = [cell for cell in column[spread(len(column))] if not is_missing(cell)]
            if all(map(is_number, sample)):
                marks.update(_witnesses([read_cell(cell) for cell in sample]))
    if not marks and table.separator == ",":
        return "point"
    return marks.pop() if len(marks) == 1 else None


def _note_units(readings: list[Reading], notes: list[str]) -> None:
    units = {reading.unit for reading in readings} - {""}
    if "%" in units:
        notes.append("Read percentages as fractions, so 5% is 0.05.")
    if len(units) > 1:
        notes.append(f"The column mixes {', '.join(sorted(units))}, and nothing was converted.")


def note_skipped(
    table: Table, j: int, skipped: np.ndarray, options: Options, notes: list[str]
) -> None:
    """Count the cells without a number by kind, and refuse any that may hide one."""
    kinds: dict[str, list[int]] = {}
    cells = table.columns[j]
    for i in skipped:
        cell = str(cells[i]).strip()
        if is_missing(cell) or cell in options.missing:
            kinds.setdefault("missing value" if cell else "empty cell", []).append(i)
        elif has_digit(cell):
            flag = "--decimal" if cell.isascii() else "--encoding"
            raise ValueError(
                f"cannot read {quote(cell)} on {table.at([i])} of {table.title(j)} as a number; "
                f"correct it, check {flag}, or skip it with --missing {quote(cell)}"
            )
        else:
            kinds.setdefault("text cell", []).append(i)
    for kind, rows in kinds.items():
        example = "" if kind == "empty cell" else f", such as {quote(str(cells[rows[0]]))}"
        notes.append(f"Skipped {count(len(rows), kind)}{example} ({table.at(rows)}).")
