"""How a sample lies in time: its order, and how many observations a year holds."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtail._files.dates.spellings import DATETIME, DAY
from xtail._files.packed import spread
from xtail._inputs.clock import Clock
from xtail._inputs.dates import read_dates

YEAR = 365.25 * DAY
_SAMPLED = 100_000  # dates: reading more would take much of a large file's time and memory
UNITS = {
    "year": YEAR,
    "month": YEAR / 12,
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
        times = _ordered(_known(self.readings[0]))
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


def _known(dates: np.ndarray) -> np.ndarray:
    known = ~np.isnat(dates)
    return (dates if known.all() else dates[known]).view(np.int64)


def _ordered(times: np.ndarray) -> np.ndarray:
    return times if np.all(times[1:] >= times[:-1]) else np.sort(times)


def _cadence(dates: np.ndarray, valued: np.ndarray) -> Cadence | None:
    if (clock := _clock(_middle(times := _known(dates)))) is not None:
        step = round(clock.step * DAY)
        if clock.yearly or (step > 27 * DAY and clock.regular and clock.per_year in (12, 6, 4, 2)):
            return Cadence(clock.per_year, regular=True)
        if step and clock.steady and clock.seasons.all() and _keeps_to(_ordered(times), step):
            whole = step < DAY or step % DAY == 0  # unlike a day of a year that has 360
            return Cadence(YEAR / step, regular=whole)
    times = times if valued.all() else _known(dates[valued])
    some = times[:: math.ceil(len(times) / _SAMPLED) or 1]
    if (clock := _clock(some)) is None:
        return None
    return Cadence(clock.per_year * len(times) / len(some), regular=False)


def _middle(times: np.ndarray) -> np.ndarray:
    """An unbroken stretch of a long record, found without a sort."""
    if len(times) <= _SAMPLED:
        return times
    share = _SAMPLED / len(times) / 2
    low, high = np.quantile(times[:: len(times) // 10_000], [0.5 - share, 0.5 + share])
    return times[(times >= low) & (times <= high)]


def _clock(times: np.ndarray) -> Clock | None:
    if len(times) < 2 or times.min() == times.max():
        return None
    return Clock(read_dates(np.sort(times).view(DATETIME), len(times)))


def _keeps_to(times: np.ndarray, step: int) -> bool:
    """Whether all of a record has this step, in every month. Its gaps are then outages."""
    # At random, since even spacing could fall in step with the week.
    some = np.random.default_rng(0).integers(len(times) - 1, size=min(_SAMPLED, 20 * len(times)))
    steps = times[some + 1] - times[some]
    months = np.unique(times[some].view(DATETIME).astype("M8[M]").astype(int) % 12)
    all_year = len(months) == 12 or step > 31 * DAY or times[-1] - times[0] < 2 * YEAR
    return bool(all_year and np.mean(steps == step) > 0.75 and np.mean(steps < step) < 0.01)
