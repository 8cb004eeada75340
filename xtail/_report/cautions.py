"""Reasons to doubt an estimate, in plain words. `estimate` and `report` both print these."""

from collections.abc import Callable, Sequence

import numpy as np

from xtail._estimators import QUANTILES
from xtail._estimators.method import Domain
from xtail._report.answers import Answer
from xtail._report.wording import number, trimmed

_FEW = 30  # extreme values
_FAR = 10  # times as rare as the most extreme value
_TIED = 0.25  # of the extreme values
_CAPPED = 3  # values equal to the most extreme
_NAMED = 3  # of the groups that share a warning

Caution = tuple[str, str]  # a heading, and what it means


def cautions(answer: Answer) -> list[Caution]:
    return [caution for check in _CHECKS if (caution := check(answer))] if answer.fit.ok else []


def all_warnings(answers: Sequence[Answer]) -> list[str]:
    """The reader's warnings, and then each caution once, however many answers share it."""
    column, found = answers[0].column, dict[str, list[tuple[Answer, str]]]()
    for x in answers:
        for heading, text in cautions(x):
            found.setdefault(heading, []).append((x, text))
    lines = [f"{heading}. {text}" for heading, text in column.warnings]
    questions = len({x.question.at for x in answers})
    for heading, cases in found.items():
        first, text = cases[0]
        own = [said for x, said in cases if x.i == first.i]
        where = [repr(first.name)] * bool(column.groups)
        where += [first.question.label] * (own.count(text) < questions)
        others = list(dict.fromkeys(repr(x.name) for x, _ in cases if x.i != first.i))
        more = f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
        also = f" Likewise {', '.join(others[:_NAMED])}{more}." * bool(others)
        lines.append(heading + f" ({', '.join(where)})" * bool(where) + f". {text}{also}")
    return lines


def _few_exceedances(answer: Answer) -> Caution | None:
    if answer.fit.k >= _FEW:
        return None
    return "Few extreme values", (
        f"The estimate rests on about {answer.fit.k} of the {answer.n:,} values. "
        "One more extreme observation could move it a long way."
    )


def _far_extrapolation(answer: Answer) -> Caution | None:
    if not 0 < (expected := answer.n * answer.tail_prob) < (1 - 1e-9) / _FAR:
        return None
    return "Far beyond the data", (
        f"The event is about {number(1 / expected, 2)} times as rare as the most extreme of the "
        f"{answer.n:,} values. The estimate assumes that the tail keeps its shape that far out, "
        "which these data cannot confirm."
    )


def _ties(answer: Answer) -> Caution | None:
    if (capped := np.count_nonzero(answer.values == answer.extreme)) >= _CAPPED:
        return "Ties at the extreme", (
            f"The most extreme value, {trimmed(answer.extreme)}, occurs {capped:,} times. If the "
            "data are capped there, the true tail reaches further than the estimate says."
        )
    k, sign = min(answer.fit.k, answer.n - 1), -1 if answer.question.tail == "upper" else 1
    top = np.partition(sign * answer.values, k)[: k + 1]
    if (distinct := len(np.unique(top))) > min(_FEW, (1 - _TIED) * len(top)):
        return None
    return "Many ties", (
        f"Only {distinct:,} of the {len(top):,} most extreme values are distinct. The methods "
        "assume values that are not rounded, so the estimate may jump as k changes."
    )


def _very_heavy(answer: Answer) -> Caution | None:
    fit = answer.fit
    if fit.index < 1 or (
        fit.method in QUANTILES and QUANTILES[fit.method].domain is Domain.WEIBULL
    ):
        return None
    return "A very heavy tail", (
        f"With a tail index of {number(fit.index, 2)}, which is 1 or more, the values have "
        "no finite mean. Averages and totals of such data do not settle down."
    )


_CHECKS: tuple[Callable[[Answer], Caution | None], ...] = (
    _few_exceedances, _far_extrapolation, _ties, _very_heavy,
)  # fmt: skip
