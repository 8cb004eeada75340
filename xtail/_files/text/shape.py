"""What the usual row of a table looks like, and so which rows are something else."""

import re
from itertools import zip_longest
from statistics import mode

import numpy as np

from xtail._files.cells import has_digit, is_flag, is_missing, is_number, is_numeric, is_text
from xtail._files.dates.spellings import is_date, is_sorted, read_dates
from xtail._files.packed import Cells, spread
from xtail._files.table import most
from xtail._files.text.delimited import Row, is_comment, without_preamble

_REMARK = re.compile(r"#( |$)|```|[^\W\d][^\d:]*:( |$)")
_MOST_SAMPLED = 10_000  # cells
_A_TABLE = 20  # rows: fewer may be facts about the station


def is_word(cell: str) -> bool:
    """Whether the cell is text other than a gauge's flag."""
    return is_text(cell) and not is_flag(cell)


def has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


class Shape:
    """The columns of numbers and of dates, judged from the first rows, whose cells are stripped."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = _usual(rows)
        if not self.rows:
            raise ValueError("found no numbers; if there are some, check --separator or --encoding")
        sample = [row.cells for row in self.rows]
        columns = [list(column) for column in zip_longest(*sample, fillvalue="")]
        self.numeric = [j for j, column in enumerate(columns) if is_numeric(column)]
        self.dated = [j for j, column in enumerate(columns) if most(is_date, column)][:1]
        self.width = mode(len(row) for row in reversed(sample))
        self.filled = mode(sum(map(bool, row)) for row in reversed(sample))
        self.remarks_are_data = most(lambda row: _REMARK.match(row[0]), sample)
        self.fullness = [sum(map(is_number, column)) for column in columns]
        full = [
            row
            for row in sample
            if len(row) >= self.width and not any(map(is_word, self.measures(row)))
        ]
        self.key, self.backwards = _key(
            [[row[j] for row in full] for j in range(min(self.width, 6))]
        )

    def measures(self, row: list[str]) -> list[str]:
        return [row[j] for j in self.numeric if j < len(row)]

    def is_dated(self, row: list[str]) -> bool:
        return any(is_date(row[j]) for j in self.dated if j < len(row))

    def is_undated(self, row: list[str]) -> bool:
        """Whether something else stands where the date should."""
        return any(not (is_missing(row[j]) or is_date(row[j])) for j in self.dated if j < len(row))

    def is_label(self, j: int) -> bool:
        """Whether words are at home in column `j`."""
        return j not in self.numeric and j not in self.dated

    def is_remark(self, row: list[str]) -> bool:
        return bool(_REMARK.match(row[0])) and not self.remarks_are_data

    def is_data(self, row: list[str]) -> bool:
        if self.is_remark(row) or self.is_undated(row):
            return False
        measures = self.measures(row)
        if self.is_dated(row):
            return 1 < len(row) <= self.width or has_number(measures)
        full = 2 * sum(map(bool, row)) > self.filled
        return full and has_number(measures) and not any(map(is_word, measures))

    def may_be_header(self, row: list[str]) -> bool:
        title = self.filled > 1 and not any(row[1:])
        names = any(map(is_text, self.measures(row))) or self.is_undated(row)
        return is_text(next(filter(None, row), "")) and names and not title

    def is_footer(self, row: list[str]) -> bool:
        lone_text = is_word(row[0]) and not any(row[1:]) and not re.match(r"\W*\d\S*$", row[0])
        return lone_text or self.is_remark(row)


def _usual(rows: list[Row]) -> list[Row]:
    """A sample of the rows with numbers, from the first table that is long enough to be one."""
    numbered: list[Row] = []
    run = 0
    for row in rows:
        if has_digit(row.text) and has_number(row.cells):
            plain = not is_comment(row.text) and numbered and _alike(row, numbered[-1])
            run = run + 1 if plain else 1
            numbered.append(row)
        elif run >= _A_TABLE and row.line > numbered[-1].line + 1 and is_word(max(row.cells)):
            break
    if not numbered:  # nothing but infinities
        numbered = [row for row in rows if has_number(row.cells)]
    kept = set(without_preamble([row.text for row in numbered]))
    numbered = [row for row in numbered if row.text in kept]
    size = max(3, _MOST_SAMPLED // max((len(row.cells) for row in numbered), default=1))
    return [numbered[i] for i in spread(len(numbered), min(size, 200))]


def _alike(a: Row, b: Row) -> bool:
    return len(a.cells) == len(b.cells) and bool(has_digit(a.cells[0])) == bool(
        has_digit(b.cells[0])
    )


def _key(columns: list[list[str]]) -> tuple[int | None, bool]:
    """The first column of dates or years that runs one way, and whether that is backwards."""
    for j, column in enumerate(columns):
        top = column[: max(3, len(column) // 2)]  # the rest may belong to another table
        for reading in read_dates(Cells(top)):
            dates = reading.dates
            if (
                len(dates)
                and not np.isnat(dates).any()
                and dates[0] != dates[-1]
                and is_sorted(dates)
            ):
                return j, bool(dates[0] > dates[-1])
    return None, False
