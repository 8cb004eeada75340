"""Quantiles of each column in bounded memory, by repeated halving (Munro and Paterson, 1980)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xtail._backend import Array, Backend, namespace, to_host


@dataclass
class Sketch:
    """The latest rows as they came, and runs of sorted values that stand for the earlier ones.

    Two runs of one level become one of the next, by keeping every other value. That moves any
    rank by at most the weight of a value, so each level adds at most `seen / (2 * capacity)` to
    the error in rank. A failure is NaN, which sorts last and is left out at the end.

    Attributes:
        recent: A buffer of `capacity` rows, of which the first `filled` are in use.
        seen: How many rows were added.
        runs: By level, `capacity` values for each column, each standing for 2^level rows.
    """

    recent: np.ndarray
    seen: int = 0
    runs: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def capacity(self) -> int:
        return len(self.recent)

    @property
    def filled(self) -> int:
        return self.seen - self.capacity * sum(2**level for level in self.runs)

    @property
    def rank_error(self) -> float:
        """The most by which halving has moved a rank, in rows."""
        top = max(self.runs, default=0)
        return top * self.seen / (2 * self.capacity) + 2**top if top else 0.0

    def add(self, rows: np.ndarray) -> None:
        while len(rows):
            if self.filled == self.capacity:
                _carry(namespace(), self.runs, self.recent, self.seen)
            start = self.filled
            taken, rows = np.split(rows, [self.capacity - start])
            self.recent[start : start + len(taken)] = taken
            self.seen += len(taken)

    def precedes(self, later: "Sketch | None") -> bool:
        """Whether `later` is this sketch with more recent rows, and nothing else changed."""
        return later is not None and later.seen - later.filled == self.seen - self.filled

    def branch(self, rows: int) -> "Sketch":
        """A copy to which so many rows can be added. It shares the buffer if they fit in it."""
        recent = self.recent if self.filled + rows <= self.capacity else self.recent.copy()
        return Sketch(recent, self.seen, dict(self.runs))

    def resized(self, capacity: int) -> "Sketch":
        """A copy with another capacity, which only a sketch that has no runs can have."""
        recent = np.empty((capacity, self.recent.shape[1]))
        recent[: self.filled] = self.recent[: self.filled]
        return Sketch(recent, self.seen, dict(self.runs))

    def quantiles(self, q: np.ndarray) -> np.ndarray:
        """For levels of shape (levels, columns), as `numpy.nanquantile` if nothing was halved."""
        parts = [(1, self.recent[: self.filled].T), *((2**i, x) for i, x in self.runs.items())]
        weights = np.concatenate([np.full(x.shape[1], weight) for weight, x in parts])
        result = np.full(q.shape, np.nan)
        for column in range(q.shape[1]):
            values = np.concatenate([x[column] for _, x in parts])
            order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
            if order.size:
                ends = np.cumsum(weights[order])
                ranks = ends - (weights[order] + 1) / 2
                result[:, column] = np.interp(q[:, column] * (ends[-1] - 1), ranks, values[order])
        return result

    def numbers(self) -> np.ndarray:
        """About how many valid rows each column has seen."""
        counts = np.count_nonzero(~np.isnan(self.recent[: self.filled]), axis=0)
        return counts + sum(2**i * np.sum(~np.isnan(x), axis=1) for i, x in self.runs.items())


class DeviceSketch:
    """A `Sketch` while it is on a device, whose arrays may not be writable."""

    def __init__(self, xp: Backend, sketch: Sketch) -> None:
        self.xp, self.shape = xp, sketch.recent.shape
        self.seen, self.filled = sketch.seen, sketch.filled
        self.recent = [xp.real(sketch.recent[: self.filled])] if self.filled else []
        self.runs = {level: xp.real(run) for level, run in sketch.runs.items()}

    def add(self, rows: Array) -> None:
        capacity = self.shape[0]
        self.recent.append(rows)
        self.seen, self.filled = self.seen + len(rows), self.filled + len(rows)
        while self.filled > capacity:
            joined, self.filled = self.xp.concat(self.recent, axis=0), self.filled - capacity
            _carry(self.xp, self.runs, joined[:capacity], self.seen - self.filled)
            self.recent = [joined[capacity:]]

    def on_host(self) -> Sketch:
        recent = np.empty(self.shape)
        if self.recent:
            self.recent = [self.xp.concat(self.recent, axis=0)]
            recent[: self.filled] = to_host(self.recent[0])
        runs: Any = to_host(self.xp.stack(list(self.runs.values()))) if self.runs else []
        return Sketch(recent, self.seen, dict(zip(self.runs, runs, strict=True)))


def _carry(xp: Backend, runs: dict[int, Array], rows: Array, seen: int) -> None:
    """Add a full buffer to the runs. `seen` counts its rows too."""
    level, run = 0, xp.ascending(xp.transposed(rows))
    while level in runs:
        both = xp.ascending(xp.concat([runs.pop(level), run], axis=1))
        # Keeping the odd and the even places by turns lets the errors cancel.
        offset = (seen // len(rows) >> (level + 1)) % 2
        run, level = xp.asarray(both[:, offset::2], copy=True), level + 1
    runs[level] = run
