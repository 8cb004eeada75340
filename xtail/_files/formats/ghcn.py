"""GHCN-Daily's .dly files, where a line holds a month of one element in fixed columns."""

import re

import numpy as np

from xtail._files import limits
from xtail._files.dates.spellings import compose
from xtail._files.formats.arrays import outline_arrays
from xtail._files.table import Options, Outline, quote
from xtail._files.text.decoding import Text, window

DAILY = re.compile(rb"[A-Z]{2}[\w-]{9}\d{6}\w{4}(?:[ \d-]{4}\d.{3}){30}")
_LINE = re.compile(r"[ -~]{11}\d{6}\w{4}(?:[ \d-]{4}\d[ -~]{3}){31}", re.ASCII)
_DAY = np.dtype([("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")])
_RECORD = np.dtype(
    [("station", "S11"), ("year", "S4"), ("month", "S2"), ("element", "S4"), ("days", _DAY, 31)]
)
_MISSING = -9999


def outline_daily(text: Text, options: Options, notes: list[str]) -> Outline:
    """A row for each station and day, and a column for each element."""
    records = _records(text, options)
    months = records[["station", "year", "month"]].astype(_RECORD.descr[:3])
    months, rows = np.unique(months, return_inverse=True)
    year, month = (months[x].astype(int)[:, None] for x in ("year", "month"))
    dates = compose(year, month, np.arange(1, 32))
    real = ~np.isnat(dates)
    elements = list(dict.fromkeys(records["element"].tolist()))
    stations = np.broadcast_to(months["station"][:, None], real.shape)[real]
    values = records["days"]["value"].astype(float)
    failed = (records["days"]["quality"] != b" ") & (values != _MISSING)
    values[values == _MISSING] = np.nan
    notes.append(
        "Read GHCN-Daily records in their own units, such as tenths of a millimetre or degree, "
        f"with {_MISSING} as missing."
    )
    if failed.any():
        values[failed] = np.nan
        notes.append(
            f"Left out the {failed.sum():,} values of all elements that failed a quality check."
        )

    def fetch(j: int, _: int) -> np.ndarray:
        if j < 2:
            return (stations, dates[real])[j]
        grid, own = np.full(real.shape, np.nan), records["element"] == elements[j - 2]
        grid[rows[own]] = values[own]
        return grid[real]

    names = ["station", "date", *(element.decode() for element in elements)]
    keys = [0] if len(set(months["station"].tolist())) > 1 else []
    return outline_arrays(names, len(stations), fetch, Options(), keys)


def _records(text: Text, options: Options) -> np.ndarray:
    lines = []
    for first, _, block in window(text, options.skip_rows, options.last_row):
        for number, line in enumerate(block.split("\n"), first):
            if line.strip():
                lines.append(line.rstrip().ljust(_RECORD.itemsize))
                if not _LINE.fullmatch(lines[-1]):
                    raise ValueError(
                        f"line {number}, {quote(line)}, is not a GHCN-Daily record like the "
                        "first; correct it, or leave it out with --last-row"
                    )
        limits.ROWS.check(31 * len(lines))
    return np.frombuffer("".join(lines).encode(), _RECORD)
