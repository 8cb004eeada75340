"""All that a report says of each sample. Every method runs once, on the whole batch."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._estimators import EXPECTILES, QUANTILES
from xtail._estimators.method import Domain
from xtail._files import Column
from xtail._report.answers import Answer
from xtail._report.asking import ask
from xtail._report.question import Question
from xtail._report.wording import digits_for, number
from xtail._results import Estimate, OrderStatistics
from xtail._status import OptionWarning

_APART = 2  # the ratio of two estimates' distances from the median
_RIVALS = (
    "weissman",
    "corrected_weissman",
    "corrected_composite",
    "refined_weibull",
    "gpd",
    "moment",
)
_OF_MAXIMA = "gev", "gev_pwm"
_SHARED = "confidence", "bound", "per_period", "normalize"
_KINDS = {
    Domain.HEAVY: "heavy",
    Domain.WEIBULL: "light",
    Domain.ANY: "any",
    Domain.TRUNCATED: "any",
}


@dataclass(frozen=True)
class Findings:
    """One sample, the estimate that was asked for, and what other methods make of it."""

    answer: Answer
    rivals: list[Estimate]
    kinds: dict[str, float]  # how likely each kind of tail is; empty if that is unknown

    @property
    def kind(self) -> str | None:
        return max(self.kinds, key=self.kinds.__getitem__, default=None)

    @property
    def fit(self) -> Estimate:
        return self.answer.fit

    @cached_property
    def sample(self) -> OrderStatistics:
        counts = self.answer.marks.get("counts", np.int64(1)).astype(int)
        return order_statistics(self.answer.values.repeat(counts), tail=self.answer.question.tail)

    def made_for(self, fit: Estimate) -> str:
        """The kind of tail that the method behind `fit` assumes, or "any"."""
        table = EXPECTILES if self.answer.question.measure == "expectile" else QUANTILES
        return _KINDS[table[fit.method].domain] if fit.method in table else "any"

    def suits(self, fit: Estimate) -> bool:
        return self.kind is None or self.made_for(fit) in (self.kind, "any")

    def disagreement(self) -> str | None:
        """In words, how far apart the methods that suit the tail are, if that is far."""
        fit, question = self.fit, self.answer.question
        values = np.array([fit.value, *(x.value for x in self.rivals if x.ok and self.suits(x))])
        # Measured from the median, so that the verdict does not depend on where zero lies.
        middle = 0 if question.of_value else np.median(self.answer.values)
        reach = np.abs(values - middle)
        outside = (values < fit.low) | (values > fit.high)
        outside &= abs(reach - reach[0]) > 0.05 * reach[0]
        if not fit.ok or (reach.max() <= _APART * reach.min() and not outside.any()):
            return None
        low, high = (number(x, digits_for(fit)) for x in (values.min(), values.max()))
        return f"Those that suit this tail give from {low} to {high}" + (
            ", which goes outside the interval. The uncertainty may be larger than it shows."
            if outside.any()
            else ". All are within the interval, so quote it rather than the estimate alone."
        )


def examine(answers: list[Answer]) -> list[Findings]:
    """The findings for each sample's answer to one question."""
    question, column = answers[0].question, answers[0].column
    kinds = [x.fit for x in answers]
    if answers[0].fit.tail_kind is None:
        rarest = 0.5 / max(x.n for x in answers)
        kinds = _attempt(Question("quantile", question.tail, rarest, {}), column) or kinds
    shared = {k: x for k, x in question.keywords.items() if k in _SHARED}
    ways = (replace(question, keywords=way | shared) for way in _rivals(answers[0]))
    rivals = list(filter(None, (_attempt(way, column) for way in ways)))
    return [Findings(x, [rival[x.i] for rival in rivals], _kinds(kinds[x.i])) for x in answers]


def _rivals(answer: Answer) -> list[dict[str, Any]]:
    """Other methods, without the first one's settings."""
    question = answer.question
    if question.of_series:
        block = {"block": question.keywords["block"]} if "block" in question.keywords else {}
        yearly = answer.cadence and answer.cadence.per_year == 1
        maxima = _OF_MAXIMA * bool(block or answer.cadence or answer.fit.method in _OF_MAXIMA)
        peaks = {"method": "gpd"} | ({} if yearly else {"run": "auto"})
        return [{}, peaks, *({"method": method} | block for method in maxima)]
    # On a long sample the forest rule takes seconds, and settles on a k far outside the tail.
    slow = [name for name, method in QUANTILES.items() if method.index.rule == "forest"]
    methods = EXPECTILES if question.measure == "expectile" else _RIVALS
    return [{"method": x} | ({"k": "rule_of_thumb"} if x in slow else {}) for x in methods]


def _attempt(question: Question, column: Column) -> list[Estimate]:
    try:
        with warnings.catch_warnings(action="ignore", category=OptionWarning):
            return ask(question, column)
    except ValueError:  # the samples are too short for this method, or it takes no weights
        return []


def _kinds(fit: Estimate) -> dict[str, float]:
    kinds = fit.tail_kind if fit.ok and fit.tail_kind else {}
    return {kind: float(p) for kind, p in kinds.items() if np.isfinite(p)}
