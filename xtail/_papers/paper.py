"""The shape that every study has."""

from collections.abc import Callable
from typing import NamedTuple

from xtail._papers.cases import Results, Simulate
from xtail._papers.figures import Figure
from xtail._papers.tables import Table


class Paper(NamedTuple):
    name: str
    title: str
    run: Callable[[Simulate, bool], Results]  # the second says whether the run is quick
    tables: Callable[[Results], list[Table]]
    figures: Callable[[Results], list[Figure]]
