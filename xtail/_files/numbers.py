"""Turn a column of text into numbers, with one decimal mark for the whole column."""

import re
from collections.abc import Iterator

import numpy as np

from xtail._files.bulk import ahead, floats
from xtail._files.cells import (
    FOOTNOTES,
    STORED,
    SWAP_MARKS,
    Reading,
    is_missing,
    is_number,
    read_cell,
)
from xtail._files.packed import Cells
from xtail._files.table import Outline, Table, quote

_MARKS = {".": "point", ",": "comma"}
_MARKED = re.compile(r"(?m)^(?!\v).*[.,\uff0c\uff0e].*")
_TELLING = re.compile(r"(?m)^(?!\v| *[-+$]?[1-9]\d{0,2}[.,]\d{3} *$).*[.,\uff0c\uff0e].*")
_NOT_THOUSANDS = re.compile(  # a comma that does not stand between groups of three digits
    r",(?:(?!\d{3}(?![\deE]))|(?<!,\d{3},)"
    + "".join(rf"(?<!(?<![\d.,])[1-9]\d{{{more}}},)" for more in range(3))
    + ")"
)
_SYMBOLS = "$€£"


def to_numbers(
    table: Table, j: int, cells: Cells, decimal: str | None, notes: list[str]
) -> np.ndarray:
    """`cells`, of column `j`, as float64 with NaN where there is no number."""
    witness = None if decimal else next(_witnesses(cells), None)
    mark = _MARKS.get(decimal or "", decimal) or (witness and witness[0])
    mark = mark or _doubtful_mark(table, j, cells, notes)
    values, units = np.empty(len(cells)), set[str]()
    for rows, text, bare in ahead(lambda x: (*x, _bare_numbers(x[1], mark, units)), cells.spans()):
        values[rows] = bare
        unread = np.flatnonzero(np.isnan(values[rows])).tolist()
        written = text.split("\n") if unread else []
        readings = {cell: read_cell(cell) for cell in {written[i] for i in unread}}
        found = {cell: getattr(reading, mark) for cell, reading in readings.items()}
        values[rows][unread] = np.array([found[written[i]] for i in unread], float)
        units.update(reading.unit for reading in readings.values())
        other = {x for x, reading in readings.items() if found[x] is None and _only(reading)}
        if witness and other:
            second = rows.start + next(i for i in unread if written[i] in other)
            both = (f"{quote(cells[i])} on {table.at([i])}" for i in (witness[1], second))
            raise ValueError(
                f"{table.title(j)} mixes decimal points and commas, {' but '.join(both)}; "
                "correct the file, or skip a cell with --missing TEXT"
            )
    _note_units(units - {""}, notes)
    return values


def _bare_numbers(text: str, mark: str, units: set[str]) -> np.ndarray:
    """The quick way, for the commonest spellings; NaN for any other."""
    text = f"\n{text}\n".replace("_", "?")  # Python allows 1_000
    if mark == "comma":
        text = text.replace(STORED, "?").translate(SWAP_MARKS)
    if "," in text and not _NOT_THOUSANDS.search(text):
        text = text.replace(",", "")
    for symbol in (symbol for symbol in _SYMBOLS if symbol in text):
        bare = text.replace(f"\n{symbol}", "\n").replace(f"{symbol}\n", "\n")
        units.update(symbol * (bare != text))
        text = bare
    return floats(text[1:-1])


def _only(reading: Reading) -> str | None:
    """The decimal mark, if the cell can be read with that one alone."""
    if (reading.point is None) == (reading.comma is None):
        return None
    return "comma" if reading.point is None else "point"


def _search(cells: Cells, pattern: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """The rows with a mark that match `pattern`, and their cells."""
    for rows, text in cells.spans():
        row, place = rows.start, 0
        for match in (
            pattern.finditer(text) if "." in text or "," in text or not text.isascii() else ()
        ):
            row, place = row + text.count("\n", place, match.start()), match.start()
            yield row, match[0]


def _witnesses(cells: Cells) -> Iterator[tuple[str, int]]:
    """The mark and the row of each cell that can be read with one mark alone."""
    return ((mark, i) for i, cell in _search(cells, _TELLING) if (mark := _only(read_cell(cell))))


def _is_doubtful(cell: str) -> bool:
    return (reading := read_cell(cell)).point != reading.comma


def _doubtful_mark(table: Table, j: int, cells: Cells, notes: list[str]) -> str:
    """The mark of a column in which no cell tells it."""
    i = next((i for i, cell in _search(cells, _MARKED) if _is_doubtful(cell)), None)
    if i is None:
        return "point"
    where, reading = f"{quote(cells[i])} on {table.at([i])}", read_cell(cells[i])
    mark = _mark_from_zeros(cells.sample(10_000)) or _mark_from_neighbours(table.outline)
    if mark is None:
        raise ValueError(
            f"{where} may be {reading.point:g} or {reading.comma:g}, and no other cell "
            "tells which; pass --decimal point or --decimal comma"
        )
    if mark == "comma" or "," in cells[i]:
        notes.append(f"Read {where} as {getattr(reading, mark):g}; --decimal overrides this.")
    return mark


def _mark_from_zeros(cells: list[str]) -> str | None:
    """Beside a bare 520, 1.230 is a thousand: a decimal format would pad both or neither."""
    bare = [abs(point) for point, comma, _ in map(read_cell, cells) if point and point == comma]
    padded = [cell for cell in cells if re.search(r"[.,]\d\d0", cell) and _is_doubtful(cell)]
    if len(bare) < 3 or max(bare) >= 1000 or not padded:
        return None
    return "point" if "," in padded[0] else "comma"


def _mark_from_neighbours(outline: Outline) -> str | None:
    """The mark that the other columns agree on, else the point if commas separate the columns."""
    marks: set[str | None] = set()
    for column in outline.head[:100]:
        sample = [cell for cell in column[:200] if not is_missing(cell)]
        if all(map(is_number, sample)):
            marks.update(filter(None, map(_only, map(read_cell, sample))))
    if not marks and outline.separator == ",":
        return "point"
    return marks.pop() if len(marks) == 1 else None


def _note_units(units: set[str], notes: list[str]) -> None:
    if footnotes := units & set(FOOTNOTES):
        marks = " or ".join(sorted(footnotes))
        notes.append(
            f"Read values marked {marks} like the others; the file may say what that means."
        )
    if "%" in units:
        notes.append("Read percentages as fractions, so 5% is 0.05.")
    if len(units := units - set(FOOTNOTES)) > 1:
        notes.append(f"The column mixes {', '.join(sorted(units))}, and nothing was converted.")
