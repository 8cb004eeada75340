"""From the flags to the questions that they ask, and the columns that these are asked of."""

import argparse
import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

from xtail._files import Column, read_arguments
from xtail._inputs.clock import MONTHLY
from xtail._report.periods import Period, known_cadence
from xtail._report.question import Question
from xtail._report.wording import in_flags

_OF_SAMPLES = (
    "index", "resamples", "block_length", "gap", "rho", "beta", "order", "power", "mu", "c", "seed",
    "normalize", "shift_level", "prior", "trim", "fraction", "norm",
)  # fmt: skip
_OF_SERIES = "run", "block", "min_coverage"
_FOR_SERIES = {
    "measure": ("return_level",),
    "method": ("auto", "gpd", "gev", "gev_pwm"),
    "interval": ("asymptotic", "profile"),
}
_KEYWORDS = "method", "k", "threshold", "bound", "confidence", "interval", *_OF_SAMPLES, *_OF_SERIES
_MARKS = "weights", "counts", "censored"


def read_data(args: argparse.Namespace) -> Column:
    """This also settles `args.block`, if the dates show that the values are no maxima."""
    column = read_arguments(args, _given(args, _MARKS))
    if args.method in ("gev", "gev_pwm") and args.block is None and args.per_period is None:
        cadences = [x for x in map(known_cadence, column.dates) if x]
        args.block = "year" if cadences and min(x.per_year for x in cadences) > MONTHLY else None
    if (limit := args.censored_at) is None:
        return column
    censored = column.values >= limit if args.tail == "upper" else column.values <= limit
    note = f"Took the {censored.sum():,} values at or beyond {limit:.15g} as censored."
    return replace(
        column, beside=column.beside | {"censored": censored}, notes=(*column.notes, note)
    )


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def read_questions(args: argparse.Namespace, default: float | None = None) -> list[Question]:
    """The questions that the flags ask, at the tail probability `default` if they give none."""
    keywords, values = _given(args, _KEYWORDS), args.probability_of or args.return_period_of
    _check(args, values or [])
    series = _is_series(args)
    if series and args.k == "auto":
        del keywords["k"]
    if values:
        measure = "return_period" if series else "probability"
        keywords |= _given(args, ("per_period",))
        return [Question(measure, args.tail, x, keywords) for x in dict.fromkeys(values)]
    chances = args.tail_prob or [_from_level(level, args.tail) for level in args.level or ()]
    targets: list[Any] = _periods(args.return_period or [], args.per_period) or chances
    targets = targets or list(filter(None, [default]))
    if series:
        targets = [_as_period(x, args.block) for x in targets]
    measure = "return_level" if series else args.measure or "quantile"
    return [Question(measure, args.tail, at, keywords) for at in dict.fromkeys(targets)]


def _check(args: argparse.Namespace, values: list[float]) -> None:
    if args.per_period is not None and not (args.return_period or args.return_period_of):
        raise ValueError("--per-period goes with --return-period, which was not given")
    if not all(map(math.isfinite, values)):
        raise ValueError(f"the value that is asked about must be finite, got {values}")
    if isinstance(args.block, int) and args.block < 1:
        raise ValueError(f"--block must hold at least 1 value, got {args.block}")
    if args.normalize is False and not args.weights:
        raise ValueError("--no-normalize goes with --weights, which was not given")
    if args.threshold is not None and args.k is not None:
        raise ValueError("--threshold and --k say the same thing; leave one out")
    if values and args.measure not in (None, "quantile", "return_level"):
        raise ValueError(f"a value's probability is not a {args.measure}; leave out --measure")
    if args.counts and args.per_period is None and any(x.unit for x in args.return_period or ()):
        raise ValueError("with --counts the rows are not the observations; pass --per-period")


def _is_series(args: argparse.Namespace) -> bool:
    """Whether a return level is meant, which counts a cluster of extremes once."""
    demands = [*_given(args, (*_OF_SERIES, "return_period_of"))]
    demands += [f"method {args.method}"] * (args.method in ("gev", "gev_pwm"))
    demands += ["measure return_level"] * (args.measure == "return_level")
    against = [*_given(args, (*_OF_SAMPLES, *_MARKS, "censored_at"))]
    for name, fitting in _FOR_SERIES.items():
        against += [f"{name} {x}" for x in _given(args, (name,)).values() if x not in fitting]
    against += [f"k {args.k}"] * (isinstance(args.k, str) and args.k != "auto")
    if demands and against:
        clash = f"--{demands[0]} asks for a return level, and --{against[0]} does not go with that"
        raise ValueError(in_flags(clash))
    periods = args.return_period or ()
    timed = any(period.unit for period in periods) or (periods and args.threshold is not None)
    return bool(demands or (timed and not against))


def _as_period(target: float | Period, block: int | str | None) -> Period:
    """With blocks, a bare period counts those, or years if they are the calendar's."""
    if not isinstance(target, Period):
        if not 0 < target <= 0.5:
            raise ValueError(f"--tail-prob must be in (0, 0.5], got {target:g}")
        target = Period(1 / target)
    if block is None or target.unit or target.per_period:
        return target
    if isinstance(block, str):
        return target._replace(unit="year")
    return target._replace(per_period=block)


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
