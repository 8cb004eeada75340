"""Reasons to doubt an estimate, in plain words."""

from collections.abc import Callable

import numpy as np

from xtail._report.findings import Findings
from xtail._report.wording import digits_for, number, trimmed

_FEW = 30  # extreme values
_FAR = 10  # times as rare as the most extreme value
_TIED = 0.25  # of the extreme values
_CAPPED = 3  # values equal to the most extreme
_APART = 2  # the ratio of two estimates' distances from the median

Caution = tuple[str, str]  # a heading, and what it means


def cautions(found: Findings) -> list[Caution]:
    return [caution for check in _CHECKS if (caution := check(found))] if found.fit.ok else []


def _few_exceedances(found: Findings) -> Caution | None:
    if found.fit.k >= _FEW:
        return None
    return "Few extreme values", (
        f"The estimate rests on about {found.fit.k} of the {found.n:,} values. "
        "One more extreme observation could move it a long way."
    )


def _far_extrapolation(found: Findings) -> Caution | None:
    factor = 1 / (found.n * found.question.tail_prob)
    if factor <= _FAR * (1 + 1e-9):
        return None
    return "Far beyond the data", (
        f"The event is about {number(factor, 2)} times as rare as the most extreme of the "
        f"{found.n:,} values. The estimate assumes that the tail keeps its shape that far out, "
        "which these data cannot confirm."
    )


def _ties(found: Findings) -> Caution | None:
    top = found.sample.values[: found.fit.k + 1]
    if (capped := np.count_nonzero(found.sample.values == top[0])) >= _CAPPED:
        return "Ties at the extreme", (
            f"The most extreme value, {trimmed(top[0])}, occurs {capped:,} times. If the data "
            "are capped there, the true tail reaches further than the estimate says."
        )
    if (distinct := len(np.unique(top))) > (1 - _TIED) * len(top):
        return None
    return "Many ties", (
        f"Only {distinct:,} of the {len(top):,} most extreme values are distinct. The methods "
        "assume values that are not rounded, so the estimate may jump as k changes."
    )


def _wrong_kind(found: Findings) -> Caution | None:
    if found.suits(found.fit):
        return None
    return "The method may not suit the tail", (
        f"{found.fit.method} is made for a {found.made_for(found.fit)} tail, and this one looks "
        f"{found.kind}."
    )


def _disagreement(found: Findings) -> Caution | None:
    fit, median = found.fit, found.sample.values[found.n // 2]
    values = np.array([fit.value, *(x.value for x in found.rivals if x.ok and found.suits(x))])
    # Measured from the median, so that the verdict does not depend on where zero lies.
    reach = np.abs(values - median)
    outside = ((values < fit.low) | (values > fit.high)) & (abs(reach - reach[0]) > 0.05 * reach[0])
    if reach.max() <= _APART * reach.min() and not outside.any():
        return None
    low, high = (number(x, digits_for(fit)) for x in (values.min(), values.max()))
    return "The methods disagree", (
        f"Those that suit this tail give from {low} to {high}"
        + (
            ", which goes outside the interval. The uncertainty may be larger than it shows."
            if outside.any()
            else ". All are within the interval, so quote it rather than the estimate alone."
        )
    )


def _very_heavy(found: Findings) -> Caution | None:
    if found.made_for(found.fit) == "light" or found.fit.index < 1:
        return None
    return "A very heavy tail", (
        f"With a tail index of {number(found.fit.index, 2)}, which is 1 or more, the values have "
        "no finite mean. Averages and totals of such data do not settle down."
    )


_CHECKS: tuple[Callable[[Findings], Caution | None], ...] = (
    _wrong_kind, _few_exceedances, _far_extrapolation, _ties, _disagreement, _very_heavy,
)  # fmt: skip
