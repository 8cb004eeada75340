"""How a sample lies in time: its order, and how many observations a year holds."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtail._files.dates.spellings import DAY
from xtail._files.packed import spread

YEAR = 365.25 * DAY
_MONTH = YEAR / 12
_SAMPLED = 20_000  # dates
_REGULAR = 0.8  # the share of the steps that must be the usual one
UNITS = {
    "year": YEAR,
    "month": _MONTH,
    "week": 7 * DAY,
    "day": DAY,
    "hour": 3.6e6,
    "minute": 6e4,
    "second": 1e3,
}


class Cadence(NamedTuple):
    per_year: float
    regular: bool  # if not, `per_year` is an average

    def __str__(self) -> str:
        if self.regular:
            return f"one observation every {duration(1 / self.per_year).removeprefix('1 ')}"
        return f"{float(f'{self.per_year:.4g}'):,.15g} observations a year on average"

    def lasting(self, observations: float) -> str:
        """So many observations as a time: in the step's own unit, and in years if that is long."""
        years = observations / self.per_year
        if not self.regular:
            return f"about {duration(years, 3)}"
        unit = _unit(1 / self.per_year)
        own, other = _in(years, unit, 6), duration(years, 3)
        if _in(1 / self.per_year, unit, 6) != f"1 {unit}":  # so many of 10 minutes say nothing
            return other
        return own if unit == "year" or years < 1 else f"{own}, or {other}"


def _unit(years: float) -> str:
    """The largest unit that goes into a time a whole number of times."""
    whole = (name for name, x in UNITS.items() if _is_whole(years * YEAR / x))
    return next(whole, "second")


def _is_whole(x: float) -> bool:
    return x > 0.5 and abs(x - round(x)) < 1e-6


def _in(years: float, unit: str, digits: int) -> str:
    size = float(f"{years * YEAR / UNITS[unit]:.{digits}g}")
    return f"{size:,.15g} {unit}{'s' * (size != 1)}"


def duration(years: float, digits: int | None = None) -> str:
    """A time in words: exactly, or to so many digits in the largest unit that it fills."""
    if digits is None:
        return _in(years, _unit(years), 6)
    units = (x for x in ("year", "day", "hour", "minute") if years * YEAR >= UNITS[x])
    return _in(years, next(units, "second"), digits)


@dataclass(frozen=True)
class Dates:
    """The dates of a sample's rows, those without a value included.

    There are several readings if the file does not tell the day from the month. Each question is
    refused only if they answer it differently.
    """

    readings: tuple[np.ndarray, ...]
    valued: np.ndarray  # the rows that have a value
    doubt: str  # the refusal if the readings disagree
    fault: str  # the refusal if a date that is needed could not be read

    def take(self, rows: slice | np.ndarray) -> "Dates":
        return replace(
            self, readings=tuple(x[rows] for x in self.readings), valued=self.valued[rows]
        )

    def _complete(self) -> list[np.ndarray]:
        readings = [x[self.valued] for x in self.readings]
        if np.isnat(readings[0]).any():
            raise ValueError(self.fault)
        return readings

    def of_values(self) -> np.ndarray:
        """The date of each value."""
        first, *others = self._complete()
        if any((first != other).any() for other in others):
            raise ValueError(self.doubt)
        return first

    def if_known(self) -> np.ndarray | None:
        with suppress(ValueError):
            return self.of_values()
        return None

    def spelled(self, i: int) -> str | None:
        """The date of value `i`, as precisely as the dates are given; None if it is in doubt."""
        row = i if self.valued.all() else np.flatnonzero(self.valued)[i]
        dates, date = self.readings[0], self.readings[0][row]
        if any(x[row] != date for x in self.readings):
            return None
        some = dates[spread(len(dates))]
        some = np.append(date, some[~np.isnat(some)])
        exact = {
            unit: some.astype(f"M8[{unit}]") == some for unit in ("Y", "M", "D", "m", "s", "ms")
        }
        units = (unit for unit, fits in exact.items() if fits[0] and fits.mean() > 0.6)
        return str(date.astype(f"M8[{next(units)}]")).replace("T", " ")

    @property
    def in_order(self) -> bool:
        """Whether the rows can be read as running from the earliest to the latest."""
        return any(not np.any(x[1:] < x[:-1]) for x in self.readings)

    @property
    def crowded(self) -> bool:
        """Whether most values share their date with others, so that it cannot order them."""
        times = _ordered(self.readings[0])
        return bool(2 * np.count_nonzero(times[1:] == times[:-1]) > len(times))

    def order_of_values(self) -> np.ndarray:
        """The values, from the earliest to the latest."""
        first, *others = (np.argsort(x, kind="stable") for x in self._complete())
        if any((first != other).any() for other in others):
            raise ValueError(self.doubt)
        return first

    @cached_property
    def cadence(self) -> Cadence | None:
        """None if the dates span no time."""
        if np.count_nonzero(np.isnat(self.readings[0]) & self.valued) > 0.01 * len(self.valued):
            raise ValueError(self.fault)
        first, *others = (_cadence(x, self.valued) for x in self.readings)
        rates = [x.per_year if x else 0 for x in (first, *others)]
        if max(rates) > 1.02 * min(rates):
            raise ValueError(self.doubt)
        return first


