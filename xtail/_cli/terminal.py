"""Text for a terminal."""

import sys
from collections.abc import Sequence

from xtail._report.wording import printable


def say(*lines: str) -> None:
    """Tell the user something that is not the result."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def print_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """Print columns, each aligned as its character in `align` says: "<" or ">"."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = map("{:{}{}}".format, row, align, widths)
        print("  ".join(padded).rstrip())
