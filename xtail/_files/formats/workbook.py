"""A sheet of an xlsx workbook, as text with a tab between cells."""

import warnings
import zipfile
from collections import Counter
from typing import IO, Any

from xtail._extras import require
from xtail._files import limits
from xtail._files.cells import is_number
from xtail._files.containers import Source, opening
from xtail._files.formats.arrays import as_cell
from xtail._files.table import Options, count, listing, locate, quote
from xtail._files.text.decoding import Text

_FAR = 256  # columns: a lone cell beyond is no part of the table
_BLOCK = 30_000  # cells
_LONGEST = 1_048_576  # the rows of a sheet

Rows = dict[int, list[str]]  # by row number, without the blank ones


def sheet_text(source: Source, options: Options, notes: list[str]) -> Text:
    openpyxl = require("openpyxl", extra="files", purpose="Reading xlsx")
    # openpyxl warns about styles and extensions, which do not touch the values.
    with source.seekable() as stream, warnings.catch_warnings(action="ignore"):
        _check_size(stream)
        with opening("xlsx"):
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        rows = _chosen(sheets, options, notes)
    blocks = _as_text(rows, notes)
    return lambda: iter(blocks)


def _check_size(stream: IO[bytes]) -> None:
    """Count the cells without parsing them, which is a hundred times as quick."""
    with opening("xlsx"):
        archive = zipfile.ZipFile(stream)
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    size = sum(part.file_size for part in parts)
    limits.WORKBOOK_SIZE.check(size)
    cells = 0
    for part in parts if size > 4 * limits.WORKBOOK.most else ():
        with opening("xlsx"):
            member = archive.open(part)
        while True:
            with opening("xlsx"):
                chunk = member.read(1 << 20)
            if not chunk:
                break
            cells += chunk.count(b"<c") + chunk.count(b"<si") or chunk.count(b":c>")
            limits.WORKBOOK.check(cells)


def _chosen(sheets: list[Any], options: Options, notes: list[str]) -> Rows:
    names = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        return _rows(sheets[locate(options.sheet, names, "--sheet")])
    filled: dict[str, Rows] = {}
    for sheet in (sheet for sheet in sheets if sheet.sheet_state == "visible"):
        rows = _rows(sheet)
        if any(is_number(cell) for row in rows.values() for cell in row):
            filled[sheet.title] = rows
        if len(filled) > 1:
            raise ValueError(f"several sheets hold numbers; pass --sheet, one of: {listing(names)}")
    if not filled:
        raise ValueError("found no numbers; if they are formulas, save the file in a spreadsheet")
    ((name, rows),) = filled.items()
    if len(sheets) > 1:
        notes.append(f"Read sheet {quote(name)}, the only visible one with numbers.")
    return rows


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some writers declare too few rows
    rows, cells = {}, 0
    with opening("xlsx"):
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values)
            if cells > limits.WORKBOOK.most or number > _LONGEST:
                break
            if values.count(None) < len(values):
                row = list(map(as_cell, values))
                while row and not row[-1]:
                    row.pop()
                rows[number] = row
    limits.WORKBOOK.check(cells)
    if rows and number > _LONGEST:
        raise ValueError(f"this is past the limit of {_LONGEST:,} rows in a sheet; save it as CSV")
    return rows


def _as_text(rows: Rows, notes: list[str]) -> list[str]:
    far = Counter(j for row in rows.values() for j, x in enumerate(row[_FAR:], _FAR + 1) if x)
    near = (_last_filled(row[:_FAR]) for row in rows.values())
    width = max([*near, *(j for j, n in far.items() if n > 1 or j - 1 in far)], default=0)
    if strays := [number for number, row in rows.items() if len(row) > width]:
        notes.append(
            f"Left out {count(len(strays), 'stray cell')} far to the right (row {strays[0]})."
        )
    limits.WORKBOOK.check(len(rows) * width)
    lines = [""] * max((number for number, row in rows.items() if any(row[:width])), default=0)
    for number, row in rows.items():
        if any(row := row[:width]):
            lines[number - 1] = "\t".join(map(_escaped, row)) + "\t" * (width - len(row))
    step = max(1, _BLOCK // max(width, 1))
    return ["\n".join(lines[start : start + step]) for start in range(0, len(lines), step)]


def _last_filled(row: list[str]) -> int:
    return next((j for j in range(len(row), 0, -1) if row[j - 1]), 0)


def _escaped(cell: str) -> str:
    cell = cell.replace("\t", " ").replace("\n", " ").replace("\r", " ")
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell
