"""Figures as plain data, which need no plotting library."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xtail import Study

# Where more replications than this fail, the survivors are no longer a fair sample.
MOST_FAILED = 0.05


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    failures: int = 0  # the most at any point that is drawn


class Boxes(NamedTuple):
    """The replications of one estimator in each group, with NaN for a failure."""

    groups: Mapping[str, np.ndarray]

    @property
    def failures(self) -> int:
        return max(int(np.isnan(values).sum()) for values in self.groups.values())


class Panel(NamedTuple):
    title: str
    y_label: str
    series: Mapping[str, Curve | Boxes]
    truth: float | None = None
    y_range: tuple[float, float] | None = None
    logarithmic: bool = False
    x_label: str = "k"


class Figure(NamedTuple):
    name: str
    caption: str
    rows: Sequence[Sequence[Panel]]

    def text(self) -> str:
        series = [x for row in self.rows for panel in row for x in panel.series.values()]
        most = max(x.failures for x in series)
        failed = f"\nFailed replications: up to {most} at a point or in a box." if most else ""
        return f"{self.name}. {self.caption}{failed}"


def curve(study: Study, y: np.ndarray, row: int | tuple[()] = ()) -> Curve:
    """A measure `y` of a study of all k, or one row of it, where few replications failed."""
    failures = study.failures[row]
    drawn = failures <= MOST_FAILED * study.replications
    k = np.arange(1, failures.size + 1)
    return Curve(k, np.where(drawn, y[row], np.nan), int(failures.max(initial=0, where=drawn)))
