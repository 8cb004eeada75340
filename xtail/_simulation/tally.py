"""What is remembered of one output of a statistic, and how a block of replications adds to it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, namespace
from xtail._simulation.moments import Moments, merged, moments_of
from xtail._simulation.outputs import Fields
from xtail._simulation.sketch import Sketch

CODES = 128  # of a status


class Part(NamedTuple):
    """The summary of one block. Each cell of the output is a column."""

    moments: Moments
    counts: Arrays  # those that add up; see `Tally`
    first_k: Array | None
    values: Array | None  # for the sketch, with NaN for a failure


@dataclass
class Tally:
    """The summary of every block so far.

    Attributes:
        shape: The shape of the output for one sample.
        truth: The true value in each cell, if it is known.
        sketch: The values, or what stands for them, if quantiles are wanted.
        moments: Of the replications that did not fail.
        counts: Over the same replications, "k" is the sum of k, and "covered" the number of
            intervals that hold the truth. "causes" counts the failures by status code.
        first_k: The k of the first replication, which labels a cell where all of them fail.
    """

    shape: tuple[int, ...]
    truth: np.ndarray | None
    sketch: Sketch | None
    moments: Moments
    counts: dict[str, np.ndarray]
    first_k: np.ndarray | None = None

    @classmethod
    def empty(
        cls, shape: tuple[int, ...], truth: np.ndarray | None, capacity: int | None
    ) -> "Tally":
        cells = math.prod(shape)
        sketch = Sketch(np.empty((capacity, cells))) if capacity else None
        moments = Moments(np.zeros(cells, np.int64), *np.zeros((6, cells)))
        return cls(shape, truth, sketch, moments, {})

    def add(self, part: Part) -> None:
        self.moments = merged(namespace(), self.moments, part.moments)
        for name, x in part.counts.items():
            self.counts[name] = self.counts.get(name, 0) + x
        if self.first_k is None:
            self.first_k = part.first_k
        if self.sketch and part.values is not None:
            self.sketch.add(part.values)

    def on_host(self) -> "Tally":
        return self

    def plus(self, part: Part) -> "Tally":
        """A new tally with the part added, which leaves this one as it is."""
        rows = 0 if part.values is None else len(part.values)
        sketch = self.sketch and self.sketch.branch(rows)
        tally = replace(self, sketch=sketch, counts=dict(self.counts))
        tally.add(part)
        return tally


def summarise(fields: Fields, truth: np.ndarray | None, wanted: int) -> Part:
    """Reduce a block, and pass on the values of its first `wanted` rows."""
    columns = {name: x.reshape(len(x), -1) for name, x in fields.items()}
    x, counts = columns["value"], {}
    x = np.ascontiguousarray(x, x.dtype if x.dtype == np.float32 else np.float64)
    if "status" in columns and (failed := np.flatnonzero(columns["status"] != 0)).size:
        counts["causes"] = np.bincount(columns["status"].take(failed), minlength=CODES)
        if not np.isnan(x.take(failed)).all():
            x = np.where(columns["status"] != 0, np.nan, x)
    moments = moments_of(x, truth)
    first_k = None
    if "k" in columns:
        k, first_k = columns["k"], columns["k"][0].astype(np.int64)
        fixed = k.strides[0] == 0 or (k == k[0]).all()
        counts["k"] = first_k * moments.number if fixed else _total(k, x)
    if "low" in columns and truth is not None:
        counts["covered"] = _total((columns["low"] <= truth) & (truth <= columns["high"]), x)
    values = np.where(np.isfinite(x[:wanted]), x[:wanted], np.nan) if wanted > 0 else None
    return Part(moments, counts, first_k, values)


def _total(terms: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.add.reduce(terms * np.isfinite(x), dtype=np.int64)
