"""The flags that say what to estimate and how, shared by `estimate` and `report`."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._files import add_file_arguments
from xtail._report.periods import Period
from xtail._report.question import MEASURES
from xtail._rules import RULES

_SEVERAL = "Repeat a flag to ask for several. Periods and probabilities may be listed: 10y,100y."
_INTERVALS = (
    "asymptotic", "profile", "bootstrap", "block_bootstrap", "blocks_variance", "drees_variance",
)  # fmt: skip
_BLOCKS = "year, water_year, season, month, months such as DJF or Jul-Jun, or a number of values"


def add_question_arguments(parser: argparse.ArgumentParser, *, needs_probability: bool) -> None:
    _add_target(parser.add_argument_group("what to estimate", _SEVERAL), needs_probability)
    _add_method(parser.add_argument_group("how to estimate it").add_argument)
    _add_series(parser.add_argument_group("return levels").add_argument)
    _add_marks(parser.add_argument_group("weights, counts and censoring"))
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
    one(
        "--return-period-of", metavar="X", type=_real, action="append",
        help="a value: once in how many years is it passed?",
    )  # fmt: skip
    add = group.add_argument
    period_is = "a period (default: 1), or in the unit of time (default: from the dates)"
    add("--per-period", metavar="N", type=_real, help=f"the observations in {period_is}")
    add("--measure", choices=MEASURES, help="(default: quantile, or return_level for a time)")
    add("--tail", choices=("upper", "lower"), default="upper", help="(default: upper)")


def _add_method(add: Callable[..., object]) -> None:
    methods = f"auto (default), {', '.join(QUANTILES)}; for expectiles: {', '.join(EXPECTILES)}"
    methods += "; for return levels: auto, gpd, gev, gev_pwm"
    indices = f"{', '.join(TAIL_INDICES)}; for Weibull tails: {', '.join(WEIBULL_COEFFICIENTS)}"
    ranks = f"how many extreme values to use, or a rule: auto (default), {', '.join(RULES)}"
    add("--method", metavar="M", help=methods)
    add("--index", metavar="I", help=f"the index estimator, in place of the method's: {indices}")
    add("--k", type=_number_or("auto", *RULES, kind=int), help=ranks)
    add("--threshold", metavar="U", type=_real, help="in place of --k: fit the values beyond U")
    add("--bound", metavar="B", type=_real, help="a limit that no value can pass, such as 0")
    add("--rho", type=_real, help="the second-order shape, in place of its estimate")
    add("--beta", type=_real, help="the second-order scale, in place of its estimate")
    orders = _number_or("optimal", "stability")
    add("--order", type=orders, help="of a mean-of-order-p index: a number, optimal or stability")
    add("--power", type=_number_or("optimal"), help="of an Lp method: a number above 1, or optimal")
    add("--mu", type=_real, help="for refined_weissman, the asymptotic bias of the index")
    add("--c", type=_real, help="the ratio k / k' of the Gardes-Girard indices (default: 4)")
    add("--shift-level", metavar="L", type=_real, help="a PORT method's origin (default: 0.1)")
    add("--prior", type=_real, help="1 pulls gpd_zhang_stephens towards 1/2 (default: 0)")
    add("--trim", type=_number_or("auto", kind=int), help="the values that trimmed_hill ignores")
    add("--fraction", type=_real, help="the share that quantile_distance compares (default: 0.15)")
    add("--norm", choices=("mean", "max"), help="the distance of that rule (default: mean)")
    add("--seed", metavar="N", type=int, help="fixes the random rules and intervals (default: 0)")


def _add_series(add: Callable[..., object]) -> None:
    peaks = "fit the peaks of clusters, which end after so many steps, a time such as 36h, or auto"
    add("--run", metavar="R", type=_count_or_word, help=peaks)
    add("--block", metavar="B", type=_count_or_word, help=f"fit the maxima of each: {_BLOCKS}")
    add("--min-coverage", metavar="S", type=_real, help="the share of a block that is needed (0.9)")


def _add_marks(group: argparse._ArgumentGroup) -> None:
    add, one = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--weights", metavar="COLUMN", help="each value's survey or importance weight")
    exact = "the weights are exact likelihood ratios"
    add("--no-normalize", dest="normalize", action="store_const", const=False, help=exact)
    add("--counts", metavar="COLUMN", help="how often each value occurred")
    one("--censored", metavar="COLUMN", help="1, true or yes where the real value lies further out")
    one("--censored-at", metavar="X", type=_real, help="the same for every value at or beyond X")


def _add_interval(add: Callable[..., object]) -> None:
    kinds = f"{', '.join(_INTERVALS)}; profile is for gpd and gev, and the last three for a series"
    add("--confidence", metavar="C", type=_real, default=0.95, help="(default: 0.95)")
    add("--interval", metavar="KIND", choices=_INTERVALS, help=kinds)
    add("--resamples", metavar="N", type=int, help="of a bootstrap (default: 999)")
    add("--block-length", metavar="N", type=int, help="(default: the square root of n)")
    add("--gap", metavar="N", type=int, help="between the blocks of blocks_variance")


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


def _count_or_word(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text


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
