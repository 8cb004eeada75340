"""What is asked of a column, and the answer for each of its samples."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtail._api.extremes import expected_shortfall, extreme_expectile, extreme_quantile
from xtail._files import Column
from xtail._report.wording import failure, in_flags
from xtail._results import Estimate, Side

MEASURES: dict[str, Callable[..., Estimate]] = {
    "quantile": extreme_quantile,
    "shortfall": expected_shortfall,
    "expectile": extreme_expectile,
}


@dataclass(frozen=True)
class Question:
    """A measure of one tail at one probability. `keywords` go to the measure's function."""

    measure: str
    tail: Side
    tail_prob: float
    keywords: dict[str, Any]

    def __str__(self) -> str:
        name = "expected shortfall" if self.measure == "shortfall" else self.measure
        return f"{name} at {self.tail} tail probability {self.tail_prob:.6g}"

    def ask(self, values: Any) -> Estimate:
        """The estimate for each row of `values`, or its status."""
        return MEASURES[self.measure](
            values,
            tail_prob=self.tail_prob,
            tail=self.tail,
            nan_policy="omit",
            on_failure="ignore",
            **self.keywords,
        )

    def answer(self, column: Column) -> Estimate:
        """The estimates for `column`, as a batch. A ValueError says why, if there is none."""
        if column.values.shape[-1] < 2:
            raise _refusal(column, "a sample of one value has no tail; supply a larger sample")
        try:
            fit = self.ask(rows(column))
        except ValueError as error:
            message = in_flags(str(error))
            about_data = message.startswith("the sample")
            raise (_refusal(column, message) if about_data else ValueError(message)) from None
        if not fit.ok.any():
            cause = failure(int(np.bincount(fit.status).argmax()))
            raise _refusal(column, f"no group has an estimate: {cause}" if column.groups else cause)
        return fit


def rows(column: Column) -> np.ndarray:
    """A row for each sample, even if there is one."""
    return np.atleast_2d(column.values)


def sizes(column: Column) -> np.ndarray:
    return np.count_nonzero(~np.isnan(rows(column)), axis=-1)


def row_of(fit: Estimate, i: int) -> Estimate:
    """The estimate for one sample of a batch."""

    def picked(x: Any) -> Any:
        if isinstance(x, dict):
            return {name: picked(part) for name, part in x.items()}
        return x[i] if isinstance(x, np.ndarray) else x

    return Estimate(**{f.name: picked(getattr(fit, f.name)) for f in dataclasses.fields(fit)})


def _refusal(column: Column, cause: str) -> ValueError:
    # What the reader left out may be the very reason, and a refusal has one line to say it in.
    return ValueError(" ".join([f"{column.source}: {cause}.", *column.notes]))
