"""Our figures beside the published ones."""

import math
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from xtail import Study

CSV_HEADER = "row", "column", "published", "ours", "standard_error", "failures", "within_tolerance"
_LARGEST_PRINTED = 1.0  # the papers leave out larger errors; their place holds inf

Published = Mapping[tuple[str, str], float]


class Measured(NamedTuple):
    """One of our figures, its Monte Carlo standard error, and the replications left out of it."""

    value: float
    error: float
    failures: int


class Tolerance(NamedTuple):
    """How near counts as agreement. Only the published figures under `below` are judged."""

    width: float
    relative: bool = True
    below: float = math.inf

    def __str__(self) -> str:
        width = f"{self.width:.0%}" if self.relative else f"{self.width:g}"
        return width + (f" of a figure below {self.below:g}" if self.below < math.inf else "")


class Cell(NamedTuple):
    row: str
    column: str
    published: float
    ours: Measured
    tolerance: Tolerance

    @property
    def agrees(self) -> bool | None:
        """None for a cell that is not judged."""
        width, relative, below = self.tolerance
        if self.published >= below:
            return None
        return abs(self.ours.value - self.published) <= width * (self.published if relative else 1)

    def __str__(self) -> str:
        published = f"{self.published:.4g}" if self.published < math.inf else ">1"
        failures = f" [{self.ours.failures}]" if self.ours.failures else ""
        return f"{published} | {self.ours.value:.4g}{failures}{'!' if self.agrees is False else ''}"


class Table(NamedTuple):
    name: str
    caption: str
    cells: list[Cell]

    def text(self) -> str:
        shown = {(cell.row, cell.column): str(cell) for cell in self.cells}
        rows, columns = (list(dict.fromkeys(names)) for names in zip(*shown, strict=True))
        grid = [["", *columns], *([row, *(shown[row, x] for x in columns)] for row in rows)]
        return "\n".join([f"{self.name}. {self.caption}", *_aligned(grid), *self._verdicts()])

    def records(self) -> list[tuple[Any, ...]]:
        """The rows under `CSV_HEADER`."""
        return [(x.row, x.column, x.published, *x.ours, x.agrees) for x in self.cells]

    def _verdicts(self) -> Iterator[str]:
        for tolerance in dict.fromkeys(cell.tolerance for cell in self.cells):
            cells = [cell for cell in self.cells if cell.tolerance == tolerance]
            columns = ", ".join(dict.fromkeys(cell.column for cell in cells))
            scope = f" ({columns})" if len(cells) < len(self.cells) else ""
            yield f"Within {tolerance}{scope}: {share(cells)}"
        if blank := [cell.ours.value for cell in self.cells if cell.published == math.inf]:
            above = sum(value > _LARGEST_PRINTED for value in blank)
            yield f"Above 1 here too: {above} of the {len(blank)} that the paper leaves out"
        if failed := [cell.ours.failures for cell in self.cells if cell.ours.failures]:
            yield f"Failed replications: up to {max(failed)}, in {len(failed)} of the cells"


def share(cells: Iterable[Cell]) -> str:
    verdicts = [cell.agrees for cell in cells if cell.agrees is not None]
    hits, count = sum(verdicts), len(verdicts)
    return f"{hits} of {count} cells ({hits / count:.0%})" if count else "no cell is judged"


def published(study: str, table: str) -> Published:
    file = resources.files(__package__) / "published" / f"{study}.toml"
    entry = tomllib.loads(file.read_text(encoding="utf-8"))[table]
    return {
        (row, column): figure
        for row, figures in entry["rows"].items()
        for column, figure in zip(entry["columns"], figures, strict=True)
    }


def compare(
    figures: Published,
    ours: Callable[[str, str], Measured | None],
    tolerance: Tolerance | Mapping[str, Tolerance],
) -> list[Cell]:
    """A cell for each figure that `ours` has too. The tolerance may depend on the column."""
    return [
        Cell(row, column, figure, measured, _of_column(tolerance, column))
        for (row, column), figure in figures.items()
        if (measured := ours(row, column)) is not None
    ]


def measure(study: Study, name: str, at: Any = (), scale: float = 1.0) -> Measured:
    """The measure of this name, in one cell of a study."""
    value, error, failures = (
        np.asarray(x)[at]
        for x in (getattr(study, name), study.standard_error(name), study.failures)
    )
    return Measured(float(value * scale), float(error * scale), int(failures))


def _of_column(tolerance: Tolerance | Mapping[str, Tolerance], column: str) -> Tolerance:
    return tolerance if isinstance(tolerance, Tolerance) else tolerance[column]


def _aligned(grid: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in grid]
