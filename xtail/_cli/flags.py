"""The flags that say what to estimate and how, shared by `estimate` and `report`."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._files import add_file_arguments
from xtail._report.periods import Period
from xtail._report.question import MEASURES, Question
from xtail._rules import RULES

_SEVERAL = "Repeat a flag to ask for several. Periods and probabilities may be listed: 10y,100y."
_KEYWORDS = (
    "method", "index", "k", "bound", "confidence", "interval", "resamples", "block_length",
    "rho", "beta", "order", "power", "mu", "c", "seed",
)  # fmt: skip


def add_question_arguments(parser: argparse.ArgumentParser, *, needs_probability: bool) -> None:
    _add_target(parser.add_argument_group("what to estimate", _SEVERAL), needs_probability)
    _add_method(parser.add_argument_group("how to estimate it").add_argument)
    _add_interval(parser.add_argument_group("the interval").add_argument)
    add_file_arguments(parser)


def _add_target(group: argparse._ArgumentGroup, required: bool) -> None:
    one = group.add_mutually_exclusive_group(required=required).add_argument
    real, period = _listed(_real), _listed(_period)
    one("--tail-prob", metavar="P", **real, help="the probability of a more extreme value")
    one("--level", metavar="L", **real, help="1 - P, such as 0.999")
    one(
        "--return-period", metavar="T", **period,
        help="the mean time between such values, such as 100y or 30d; a bare number counts periods",
    )  # fmt: skip
    one(
        "--probability-of", metavar="X", type=_real, action="append",
        help="a value: how likely is a more extreme one?",
    )  # fmt: skip
    add = group.add_argument
    period_is = "a period (default: 1), or in the unit of time (default: from the dates)"
    add(
        "--per-period",
        metavar="N",
        type=_real,
        help=f"the observations in {period_is}",
    )
    add("--measure", choices=MEASURES, default="quantile", help="(default: quantile)")
    add("--tail", choices=("upper", "lower"), default="upper", help="(default: upper)")


def _add_method(add: Callable[..., object]) -> None:
    methods = f"auto (default), {', '.join(QUANTILES)}; for expectiles: {', '.join(EXPECTILES)}"
    indices = f"{', '.join(TAIL_INDICES)}; for Weibull tails: {', '.join(WEIBULL_COEFFICIENTS)}"
    ranks = f"how many extreme values to use, or a rule: auto (default), {', '.join(RULES)}"
    add("--method", metavar="M", help=methods)
    add("--index", metavar="I", help=f"the index estimator, in place of the method's: {indices}")
    add("--k", type=_number_or("auto", *RULES, kind=int), help=ranks)
    add("--bound", metavar="B", type=_real, help="a limit that no value can pass, such as 0")
    add("--rho", type=_real, help="the second-order shape, in place of its estimate")
    add("--beta", type=_real, help="the second-order scale, in place of its estimate")
    orders = _number_or("optimal", "stability")
    add("--order", type=orders, help="of a mean-of-order-p index: a number, optimal or stability")
    add("--power", type=_number_or("optimal"), help="of an Lp method: a number above 1, or optimal")
    add("--mu", type=_real, help="for refined_weissman, the asymptotic bias of the index")
    add("--c", type=_real, help="the ratio k / k' of the Gardes-Girard indices (default: 4)")
    add("--seed", metavar="N", type=int, help="fixes the random rules and intervals (default: 0)")


def _add_interval(add: Callable[..., object]) -> None:
    kinds = "asymptotic", "bootstrap", "block_bootstrap"
    add("--confidence", metavar="C", type=_real, default=0.95, help="(default: 0.95)")
    add("--interval", choices=kinds, help="(default: asymptotic) the last is for a time series")
    add("--resamples", metavar="N", type=int, help="of a bootstrap (default: 999)")
    add("--block-length", metavar="N", type=int, help="(default: the square root of n)")


def _number_or(*words: str, kind: type = float) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text in words else kind(text)
        except ValueError:
            number = "a whole number" if kind is int else "a number such as 0.001 or 1e-3"
            wanted = ", or ".join([number, *filter(None, [", ".join(words)])])
            raise argparse.ArgumentTypeError(f"must be {wanted}, got {text!r}") from None

    return parse


_real = _number_or()


def _period(text: str) -> Period:
    try:
        return Period.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number, bare or with one of y, mo, w, d, h, min and s, got {text!r}"
        ) from None


def _listed(parse: Callable[[str], Any]) -> dict[str, Any]:
    """The settings of a flag that may be repeated, and may list its values."""

    def each(text: str) -> list[Any]:
        one_number = re.search(r"(^|,)0(,|$)|,0\d", text)  # as in 0,001 and 1,000
        return list(map(parse, [text] if one_number else text.split(",")))

    return {"type": each, "action": "extend"}


def read_questions(args: argparse.Namespace, default: float | None = None) -> list[Question]:
    """The questions that the flags ask, at the tail probability `default` if they give none."""
    keywords = {name: value for name in _KEYWORDS if (value := getattr(args, name)) is not None}
    if args.per_period is not None and not args.return_period:
        raise ValueError("--per-period goes with --return-period, which was not given")
    if args.probability_of and args.measure != "quantile":
        raise ValueError(f"--probability-of is not a {args.measure}; leave out --measure")
    targets: list[float | Period] = [
        *(args.tail_prob or args.probability_of or ()),
        *(_from_level(level, args.tail) for level in args.level or ()),
        *_periods(args.return_period or [], args.per_period),
    ] or list(filter(None, [default]))
    measure = "probability" if args.probability_of else args.measure
    return [Question(measure, args.tail, at, keywords) for at in dict.fromkeys(targets)]


def _periods(periods: list[Period], rate: float | None) -> list[Period]:
    units = {period.unit for period in periods}
    if len(units) > 1 and (None in units or rate is not None):
        raise ValueError("give every --return-period the same unit, as in 10y,100y")
    for period in periods:
        each = 1 if rate is None else rate
        enough = period.size * each >= 2 or (period.unit and rate is None and period.size > 0)
        if not (each > 0 and enough and period.size * each < math.inf):
            raise ValueError(
                "--return-period and --per-period must be positive and span at least 2 "
                f"observations, got {period.text} and {each:g}"
            )
    return [period._replace(per_period=rate) for period in periods]


def _from_level(level: float, tail: str) -> float:
    if not 0 < level < 1:
        raise ValueError(f"--level must be in (0, 1), such as 0.999, got {level:g}")
    if level < 0.5 and tail == "upper":
        raise ValueError(
            "--level must be at least 0.5 (did you mean --tail-prob, or --tail lower?), "
            f"got {level:g}"
        )
    return min(level, float(1 - Decimal(repr(level))))  # so that 0.999 gives 0.001 to the bit
