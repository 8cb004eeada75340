"""Read the rows of a table in bulk, and look closely at the few that may not be data."""

import re
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from functools import cache

import numpy as np

from xtail._files import limits
from xtail._files.bulk import ahead, split_regular
from xtail._files.cells import DIGITS_TO_ZERO, is_missing, is_number, is_text
from xtail._files.dates.spellings import is_date
from xtail._files.packed import Cells, joined
from xtail._files.text.decoding import Block
from xtail._files.text.delimited import Row, is_comment, split_rows
from xtail._files.text.layout import Layout
from xtail._files.text.shape import has_number, is_word
from xtail._files.totals import is_label, label_words

_TO_ONE = str.maketrans("023456789", "1" * 9)  # unlike 0,000, the shape 1,111 is a number
_LONGEST_FOOTER = 200  # lines


class Kind(Enum):
    DATA = auto()
    BLANK = auto()
    COMMENT = auto()
    HEADER = auto()  # the names once more, or the units below them
    WORDS = auto()  # a title, other names, or an observation without a value


class Body:
    """Every row from the layout's start, up to the first that is data and does not fit."""

    def __init__(
        self,
        layout: Layout,
        blocks: Iterable[Block],
        wanted: Collection[int],
        declared: Collection[str],
    ) -> None:
        """`declared` is the text that the user has said to stand in place of a value."""
        self.layout, self.width, self._declared = layout, len(layout.names), declared
        shape = layout.shape
        # No title or header has a number in the column that most often holds one.
        numeric = [j for j in shape.numeric if j < self.width] or [0]
        self._probe = max(numeric, key=lambda j: (shape.fullness[j], j in wanted, j))
        key = [shape.key] if shape.key is not None and shape.key < self.width else []
        self.columns = {j: Cells() for j in {*wanted, *key}}
        self._wanted = {*self.columns, self._probe}
        self.odd: dict[int, tuple[Kind, Row]] = {}
        self.misfits: dict[int, Row] = {}
        self.labels: dict[int, tuple[str, int, bool]] = {}
        self.annotated: list[Row] = []  # with words after the last column
        self.multiline: int | None = None
        self._headers = _header_rows(layout)
        self._data: set[str] = set()  # the shapes of rows that were found to be data
        self._edges = _edges(layout)
        self._size = 0
        self._last: tuple[int, Callable[[], list[str]], np.ndarray] = 0, list, np.zeros(0)
        lines = bytearray()
        for split in ahead(self._split, (block for block in blocks if block[2].strip())):
            lines += self._add(*split).tobytes()
            limits.CELLS.check(self._size * len(self.columns))
            if any(i not in self.odd for i in self.misfits):
                break
        self.lines = np.frombuffer(lines, np.int32)
        self._mark_footer()

    def _split(self, whole: Block) -> tuple[Block, np.ndarray, str, dict[int, str] | None]:
        """A block, its lines that are not empty, their text, and its columns if it is regular."""
        first, size, block = whole
        lines, filled = np.arange(first, first + size, dtype=np.int32), block
        shape = self.layout.separator, self.width, self._wanted
        columns = split_regular(block, size, *shape)
        if columns is None and "" in (split := block.split("\n")):
            lines = lines[np.fromiter(map(bool, split), bool)]
            filled = "\n".join(filter(None, split))
            columns = split_regular(filled, len(lines), *shape)
        return whole, lines, filled, columns

    def _add(
        self, whole: Block, lines: np.ndarray, filled: str, columns: dict[int, str] | None
    ) -> np.ndarray:
        first, _, block = whole
        texts: Callable[[], list[str]] = cache(lambda: filled.split("\n"))  # seldom needed
        suspects: set[int] = set()
        if columns is None:
            rows = split_rows(block.split("\n"), first, self.layout.separator)
            lines, texts = np.array([x.line for x in rows], np.int32), [x.text for x in rows].copy
            suspects = {i for i, row in enumerate(rows) if len(row.cells) != self.width}
            fitted = [self._fit(i, r) if i in suspects else r.cells for i, r in enumerate(rows)]
            columns = {j: joined([cells[j] for cells in fitted]) for j in self._wanted}
            self.multiline = self.multiline or next((r.line for r in rows if "\n" in r.text), None)
        suspects.update(_without_numbers(columns[self._probe]))
        if "#" in block:
            suspects.update(i for i, text in enumerate(texts()) if is_comment(text))
        if suspects:
            self._classify(sorted(suspects), texts(), lines)
        if self.width > 1 and (words := label_words(block)):
            self._find_labels(words, texts())
        for j, cells in self.columns.items():
            cells.add(columns[j], len(lines))
        self._last = self._size, texts, lines
        self._size += len(lines)
        return lines

    def _row(self, text: str, line: int) -> Row:
        rows = split_rows(text.split("\n"), line, self.layout.separator)
        return Row(line, [cell.strip() for cell in rows[0].cells] if rows else [""], text)

    def _classify(self, suspects: list[int], texts: list[str], lines: np.ndarray) -> None:
        if len(self._data) > 10_000:
            self._data.clear()
        for i in suspects:
            if (shape := texts[i].translate(DIGITS_TO_ZERO)) not in self._data:
                row = self._row(texts[i], int(lines[i]))
                if (kind := self._kind(row)) is Kind.DATA:
                    self._data.add(shape)
                else:
                    self.odd[self._size + i] = kind, row

    def _kind(self, row: Row) -> Kind:
        cells, shape = row.cells, self.layout.shape
        if not any(cells):
            return Kind.BLANK
        if cells in self._headers:
            return Kind.HEADER
        if is_comment(row.text) and not shape.remarks_are_data and not shape.is_data(cells):
            return Kind.COMMENT
        if shape.is_dated(cells) or not any(is_word(x) and x not in self._declared for x in cells):
            return Kind.DATA
        if len(cells) == self.width or self.layout.separator != " ":
            remark = len(cells) != self.width and shape.is_remark(cells)
            # A value that cannot be read, such as 1.2M, is refused later and not left out here.
            garbled = self.width == 1 and re.match(r"\W*\d", cells[0])
            declared = any(cell in self._declared for cell in shape.measures(cells))
            data = (has_number(cells) and not remark) or garbled or declared
        else:  # a sentence may hold a number
            enough = sum(map(is_number, cells)) >= len(shape.numeric)
            slipped = (
                len(cells) == self.width - 1 and has_number(cells) and any(map(is_date, cells))
            )
            data = not is_text(cells[0]) or (shape.is_label(0) and (enough or slipped))
        return Kind.DATA if data else Kind.WORDS

    def _fit(self, i: int, row: Row) -> list[str]:
        """The cells of a row of another width. If they may have slipped, the row is a misfit."""
        cells, extra = row.cells[: self.width], row.cells[self.width :]
        padded = cells + [""] * (self.width - len(cells))
        if self.layout.separator != " ":
            if all(map(is_missing, extra)):
                return padded
        elif extra:
            word = re.fullmatch(r"[^\W\d]{3,}", extra[0]) and not is_number(f"1 {extra[0]}")
            shape = self.layout.shape
            if word and not shape.is_label(self.width - 1) and shape.is_data(cells):
                self.annotated.append(row)
                return cells
        elif placed := _by_position(row.text, self._edges):
            return placed
        self.misfits[self._size + i] = row
        return padded

    def _find_labels(self, words: list[str], texts: list[str]) -> None:
        for i, text in enumerate(texts):
            if any(word in text for word in words):
                cells = self._row(text, 0).cells
                if (j := next((j for j, x in enumerate(cells) if is_label(x)), None)) is not None:
                    self.labels[self._size + i] = cells[j], j, not self.layout.shape.is_label(j)

    def _mark_footer(self) -> None:
        """Remarks at the end, such as "Source: Acme, 2024", may have the look of data."""
        start, texts, lines = self._last
        for i in range(self._size - start)[:-_LONGEST_FOOTER:-1]:
            if start + i not in self.odd:
                row = self._row(texts()[i], int(lines[i]))
                if row.cells[0] in self._declared or not self.layout.shape.is_footer(row.cells):
                    return
                self.odd[start + i] = Kind.WORDS, row


