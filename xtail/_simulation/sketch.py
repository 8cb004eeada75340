"""Quantiles of each column in bounded memory, by repeated halving (Munro and Paterson, 1980)."""

from dataclasses import dataclass, field

import numpy as np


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
                self._carry(np.sort(self.recent.T.copy()))
            start = self.filled
            taken, rows = np.split(rows, [self.capacity - start])
            self.recent[start : start + len(taken)] = taken
            self.seen += len(taken)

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

    def _carry(self, run: np.ndarray) -> None:
        level = 0
        while level in self.runs:
            both = np.concatenate([self.runs.pop(level), run], axis=1)
            both.sort()
            # Keeping the odd and the even places by turns lets the errors cancel.
            offset = (self.seen // self.capacity >> (level + 1)) % 2
            run, level = both[:, offset::2].copy(), level + 1
        self.runs[level] = run
