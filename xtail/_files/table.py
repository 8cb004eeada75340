"""What the readers share: the user's options, rows as saved, and a table of named columns."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Options:
    """What the user has settled; each field is the flag of the same name."""

    column: str | int | None = None
    by: str | int | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    last_row: int | None = None
    missing: Sequence[str] = ()
    keep_totals: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ",", "point", "comma"):
            raise ValueError(f"--decimal must be point or comma, not {self.decimal!r}")
        if self.skip_rows < 0:
            raise ValueError(f"--skip-rows must be 0 or more, not {self.skip_rows}")
        if self.last_row is not None and self.last_row <= self.skip_rows:
            raise ValueError(f"--last-row must be above {self.skip_rows}, not {self.last_row}")


class Rows:
    """Ragged rows of text, stored flat: a list per row would double the time to read a file."""

    def __init__(self, rows: Iterable[list[str]], number: Callable[[int], np.ndarray]) -> None:
        """Keep the rows that are not blank; `number` gives the line numbers of so many rows."""
        cells: list[str] = []
        sizes = []
        for row in rows:
            if row and (row[0].strip() or "".join(row).strip()):
                cells += row
                sizes.append(len(row))
            else:
                sizes.append(0)
        cells.append("")  # what `column` finds in a row that is too short
        widths = np.array(sizes, dtype=int)
        self.cells = np.fromiter(cells, object, len(cells))
        self.lines, self.widths = number(len(widths))[widths > 0], widths[widths > 0]
        self.starts = np.cumsum(self.widths) - self.widths

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, i: int) -> list[str]:
        return [cell.strip() for cell in self.cells[self.starts[i] :][: self.widths[i]]]

    def column(self, j: int) -> np.ndarray:
        return self.cells[np.where(self.widths > j, self.starts + j, -1)]


@dataclass(frozen=True)
class Table:
    """Named columns, each an array of numbers or of `str` objects, and where each row was."""

    names: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    unit: str = "row"
    separator: str | None = None
    laid_out: bool = False  # by a person, so that it may hold totals or a second table

    def at(self, rows: Iterable[int]) -> str:
        return places(self.unit, self.lines[list(rows)])

    def title(self, j: int) -> str:
        return f"column {quote(self.names[j]) if self.names[j] else j + 1}"


def places(unit: str, lines: np.ndarray) -> str:
    """Say 'line 3', or 'lines 3, 4, 5, 8, 9 and 2 more'."""
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"{unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def quote(text: str) -> str:
    """Text from the file, short and free of line breaks and terminal codes."""
    text = text.strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")


def fold(text: str) -> str:
    """Text without the differences of case, spacing and Unicode form that a reader overlooks."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def spread(n: int, size: int = 200) -> np.ndarray:
    """Up to `size` positions spread evenly over `n`."""
    return np.linspace(0, n - 1, min(n, size)).round().astype(int)


def most(test: Callable, items: Sequence) -> bool:
    return 2 * sum(bool(test(item)) for item in items) > len(items)


def listing(names: Sequence[str]) -> str:
    shown = [f"{j} {quote(name)}" if name else str(j) for j, name in enumerate(names[:30], 1)]
    return ", ".join(shown) + ", ..." * (len(names) > 30)


def locate(wanted: str | int, names: Sequence[str], flag: str) -> int:
    """Find a column or sheet by exact name, else by folded name, else by position from 1."""
    text = str(wanted)
    found = [j for j, name in enumerate(names) if name == wanted]
    found = found or [j for j, name in enumerate(names) if fold(name) == fold(text)]
    if len(found) == 1 and isinstance(wanted, str):
        return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    cause = "matches several names" if len(found) > 1 else "matches nothing"
    raise ValueError(f"{flag} {text!r} {cause}; give a name or position from: {listing(names)}")
