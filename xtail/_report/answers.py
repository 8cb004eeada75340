"""The answer to a question, for each sample of a column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xtail._caution import Caution
from xtail._files import Column
from xtail._files.codes import spelled
from xtail._files.dates.cadence import Cadence, Dates
from xtail._report.asking import ask
from xtail._report.periods import known_cadence, once_in
from xtail._report.question import Question
from xtail._report.wording import failure, in_flags, sentence, trimmed
from xtail._results import Estimate, SeriesEstimate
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
        return self.column.sample(self.i)

    @property
    def marks(self) -> dict[str, np.ndarray]:
        """The weights, counts and censoring of the values."""
        size = len(self.values)
        return {name: np.atleast_2d(x)[self.i, :size] for name, x in self.column.beside.items()}

    @property
    def n(self) -> int:
        return int(self.marks["counts"].sum()) if "counts" in self.marks else len(self.values)

    @property
    def dates(self) -> Dates | None:
        return self.column.dates[self.i] if self.column.dates else None

    @property
    def cadence(self) -> Cadence | None:
        period, of_rows = self.question.period, "counts" in self.column.beside
        return (period and period.cadence()) or known_cadence(None if of_rows else self.dates)

    @property
    def years(self) -> float:
        """The return period as a time; NaN without dates."""
        if self.question.period and self.question.period.unit:
            return self.question.period.years
        with np.errstate(divide="ignore"):
            return 1 / np.float64(self.tail_prob * (self.cadence or [np.nan])[0])

    @property
    def rarity(self) -> str:
        p, period = self.tail_prob, self.question.period
        if self.question.of_value and p > 0:
            p = 1 / float(f"{1 / p:.3g}")  # an estimate has no more digits
        if period and period.unit:
            return f"once in {period}, which is {trimmed(1 / p, 6)} observations"
        return once_in(p, self.cadence)

    @property
    def unit(self) -> str:
        """What an estimated return period counts."""
        keywords = self.question.keywords
        if "per_period" in keywords:
            return "periods"
        return "years" if self.cadence else "blocks" if "block" in keywords else "observations"

    def fitted(self) -> list[tuple[str, str]]:
        """What the fit rests on, where that is not simply the k most extreme values."""
        fit, marks = self.fit, self.marks
        if "censored" in marks:
            return [("censored", f"{np.sum(marks['censored'] * marks.get('counts', 1)):,.0f}")]
        if not isinstance(fit, SeriesEstimate):
            return []
        lines = [("fitted to", _extremes_of(fit, self.question))]
        return lines + [("record", f"{trimmed(fit.periods, 3)} years")] * (self.unit == "years")

    @cached_property
    def _place(self) -> int:
        x = self.values if self.question.tail == "upper" else -self.values
        for name in {"weights", "counts"} & set(self.marks):
            x = np.where(self.marks[name] > 0, x, -np.inf)
        return int(np.argmax(x)) if len(x) else -1

    @property
    def extreme(self) -> float:
        return float(self.values[self._place]) if len(self.values) else np.nan

    @property
    def dated_extreme(self) -> str:
        date = self.dates and self.n and self.dates.spelled(self._place)
        return trimmed(self.extreme) + (f" ({date})" if date else "")

    @property
    def seen(self) -> str:
        """How often the value whose probability is asked has been passed."""
        passes = np.greater if self.question.tail == "upper" else np.less
        passed = passes(self.values, np.array(self.question.at))
        times = int(np.sum(passed * self.marks.get("counts", 1)))
        return f"{times:,} of the {self.n:,} values lie {self.question.beyond} it"


def _extremes_of(fit: SeriesEstimate, question: Question) -> str:
    extremes = "maxima" if question.tail == "upper" else "minima"
    if fit.threshold is not None:
        beyond = f"{question.beyond} {trimmed(fit.threshold)}"
        if fit.run is None:
            return f"{fit.k:,} values {beyond}"
        return f"{fit.k:,} peaks of clusters {beyond}, with a run length of {trimmed(fit.run, 4)}"
    if fit.block is not None and fit.block > 1:
        dropped = f"; left out {fit.dropped:,} as incomplete" if fit.dropped else ""
        named = isinstance(block := question.keywords.get("block"), str)
        blocks = f"each {block}" if named else f"blocks of about {trimmed(fit.block, 3)} values"
        return f"the {extremes} of {blocks.replace('_', ' ')}{dropped}"
    return "the values themselves" if fit.method == "auto" else f"the values, as {extremes}"


def answer(column: Column, questions: Sequence[Question]) -> list[list[Answer]]:
    """For each question, the answer of each sample. A ValueError says why, if there is none."""
    if column.values.shape[-1] < 2 and "counts" not in column.beside:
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
        if status == Status.BELOW_TAIL and not questions[0].of_value:
            cause = f"the level of {questions[0].label} falls short of the threshold; ask for a "
            cause += "longer period, such as 100y, or choose a less extreme --threshold"
        elif status == Status.BELOW_TAIL and len(answers) == 1:
            cause += f": {answers[0].seen}"
        if len(answers) == 1:
            doubts = answers[0].fit.doubts().items()
            cause += "".join(f". {sentence(x)[:-1]}" for flag, x in doubts if flag in _OF_VALUES)
            if answers[0].fit.cautions & Caution.CAPPED and not questions[0].of_series:
                cause += f"; if so, pass --censored-at {spelled(answers[0].extreme)}"
        raise _refusal(column, f"no group has an estimate: {cause}" if column.groups else cause)
    return table


def answers_to(question: Question, column: Column) -> list[Answer]:
    fits = ask(question, column)
    if question.measure == "probability":
        chances = np.array([fit.value for fit in fits])
    elif question.measure == "return_period":
        chances = 1 / np.array([fit.value * getattr(fit, "per_period", 1) for fit in fits])
    else:
        chances = np.broadcast_to(question.tail_probs(column), len(fits))
    return [Answer(question, column, i, fit, float(chances[i])) for i, fit in enumerate(fits)]


def period_advice(answers: Sequence[Answer]) -> list[str]:
    """How a return period was understood, where it may have been meant otherwise."""
    first = answers[0]
    period, cadence = first.question.period, first.cadence
    if not period or period.per_period is not None:
        return []
    if period.unit:
        whose = f"{first.name!r} has" if first.column.groups else "The dates give"
        return [f"{whose} {cadence}; --per-period overrides this."] if cadence else []
    if (cadence and cadence.per_year == 1) or (not cadence and first.fit.method.startswith("gev")):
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
