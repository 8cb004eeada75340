"""Estimate a quantile beyond a simulated sample, and show the true one beside it."""

import argparse

from xtail._api.extremes import extreme_quantile
from xtail._cli.estimate import describe
from xtail._cli.terminal import print_table
from xtail._report.wording import in_flags, number
from xtail.distributions import Burr

_LAW, _SIZE, _PERIOD = Burr(gamma=0.25, rho=-1), 2_000, 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="draw another sample")


def run(args: argparse.Namespace) -> None:
    try:
        sample = _LAW.sample(_SIZE, seed=args.seed)
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from None
    fit = extreme_quantile(sample, return_period=_PERIOD, confidence=0.95)
    print(f"{_SIZE:,} draws from {_LAW}; the largest is {number(sample.max(), 4)}.")
    print(f"Which value is exceeded once in {_PERIOD:,} draws?\n")
    print_table([("true quantile", number(_LAW.quantile(1 / _PERIOD))), *describe(fit)], "<<")
    print("\nFor your own data: xtail estimate FILE --tail-prob 0.001, or xtail report FILE")
