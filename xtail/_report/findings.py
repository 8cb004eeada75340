"""All that a report says of each sample. Every method runs once, on the whole batch."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._estimators import EXPECTILES, QUANTILES
from xtail._estimators.method import Domain
from xtail._files import Column
from xtail._report.answers import Answer, row_of
from xtail._report.question import Question
from xtail._report.wording import digits_for, number
from xtail._results import Estimate, OrderStatistics

_APART = 2  # the ratio of two estimates' distances from the median
_RIVALS = (
    "weissman",
    "corrected_weissman",
    "corrected_composite",
    "refined_weibull",
    "gpd",
    "moment",
)
_KINDS = {Domain.HEAVY: "heavy", Domain.WEIBULL: "light", Domain.ANY: "any"}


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
        return order_statistics(self.answer.values, tail=self.answer.question.tail)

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
        middle = 0 if question.measure == "probability" else np.median(self.answer.values)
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
    default = _attempt(
        Question("quantile", question.tail, 0.5 / max(x.n for x in answers), {}), column
    )
    methods = EXPECTILES if question.measure == "expectile" else _RIVALS
    attempts = (_attempt(_rival(question, method), column) for method in methods)
    rivals = [rival for rival in attempts if rival is not None]
    return [
        Findings(x, [row_of(rival, x.i) for rival in rivals], _kinds(default, x.i)) for x in answers
    ]


def _rival(question: Question, method: str) -> Question:
    """The same question of another method, without the first one's settings."""
    keywords = {"method": method, "confidence": question.keywords["confidence"]}
    # On a long sample the forest rule takes seconds, and settles on a k far outside the tail.
    if method in QUANTILES and QUANTILES[method].index.rule == "forest":
        keywords["k"] = "rule_of_thumb"
    return replace(question, keywords=keywords)


def _attempt(question: Question, column: Column) -> Estimate | None:
    try:
        return question.ask(column)
    except ValueError:  # the samples are too short for this method
        return None


def _kinds(default: Estimate | None, i: int) -> dict[str, float]:
    if default is None or default.tail_kind is None or not default.ok[i]:
        return {}
    return {kind: float(p[i]) for kind, p in default.tail_kind.items() if np.isfinite(p[i])}
