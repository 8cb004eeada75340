"""All that a report says of each sample. Every method runs once, on the whole batch."""

from dataclasses import dataclass, replace

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._estimators import EXPECTILES, QUANTILES
from xtail._estimators.method import Domain
from xtail._files import Column
from xtail._report.question import Question, row_of, rows
from xtail._results import Estimate, OrderStatistics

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

    name: str
    question: Question
    sample: OrderStatistics
    fit: Estimate
    rivals: list[Estimate]
    kinds: dict[str, float]  # how likely each kind of tail is; empty if that is unknown

    @property
    def kind(self) -> str | None:
        return max(self.kinds, key=self.kinds.__getitem__, default=None)

    @property
    def n(self) -> int:
        return len(self.sample.values)

    def made_for(self, fit: Estimate) -> str:
        """The kind of tail that the method behind `fit` assumes, or "any"."""
        table = EXPECTILES if self.question.measure == "expectile" else QUANTILES
        return _KINDS[table[fit.method].domain] if fit.method in table else "any"

    def suits(self, fit: Estimate) -> bool:
        return self.kind is None or self.made_for(fit) in (self.kind, "any")


def examine(column: Column, question: Question) -> list[Findings]:
    fit = question.answer(column)
    batch = order_statistics(rows(column), tail=question.tail, nan_policy="omit")
    default = _attempt(replace(question, measure="quantile", keywords={}), batch)
    methods = EXPECTILES if question.measure == "expectile" else _RIVALS
    attempts = (_attempt(_rival(question, method), batch) for method in methods)
    rivals = [rival for rival in attempts if rival is not None]
    return [
        Findings(
            name,
            question,
            _sample(batch, i),
            row_of(fit, i),
            [row_of(rival, i) for rival in rivals],
            _kinds(default, i),
        )
        for i, name in enumerate(column.groups or [column.name])
    ]


def _rival(question: Question, method: str) -> Question:
    """The same question of another method, without the first one's settings."""
    keywords = {"method": method, "confidence": question.keywords["confidence"]}
    # On a long sample the forest rule takes seconds, and settles on a k far outside the tail.
    if method in QUANTILES and QUANTILES[method].index.rule == "forest":
        keywords["k"] = "rule_of_thumb"
    return replace(question, keywords=keywords)


def _attempt(question: Question, batch: OrderStatistics) -> Estimate | None:
    try:
        return question.ask(batch)
    except ValueError:  # the samples are too short for this method
        return None


def _sample(batch: OrderStatistics, i: int) -> OrderStatistics:
    n = batch.n[i]
    return replace(batch, values=batch.values[i, :n], n=n, status=batch.status[i])


def _kinds(default: Estimate | None, i: int) -> dict[str, float]:
    if default is None or default.tail_kind is None or not default.ok[i]:
        return {}
    return {kind: float(p[i]) for kind, p in default.tail_kind.items() if np.isfinite(p[i])}
