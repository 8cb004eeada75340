"""Divide a series into blocks: by count, by the calendar, or by the caller's labels."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Backend, to_host
from xtail._inputs.arguments import number
from xtail._inputs.batch import Batch
from xtail._inputs.clock import Clock
from xtail._inputs.labelled import by_name, by_position
from xtail._results.labels import is_xarray
from xtail._series.maxima import Blocks

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_INITIALS = "".join(month[0] for month in _MONTHS).upper() * 2
_NAMED = {"year": (0, 12, 12), "water_year": (9, 12, 12), "season": (11, 3, 3), "month": (0, 1, 1)}


class Division(NamedTuple):
    """The blocks of a series that is in the order of time, on the host."""

    rows: np.ndarray  # the positions, block after block
    sizes: np.ndarray
    coverage: np.ndarray
    labels: np.ndarray
    per_year: float | None  # if the calendar says
    length: float  # in rows, of a whole block
    exhaustive: bool = True  # whether every row was in one

    def where(self, kept: np.ndarray) -> "Division":
        rows = self.rows[np.repeat(kept, self.sizes)]
        return Division(rows, self.sizes[kept], self.coverage[kept], self.labels[kept], *self[4:])

    def blocks(self, xp: Backend) -> Blocks:
        starts, place = np.cumsum(self.sizes) - self.sizes, np.arange(self.sizes.max())
        members = self.rows[starts[:, None] + np.minimum(place, self.sizes[:, None] - 1)]
        sizes, coverage = xp.integer(self.sizes[None, None]), xp.real(self.coverage[None, None])
        return Blocks(xp.integer(members[None]), sizes, coverage)

    @property
    def cost(self) -> int:
        return max(len(self.rows), len(self.sizes) * int(self.sizes.max()))

    def per_period(self, rows: float | None, *, by_calendar: bool) -> float:
        """How many blocks make a period of so many rows. If nothing says, it is one."""
        if self.per_year and by_calendar:
            return self.per_year
        return rows / self.length if rows else 1.0


def labels_in_order(batch: Batch, block: Any) -> Any:
    """`block`; if it has a label for each value and an index of its own, in the data's order."""
    along = batch.origin and batch.origin.along
    if along and is_xarray(block) and block.ndim == 1:
        return by_name("block", block, [along._replace(name=block.dims[0])]).values
    return by_position("block", block, [along]) if along else block


def divide(
    block: Any, width: int, clock: Clock | None, min_coverage: Any
) -> tuple[Division, np.ndarray, float]:
    """The blocks that the record covers, the labels of the others, and `min_coverage`."""
    least = 0.0 if min_coverage == 0 else 1.0 if min_coverage == 1 else None
    least = number("min_coverage", min_coverage, 0, 1) if least is None else least
    if isinstance(block, str):
        every = _by_calendar(block, clock)
    elif isinstance(block, numbers.Integral) and not isinstance(block, bool):
        every = _by_count(int(block), width)
    elif np.ndim(block) == 1:
        every = _by_label(to_host(block), width, clock)
    else:
        raise TypeError(
            f'block must be a whole number of values, a name such as "year", or a label for each '
            f"value, got {block!r:.60}"
        )
    kept = (every.coverage >= least * (1 - 1e-6)) & (every.sizes > 0)
    if isinstance(block, numbers.Integral) and least:  # a short last block, however nearly whole
        kept &= every.sizes == block
    if not kept.any():
        raise ValueError(
            f"no block is complete: the best has {every.coverage.max(initial=0):.0%} of its "
            f"values; choose shorter blocks, or lower min_coverage from {least:g}"
        )
    return every.where(kept), every.labels[~kept], least


def _by_count(length: int, width: int) -> Division:
    if not 1 <= length <= width:
        raise ValueError(f"block must be from 1 to the series' {width} values, got {length}")
    sizes = np.minimum(length, width - np.arange(0, width, length))
    return Division(np.arange(width), sizes, sizes / length, np.arange(len(sizes)), None, length)


def _by_label(labels: np.ndarray, width: int, clock: Clock | None) -> Division:
    """A whole block is as long as the median one."""
    if len(labels) != width:
        raise ValueError(f"block must have a label for each of {width} values, got {len(labels)}")
    if np.any(labels != labels):
        raise ValueError("block must not have missing labels")
    labels = labels if clock is None or clock.order is None else labels[clock.order]
    names, which, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    length = float(np.median(sizes))
    coverage = np.minimum(sizes / length, 1.0)
    return Division(np.argsort(which, kind="stable"), sizes, coverage, names, None, length)


def _by_calendar(name: str, clock: Clock | None) -> Division:
    first, length, stride = _months_of(name)
    if clock is None:
        raise ValueError(f"block={name!r} needs dates; pass dates=, or a number of values as block")
    months = clock.dates.months + 1e-9
    which, into = np.divmod(months - first, stride)
    (rows,) = np.nonzero(into < length)
    if not len(rows):
        raise ValueError(f"no date falls in block={name!r}")
    which = which[rows].astype(np.int64)
    starts = first + stride * np.arange(which[0], which[-1] + 1)
    lengths = clock.lengths * (12 / clock.dates.year)
    in_season = clock.seasons[(starts[:, None] + np.arange(length)) % 12].sum(axis=1)
    needed = np.where(in_season > 0, in_season, 1) if clock.regular else length
    if clock.yearly or clock.steady:
        # Months differ in length, so a row reaches to the next unless a gap lies between.
        whole = np.append(clock.lengths[:-1] == clock.intervals, False)
        lengths = np.where(whole, np.diff(months, append=0), lengths)
        lengths = np.full_like(lengths, 12) if clock.yearly else lengths
        coverage = np.bincount(which - which[0], lengths[rows]) / needed
    else:
        ends = np.minimum(months + lengths, np.append(months[1:], np.inf))
        so_far = np.append(0, np.cumsum(ends - months))
        knots = np.c_[months, ends].ravel(), np.c_[so_far[:-1], so_far[1:]].ravel()
        coverage = (np.interp(starts + length, *knots) - np.interp(starts, *knots)) / needed
    sizes, labels = np.bincount(which - which[0]), (starts + length - 1) // 12
    if stride < 12:
        labels = (starts - 12 * 1970).astype("M8[M]")
    per_year = np.unique(starts[in_season > 0] % 12).size if len(starts) >= 12 else 12 // stride
    usual = clock.per_year * length / 12 if clock.seasons.all() else float(np.median(sizes))
    division = Division(rows, sizes, np.minimum(coverage, 1.0), labels, per_year, usual)
    division = division._replace(exhaustive=len(rows) == len(months))
    return division.where(in_season > 0)


def _months_of(name: str) -> tuple[int, int, int]:
    """The first month of a block, from 0; how many it has; and how many pass until the next."""
    if name in _NAMED:
        return _NAMED[name]
    if name.isupper() and 2 <= len(name) <= 12 and name in _INITIALS:
        return _INITIALS.index(name), len(name), 12
    ends = name.lower().split("-")
    if len(ends) <= 2 and all(end in _MONTHS for end in ends):
        first, last = _MONTHS.index(ends[0]), _MONTHS.index(ends[-1])
        return first, (last - first) % 12 + 1, 12
    raise ValueError(
        f'block must be {", ".join(_NAMED)}, months such as "DJF" or "Jul-Jun", a number of '
        f"values, or a label for each; got {name!r}"
    )
