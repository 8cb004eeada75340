"""Parse the arguments, run a command, and turn each refusal into one line."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from xtail import __version__
from xtail._cli import demo, estimate, gpu, report, reproduce
from xtail._cli.terminal import say
from xtail._report.wording import in_flags
from xtail._status import OptionWarning

_COMMANDS = demo, estimate, report, reproduce, gpu
_REFUSED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141  # the last two as a shell reports the signals


class _Last(argparse.Action):
    """Keep the last value of a flag that takes only one, and say so if there were others."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        given = vars(args).setdefault("given", set())
        if self.dest in given and getattr(args, self.dest) != value:
            vars(args).setdefault("repeated", {})[flag] = value
        given.add(self.dest)
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # before 3.14, -1e-3 is a flag
        self.register("action", None, _Last)

    def error(self, message: str) -> NoReturn:
        if re.fullmatch(r"unrecognized arguments:( [\d.]\S*)+", message):
            message += " (to ask for several, repeat the flag or write 10,100)"
        raise ValueError(f"{message}; see {self.prog} --help")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on `argv`, or on the program's arguments, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the encoding
    try:
        _run(argv)
        print(end="", flush=True)
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        say(f"xtail: {_cause(error)}")
        return _REFUSED
    return 0


def _run(argv: Sequence[str] | None) -> None:
    try:
        args = _parser().parse_args(argv)
    except SystemExit:  # --help or --version, which has been printed
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OptionWarning)
        args.command(args)
    say(*dict.fromkeys(f"Warning: {in_flags(str(x.message))}." for x in caught))
    for flag, value in getattr(args, "repeated", {}).items():
        say(f"Warning: {flag} takes one value, and only the last, {value}, was used.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="xtail", description="Estimate what lies beyond the data.")
    parser.add_argument("--version", action="version", version=f"xtail {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(command=module.run)
    return parser


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "not enough memory; try a smaller file"


def _discard_output() -> None:
    """Keep Python from meeting the closed pipe again as it flushes on exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())