def _without_numbers(column: str) -> list[int]:
    """The cells that hold no number. Only those with more than digits and marks are looked at."""
    codes = np.frombuffer(f"\n{column}\n".encode().translate(None, b".,+- \v$eE"), np.uint8)
    ends = codes == ord("\n")
    odd = np.flatnonzero((codes[1:] - ord("0") > 9) & (ends[:-1] | ~ends[1:]))
    if not len(odd):
        return []
    rows = np.unique(np.searchsorted(np.flatnonzero(ends), odd, "right") - 1).tolist()
    shapes = column.translate(_TO_ONE).split("\n")
    others = {shape for shape in {shapes[i] for i in rows} if not is_number(shape)}
    return [i for i in rows if shapes[i] in others]


def _header_rows(layout: Layout) -> list[list[str]]:
    rows = [row.cells for row in layout.above]
    return (
        []
        if layout.header is None
        else [x for x in rows[rows.index(layout.header) :] if x != ["#"]]
    )


def _edges(layout: Layout) -> dict[int, int]:
    """For text in fixed columns, the column that ends at each place in the line."""
    full = [row for row in layout.shape.rows if len(row.cells) == len(layout.names)]
    ends = {tuple(cell.end() for cell in re.finditer(r"\S+", row.text)) for row in full}
    aligned = layout.separator == " " and len(ends) == 1 and len(full) >= 3
    return {end: j for j, end in enumerate(ends.pop())} if aligned else {}


def _by_position(text: str, edges: dict[int, int]) -> list[str] | None:
    """The cells of a short row, if each ends where a column does. Spaces show no empty cell."""
    found = {edges.get(cell.end()): cell[0] for cell in re.finditer(r"\S+", text)}
    return None if None in found else [found.get(j, "") for j in range(len(edges))]
