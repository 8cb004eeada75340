"""What is asked of a column."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xtail._api.diagnosis import diagnose
from xtail._api.extremes import (
    exceedance_probability,
    expected_shortfall,
    extreme_expectile,
    extreme_quantile,
)
from xtail._files import Column
from xtail._inputs.per_sample import per_sample
from xtail._report.periods import Period
from xtail._report.wording import trimmed
from xtail._results import Estimate, Side

MEASURES: dict[str, Callable[..., Estimate]] = {
    "quantile": extreme_quantile,
    "shortfall": expected_shortfall,
    "expectile": extreme_expectile,
}


@dataclass(frozen=True)
class Question:
    """A measure of one tail at a probability or a period, or else the "probability" of the value
    `at`. `keywords` go to the measure's function."""

    measure: str
    tail: Side
    at: float | Period
    keywords: dict[str, Any]

    def __str__(self) -> str:
        if self.measure == "probability":
            return f"probability of a value {self.beyond} {self.label}"
        if self.period and self.period.unit:
            return f"{self.name} of the {self.tail} tail, once in {self.period}"
        tail_prob = self.tail_probs(None)[0]
        return f"{self.name} at {self.tail} tail probability {tail_prob:.6g}"

    @property
    def name(self) -> str:
        return "expected shortfall" if self.measure == "shortfall" else self.measure

    @property
    def label(self) -> str:
        """What tells this question from the others of a run."""
        if isinstance(self.at, Period):
            return str(self.at)
        return trimmed(self.at, 12) if self.measure == "probability" else f"{self.at:.6g}"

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
        return MEASURES.get(self.measure, exceedance_probability)

    def flags(self) -> str:
        """The question as the command line takes it."""
        given: dict[str, Any] = {"measure": self.measure, "tail": self.tail, "tail_prob": self.at}
        if self.period:
            del given["tail_prob"]
            given |= {"return_period": self.period.text, "per_period": self.period.per_period}
        elif self.measure == "probability":
            given = {"tail": self.tail, "probability_of": self.at}
        pairs = (given | self.keywords).items()
        return " ".join(f"--{k.replace('_', '-')} {x}" for k, x in pairs if x is not None)

    def tail_probs(self, column: Column | None) -> np.ndarray:
        """The probability for each sample, or one for all. A time gives each sample its own."""
        if not isinstance(self.at, Period):
            return np.array([self.at])
        dates = column.dates if column and column.dates else [None]
        spans = self.at.size * np.array([self.at.rate(x) for x in dates])
        if np.isnan(spans).all():
            raise ValueError(f"{self.at.flag} needs dates that differ, or else --per-period")
        if not np.any(spans >= 2):
            raise ValueError(
                f"{self.at.flag} spans {np.nanmax(spans):.3g} observations, and must span at "
                "least 2; ask for a longer one"
            )
        return np.where(spans >= 2, 1 / spans, math.nan)

    def ask(self, column: Column) -> Estimate:
        """The estimate for each sample, or its status."""
        if self.measure == "probability":
            target: dict[str, Any] = {"threshold": self.at}
        else:
            p = self.tail_probs(column)
            target = {"tail_prob": per_sample(p) if np.any(p[1:] != p[0]) else p[0]}
        values = np.atleast_2d(column.values)
        padding = "omit" if np.isnan(values[:, -1]).any() else "propagate"
        shared: dict[str, Any] = {"tail": self.tail, "nan_policy": padding, "on_failure": "ignore"}
        fit = self.function(values, **target, **shared, **self.keywords)
        if fit.evidence is not None:
            return fit
        found = diagnose(values, method=fit.method, **shared)  # a given k spares the checks
        return replace(fit, cautions=found.cautions, evidence=found.evidence)
