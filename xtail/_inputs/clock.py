"""What the dates say of a record: its step, its gaps, and how many values make a year."""

import datetime
import re
from typing import Any

import numpy as np

from xtail._inputs.dates import Dates

MONTHLY = 13  # values a year: more are not the maxima of blocks
_REGULAR = 0.75  # the share of the intervals that have the local step
_NEAR = 31  # intervals that share a local step
_LONG = 50  # mean intervals, from which irregular times have a gap
_HOLIDAYS = 12  # days, up to which a record of working days has none
_RARE = 0.05  # of the rows of the commonest weekday or hour, below which one is not in use
_UNITS = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0}


class Clock:
    """The times of a series, in order.

    A gap is time that was not observed, and does not count towards the record's length. Nights,
    weekends, holidays and seasons without rows are no gaps: nothing happens then.

    Attributes:
        order: The rows in the order of time; None if they are so already.
        step: The usual interval, in days.
        regular: Whether most intervals are as long as their neighbours.
        steady: Whether that holds by day and night, and all through the week.
        yearly: Whether each year has one row, as with the dates of annual peaks.
        lengths: The time, in days, that each row stands for.
        seasons: The share of each of the twelve months that belongs to the record.
        per_year: How many rows a year without gaps holds.
        covered: The share of the record that is not in a gap.
    """

    def __init__(self, dates: Dates) -> None:
        self.order = None
        if np.any(np.diff(dates.days) < 0):
            self.order = order = np.argsort(dates.days, kind="stable")
            dates = Dates(dates.given[order], dates.days[order], dates.months[order], dates.year)
        self.dates, self.intervals = dates, np.diff(dates.days)
        if not len(positive := self.intervals[self.intervals > 0]):
            raise ValueError(f"dates must differ, got {dates.given[0]} throughout")
        self.step, self.yearly = float(np.median(positive)), False
        if 0.7 < self.step / dates.year < 1.3:  # for years that begin in some month
            years = (dates.months + np.arange(12)[:, None]) // 12
            self.yearly = bool(np.mean(np.diff(years) == 0, axis=1).min() <= 0.05)
        months, self.weekdays, hours = self._in_use()
        local, working = self._local_steps(), not self.weekdays.all()
        usual = np.mean(np.abs(self.intervals - local) < 0.15 * local)
        self.regular = bool(usual >= _REGULAR - 0.1 * working)  # a week has one long interval
        self.steady = self.regular and not working and bool(hours.all())
        if self.regular:
            pause = 0 if self.steady else _HOLIDAYS if working else 1
            gap = self.intervals > np.maximum(1.5 * local, pause)
        else:
            gap = self.intervals > max(_LONG * positive.mean(), dates.year * (not months.all()))
        if not self.steady:
            local = np.full_like(local, self.intervals[~gap & (self.intervals > 0)].mean())
        self.lengths = np.append(np.where(gap, local, self.intervals), local[-1])
        seasonal = self.regular and not months.all()
        shares = self._seasons() if seasonal else months * 1.0
        self.seasons = np.where(shares > 0.9, 1.0, shares)
        years = self.lengths.sum() / (dates.year * (shares.mean() if seasonal else 1))
        span = (dates.days[-1] + self.lengths[-1] - dates.days[0]) / dates.year
        self.per_year, self.covered = float(len(dates.days) / years), min(years / span, 1.0)
        if self.step > 27 and self.regular and abs(self.per_year - round(self.per_year)) < 0.03:
            self.per_year = float(round(self.per_year)) or self.per_year
        if self.yearly:
            self.per_year, self.covered = 1.0, min(len(dates.days) / span, 1.0)

    @property
    def copies(self) -> int:
        """How many rows share a date, if many dates have just so many, as when stations are pooled
        or records overlap; or else 1. Events that fall on one day are not so even."""
        if np.mean(self.intervals == 0) < 0.02:
            return 1
        (firsts,) = np.nonzero(np.append(True, self.intervals > 0))
        counts = np.bincount(np.diff(firsts, append=len(self.lengths)))[2:]
        steps = self.intervals[self.intervals > 0] / self.step
        even = counts.max() > 0.8 * counts.sum() and np.mean(np.abs(steps - 1) < 0.15) > 0.7
        return int(counts.argmax()) + 2 if even else 1

    def _seasons(self) -> np.ndarray:
        """How long each month is observed in a good year, in twelfths of a year."""
        months = np.floor(self.dates.months + 1e-6).astype(np.int64)
        shares = np.bincount(months - months[0] // 12 * 12, self.lengths) * 12 / self.dates.year
        each = (shares[month::12] for month in range(12))
        return np.array([np.quantile(x[x > 0], 0.7) if x.any() else 0.0 for x in each])

    def _local_steps(self) -> np.ndarray:
        """The step near each interval: a record may change from three-hourly to hourly."""
        if np.mean(np.abs(self.intervals - self.step) < 0.15 * self.step) > 0.995:
            return np.full_like(self.intervals, self.step)
        size = len(self.intervals)
        stretches = np.pad(self.intervals, (0, -size % _NEAR), "reflect").reshape(-1, _NEAR)
        local = np.median(stretches, axis=1).repeat(_NEAR)[:size]
        return np.where(local > 0, local, self.step)

    def _in_use(self) -> list[np.ndarray]:
        """The months, weekdays and times of day that occur, if there are cycles enough."""
        days, months, used = self.dates.days, self.dates.months, []
        parts = int(np.clip(1.01 / self.step, 1, 24))  # of a day
        cycles = (months, 12, 31, 0), (days, 7, 1, _RARE), (parts * days, parts, 1 / parts, _RARE)
        for places, count, unit, rare in cycles:
            seen = np.bincount(np.floor(places + 1e-6).astype(np.int64) % count, minlength=count)
            telling = self.step <= 1.01 * unit and places[-1] - places[0] > 2 * count
            used.append((seen > rare * seen.max()) | (not telling))
        return used

    def ticks(self, run: float | None) -> tuple[np.ndarray, int | None]:
        """Each row's time as a whole number, and a `run` of days in the same unit.

        Without one the unit is the step, and no two rows are closer than that.
        """
        days = self.dates.days
        if run is not None:
            span = days[-1] - days[0]
            unit = max(_UNITS["s"], span / 2**30)
            unit = np.ceil(unit / _UNITS["s"] / 60) * _UNITS["min"] if span > 10_000 else unit
            ticks = np.round((days - days[0]) / unit)
            return ticks.astype(np.int64), int(min(run / unit + 1e-6, 2**30))
        if self.regular:
            weeks, day = np.divmod(np.floor(days + 1e-6).astype(np.int64), 7)
            idle = np.cumsum(~self.weekdays)
            days = days - weeks * idle[-1] - idle[day]
        steps = np.clip(np.round(np.diff(days) / self.step), 1, 2**30 // len(days))
        return np.append(0, np.cumsum(steps.astype(np.int64))), None


def duration(name: str, value: Any) -> float:
    """In days, from a timedelta or from text such as "36h"."""
    if isinstance(value, str):
        found = re.fullmatch(r"(\d+\.?\d*) ?(s|min|h|d|w)(?:ec|our|ay|eek|ute)?s?", value.lower())
        if not found:
            raise ValueError(
                f'{name} must be "auto", a number of steps, or a time such as "36h" or "3D" '
                f"(in s, min, h, D or W), got {value!r}"
            )
        return float(found[1]) * _UNITS[found[2]]
    day = datetime.timedelta(1) if isinstance(value, datetime.timedelta) else np.timedelta64(1, "D")
    if not (days := float(value / day)) >= 0:
        raise ValueError(f"{name} must not be negative, got {value!r}")
    return days
