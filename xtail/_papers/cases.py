"""What the studies simulate."""

from collections.abc import Callable, Mapping
from typing import Any

from xtail import Grid, Study
from xtail.distributions import Distribution

Results = Mapping[str, Study]
Simulate = Callable[..., Grid]  # `simulate_grid`, with its seed and its backend


def laws(family: Callable[..., Distribution], *parameters: Any) -> dict[str, Distribution]:
    """A law for each number or tuple, under a label such as "Burr(0.25, -0.5)"."""
    tuples = [x if isinstance(x, tuple) else (x,) for x in parameters]
    return {f"{family.__name__}({', '.join(f'{y:g}' for y in x)})": family(*x) for x in tuples}


def marked(chosen: Mapping[str, Distribution], word: str) -> dict[str, Distribution]:
    """The same laws under other labels, and so with samples of their own."""
    return {f"{label} {word}": law for label, law in chosen.items()}


def by_label(*grids: Grid) -> Results:
    return {label: study for grid in grids for (label, _), study in grid.items()}
