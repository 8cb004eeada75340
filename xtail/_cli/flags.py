"""The flags that say what to estimate and how, shared by `estimate` and `report`."""

import argparse
import math
from collections.abc import Callable
from decimal import Decimal

from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._files import add_file_arguments
from xtail._report.question import MEASURES, Question
from xtail._rules import RULES

_KEYWORDS = (
    "method", "index", "k", "confidence", "interval", "resamples", "block_length",
    "rho", "beta", "order", "power", "mu", "c", "seed",
)  # fmt: skip


def add_question_arguments(parser: argparse.ArgumentParser, *, needs_probability: bool) -> None:
    _add_target(parser.add_argument_group("what to estimate"), needs_probability)
    _add_method(parser.add_argument_group("how to estimate it").add_argument)
    _add_interval(parser.add_argument_group("the interval").add_argument)
    add_file_arguments(parser)


def _add_target(group: argparse._ArgumentGroup, required: bool) -> None:
    one = group.add_mutually_exclusive_group(required=required).add_argument
    one("--tail-prob", metavar="P", type=_real, help="the probability of a more extreme value")
    one("--level", metavar="L", type=_real, help="1 - P, such as 0.999")
    one("--return-period", metavar="T", type=_real, help="the mean periods between such values")
    add = group.add_argument
    add("--per-period", metavar="N", type=_real, help="the observations in a period (default: 1)")
    add("--measure", choices=MEASURES, default="quantile", help="(default: quantile)")
    add("--tail", choices=("upper", "lower"), default="upper", help="(default: upper)")


def _add_method(add: Callable[..., object]) -> None:
    methods = f"auto (default), {', '.join(QUANTILES)}; for expectiles: {', '.join(EXPECTILES)}"
    indices = f"{', '.join(TAIL_INDICES)}; for Weibull tails: {', '.join(WEIBULL_COEFFICIENTS)}"
    ranks = f"how many extreme values to use, or a rule: auto (default), {', '.join(RULES)}"
    add("--method", metavar="M", help=methods)
    add("--index", metavar="I", help=f"the index estimator, in place of the method's: {indices}")
    add("--k", type=_number_or("auto", *RULES, kind=int), help=ranks)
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


def read_question(args: argparse.Namespace, default: float = math.nan) -> Question:
    """The question that the flags ask, at the tail probability `default` if they give none."""
    keywords = {name: value for name in _KEYWORDS if (value := getattr(args, name)) is not None}
    return Question(args.measure, args.tail, _tail_prob(args, default), keywords)


def _tail_prob(args: argparse.Namespace, default: float) -> float:
    if args.return_period is not None:
        return _from_period(args.return_period, 1 if args.per_period is None else args.per_period)
    if args.per_period is not None:
        raise ValueError("--per-period goes with --return-period, which was not given")
    if args.level is not None:
        return _from_level(args.level, args.tail)
    return default if args.tail_prob is None else args.tail_prob


def _from_period(period: float, rate: float) -> float:
    if not (rate > 0 and 2 <= period * rate < math.inf):
        raise ValueError(
            "--return-period and --per-period must be positive and span at least 2 observations, "
            f"got {period:g} and {rate:g}"
        )
    return 1 / (period * rate)


def _from_level(level: float, tail: str) -> float:
    if not 0 < level < 1:
        raise ValueError(f"--level must be in (0, 1), such as 0.999, got {level:g}")
    if level < 0.5 and tail == "upper":
        raise ValueError(
            "--level must be at least 0.5 (did you mean --tail-prob, or --tail lower?), "
            f"got {level:g}"
        )
    return min(level, float(1 - Decimal(repr(level))))  # so that 0.999 gives 0.001 to the bit
