"""CSV that a spreadsheet opens without taking any text for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """The rows as CSV. None and NaN are empty, and text like a formula gains an apostrophe."""
    return "".join(_line([_cell(x) for x in row]) for row in rows)


def _cell(x: Any) -> Any:
    if isinstance(x, str):
        return "'" + x if _FORMULA.match(x) else x
    return None if isinstance(x, float) and math.isnan(x) else x


def _line(cells: list[Any]) -> str:
    # Where a spreadsheet splits at semicolons or tabs, a formula could begin inside a cell.
    cells = [
        re.sub(r"(?<=[;\t])(?=\s*[=+\-@])", "'", x) if isinstance(x, str) else x for x in cells
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(cells)  # so that either break is quoted
    return text.getvalue().removesuffix("\r\n") + "\n"
