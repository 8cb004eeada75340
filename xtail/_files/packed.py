"""A column of text in about the memory that it takes in the file."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise

import numpy as np

_FILLED = re.compile(rb"\S").search
_BLOCK = 20_000  # cells


class Cells:
    """Cells in blocks, each read as one string with a cell to a line. A string a cell takes ten
    times the memory, and a block can be searched and rewritten at the speed of C."""

    def __init__(self, cells: Sequence[str] = ()) -> None:
        self._data = bytearray()  # in one piece, which the system gets back whole
        self._starts, self._offsets = [0], [0]
        self._open: tuple[int, list[str]] = -1, []
        for start in range(0, len(cells), _BLOCK):
            self.append(cells[start : start + _BLOCK])

    def append(self, cells: Sequence[str]) -> None:
        self.add(joined(cells), len(cells))

    def add(self, text: str, size: int) -> None:
        """Append a block of `size` cells."""
        if size:
            self._data += text.encode(errors="backslashreplace")
            self._offsets.append(len(self._data))
            self._starts.append(len(self) + size)

    def _block(self, b: int) -> str:
        return self._data[self._offsets[b] : self._offsets[b + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (cell for _, text in self.spans() for cell in text.split("\n"))

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, i: int) -> str:
        block = bisect_right(self._starts, i) - 1
        if block != self._open[0]:
            self._open = block, self._block(block).split("\n")
        return self._open[1][i - self._starts[block]]

    def spans(self) -> Iterator[tuple[slice, str]]:
        """Each block, after the rows that it holds."""
        for b, rows in enumerate(map(slice, self._starts, self._starts[1:])):
            yield rows, self._block(b)

    def where(self, kept: np.ndarray) -> "Cells":
        result = Cells()
        for rows, text in self.spans():
            if kept[rows].all():
                result.add(text, rows.stop - rows.start)
            elif kept[rows].any():
                result.append(list(compress(text.split("\n"), kept[rows].tolist())))
        return result

    def coded(self) -> tuple[list[str], np.ndarray]:
        """The distinct cells in the order in which they appear, and which one each row holds."""
        codes = np.empty(len(self), np.int32)
        known: dict[str, int] = {}
        for rows, text in self.spans():
            codes[rows] = encode(text.split("\n"), known)
        return list(known), codes

    def sample(self, size: int = 200) -> list[str]:
        """Cells that hold something, from all over, so that a sparse column is not overlooked."""
        blocks = [b for b, span in enumerate(pairwise(self._offsets)) if _FILLED(self._data, *span)]
        chosen = (self._block(blocks[i]).split("\n") for i in spread(len(blocks), 5))
        cells = [cell for block in chosen for cell in filter(str.strip, block)]
        return [cells[i].strip() for i in spread(len(cells), size)]


def joined(cells: Sequence[str]) -> str:
    text = "\n".join(cells)
    broken = text.count("\n") >= len(cells)
    return "\n".join(cell.replace("\n", " ") for cell in cells) if broken else text


def encode(items: Iterable[str], known: dict[str, int]) -> np.ndarray:
    """The number of each item in `known`, to which the new ones are added."""
    for item in dict.fromkeys(items):
        known.setdefault(item, len(known))
    return np.fromiter(map(known.__getitem__, items), np.int32)


def spread(n: int, size: int = 200) -> np.ndarray:
    """Up to `size` positions spread evenly over `n`."""
    return np.linspace(0, n - 1, min(n, size)).round().astype(int)
