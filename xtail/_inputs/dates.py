"""Find the dates of a series, in whichever library holds it."""

from typing import Any, NamedTuple

import numpy as np

from xtail._inputs.arrays import is_frame, package_of

_DAY = np.timedelta64(1, "D")
_YEARS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0, "julian": 365.25}
_GREGORIAN = 365.2425


class Dates(NamedTuple):
    """Dates in their own order, on the host."""

    given: np.ndarray  # as datetime64, or as the objects of a climate model's calendar
    days: np.ndarray  # since a Monday at midnight
    months: np.ndarray  # since the start of the year 0, with a fraction
    year: float  # in days


def split_dates(x: Any, dates: Any, dim: Any) -> tuple[Any, Any, Any]:
    """The data, their dates if there are any, and for xarray the dimension that these are on."""
    if package_of(x) == "xarray":
        return x, *_of_xarray(x, dates, dim)
    if is_frame(x):
        names = [dates] if isinstance(dates, str) else _date_columns(x) * (dates is None)
        if len(names) > 1:
            raise ValueError(f"x has several columns of dates, {names}; name one as dates=")
        if names and names[0] not in x.columns:
            raise ValueError(f"dates must be a column of x, got {dates!r}")
        if names:
            return x[[name for name in x.columns if name != names[0]]], x[names[0]], dim
    if dates is None and package_of(x) == "pandas" and _are_dates(x.index):
        dates = x.index
    return x, dates, dim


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


def _date_columns(frame: Any) -> list[Any]:
    return [name for name in frame.columns if _are_dates(frame[name])]


def _are_dates(column: Any) -> bool:
    kind = str(column.dtype).lower()
    if kind != "object" or not len(column):
        return kind.startswith(("date", "period", "timestamp"))
    return hasattr(next(iter(column)), "toordinal")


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
        times: Any = (
            getattr(dates, "dt", dates) if _are_dates(dates) and dates.dtype != "O" else None
        )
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
    return [x.replace(tzinfo=None) if getattr(x, "tzinfo", None) else x for x in items]
