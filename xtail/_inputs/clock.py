"""What the dates say of a record: its step, its gaps, and how many values make a year."""

import datetime
import re
from typing import Any

import numpy as np

from xtail._inputs.dates import Dates

_REGULAR = 0.75  # the share of the intervals that have the local step; weekdays have 0.78
_LONG = 50  # mean intervals, from which irregular times have a gap
_UNITS = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0}


class Clock:
    """The times of a series, in order.

    A gap is time that was not observed, and does not count towards the record's length. Weekends,
    nights and seasons that are never observed are no gaps: nothing happens then.

    Attributes:
        order: The rows in the order of time; None if they are so already.
        step: The usual interval, in days.
        regular: Whether most intervals are as long as their neighbours.
        lengths: The time, in days, that each row stands for.
        seasons: Which of the twelve months belong to the record.
        duty: The share of such a month that does.
        per_year: How many rows a year without gaps holds.
        covered: The share of the record that is not in a gap.
    """

    def __init__(self, dates: Dates) -> None:
        self.order = None
        if np.any(np.diff(dates.days) < 0):
            self.order = order = np.argsort(dates.days, kind="stable")
            dates = Dates(dates.given[order], dates.days[order], dates.months[order], dates.year)
        self.dates, self.intervals = dates, np.diff(dates.days)
        if not (self.intervals > 0).any():
            raise ValueError(f"dates must differ, got {dates.given[0]} throughout")
        self.step = float(np.median(self.intervals[self.intervals > 0]))
        local = self._local_steps()
        self.regular = np.mean(np.abs(self.intervals - local) < 0.15 * local) >= _REGULAR
        self.yearly = 0.7 < self.step / dates.year < 1.3
        self.seasons, self.weekdays, hours = self._in_use()
        if self.regular:
            usual, gap = local, self.intervals > 1.5 * local
            self.duty, share = self.weekdays.mean() * hours.mean(), self.seasons.mean()
        else:
            usual = np.full_like(local, self.intervals.mean())
            gap = self.intervals > np.maximum(_LONG * usual, dates.year * (~self.seasons).any())
            self.duty = share = 1.0
        self.lengths = np.append(np.where(gap, usual, self.intervals), usual[-1])
        years = self.lengths.sum() / (dates.year * self.duty * share)
        span = (dates.days[-1] + self.lengths[-1] - dates.days[0]) / dates.year
        self.per_year, self.covered = len(dates.days) / years, min(years / span, 1.0)
        if self.step > 27 and self.regular and abs(self.per_year - round(self.per_year)) < 0.03:
            self.per_year = float(round(self.per_year)) or self.per_year
        if self.yearly:  # as for the dates of annual peaks
            self.per_year, self.covered = 1.0, min(len(dates.days) / span, 1.0)

    def _local_steps(self) -> np.ndarray:
        """The step near each interval: a record may change from three-hourly to hourly."""
        if np.mean(np.abs(self.intervals - self.step) < 0.15 * self.step) > 0.995:
            return np.full_like(self.intervals, self.step)
        from scipy.ndimage import median_filter

        local = median_filter(self.intervals, size=min(31, len(self.intervals)), mode="mirror")
        return np.where(local > 0, local, self.step)

    def _in_use(self) -> list[np.ndarray]:
        """The months, weekdays and hours that occur, where there are cycles enough to tell."""
        days, months, used = self.dates.days, self.dates.months, []
        for places, count, unit in ((months, 12, 31), (days, 7, 1), (24 * days, 24, 1 / 24)):
            seen = np.bincount(np.floor(places + 1e-6).astype(np.int64) % count, minlength=count)
            telling = self.step <= 1.01 * unit and places[-1] - places[0] > 2 * count
            used.append((seen > 0) | (not telling))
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
