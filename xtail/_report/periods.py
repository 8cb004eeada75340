"""Return periods: as a count of observations, and as a time."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from xtail._files.dates.cadence import UNITS, YEAR, Cadence, Dates
from xtail._report.wording import trimmed

_SPELLINGS = {
    "year": "y|a|yrs?|years?",
    "month": "mo|months?",
    "week": "w|wks?|weeks?",
    "day": "d|days?",
    "hour": "h|hrs?|hours?",
    "minute": "min|minutes?",
    "second": "s|sec|seconds?",
}


class Period(NamedTuple):
    """So many periods, each of `per_period` observations or else one `unit` of time long."""

    size: float
    unit: str | None = None
    per_period: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Period":
        for unit, spelling in _SPELLINGS.items():
            if match := re.fullmatch(rf"(.*[\d.])[ -]?(?:{spelling})", text.strip().lower()):
                return cls(float(match[1]), unit)
        return cls(float(text))

    def __str__(self) -> str:
        noun = self.unit or ("observation" if self.per_period is None else "period")
        return f"{trimmed(self.size)} {noun}{'s' * (self.size != 1)}"

    @property
    def text(self) -> str:
        return f"{self.size:g}{_SPELLINGS.get(self.unit or '', '').partition('|')[0]}"

    @property
    def flag(self) -> str:
        return f"--return-period {self.text}"

    @property
    def years(self) -> float:
        return self.size * UNITS[self.unit] / YEAR if self.unit else math.nan

    def rate(self, dates: Dates | None) -> float:
        """The observations in one period of a sample with these dates; NaN if they span no time."""
        if self.per_period is not None or self.unit is None:
            return 1 if self.per_period is None else self.per_period
        if dates is None:
            raise ValueError(
                f"{self.flag} needs dates, and none were found; name their column with --date, "
                f"or give the observations in a {self.unit} with --per-period"
            )
        return dates.cadence.per_year * UNITS[self.unit] / YEAR if dates.cadence else math.nan

    def cadence(self) -> Cadence | None:
        """What the user has said of the observations in a year."""
        if self.unit is None or self.per_period is None:
            return None
        return Cadence(self.per_period * self.size / self.years, regular=False)


def known_cadence(dates: Dates | None) -> Cadence | None:
    """The cadence where nothing depends on it, so that doubtful dates are no cause to refuse."""
    with suppress(ValueError):
        return dates.cadence if dates else None
    return None


def once_in(tail_prob: float, cadence: Cadence | None) -> str:
    if not tail_prob > 0:
        return "never" if tail_prob == 0 else "-"
    lasting = f", which is {cadence.lasting(1 / tail_prob)}" if cadence else ""
    return f"once in {trimmed(1 / tail_prob, 6)} observations{lasting}"
