"""What is asked of a column."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtail._api.extremes import (
    exceedance_probability,
    expected_shortfall,
    extreme_expectile,
    extreme_quantile,
)
from xtail._api.return_levels import return_level, return_period
from xtail._files import Column
from xtail._report.periods import Period
from xtail._report.wording import trimmed
from xtail._results import Estimate, Side

MEASURES: dict[str, Callable[..., Estimate]] = {
    "quantile": extreme_quantile,
    "shortfall": expected_shortfall,
    "expectile": extreme_expectile,
    "return_level": return_level,
}
OF_A_VALUE: dict[str, Callable[..., Estimate]] = {
    "probability": exceedance_probability,
    "return_period": return_period,
}


@dataclass(frozen=True)
class Question:
    """A measure of one tail at a probability or a period, or a measure of the value `at`.
    `keywords` are the flags that say how to estimate it."""

    measure: str
    tail: Side
    at: float | Period
    keywords: dict[str, Any]

    def __str__(self) -> str:
        if self.of_value:
            return f"{self.name} of a value {self.beyond} {self.label}"
        if self.period and self.period.unit:
            return f"{self.name} of the {self.tail} tail, once in {self.period}"
        return f"{self.name} at {self.tail} tail probability {self.tail_probs(None)[0]:.6g}"

    @property
    def name(self) -> str:
        return self.measure.replace("shortfall", "expected shortfall").replace("_", " ")

    @property
    def label(self) -> str:
        """What tells this question from the others of a run."""
        if isinstance(self.at, Period):
            return str(self.at)
        return trimmed(self.at, 12) if self.of_value else f"{self.at:.6g}"

    @property
    def of_value(self) -> bool:
        return self.measure in OF_A_VALUE

    @property
    def of_series(self) -> bool:
        return self.measure in ("return_level", "return_period")

    @property
    def period(self) -> Period | None:
        return self.at if isinstance(self.at, Period) else None

    @property
    def beyond(self) -> str:
        return "above" if self.tail == "upper" else "below"

    @property
    def extreme(self) -> str:
        return "largest" if self.tail == "upper" else "smallest"

    @property
    def function(self) -> Callable[..., Estimate]:
        return (MEASURES | OF_A_VALUE)[self.measure]

    def flags(self) -> str:
        """The question as the command line takes it."""
        given: dict[str, Any] = {"tail": self.tail}
        if self.of_value:
            given[f"{self.measure}_of"] = self.at
        elif self.period:
            given |= {"return_period": self.period.text, "per_period": self.period.per_period}
        else:
            given["tail_prob"] = self.at
        given |= {"measure": None if self.of_value else self.measure} | self.keywords
        words = (
            f"--no-{k}" if x is False else f"--{k.replace('_', '-')} {x}"
            for k, x in given.items()
            if x is not None
        )
        return " ".join(words)

    def tail_probs(self, column: Column | None) -> np.ndarray:
        """The probability for each sample, or one for all. A time gives each sample its own."""
        if not isinstance(self.at, Period):
            return np.array([self.at])
        spans = self.at.size * np.array(
            [self.at.rate(x) for x in (column and column.dates) or [None]]
        )
        if np.isnan(spans).all():
            raise ValueError(f"{self.at.flag} needs dates that differ, or else --per-period")
        if not np.any(spans >= 2):
            raise ValueError(
                f"{self.at.flag} spans {np.nanmax(spans):.3g} observations, and must span at "
                "least 2; ask for a longer one"
            )
        return np.where(spans >= 2, 1 / spans, math.nan)
