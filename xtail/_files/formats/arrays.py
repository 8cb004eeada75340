"""Formats that store their columns as arrays: npy and Parquet."""

import math
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from xtail._extras import require
from xtail._files import limits
from xtail._files.cells import STORED
from xtail._files.containers import Source, opening
from xtail._files.packed import Cells
from xtail._files.table import Options, Outline, Table, as_text

_HEAD = 1000  # rows


def as_cell(value: Any) -> str:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return f"{STORED}{value}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if value is None else str(value)


def outline_arrays(
    names: list[str],
    size: int,
    fetch: Callable[[int, int], np.ndarray],
    options: Options,
    keys: Sequence[int] = (),
) -> Outline:
    """A table of `size` rows, where `fetch(j, n)` gives at least the first n of column `j`."""
    limits.COLUMNS.check(len(names))
    limits.ROWS.check(size)
    rows = range(size)[options.skip_rows : options.last_row]

    def column(j: int, rows: range) -> Cells | np.ndarray:
        values = fetch(j, rows.stop)[rows.start : rows.stop]
        if values.dtype.kind in "iufM":
            return values
        return Cells(
            list(
                map(as_cell, (values.astype(str) if values.dtype.kind == "m" else values).tolist())
            )
        )

    def head(j: int) -> list[str]:
        top = column(j, rows[: max(20, min(_HEAD, 200_000 // len(names)))])
        return list(top) if isinstance(top, Cells) else as_text(top)

    def load(outline: Outline, wanted: Collection[int]) -> Table:
        limits.CELLS.check(len(rows) * len(wanted))
        lines = np.arange(rows.start + 1, rows.stop + 1, dtype=np.int32)
        return Table(outline, {j: column(j, rows) for j in wanted}, lines)

    return Outline(names, [head(j) for j in range(len(names))], load, keys=tuple(keys))


def outline_npy(source: Source, options: Options, notes: list[str]) -> Outline:
    if b"'|O'" in source.start().partition(b"\n")[0]:
        raise ValueError("this npy file holds pickled objects, which can run code; save floats")
    with source.open() as stream, opening("npy"):
        version = np.lib.format.read_magic(stream)
        formats = np.lib.format
        header = (
            formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
        )
        shape, _, dtype = header(stream)
    limits.CELLS.check(math.prod(shape) * max(1, dtype.itemsize // 8))
    with source.seekable() as stream, opening("npy"):
        array = np.load(stream, allow_pickle=False)
    if array.ndim == 2 and len(array) == 1:
        array = array[0]
    names = list(array.dtype.names or ())
    flat = all(array[name].ndim == 1 for name in names) if names else array.ndim in (1, 2)
    if not array.size or not flat:
        raise ValueError(f"the array has shape {array.shape}; save a vector or a table of columns")
    columns = [array[name] for name in names] or np.atleast_2d(array.T)
    limits.COLUMNS.check(len(columns))
    return outline_arrays(
        names or [""] * len(columns), len(array), lambda j, _: columns[j], options
    )


def outline_parquet(source: Source, options: Options, notes: list[str]) -> Outline:
    parquet = require("pyarrow.parquet", extra="files", purpose="Reading Parquet")
    arrow = require("pyarrow", extra="files", purpose="Reading Parquet")
    with source.seekable() as stream, opening("Parquet"):
        file = parquet.ParquetFile(
            arrow.memory_map(source.path) if source.path else arrow.BufferReader(stream.read())
        )
        names, size = file.schema_arrow.names, file.metadata.num_rows
    limits.COLUMNS.check(len(names))
    with opening("Parquet"):
        top = next(file.iter_batches(_HEAD, use_threads=False), None)
    if top is None:
        raise ValueError("there is nothing to read")

    def fetch(j: int, n: int) -> np.ndarray:
        with opening("Parquet"):
            if n <= len(top):
                return _from_arrow(top.column(j), arrow)
            namesakes = file.read([names[j]], use_threads=False)
            return _from_arrow(namesakes.column(names[:j].count(names[j])), arrow)

    return outline_arrays(names, size, fetch, options)


def _from_arrow(column: Any, arrow: Any) -> np.ndarray:
    # to_numpy fills the nulls of a categorical column with one of its categories.
    if arrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.to_numpy(zero_copy_only=False)
