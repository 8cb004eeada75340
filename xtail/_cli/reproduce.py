"""Run a published study again, and show its figures beside ours."""

import argparse
from pathlib import Path

from xtail._backend.variates import LIBRARIES
from xtail._cli.terminal import say
from xtail._inputs.arguments import integer
from xtail._papers import STUDIES, reproduce


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    titles = "; ".join(f"{name}: {study.title}" for name, study in STUDIES.items())
    add("study", metavar="STUDY", choices=[*STUDIES, "all"], help=f"{titles}; or all")
    add("--quick", action="store_true", help="fewer replications, for a first look")
    add("--output", metavar="DIR", type=Path, help="for the tables and figures (default: STUDY)")
    add("--seed", metavar="N", type=int, default=0, help="(default: 0)")
    add("--backend", choices=LIBRARIES, default="numpy", help="(default: numpy)")


def run(args: argparse.Namespace) -> None:
    integer("--seed", args.seed, 0)
    for name in STUDIES if args.study == "all" else [args.study]:
        _reproduce(name, args.output or Path(name), args)


def _reproduce(name: str, directory: Path, args: argparse.Namespace) -> None:
    directory.mkdir(parents=True, exist_ok=True)  # now, so that a bad path wastes no run
    result = reproduce(name, quick=args.quick, seed=args.seed, backend=args.backend)
    written = result.write_tables(directory)  # before the text, which a closed pipe may cut short
    try:
        written = [*written, *result.write_figures(directory)]
    except ModuleNotFoundError as error:
        say(f"No figures: {error}")
    print(result.text(), flush=True)
    say(f"Wrote {len(written)} files to {directory}")
