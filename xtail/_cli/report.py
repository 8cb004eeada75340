"""Write one HTML page with the estimate, rival methods, plots and warnings."""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from xtail._cli.flags import add_question_arguments, read_question
from xtail._cli.terminal import say
from xtail._extras import require
from xtail._files import Column, read_arguments
from xtail._report.page import page
from xtail._report.question import sizes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = "(default: FILE's name with -report.html, in this folder)"
    parser.add_argument("-o", "--output", metavar="OUT", help=f"- is standard output {default}")
    add_question_arguments(parser, needs_probability=False)


def run(args: argparse.Namespace) -> None:
    require("matplotlib", extra="plot", purpose="xtail report")
    question, target = read_question(args), _target(args.file, args.output)
    column = read_arguments(args)
    if (args.tail_prob, args.level, args.return_period) == (None, None, None):
        question = replace(question, tail_prob=_just_beyond(column))
    content = page(column, question).encode()
    if target is None:
        sys.stdout.buffer.write(content)
    else:
        target.write_bytes(content)
    say(*column.notes, *([f"Wrote {target}"] if target else []))


def _just_beyond(column: Column) -> float:
    """The largest power of ten that is no more than 1 / n."""
    return 1 / 10 ** max(2, math.ceil(math.log10(np.median(sizes(column)))))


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
