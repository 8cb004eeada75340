"""A finished study, as text and as files."""

import os
from dataclasses import dataclass
from pathlib import Path

from xtail._csv import csv_text
from xtail._papers.drawing import draw
from xtail._papers.figures import Figure
from xtail._papers.paper import Paper
from xtail._papers.tables import CSV_HEADER, Table

_KEY = (
    "Each cell is: published | ours. A ! marks a miss, and [3] counts failed replications, which\n"
    "are left out of the figure."
)
_QUICK = "This quick run has fewer cases and replications, so it misses more often by chance."


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The tables and the figures of one paper's simulations."""

    paper: Paper
    settings: str
    quick: bool
    tables: list[Table]
    figures: list[Figure]

    def text(self) -> str:
        """Each table with the published figures beside ours, and the share that agree."""
        heading = [self.paper.title, self.settings, *[_QUICK] * self.quick, _KEY]
        figures = "\n".join(figure.text() for figure in self.figures)
        return "\n\n".join(["\n".join(heading), *(x.text() for x in self.tables), figures])

    def write_tables(self, directory: str | os.PathLike[str]) -> list[Path]:
        """A CSV file for each table, with a line for each cell."""
        paths = [self._path(directory, table.name, "csv") for table in self.tables]
        for table, path in zip(self.tables, paths, strict=True):
            path.write_text(csv_text([CSV_HEADER, *table.records()]), "utf-8", newline="")
        return paths

    def write_figures(self, directory: str | os.PathLike[str]) -> list[Path]:
        """A PNG file for each figure. This needs Matplotlib."""
        paths = [self._path(directory, figure.name, "png") for figure in self.figures]
        for figure, path in zip(self.figures, paths, strict=True):
            draw(figure).savefig(path)
        return paths

    def _path(self, directory: str | os.PathLike[str], name: str, suffix: str) -> Path:
        """A quick run has names of its own, so that it cannot replace the work of a full one."""
        Path(directory).mkdir(parents=True, exist_ok=True)
        words = [self.paper.name, *["quick"] * self.quick, *name.lower().split()]
        return Path(directory) / f"{'-'.join(words)}.{suffix}"
