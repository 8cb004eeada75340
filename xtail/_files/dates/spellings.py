"""Dates and times in their usual spellings.

Cells that differ only in their digits share a shape. A shape is matched once, and then the fields
of all its cells are read together from the same places.
"""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from xtail._files.cells import DIGITS_TO_ZERO
from xtail._files.packed import Cells, encode

SECOND, DAY = 1000, 86_400_000  # dates are held in milliseconds
DATETIME = np.dtype("datetime64[ms]")
NEVER = np.datetime64("NaT", "ms")

# How the names of the months begin, in English, German, Dutch, French, Spanish and Italian.
_MONTHS = (
    "jan|ene|gen|jän", "feb|f[eé]v", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "ma[yig]|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_NAME = rf"(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}})\.?"
_CLOCK = (
    r"(?P<H>00?)(?:[:h.]?(?P<M>00)(?:[:.]?(?P<S>00)(?:[.,](?P<f>0{1,3})0*)?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|[a-z]{1,3}t)?"
    r" ?(?:(?P<sign>[+-])(?P<zone>00)(?::?(?P<minutes>00))?)?"
)
_TIME = rf"(?:(?:t|[ _,:-]+| at ){_CLOCK})?"
_DAY_OF_MONTH, _YEAR = r"(?P<d>00?)(?:st|nd|rd|th|\.)?", r"(?P<y>0000|00)"
_SPELLINGS = [
    re.compile(rf"\s*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}},? )?{spelling}\s*")
    for spelling in (
        rf"(?P<y>0000)[-/.年] ?(?P<m>00?)[-/.月] ?(?P<d>00?)[日.]?{_TIME}",
        rf"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)(?P=mark) ?(?P<c>0000|00){_TIME}",
        rf"{_DAY_OF_MONTH}[- /]?{_NAME}[- /,]*{_YEAR}{_TIME}",
        rf"{_NAME}[- /]{_DAY_OF_MONTH}[- /,]+{_YEAR}{_TIME}",
        rf"(?P<y>0000)[- /]{_NAME}(?:[- /](?P<d>00?){_TIME})?",
        rf"{_NAME}[- /]{_YEAR}",
        r"(?P<y>0000)[-/m:年](?P<m>00?)月?",
        r"(?P<m>00?)[-/](?P<y>0000)",
        r"(?P<y>0000)[- :]?q(?P<q>0)",
        r"q(?P<q>0)[- /](?P<y>0000)",
        r"(?P<y>0000)-w(?P<w>00)",
        rf"(?P<y>0000)(?P<m>00)(?P<d>00)(?:[t _]?(?=00){_CLOCK})?",
        r"(?P<y>0000)(?P<m>00)?",
    )
]
_TIME_OF_DAY = re.compile(rf"\s*{_CLOCK}\s*")
_LONGEST = 60  # characters


class Reading(NamedTuple):
    """The dates of a column, NaT where there is none, if day, month and year come in `order`."""

    order: str
    dates: np.ndarray


@lru_cache(maxsize=1000)
def _match(shape: str) -> re.Match[str] | None:
    if len(shape) > _LONGEST or len(folded := shape.lower()) != len(shape):
        return None
    return next(filter(None, (spelling.fullmatch(folded) for spelling in _SPELLINGS)), None)


def is_date(cell: str) -> bool:
    """Whether the cell is spelled as a date, and not as a bare number too."""
    return not cell.strip().isdecimal() and bool(_match(cell.translate(DIGITS_TO_ZERO)))


def read_dates(cells: Cells, order: str | None = None) -> list[Reading]:
    """The readings that the cells allow: several, if they do not tell the day from the month."""
    first = (_match(cell.translate(DIGITS_TO_ZERO)) for cell in cells.sample(20))
    loose = [m for m in first if m and "a" in m.re.groupindex]
    if order or not loose:
        return [_read(cells, order or "dmy")]
    readings = [_read(cells, "dmy"), _read(cells, "mdy")]
    if len(loose[0]["c"]) == 2:
        readings.append(_read(cells, "ymd"))
    faults = [np.count_nonzero(np.isnat(reading.dates)) for reading in readings]
    readings = [r for r, n in zip(readings, faults, strict=True) if n == min(faults)]
    if len(readings) > 1 and readings[-1].order == "ymd":
        # Most dates with a short year can be read backwards, but are then out of order.
        if not is_sorted(readings[-1].dates):
            readings.pop()
        elif not any(is_sorted(reading.dates) for reading in readings[:-1]):
            return readings[-1:]
    if loose[0]["mark"] == "." and readings[0].order == "dmy":  # nobody writes 12.31.2024
        return readings[:1]
    return readings


def is_sorted(dates: np.ndarray) -> bool:
    """Whether the dates run one way, forwards or backwards."""
    return not (np.any(dates[1:] < dates[:-1]) and np.any(dates[1:] > dates[:-1]))


