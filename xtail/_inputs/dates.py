"""Find the dates of a series, in whichever library holds it."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from xtail._inputs.arrays import column_names, is_frame, package_of
from xtail._inputs.labelled import by_position
from xtail._results.labels import Axis, is_index
from xtail._status import OptionWarning, warn

_DAY = np.timedelta64(1, "D")
_YEARS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0, "julian": 365.25}
_GREGORIAN = 365.2425
_ISO = re.compile(r"\d{4}-(0\d|1[0-2])(-[0-3]\d([T ]\d\d.*)?)?").fullmatch
_NEARLY = re.compile(r"\d+([-/. ])\w+\1\d+|(18|19|20)\d\d(0\d|1[0-2])[0-3]\d$").match
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?(Z|UTC|[-+]\d\d(:?\d\d)?)$")


class Dates(NamedTuple):
    """Dates in their own order, on the host."""

    given: np.ndarray  # as datetime64, or as the objects of a climate model's calendar
    days: np.ndarray  # since a Monday at midnight
    months: np.ndarray  # since the start of the year 0, with a fraction
    year: float  # in days


def split_dates(x: Any, dates: Any, dim: Any, axis: int | None = None) -> tuple[Any, Any, Any]:
    """The data, their dates if there are any, and for xarray the dimension that these are on."""
    if package_of(x) == "xarray":
        return x, *_of_xarray(x, dates, dim)
    if package_of(x) == "dask":
        raise TypeError(
            f"x must be held in memory, got a Dask {type(x).__name__}; call its .compute() first, "
            "or pass a grid as an xarray DataArray"
        )
    across = is_frame(x) and axis == 1
    index = x.axes[across] if package_of(x) == "pandas" and hasattr(type(x), "axes") else None
    if not (dates is None or isinstance(dates, str)):
        return x, by_position("dates", dates, [Axis("row", 0, index)]), dim
    if is_frame(x) and not across and (column := _dated(_columns(x, dates), dates)):
        name, dates = column
        return x.drop(columns=name) if index is not None else x.drop([name]), dates, dim
    levels = [] if index is None else list(map(index.get_level_values, range(index.nlevels)))
    if level := _dated([(level.name, level) for level in levels], dates):
        return x, level[1], dim
    if dates is not None:
        raise ValueError(f"dates must be a column or the index of x, got {dates!r}")
    for first in (level[0] for level in levels if len(level)):
        if isinstance(first, datetime.timedelta) or _NEARLY(str(first)):
            warn(
                f"the labels of x, such as {str(first)!r}, are not read as dates, so time is "
                "counted in values; convert them with pandas.to_datetime, or drop them",
                OptionWarning,
            )
    return x, None, dim


def _columns(frame: Any, wanted: str | None) -> list[tuple[Any, Any]]:
    """Those that may hold dates. A frame of stations has thousands of others."""
    if package_of(frame) == "pandas":
        return list((frame if wanted else frame.select_dtypes(exclude="number")).items())
    return [(name, frame[name]) for name in column_names(frame)]


def _dated(columns: list[tuple[Any, Any]], wanted: str | None) -> tuple[Any, Any] | None:
    found = [(name, x) for name, x in columns if (name == wanted if wanted else _are_dates(x))]
    if len(found) > 1:
        names = [name for name, _ in found]
        raise ValueError(f"x has several columns of dates, {names}; name one as dates=")
    return found[0] if found else None


def _of_xarray(x: Any, dates: Any, dim: Any) -> tuple[Any, Any]:
    if isinstance(dates, str):
        if dates not in x.coords:
            raise ValueError(f"dates must be a coordinate of x, got {dates!r}")
        dates = x.coords[dates]
    if dates is None:
        found = [c for c in x.coords.values() if c.ndim == 1 and _are_dates(c.values)]
        found = [c for c in found if dim in (None, c.dims[0])]
        found = [c for c in found if c.name in x.dims] or found
        if len(found) > 1:
            names = [c.name for c in found]
            raise ValueError(f"x has several coordinates of dates, {names}; name one as dates=")
        dates = found[0] if found else None
    return dates, dates.dims[0] if dim is None and package_of(dates) == "xarray" else dim


def _are_dates(column: Any) -> bool:
    kind = str(column.type if package_of(column) == "pyarrow" else column.dtype).lower()
    if not kind.startswith(("object", "str", "large_str", "<u")) or not len(column):
        return kind.startswith(("date", "period", "timestamp"))
    first = next(iter(column))
    first = first.as_py() if package_of(column) == "pyarrow" else first
    return bool(_ISO(first)) if isinstance(first, str) else hasattr(first, "toordinal")


def read_dates(dates: Any, width: int) -> Dates:
    given = as_array(dates)
    if given.shape != (width,):
        raise ValueError(f"dates must be one for each of {width} values, got shape {given.shape}")
    if given.dtype == object:
        days = np.array([date.toordinal(fractional=True) + 0.5 for date in given], float)
        into = np.array([(date.day - 1, date.daysinmonth) for date in given])
        whole = np.array([12 * date.year + date.month - 1 for date in given])
        months = whole + (into[:, 0] + days % 1) / into[:, 1]
        return Dates(given, days, months, _YEARS.get(given[0].calendar, _GREGORIAN))
    if (missing := np.isnat(given)).any():
        raise ValueError(f"dates must not be missing, got NaT at position {missing.argmax()}")
    month = given.astype("M8[M]")
    start, end = month.astype("M8[D]"), (month + 1).astype("M8[D]")
    into = (given - start) / _DAY
    days = (start - np.datetime64("1970-01-05")) / _DAY + into
    months = month.astype(np.int64) + 12 * 1970 + into / ((end - start) / _DAY)
    return Dates(given, days, months, _GREGORIAN)


def as_array(dates: Any) -> np.ndarray:
    """Times with a zone are read by the local clock, which is what decides their year."""
    if package_of(dates) == "pandas":
        typed = str(dates.dtype).startswith(("datetime", "period", "timestamp"))
        dates = dates.to_series() if "pyarrow" in str(dates.dtype) and is_index(dates) else dates
        times: Any = getattr(dates, "dt", dates) if typed else None
        if hasattr(times, "to_timestamp"):
            dates = times.to_timestamp()
        elif getattr(times, "tz", None):
            dates = times.tz_localize(None)
    elif package_of(dates) == "polars" and getattr(dates.dtype, "time_zone", None):
        dates = dates.dt.replace_time_zone(None)
    array = np.asarray(dates)
    if array.dtype == object and array.size and hasattr(array.flat[0], "calendar"):
        return array
    if array.dtype.kind not in "MOUT":
        raise TypeError(
            f"dates must be dates or times, got dtype {array.dtype}; "
            "for plain numbers, give per_period and leave dates out"
        )
    try:
        array = array if array.dtype.kind == "M" else np.array(_naive(array), "M8[us]")
    except (TypeError, ValueError) as error:
        raise ValueError(f"dates must be dates, or text such as 2001-12-31: {error}") from None
    return array.astype("M8[D]") if np.datetime_data(array.dtype)[0] in "YMW" else array


def _naive(array: np.ndarray) -> list[Any]:
    items = array.ravel().tolist()
    if any(isinstance(item, int | float) for item in items):
        raise TypeError("there is a number among them")
    items = [_ZONE.sub(r"\1", x) if isinstance(x, str) else x for x in items]
    return [x.replace(tzinfo=None) if getattr(x, "tzinfo", None) else x for x in items]
