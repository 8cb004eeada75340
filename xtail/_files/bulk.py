"""The bulk of a text, left to PyArrow's reader if it is long and that is installed, else NumPy's.

A column is one string, with a cell to a line.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
U = TypeVar("U")

_LONG = 1000  # lines: fewer are not worth PyArrow's import
_VERBATIM = {"quote_char": False, "ignore_empty_lines": False}
_NULLS = ["", "NA", "N/A", "n/a", "null", "NULL", "None", "-", ".", "M", "T"]


@cache
def _arrow() -> Any:
    with suppress(ImportError):
        import pyarrow.csv

        return pyarrow
    return None


def _read(text: str, separator: str, width: int, types: dict[str, str], **parsing: Any) -> Any:
    arrow, data = _arrow(), f"{text}\n".encode()
    names = list(map(str, range(width)))
    return arrow.csv.read_csv(
        arrow.py_buffer(data),
        arrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
        arrow.csv.ParseOptions(delimiter=separator, **parsing),
        arrow.csv.ConvertOptions(column_types=types, include_columns=[*types], null_values=_NULLS),
        arrow.system_memory_pool(),  # its own keeps what it has used
    )


def ahead(work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """`work` on each item, on a thread that keeps ahead of the caller."""
    items = iter(items)
    yield from map(work, islice(items, 1))  # most files have no more
    with ThreadPoolExecutor(1) as pool:
        pending: deque[Future[U]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 1:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def split_regular(
    text: str, size: int, separator: str, width: int, wanted: Collection[int]
) -> dict[int, str] | None:
    """The `wanted` columns, if each of the `size` lines is one row of `width` cells."""
    if '"' in text:
        unclosed = text[text.rfind("\n") + 1 :].count('"') % 2
        if unclosed or (separator != " " and ' "' in text):
            return None
    elif width == 1 and separator not in text and "\t" not in text:
        return None if "\n\n" in f"\n{text}\n" else {0: text}
    with suppress(ValueError):
        if size >= _LONG and separator != " " and _arrow():
            table = _read(text, separator, width, {str(j): "binary" for j in wanted})
            if len(table) == size:
                return {j: _joined(*table[str(j)].chunks) for j in wanted}
        else:
            fields = np.dtype([(str(j), object if j in wanted else "U1") for j in range(width)])
            delimiter = None if separator == " " else separator
            rows = np.loadtxt(text.split("\n"), fields, None, delimiter, quotechar='"', ndmin=1)
            if len(rows) == size:
                return {j: "\n".join(rows[str(j)].tolist()) for j in wanted}
    return None


def _joined(cells: Any) -> str:
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, len(cells) + 1)
    characters = np.frombuffer(data, np.uint8, ends[-1])
    if ends[1] and np.all(np.diff(ends) == ends[1]):  # as dates are: this is much quicker
        lines = np.full((len(cells), ends[1] + 1), ord("\n"), np.uint8)
        lines[:, :-1] = characters.reshape(len(cells), -1)
        return lines.tobytes()[:-1].decode()
    return np.insert(characters, ends[1:-1], ord("\n")).tobytes().decode()


def floats(text: str) -> np.ndarray:
    """What Python makes of each line, or NaN."""
    with suppress(ValueError):
        if len(text) >= 4 * _LONG and _arrow():
            (cells,) = _read(text, "\1", 1, {"0": "float64"}, **_VERBATIM)["0"].chunks
            known, data = cells.buffers()
            values = np.frombuffer(data, float, len(cells)).copy()
            if cells.null_count:
                bits = np.unpackbits(
                    np.frombuffer(known, np.uint8), count=len(cells), bitorder="little"
                )
                values[bits == 0] = math.nan
            return values
    lines = text.split("\n")
    with suppress(ValueError):
        return np.fromiter(map(float, lines), float, len(lines))
    return np.fromiter(map(_float, lines), float, len(lines))


def _float(cell: str) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        return math.nan