def _ordered(dates: np.ndarray) -> np.ndarray:
    known = ~np.isnat(dates)
    times = (dates if known.all() else dates[known]).view(np.int64)
    return times if np.all(times[1:] >= times[:-1]) else np.sort(times)


def _cadence(dates: np.ndarray, valued: np.ndarray) -> Cadence | None:
    times = _ordered(dates)
    if len(times) < 2 or times[0] == times[-1]:
        return None
    some = _scattered(len(times) - 1)
    steps = times[some + 1] - times[some]
    step = _usual_step(steps)
    # Gaps in a regular record are outages, unless they come back every night, weekend or winter.
    if step and _covers_the_calendar(times, step):
        return Cadence(YEAR / step, regular=True)
    if 0.75 * YEAR < np.median(steps) < 1.25 * YEAR and _one_a_year(times):
        return Cadence(1, regular=True)
    times = times if valued.all() else _ordered(dates[valued])
    if len(times) < 2 or times[0] == times[-1]:
        return None
    steps = np.diff(times)
    some = times[spread(len(times))].view("datetime64[ms]")
    if np.all(some.astype("datetime64[Y]") == some):  # only years are given
        apart = np.round(steps / YEAR)
        years = 1 + np.where(steps > 20 * steps.mean(), 1, apart).sum()
        return Cadence(len(times) / years, regular=False)
    seasonal = step and step <= 31 * DAY and not _has_every_month(times)
    pauses = steps[steps > max(YEAR, 20 * steps.mean())]
    span = float(times[-1] - times[0] - pauses.sum())
    if seasonal:  # the first and the last season count in full
        return Cadence(len(times) / math.ceil(span / YEAR), regular=False)
    return Cadence((len(steps) - len(pauses)) * YEAR / span, regular=False) if span else None


def _scattered(n: int) -> np.ndarray:
    """All positions, or so many at random: even spacing could fall in step with the week."""
    return np.arange(n) if n <= _SAMPLED else np.random.default_rng(0).integers(n, size=_SAMPLED)


def _usual_step(steps: np.ndarray) -> float | None:
    months = np.round(steps / _MONTH)
    # The last trading day of a month may be a few days early.
    evened = np.where(
        (months > 0) & (abs(steps - months * _MONTH) <= 3.5 * DAY), months * _MONTH, steps
    )
    for these in (steps, evened):
        sizes, counts = np.unique(these, return_counts=True)
        usual = float(sizes[counts.argmax()])
        share = 0.95 if usual > 27 * DAY and these is steps else _REGULAR
        if usual and counts.max() >= share * len(steps):
            return usual
    return None


def _has_every_month(times: np.ndarray) -> bool:
    months = times[_scattered(len(times))].view("datetime64[ms]").astype("datetime64[M]")
    return times[-1] - times[0] < 2 * YEAR or len(np.unique(months.astype(int) % 12)) == 12


def _covers_the_calendar(times: np.ndarray, step: float) -> bool:
    some, span = times[_scattered(len(times))], times[-1] - times[0]
    hours = len(np.unique(some // 3_600_000 % 24))
    if step < DAY and span > 2 * DAY and hours < min(24, DAY // step):
        return False
    if step <= DAY and span > 14 * DAY and len(np.unique(some // DAY % 7)) < 7:
        return False
    return step > 31 * DAY or _has_every_month(times)


def _one_a_year(times: np.ndarray) -> bool:
    """Whether no year has two, for years that begin in some month, as with annual floods."""
    months = times.view("datetime64[ms]").astype("datetime64[M]").astype(int)
    doubles = min(np.count_nonzero(np.diff((months + start) // 12) == 0) for start in range(12))
    return bool(doubles <= 0.05 * len(times))
