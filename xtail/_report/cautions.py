"""Reasons to doubt an estimate, in plain words. `estimate` and `report` both print these."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from xtail._caution import Caution
from xtail._estimators import QUANTILES
from xtail._estimators.method import Domain
from xtail._files.codes import spelled
from xtail._report.answers import Answer
from xtail._report.wording import in_flags, number, sentence

_FEW = 30  # extreme values
_FAR = 10  # times as rare as the most extreme value
_TIED = 0.25  # of the extreme values
_PRICES = re.compile(r"close|price|open|last|settle|kurs|cours", re.IGNORECASE).search
_NAMED = 3  # of the groups that share a warning

Doubt = tuple[str, str]  # a heading, and what it means

_HEADINGS = {
    Caution.ISOLATED: "An isolated extreme",
    Caution.CAPPED: "Ties at the extreme",
    Caution.CLUSTERED: "Clustered extremes",
    Caution.TREND: "A trend or a random walk",
    Caution.WRONG_TAIL: "The method may not suit the tail",
    Caution.COLLAPSED: "The rule for k failed",
    Caution.CROSSES_ZERO: "The other side of 0",
    Caution.HIDDEN_TAIL: "Too much is censored",
    Caution.UNEVEN_WEIGHTS: "Very uneven weights",
    Caution.RESAMPLING: "Too little to resample",
    Caution.DROPPED: "The record was left out",
}


def cautions(answer: Answer) -> list[Doubt]:
    """The library's cautions about the data, and then how little the estimate has to go on."""
    doubts = answer.fit.doubts() if answer.fit.cautions else {}
    found = [
        (_HEADINGS[flag], f"{sentence(cause)} {sentence(_remedy(flag, answer))}")
        for flag, cause in doubts.items()
    ]
    return found + [doubt for check in _CHECKS if answer.fit.ok and (doubt := check(answer))]


def _remedy(flag: Caution, answer: Answer) -> str:
    if flag is Caution.ISOLATED and answer.column.returns:
        return f"check the prices behind {answer.dated_extreme} for a typo, a code or a split"
    if flag is Caution.ISOLATED:
        return f"{flag.remedy} with --missing {spelled(answer.extreme)}"
    if flag is Caution.CAPPED and not answer.question.of_series:
        return f"if so, the true tail goes further: pass --censored-at {spelled(answer.extreme)}"
    if flag is Caution.CLUSTERED and answer.question.of_series and answer.fit.method == "gpd":
        return "pass --run auto to fit the clusters' peaks"
    if flag is Caution.TREND:
        prices = "if these are prices, pass --returns; otherwise " * bool(answer.values.min() > 0)
        return f"{prices}remove the trend, or keep to a stretch that is steady"
    if flag is Caution.CLUSTERED and _PRICES(answer.column.name) and answer.values.min() > 0:
        return "if these are prices, pass --returns"
    if flag is Caution.CLUSTERED and answer.fit.weights:
        return "the interval allows for that"
    return in_flags(flag.remedy)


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


def _interval_across_zero(answer: Answer) -> Doubt | None:
    fit, upper = answer.fit, answer.question.tail == "upper"
    extreme, end = (-answer.extreme, -fit.high) if upper else (answer.extreme, fit.low)
    if answer.question.of_value or not end < 0 <= extreme or fit.cautions & Caution.CROSSES_ZERO:
        return None
    return _HEADINGS[Caution.CROSSES_ZERO], (
        f"The interval reaches {answer.question.beyond} 0, though no value does. If 0 is a limit, "
        "pass --bound 0."
    )


def _few_exceedances(answer: Answer) -> Doubt | None:
    if answer.fit.k >= _FEW:
        return None
    return "Few extreme values", (
        f"The estimate rests on about {answer.fit.k} of the {answer.n:,} values. "
        "One more extreme observation could move it a long way."
    )


def _far_extrapolation(answer: Answer) -> Doubt | None:
    expected = answer.n * answer.tail_prob
    if "weights" in answer.marks or not 0 < expected < (1 - 1e-9) / _FAR:
        return None
    return "Far beyond the data", (
        f"The event is about {number(1 / expected, 2)} times as rare as the most extreme of the "
        f"{answer.n:,} values. The estimate assumes that the tail keeps its shape that far out, "
        "which these data cannot confirm."
    )


def _ties(answer: Answer) -> Doubt | None:
    if answer.marks or answer.question.of_series:
        return None
    k, sign = min(answer.fit.k, answer.n - 1), -1 if answer.question.tail == "upper" else 1
    top = np.partition(sign * answer.values, k)[: k + 1]
    if (distinct := len(np.unique(top))) > min(_FEW, (1 - _TIED) * len(top)):
        return None
    return "Many ties", (
        f"Only {distinct:,} of the {len(top):,} most extreme values are distinct. The methods "
        "assume values that are not rounded, so the estimate may jump as k changes."
    )


def _very_heavy(answer: Answer) -> Doubt | None:
    fit = answer.fit
    light = fit.method in QUANTILES and QUANTILES[fit.method].domain is Domain.WEIBULL
    if light or fit.index < 1:
        return None
    return "A very heavy tail", (
        f"With a tail index of {number(fit.index, 2)}, which is 1 or more, the values have "
        "no finite mean. Averages and totals of such data do not settle down."
    )


_CHECKS: tuple[Callable[[Answer], Doubt | None], ...] = (
    _interval_across_zero, _few_exceedances, _far_extrapolation, _ties, _very_heavy,
)  # fmt: skip
