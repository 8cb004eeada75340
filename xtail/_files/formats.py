"""Open a file by what it holds, whatever its name says."""

import gzip
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np

from xtail._extras import require
from xtail._files.cells import Stored, is_number
from xtail._files.delimited import read_delimited
from xtail._files.layout import find_table
from xtail._files.table import Options, Rows, Table, listing, locate, quote

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"PK\x03\x04": "a zip archive that is not an xlsx workbook",
    b"%PDF": "a PDF",
}


def read_table(data: bytes, options: Options, notes: list[str]) -> Table:
    if data.startswith(b"\x1f\x8b"):
        with _opening("gzip"):
            data = gzip.decompress(data)
    if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        return find_table(_read_sheet(data, options, notes), options, notes)
    if options.sheet is not None:
        raise ValueError("this is not an xlsx workbook; leave out --sheet")
    if data.startswith(b"\x93NUMPY"):
        return _typed_table(*_read_npy(data), options)
    if data.startswith(b"PAR1") and not data[4:5].decode("latin-1").isprintable():
        return _typed_table(*_read_parquet(data), options)
    if kind := _UNREAD.get(data[:4]):
        raise ValueError(f"this is {kind}; save the table as CSV, xlsx, Parquet or npy")
    rows, separator = read_delimited(data, options, notes)
    return find_table(rows, options, notes, separator=separator)


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    """Give one refusal for the many exceptions that a damaged file raises in a library."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise ValueError(f"cannot read this {kind} file ({cause}); save it again") from error


def _as_cell(value: Any) -> str:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return Stored(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if value is None else str(value)


def _read_sheet(data: bytes, options: Options, notes: list[str]) -> Rows:
    openpyxl = require("openpyxl", extra="files", purpose="Reading xlsx")
    # openpyxl warns about styles and extensions, which do not touch the values.
    with _opening("xlsx"), warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    names = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        return _sheet_rows(sheets[locate(options.sheet, names, "--sheet")], options)
    visible = {s.title: _sheet_rows(s, options) for s in sheets if s.sheet_state == "visible"}
    filled = [name for name, rows in visible.items() if any(map(is_number, rows.cells))]
    if not filled:
        raise ValueError("found no numbers; if they are formulas, save the file in a spreadsheet")
    if len(filled) > 1:
        raise ValueError(f"several sheets hold numbers; pass --sheet, one of: {listing(names)}")
    if len(sheets) > 1:
        notes.append(f"Read sheet {quote(filled[0])}, the only visible one with numbers.")
    return visible[filled[0]]


def _sheet_rows(sheet: Any, options: Options) -> Rows:
    sheet.reset_dimensions()  # some writers declare too few rows
    with _opening("xlsx"), warnings.catch_warnings(action="ignore"):
        rows = [list(map(_as_cell, row)) for row in sheet.iter_rows(values_only=True)]
    width = max((j for row in rows for j, cell in enumerate(row, 1) if cell), default=0)
    padded = [(row + [""] * width)[:width] for row in rows]
    window = padded[options.skip_rows : options.last_row]
    return Rows(window, lambda n: options.skip_rows + 1 + np.arange(n))


def _read_npy(data: bytes) -> tuple[list[str], list[np.ndarray]]:
    if b"'|O'" in data.partition(b"\n")[0]:
        raise ValueError("this npy file holds pickled objects, which can run code; save floats")
    with _opening("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    names = list(array.dtype.names or ())
    columns = [array[name] for name in names] or list(np.atleast_2d(array.T))
    if not array.size or not array.ndim or any(column.ndim != 1 for column in columns):
        raise ValueError(f"the array has shape {array.shape}; save a vector or a table of columns")
    if array.ndim == 2 and len(array) == 1:
        columns = [array[0]]
    return names or [""] * len(columns), columns


def _read_parquet(data: bytes) -> tuple[list[str], list[np.ndarray]]:
    parquet = require("pyarrow.parquet", extra="files", purpose="Reading Parquet")
    with _opening("Parquet"):
        table = parquet.ParquetFile(io.BytesIO(data)).read()
        return table.column_names, [_from_arrow(column) for column in table.columns]


def _from_arrow(column: Any) -> np.ndarray:
    # to_numpy fills the nulls of a categorical column with one of its categories.
    if str(column.type).startswith("dictionary"):
        column = column.cast(column.type.value_type)
    return column.to_numpy()


def _typed_table(names: list[str], columns: list[np.ndarray], options: Options) -> Table:
    window = slice(options.skip_rows, options.last_row)
    lines = np.arange(1, max(map(len, columns), default=0) + 1)[window]
    return Table(names, [_numbers_or_cells(column[window]) for column in columns], lines)


def _numbers_or_cells(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column
    values = column.astype(str) if column.dtype.kind in "mM" else column
    return np.array([_as_cell(value) for value in values.tolist()], dtype=object)
