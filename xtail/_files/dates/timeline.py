"""Find the columns that date the rows, and put their dates together."""

import re
from dataclasses import dataclass

import numpy as np

from xtail._files.bulk import floats
from xtail._files.cells import are_years, is_missing
from xtail._files.dates.cadence import Dates
from xtail._files.dates.spellings import (
    DATETIME,
    DAY,
    NEVER,
    Reading,
    compose,
    full_year,
    is_date,
    is_sorted,
    read_dates,
    read_times,
)
from xtail._files.packed import Cells
from xtail._files.table import Options, Outline, Table, as_text, bare, locate, quote

DATE_NAME = re.compile(
    r"(.* )?(?<!to )(dat(e|um|a|o|etime)|fecha|dt|time(stamp)?|epoch|unix|yyyymm\w*)( .*)?"
    r"|month|quarter|week|day|period"
)
YEAR_NAME = re.compile(r"(.* )?(year|yr|jahr|ann[eé]e|año|anno|jaar|år|rok)|yy(yy)?|wy|season")
# Each part of a date that is split over columns: its names, its range, and the part that it needs.
_PARTS = {
    "month": (r"month|mon?|mm|mnth|monat|mois|mes|maand", 1, 12, "year"),
    "day": (r"day|d[dya]|tag|jour|d[ií]a|dag", 1, 31, "month"),
    "day of year": (r"doy|yday|jday|day( of year)?|julian( day)?", 1, 366, "year"),
    "quarter": (r"quarter|qtr", 1, 4, "year"),
    "hour": (r"hour|h[hr]|stunde|heure|hora|uur", 0, 24, "day"),
    "minute": (r"minutes?|min?|m[mn]", 0, 59, "hour"),
    "second": (r"seconds?|sec|ss", 0, 60, "minute"),
}
_TIME_NAME = re.compile(r"(.* )?(time|tm|(uhr)?zeit|heure|hora|tijd|tid|ora|hhmm(ss)?|hrmn)( .*)?")
_SPAN = re.compile(r"(1[6-9]\d\d|20\d\d) ?[-/\u2013] ?(\d\d|\d{4})").fullmatch  # 1990/91
_MILLISECONDS = {"hour": 3_600_000, "minute": 60_000, "second": 1000}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Timeline:
    """The column of each part: a whole date, a count since some epoch, or a year and so on."""

    parts: dict[str, int]

    def read(self, table: Table, options: Options) -> Dates:
        columns = {part: table.columns[j] for part, j in self.parts.items()}
        readings = _assemble(columns, options.date_order)
        j, dates = next(iter(self.parts.values())), readings[0].dates
        doubt = fault = ""
        if len(readings) > 1:
            i = int(np.argmax(dates != readings[1].dates))
            ways = " or ".join(f"--date-order {r.order} ({_ORDERS[r.order]})" for r in readings)
            doubt = (
                f"the day and month of {quote(table.cell(i, j))} on {table.at([i])} are "
                f"ambiguous, and no other date tells which is which; pass {ways}"
            )
        if np.isnat(dates).any():
            i = int(np.argmax(np.isnat(dates)))
            fault = (
                f"cannot read {quote(table.cell(i, j))} on {table.at([i])} of {table.title(j)} as "
                "a date; correct it, or check --date and --date-order (--date none ignores dates)"
            )
        return Dates(tuple(r.dates for r in readings), np.ones(len(dates), bool), doubt, fault)


def plain_name(name: str) -> str:
    return bare(name.replace("_", " "))


def find_timeline(outline: Outline, options: Options, taken: set[int]) -> Timeline | None:
    """The columns that --date names, or else those that look like dates and are not `taken`."""
    if options.date is not None and options.date not in outline.names:
        if options.date == "none":
            return None
        wanted = options.date.split(",")
    else:
        wanted = [options.date] if options.date else []
    if wanted:
        return _given(outline, [locate(name, outline.names, "--date") for name in wanted])
    if len(outline.names) == 1:
        return None
    head = {j: _filled(cells) for j, cells in enumerate(outline.head[:200]) if j not in taken}
    head = {j: cells for j, cells in head.items() if cells}
    names = {j: plain_name(outline.names[j]) for j in head}
    kinds = {j: kind for j in head if (kind := _kind(names[j], head[j]))}
    # A whole date before a year, and one that varies before one that does not.
    ranked = sorted(kinds, key=lambda j: (kinds[j] == "year", len(set(head[j])) == 1))
    if not ranked:  # the first rows of an hourly record are all of one year
        years = (j for j in head if not any(names.values()) and are_years(head[j]))
        split = (_unnamed_parts(outline, j) for j in years)
        return next((Timeline(parts) for parts in split if len(parts) > 1), None)
    parts = _completed({kinds[ranked[0]]: ranked[0]}, names, head)
    if "year" in parts and not any(names.values()):
        parts = _unnamed_parts(outline, parts["year"])
    return Timeline(parts)


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells[:300] if not is_missing(cell)]


