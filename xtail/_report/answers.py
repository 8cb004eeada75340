"""The answer to a question, for each sample of a column."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xtail._caution import Caution
from xtail._files import Column
from xtail._files.dates.cadence import Cadence, Dates
from xtail._report.periods import known_cadence, once_in
from xtail._report.question import Question
from xtail._report.wording import failure, in_flags, sentence, trimmed
from xtail._results import Estimate
from xtail._status import Status

_OF_VALUES = Caution.ISOLATED | Caution.CAPPED  # may be why there is no estimate


@dataclass(frozen=True)
class Answer:
    """The estimate for sample `i` of a column."""

    question: Question
    column: Column
    i: int
    fit: Estimate
    tail_prob: float  # asked for, or estimated

    @property
    def name(self) -> str:
        return self.column.groups[self.i] if self.column.groups else self.column.name

    @property
    def given(self) -> bool:
        """Whether there is a number. A probability of 0 is one, though it comes with a status."""
        return self.fit.status in (Status.OK, Status.BEYOND_ENDPOINT)

    @cached_property
    def values(self) -> np.ndarray:
        row = np.atleast_2d(self.column.values)[self.i]
        return row[: np.count_nonzero(~np.isnan(row))]

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def dates(self) -> Dates | None:
        return self.column.dates[self.i] if self.column.dates else None

    @property
    def cadence(self) -> Cadence | None:
        period = self.question.period
        return (period and period.cadence()) or known_cadence(self.dates)

    @property
    def years(self) -> float:
        """The return period as a time; NaN without dates."""
        if self.question.period and self.question.period.unit:
            return self.question.period.years
        with np.errstate(divide="ignore"):
            return 1 / np.float64(self.tail_prob * (self.cadence or [np.nan])[0])

    @property
    def rarity(self) -> str:
        p = self.tail_prob
        if self.question.measure == "probability" and p > 0:
            p = 1 / float(f"{1 / p:.3g}")  # an estimate has no more digits
        return once_in(p, self.cadence)

    @cached_property
    def _place(self) -> int:
        find = np.argmax if self.question.tail == "upper" else np.argmin
        return int(find(self.values)) if self.n else -1

    @property
    def extreme(self) -> float:
        return float(self.values[self._place]) if self.n else np.nan

    @property
    def dated_extreme(self) -> str:
        date = self.dates and self.n and self.dates.spelled(self._place)
        return trimmed(self.extreme) + (f" ({date})" if date else "")

    @property
    def seen(self) -> str:
        """How often the value whose probability is asked has been passed."""
        passes = np.greater if self.question.tail == "upper" else np.less
        times = np.count_nonzero(passes(self.values, np.array(self.question.at)))
        return f"{times:,} of the {self.n:,} values lie {self.question.beyond} it"


def answer(column: Column, questions: Sequence[Question]) -> list[list[Answer]]:
    """For each question, the answer of each sample. A ValueError says why, if there is none."""
    if column.values.shape[-1] < 2:
        raise _refusal(column, "a sample of one value has no tail; supply a larger sample")
    try:
        table = [answers_to(question, column) for question in questions]
    except ValueError as error:
        message = in_flags(str(error))
        about_data = message.startswith("the sample")
        raise (_refusal(column, message) if about_data else ValueError(message)) from None
    answers = [x for row in table for x in row]
    if not any(x.given for x in answers):
        status = int(np.bincount([x.fit.status for x in answers]).argmax())
        cause = failure(status)
        if status == Status.BELOW_TAIL and len(answers) == 1:
            cause += f": {answers[0].seen}"
        if len(answers) == 1:
            doubts = answers[0].fit.doubts().items()
            cause += "".join(f". {sentence(x)[:-1]}" for flag, x in doubts if flag in _OF_VALUES)
        raise _refusal(column, f"no group has an estimate: {cause}" if column.groups else cause)
    return table


def answers_to(question: Question, column: Column) -> list[Answer]:
    fit = question.ask(column)
    probabilities = fit.value if question.measure == "probability" else question.tail_probs(column)
    each = np.broadcast_to(probabilities, fit.value.shape).tolist()
    return [Answer(question, column, i, row_of(fit, i), p) for i, p in enumerate(each)]


def row_of(fit: Estimate, i: int) -> Estimate:
    """The estimate for one sample of a batch."""

    def picked(x: Any) -> Any:
        if isinstance(x, dict):
            return {name: picked(part) for name, part in x.items()}
        return x[i] if isinstance(x, np.ndarray) else x

    return type(fit)(**{f.name: picked(getattr(fit, f.name)) for f in dataclasses.fields(fit)})


def period_advice(answers: Sequence[Answer]) -> list[str]:
    """How a return period was understood, where it may have been meant otherwise."""
    first = answers[0]
    period, cadence = first.question.period, first.cadence
    if not period or period.per_period is not None:
        return []
    if period.unit:
        whose = f"{first.name!r} has" if first.column.groups else "The dates give"
        return [f"{whose} {cadence}; --per-period overrides this."] if cadence else []
    if cadence and cadence.per_year == 1:
        return []
    rate = "" if cadence else " with --per-period N, the observations in a year"
    return [
        f"{period.flag} means {first.rarity}. For {trimmed(period.size)} years, pass "
        f"{period._replace(unit='year').flag}{rate}."
    ]


def _refusal(column: Column, cause: str) -> ValueError:
    # What the reader left out may be the very reason, and a refusal has one line to say it in.
    said = [*column.notes, *(text for _, text in column.warnings)]
    return ValueError(" ".join([f"{column.source}: {cause}.", *said]))
