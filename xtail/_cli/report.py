"""Write one HTML page with the estimate, rival methods, plots and warnings."""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from xtail._cli.flags import add_question_arguments
from xtail._cli.questions import read_data, read_questions
from xtail._cli.terminal import say
from xtail._extras import require
from xtail._files import Column
from xtail._report.answers import answer, period_advice
from xtail._report.cautions import all_warnings
from xtail._report.page import page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = "(default: FILE's name with -report.html, in this folder)"
    parser.add_argument("-o", "--output", metavar="OUT", help=f"- is standard output {default}")
    add_question_arguments(parser, needs_probability=False)


def run(args: argparse.Namespace) -> None:
    require("matplotlib", extra="plot", purpose="xtail report")
    read_questions(args)  # a wrong flag is refused before the file is read
    target, column = _target(args.file, args.output), read_data(args)
    questions = read_questions(args)
    if not questions and column.dates:
        offer = "The file has dates: for return levels, pass --return-period 100y or the like."
        column = replace(column, notes=(*column.notes, offer))
    table = answer(column, questions or read_questions(args, _just_beyond(column)))
    content = page(table).encode()
    if target is None:
        sys.stdout.buffer.write(content)
    else:
        target.write_bytes(content)
    warnings = (f"Warning: {text}" for text in all_warnings([x for row in table for x in row]))
    say(
        *column.notes, *period_advice(table[0]), *warnings, *([f"Wrote {target}"] if target else [])
    )


def _just_beyond(column: Column) -> float:
    """The largest power of ten that is no more than 1 / n."""
    n = np.median(np.nansum(column.beside.get("counts", ~np.isnan(column.values)), axis=-1))
    return 1 / 10 ** max(2, math.ceil(math.log10(max(n, 1))))


def _target(source: str, output: str | None) -> Path | None:
    """Where the page goes, checked before any work is spent on it."""
    if output == "-":
        return None
    target = Path(
        output or ("report.html" if source == "-" else f"{Path(source).stem}-report.html")
    )
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(f"--output must name a file in a folder that exists, got {str(target)!r}")
    if _is_input(target, source):
        raise ValueError(f"{str(target)!r} is the file being read; give --output another name")
    return target


def _is_input(target: Path, source: str) -> bool:
    """Whether both are one file, be it through a link or through standard input."""
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(read, target.stat())
    except OSError:
        return False
