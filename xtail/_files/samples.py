"""One sample with its dates and the columns beside it, and returns in place of prices."""

from dataclasses import dataclass, replace

import numpy as np

from xtail._files.dates.cadence import Dates

RETURNS = {
    "log": "log returns, ln(P / previous P)",
    "simple": "simple returns, P / previous P - 1",
    "difference": "differences, P - previous P",
}


@dataclass(frozen=True)
class Sample:
    """Some rows of a column, with NaN where a row has no value."""

    column: str
    group: str | None
    values: np.ndarray
    dates: Dates | None
    beside: dict[str, np.ndarray]

    def take(self, rows: slice | np.ndarray) -> "Sample":
        return replace(
            self,
            values=self.values[rows],
            dates=self.dates and self.dates.take(rows),
            beside={name: x[rows] for name, x in self.beside.items()},
        )

    def observed(self, x: np.ndarray) -> np.ndarray:
        """The part of `x` that is in rows with a value."""
        missing = np.isnan(self.values)
        return x[~missing] if missing.any() else x


def as_returns(prices: Sample, kind: str) -> Sample:
    """The change from each price to the next in time, dated by the later."""
    rows = np.flatnonzero(~np.isnan(prices.values))
    prices = prices.take(rows[prices.dates.order_of_values()] if prices.dates else rows)
    if prices.dates:
        dates = prices.dates.readings[0]
        if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
            raise ValueError(
                f"{str(repeated[0]).removesuffix('T00:00:00.000')} has several prices; if they "
                "are of several series pass --by or --where, or else --date none to take the "
                "rows in their order"
            )
    x = prices.values
    if kind != "difference" and np.any(x <= 0):
        raise ValueError(
            f"--returns {kind} needs positive prices, and there is a {x[x <= 0][0]:g}; skip it "
            f"with --missing {x[x <= 0][0]:g}, or pass --returns difference"
        )
    if not np.isfinite(x).all():
        raise ValueError("--returns needs finite prices; skip the others with --missing inf")
    with np.errstate(all="ignore"):
        change = np.diff(x) if kind == "difference" else np.diff(x) / x[:-1]
        return replace(
            prices.take(slice(1, None)), values=np.log1p(change) if kind == "log" else change
        )