def _given(outline: Outline, columns: list[int]) -> Timeline:
    first, *rest = columns
    cells = _filled(outline.head[first])
    kind = _kind("date", cells) or _kind("year", cells)
    if kind is None:
        example = f", such as {quote(cells[0])}" if cells else ""
        raise ValueError(f"--date names {outline.title(first)}, which holds no dates{example}")
    if kind == "year":
        parts = ["year", "month", "day", "hour", "minute", "second"]
    else:
        hours = len(rest) > 1 or (rest and _within(_filled(outline.head[rest[0]]), 0, 24))
        parts = [kind, *(["hour", "minute", "second"] if hours else ["time"])]
    if len(columns) > len(parts):
        raise ValueError(f"--date takes at most these columns: {', '.join(parts)}")
    return Timeline(dict(zip(parts, columns, strict=False)))


def _within(cells: list[str], low: float, high: float, *, whole: bool = True) -> bool:
    x = floats("\n".join(cells))
    return bool(np.all((x >= low) & (x <= high))) and not (whole and np.any(x % 1))


def _kind(name: str, cells: list[str]) -> str | None:
    """How a column gives dates, if it does."""
    if not cells:
        return None
    spans = [_SPAN(cell) for cell in cells]
    if len(set(cells)) > 1 and all(x and (int(x[1]) + 1 - int(x[2])) % 100 == 0 for x in spans):
        return "two years"
    if sum(map(is_date, cells)) > 0.5 * len(cells):
        dates = read_dates(Cells(cells))[0].dates
        return "date" if np.count_nonzero(np.isnat(dates)) < 0.5 * len(cells) else None
    cells = [cell for cell in cells if cell[-1].isdigit()]  # not a row of totals
    named, yearly = DATE_NAME.fullmatch(name), YEAR_NAME.fullmatch(name)
    if not cells:
        return None
    if yearly and (_within(cells, 1000, 2500) or (_within(cells, 0, 99) and len(cells[0]) == 2)):
        return "year"
    dates = read_dates(Cells(cells))[0].dates
    if np.all((dates >= np.datetime64("1600")) & (dates < np.datetime64("2400"))):
        rising = len(cells) >= 3 and is_sorted(dates) and dates[0] != dates[-1]
        if len(cells[0]) >= 8 or named or (rising and (not name or len(cells[0]) > 4)):
            return "year" if len(cells[0]) == 4 else "date"
    if _within(cells, 1600, 2400, whole=False):
        steps = np.diff(floats("\n".join(cells)))
        even = not name and len(steps) > 10 and 0 < steps.max() < 1.1 * steps.min()
        if named or yearly or even:
            return "decimal year"
    if named and _within(cells, 10_000, 80_000, whole=False):
        in_order = "time" in name and is_sorted(floats("\n".join(cells)))
        return "serial" if in_order or re.search("dat|fecha", name) else None
    if named and any(_within(cells, 1e8 * x, 5e9 * x, whole=False) for x in (1, 1e3, 1e6, 1e9)):
        return "epoch"
    return None


def _completed(
    parts: dict[str, int], names: dict[int, str], head: dict[int, list[str]]
) -> dict[str, int]:
    """Add the columns that refine a year or a day."""
    daily = "date" in parts and not any(
        ":" in x or (x.isdecimal() and len(x) > 8) for x in head[parts["date"]]
    )
    known = {"day"} if daily else set(parts)
    for part, (pattern, low, high, needs) in _PARTS.items():
        rival = part in ("day of year", "quarter") and "month" in known
        free = [j for j in names if j not in parts.values() and re.fullmatch(pattern, names[j])]
        found = [j for j in free if _within(head[j], low, high)]
        if needs in known and found and not rival:
            parts[part] = found[0]
            known |= {part, part.removesuffix(" of year")}
    if "year" in parts and len(parts) == 1:
        spelled = (j for j in names if re.fullmatch(_PARTS["month"][0], names[j]))
        for j in spelled:
            if not np.isnan(_months(Cells(head[j]))).any():
                return _completed(parts | {"month": j}, names, head)
    if "day" in known and "hour" not in known:
        for j in (j for j in names if j not in parts.values()):
            clock = all(":" in cell for cell in head[j]) and not names[j]
            if (clock or _TIME_NAME.fullmatch(names[j])) and (_times(Cells(head[j])) >= 0).all():
                return parts | {"time": j}
    return parts