def _read(cells: Cells, order: str) -> Reading:
    dates = np.full(len(cells), NEVER)
    zones = np.zeros(len(cells), np.int16)
    for rows, text in cells.spans():
        for shape, members, digits in _by_shape(text, rows.stop - rows.start):
            if match := _match(shape):
                fields = _fields(match, digits)
                if "a" in fields:
                    fields |= dict(zip(order, (fields[x] for x in "abc"), strict=True))
                dates[rows][members] = _date(match, fields, order)
                if "zone" in fields:
                    minutes = 60 * fields["zone"] + fields.get("minutes", 0)
                    zones[rows][members] = minutes if match["sign"] == "+" else -minutes
    # Midnight in a zone names a day, which summer time must not move.
    if zones.any() and (dates[~np.isnat(dates)].view(np.int64) % DAY).any():
        dates -= zones.astype("timedelta64[m]")
    return Reading(order, dates)


def _by_shape(text: str, size: int) -> list[tuple[str, Any, np.ndarray]]:
    """Each shape in a block, the cells that have it, and their characters as a matrix."""
    text += "\n"
    shapes = text.translate(DIGITS_TO_ZERO)
    characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    first = shapes[: shapes.index("\n") + 1]
    if len(first) * size == len(shapes) and first * size == shapes:
        return [(first[:-1], slice(None), characters.reshape(size, -1))]
    known: dict[str, int] = {}
    codes = encode(shapes.split("\n")[:-1], known)
    starts = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return [
        (shape, members, characters[starts[members, None] + np.arange(len(shape))])
        for shape, members in zip(known, groups, strict=True)
        if len(shape) <= _LONGEST
    ]


def _fields(match: re.Match[str], characters: np.ndarray) -> dict[str, Any]:
    fields = {}
    for name, text in match.groupdict().items():
        if text and text[0] == "0":
            start, stop = match.span(name)
            value = characters[:, start].astype(np.int32)
            for place in range(start + 1, stop):
                value = 10 * value + characters[:, place]
            fields[name] = value - ord("0") * int("1" * len(text))
    return fields


def _date(match: re.Match[str], fields: dict[str, Any], order: str) -> np.ndarray:
    words = match.groupdict()
    written = words.get("y") or words["abc"[order.index("y")]]
    year = full_year(fields["y"]) if len(written) <= 2 else fields["y"]
    month, day = fields.get("m", 3 * fields.get("q", 1) - 2), fields.get("d", 1)
    if name := words.get("name"):
        month = next(m for m, start in enumerate(_MONTHS, 1) if re.match(start, name))
    if match.re is _SPELLINGS[0]:  # a historic flood may be dated 1889-00-00
        month, day = np.maximum(month, 1), np.maximum(day, 1)
    later = _time(match, fields) + (fields.get("w", 1) - 1) * np.int64(7 * DAY)
    return compose(year, month, day, later)


def _time(match: re.Match[str], fields: dict[str, Any]) -> Any:
    """Milliseconds since midnight; negative for a time that no clock shows."""
    if "H" not in fields:
        return 0
    hour, minute, second = (fields.get(x, 0) for x in "HMS")
    valid = (hour <= 24) & (minute < 60) & (second <= 60)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    fraction = fields.get("f", 0) * 10 ** (3 - len(match["f"] or ""))
    return np.where(valid, ((60 * hour + minute) * 60 + second) * SECOND + fraction, -1)


def read_times(cells: Cells) -> np.ndarray:
    """Times of day, such as 07:45, 0745 or 7, in milliseconds; negative where there is none."""
    times = np.full(len(cells), -1)
    for rows, text in cells.spans():
        for shape, members, digits in _by_shape(text, rows.stop - rows.start):
            if len(shape) <= _LONGEST and (match := _TIME_OF_DAY.fullmatch(shape.lower())):
                times[rows][members] = _time(match, _fields(match, digits))
    return times


def full_year(year: Any) -> Any:
    """Years of two digits, none of them after next year."""
    latest = np.datetime64("today", "Y").astype(int) + 1971
    return np.where(year < 100, latest - (latest - year) % 100, year)


@cache
def _month_starts() -> np.ndarray:
    return np.arange("0000-01", "3000-02", dtype="datetime64[M]").astype(DATETIME).view(np.int64)


def compose(year: Any, month: Any, day: Any, later: Any = 0) -> np.ndarray:
    """Dates from whole numbers, `later` milliseconds into the day; NaT where there is no such."""
    valid = (year >= 1) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (later >= 0)
    place, starts = np.where(valid, 12 * year + month - 1, 0), _month_starts()
    midnight = starts[place] + (day - 1) * np.int64(DAY)
    valid &= midnight < starts[place + 1]
    return np.where(valid, (midnight + later).view(DATETIME), NEVER)
