"""What the readers share: the user's options, and a table of named columns."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from xtail._files.cells import STORED
from xtail._files.packed import Cells

Wanted = str | int  # a name, or a position from 1


@dataclass(frozen=True)
class Options:
    """What the user has settled; each field is the flag of the same name."""

    column: Sequence[Wanted] = ()
    all_columns: bool = False
    by: Wanted | None = None
    where: Sequence[str] = ()
    member: Wanted | None = None
    sheet: Wanted | None = None
    table: Wanted | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    last_row: int | None = None
    missing: Sequence[str] = ()
    zero: Sequence[str] = ()
    keep_totals: bool = False
    date: str | None = None
    date_order: str | None = None
    returns: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ",", "point", "comma"):
            raise ValueError(f"--decimal must be point or comma, not {self.decimal!r}")
        if self.table not in (None, "all") and not re.fullmatch(r"[1-9]\d*", str(self.table)):
            raise ValueError(f"--table must be a position from 1, or all, not {self.table!r}")
        if self.column and self.all_columns:
            raise ValueError("--column and --all-columns exclude each other; leave one out")
        if self.skip_rows < 0:
            raise ValueError(f"--skip-rows must be 0 or more, not {self.skip_rows}")
        if self.last_row is not None and self.last_row <= self.skip_rows:
            raise ValueError(f"--last-row must be above {self.skip_rows}, not {self.last_row}")


@dataclass(frozen=True)
class Outline:
    """What is known of a table from its first rows, and the way to read some columns in full."""

    names: list[str]
    head: list[list[str]]  # the first cells of each column
    load: Callable[["Outline", Collection[int]], "Table"]
    unit: str = "row"
    separator: str | None = None
    preamble: Sequence[tuple[int, str]] = ()  # the lines above the table, with their numbers
    keys: tuple[int, ...] = ()  # columns that tell series apart, such as a grid's coordinates

    def title(self, j: int) -> str:
        return f"column {quote(self.names[j]) if self.names[j] else j + 1}"


@dataclass(frozen=True)
class Table:
    """The columns that were read, each text or an array of numbers or dates, by position."""

    outline: Outline
    columns: dict[int, Cells | np.ndarray]
    lines: Sequence[int] | np.ndarray
    # For a table laid out by a person: by row, a label such as Total, its column, and whether
    # that column holds numbers or dates.
    labels: dict[int, tuple[str, int, bool]] | None = None

    def at(self, rows: Sequence[int] | np.ndarray) -> str:
        return places(self.outline.unit, [self.lines[i] for i in rows[:5]], len(rows))

    def title(self, j: int) -> str:
        return self.outline.title(j)

    def cell(self, i: int, j: int) -> str:
        return str(self.columns[j][i]).strip()

    def where(self, kept: np.ndarray) -> "Table":
        """The rows at which `kept` is true."""
        if kept.all():
            return self
        columns = {
            j: column.where(kept) if isinstance(column, Cells) else column[kept]
            for j, column in self.columns.items()
        }
        labels = self.labels
        if labels:
            place = np.cumsum(kept, dtype=np.int32) - 1
            labels = {int(place[i]): label for i, label in labels.items() if kept[i]}
        return Table(self.outline, columns, np.asarray(self.lines)[kept], labels)


def as_text(values: np.ndarray) -> list[str]:
    """Stored values as the cells of a text file."""
    if values.dtype.kind not in "iuf":
        return ["" if cell == "NaT" else cell for cell in values.astype(str).tolist()]
    cells = (cell.removesuffix(".0") for cell in values.astype(str).tolist())
    return ["" if cell == "nan" else STORED + cell for cell in cells]


def places(unit: str, lines: Sequence[int] | np.ndarray, total: int | None = None) -> str:
    """Say 'line 3', or 'lines 3, 4, 5, 8, 9 and 2 more'."""
    total = total or len(lines)
    more = f" and {total - 5:,} more" if total > 5 else ""
    return f"{unit}{'s' * (total > 1)} {', '.join(map(str, lines[:5]))}{more}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def quote(text: str) -> str:
    """Text from the file, short and free of line breaks and terminal codes."""
    text = text.strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")


def fold(text: str) -> str:
    """Text without the differences of case, spacing and Unicode form that a reader overlooks."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def most(test: Callable, items: Sequence) -> bool:
    return 2 * sum(bool(test(item)) for item in items) > len(items)


def listing(names: Sequence[str]) -> str:
    shown = [f"{j} {quote(name)}" if name else str(j) for j, name in enumerate(names[:30], 1)]
    return ", ".join(shown) + ", ..." * (len(names) > 30)


def bare(name: str) -> str:
    """A folded name without the brackets around it or the unit after it: <CLOSE>, Flow (m3/s)."""
    return re.sub(r"(?<=.) ?[(\[].*[)\]]$", "", fold(name)).strip("<>")


def locate(wanted: Wanted, names: Sequence[str], flag: str) -> int:
    """Find a column or sheet by exact name, else by a near one, else by position from 1."""
    text = str(wanted)
    found = [j for j, name in enumerate(names) if name == wanted]
    found = found or [j for j, name in enumerate(names) if fold(name) == fold(text)]
    if not found and not text.isdecimal():
        found = [j for j, name in enumerate(names) if bare(name) == fold(text)]
    if len(found) == 1 and isinstance(wanted, str):
        return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    cause = "matches several names" if len(found) > 1 else "matches nothing"
    raise ValueError(f"{flag} {text!r} {cause}; give a name or position from: {listing(names)}")