def _unnamed_parts(outline: Outline, year: int) -> dict[str, int]:
    """Without a header, the columns after the year count if they put every row in its place."""
    parts = {"year": year}
    for j, part in enumerate(("month", "day", "hour", "minute"), year + 1):
        if j + 1 >= len(outline.head) or not _within(outline.head[j], *_PARTS[part][1:3]):
            break
        parts[part] = j
        dates = _assemble({p: Cells(outline.head[j]) for p, j in parts.items()}, None)[0].dates
        if is_sorted(dates) and len(np.unique(dates)) == len(dates):
            return parts
    return {"year": year}


def _as_cells(column: Cells | np.ndarray) -> Cells:
    return column if isinstance(column, Cells) else Cells(as_text(column))


def _numbers(column: Cells | np.ndarray) -> np.ndarray:
    if isinstance(column, Cells):
        return np.concatenate([floats(text) for _, text in column.spans()])
    return column.astype(float)


def _months(column: Cells | np.ndarray) -> np.ndarray:
    """Months from their numbers or their names."""
    cells, codes = _as_cells(column).coded()
    dates = read_dates(Cells([f"2000-{cell.strip()}" for cell in cells]))[0].dates
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[M]").astype(int) % 12 + 1)[
        codes
    ]


def _times(column: Cells | np.ndarray) -> np.ndarray:
    """Times of day. As a number, 30 beside 2330 is half past midnight."""
    cells, codes = _as_cells(column).coded()
    cells = [cell.strip() for cell in cells]
    width = max((len(cell) for cell in cells if cell.isdecimal()), default=0)
    padded = [x.zfill(width + width % 2) if x.isdecimal() else x or "0" for x in cells]
    return read_times(Cells(padded))[codes]


def _whole(x: np.ndarray) -> np.ndarray:
    """Whole numbers, with -1 for anything else."""
    return np.where((x >= 0) & (x < 10_000) & (x == np.floor(x)), x, -1).astype(np.int32)


def _from_years(x: np.ndarray) -> np.ndarray:
    """Decimal years, whose fraction may count months or days, from their start or their middle."""
    known = (x > 0) & (x < 10_000)
    year, part = np.divmod(np.where(known, x, 1970), 1)
    start = compose(year.astype(np.int32), np.ones(1, int), 1)
    length = compose(year.astype(np.int32) + 1, np.ones(1, int), 1) - start

    def counts(per_year: int, slack: float) -> bool:
        places = per_year * part[known]
        return any(np.all((places + shift + slack) % 1 < 2 * slack) for shift in (0, 0.5))

    if counts(12, 0.07):
        dates = start.astype("M8[M]") + (12 * part + 0.07).astype(int)
    elif counts(365, 0.02):
        dates = start.astype("M8[D]") + (365 * part + 0.02).astype(int)
    else:
        dates = (start + length * part + np.timedelta64(30, "s")).astype("M8[m]")
    return np.where(known, dates.astype(DATETIME), NEVER)


def _from_count(kind: str, x: np.ndarray) -> np.ndarray:
    if kind == "epoch":
        x = x * 1e3 / 1e3 ** np.digitize(np.nanmedian(x), [1e10, 1e13, 1e16])
    elif kind == "serial":  # a spreadsheet counts days from the end of 1899
        x = (x - 25_569) * DAY
    else:
        return _from_years(x)
    known = abs(x) < 1e14
    return np.where(known, np.where(known, x, 0).round().astype(np.int64).view(DATETIME), NEVER)


def _assemble(columns: dict[str, Cells | np.ndarray], order: str | None) -> list[Reading]:
    kind, first = next(iter(columns.items()))
    if kind == "date":
        stored = isinstance(first, np.ndarray) and first.dtype.kind == "M"
        readings = (
            [Reading("", np.array(first, DATETIME))]
            if stored
            else read_dates(_as_cells(first), order)
        )
    elif kind == "two years":  # the year that ends in the second
        years = _whole(_numbers(Cells([cell.strip()[:4] for cell in _as_cells(first)])))
        readings = [Reading("", compose(np.where(years < 0, 0, years + 1), np.ones(1, int), 1))]
    elif kind == "year":
        year, month = _whole(_numbers(first)), np.ones(1, int)
        if "month" in columns:
            month = _whole(_months(columns["month"]))
        elif "quarter" in columns:
            month = 3 * _whole(_numbers(columns["quarter"])) - 2
        day = _whole(_numbers(columns["day"])) if "day" in columns else 1
        readings = [Reading("", compose(np.where(year < 0, 0, full_year(year)), month, day))]
    else:
        readings = [Reading("", _from_count(kind, _numbers(first)))]
    for part, column in columns.items():
        if part == "time":
            later = _times(column)
        elif part == "day of year":
            later = (_whole(_numbers(column)) - 1) * np.int64(DAY)
        elif part in _MILLISECONDS:
            later = _whole(_numbers(column)) * np.int64(_MILLISECONDS[part])
        else:
            continue
        for reading in readings:
            reading.dates[:] += later.astype("timedelta64[ms]")
            reading.dates[later < 0] = NEVER
    return readings
