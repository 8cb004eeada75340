"""The results for time series."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from xtail._backend import Array
from xtail._results.base import OF_SAMPLE, Result, rebuildable
from xtail._results.estimate import Estimate, Side
from xtail._results.labels import labels_of, on_host, with_labels


@rebuildable("method", "index_method", "confidence", "unit")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesEstimate(Estimate):
    """An `Estimate` from a time series. A field is None where the method has no such thing.

    `k` counts what was fitted: exceedances, peaks of clusters, or maxima. The fields from
    `location` to `run` have the shape of `value`, and the others that of the batch.

    Attributes:
        location: That of the law of the maxima.
        scale: That of the law of the maxima, or of the excesses.
        location_error, scale_error, index_error: Standard errors from the observed information,
            if a `confidence` was given.
        log_likelihood: Its maximum.
        threshold: The threshold, given or chosen.
        run: How many steps at or short of the threshold end a cluster.
        block: How many values make a block; for `method="auto"`, 1 if they seem independent.
        dropped: How many blocks were left out as incomplete.
        unit: What a period is: a "year", a "block", a "value", or the "period" of `per_period`.
        per_period: How many values make a period, as given or as the dates say.
        periods: How many periods were observed.
        coverage: The share of the record that was observed: neither missing nor in a gap.
    """

    location: Array = None
    scale: Array = None
    location_error: Array = None
    scale_error: Array = None
    index_error: Array = None
    log_likelihood: Array = None
    threshold: Array = None
    run: Array = None
    block: Array = field(default=None, metadata=OF_SAMPLE)
    dropped: Array = field(default=None, metadata=OF_SAMPLE)
    unit: str | None = None
    per_period: Array = field(default=None, metadata=OF_SAMPLE)
    periods: Array = field(default=None, metadata=OF_SAMPLE)
    coverage: Array = field(default=None, metadata=OF_SAMPLE)


class Picked(Result):
    """Values picked from a series, which NumPy reads as an array."""

    values: Array
    tail: Side

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(on_host(self.values), dtype, copy=copy)


@rebuildable("tail")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clusters(Picked):
    """The clusters of each series, in the order of time along the last axis.

    A series with fewer than the others is padded: with NaN, with -1 for a position, or with 0.

    Attributes:
        values: The peak of each cluster.
        position: Where it lies in the series, counted from 0.
        dates: Its date, if the series has dates and is not being traced.
        start, end: The positions of the cluster's first and last exceedance.
        size: How many exceedances it has.
        count: How many clusters each series has.
        exceedances: How many exceedances.
        threshold: The threshold, given or chosen.
        run: How many steps at or short of the threshold end a cluster.
        status: 0 for each series that can be used, and otherwise a code of `Status`.
        tail: "upper" or "lower".
    """

    values: Array
    position: Array
    dates: Any = None
    start: Array
    end: Array
    size: Array
    count: Array = field(metadata=OF_SAMPLE)
    exceedances: Array = field(metadata=OF_SAMPLE)
    threshold: Array = field(metadata=OF_SAMPLE)
    run: Array = field(default=None, metadata=OF_SAMPLE)
    status: Array = field(metadata=OF_SAMPLE)
    tail: Side = "upper"


@rebuildable("labels", "incomplete", "per_year", "length", "tail")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockMaxima(Picked):
    """The most extreme value of each block, along the last axis. `return_level` takes it as it is.

    Attributes:
        values: The maxima, or for the lower tail the minima; NaN where too much is missing.
        position: Where each lies in the series, counted from 0; -1 where there is none.
        dates: Its date, if the series has dates and is not being traced.
        coverage: The share of each block that was observed.
        dropped: How many blocks of each series are `incomplete`, or NaN.
        status: 0 for each series that can be used, and otherwise a code of `Status`.
        labels: The blocks' names. A year is named after the one in which it ends, and a shorter
            block after its first month.
        incomplete: The names of the blocks that the record covers too little of. They have no
            place in the arrays.
        per_year: How many blocks a year has, if the dates say.
        length: How many values a whole block has.
        tail: "upper" or "lower".
    """

    values: Array
    position: Array
    dates: Any = None
    coverage: Array
    dropped: Array = field(metadata=OF_SAMPLE)
    status: Array = field(metadata=OF_SAMPLE)
    labels: Any = ()
    incomplete: Any = ()
    per_year: float | None = None
    length: float | None = None
    tail: Side = "upper"

    def __getitem__(self, key: Any) -> Self:
        part = super().__getitem__(key)
        axes, batch, fixed = labels = labels_of(part)
        if self._labels is None:  # as after `jit`
            return part
        kept = axes[-1].values() if axes[batch:] else np.array([fixed[self._labels.axes[-1].name]])
        return with_labels(replace(part, labels=names_of(np.asarray(kept))), labels)


def names_of(labels: np.ndarray) -> tuple[Any, ...]:
    return tuple((labels.astype(str) if labels.dtype.kind == "M" else labels).tolist())
