"""The k that a threshold gives."""

import math
from dataclasses import dataclass
from typing import Any

from xtail._backend import Array, library_of, pytree, register_pytrees
from xtail._estimators.marked import Marks
from xtail._inputs.batch import Batch
from xtail._inputs.levels import Threshold
from xtail._inputs.parameters import Checker
from xtail._results.layout import Layout


@pytree()
@dataclass(frozen=True, eq=False)
class Above:
    threshold: Any


def above(threshold: Any) -> Above:
    """As `k`: the number of values beyond a threshold, sample by sample.

    For the lower tail those are the values below it. The anchor is the next value, as for any k;
    `return_level` fits the excesses over the threshold itself.

    Args:
        threshold: A number, `per_sample`, or a 1-D array, which gives the result its axis of k.

    Examples:
        >>> import xtail as xt
        >>> print(xt.tail_index([1.0, 2.0, 4.0, 8.0, 16.0], method="hill", k=above(3)).k)
        3
    """
    register_pytrees()
    return Above(threshold)


def read_thresholds(
    check: Checker, batch: Batch, threshold: Any, layout: Layout
) -> tuple[Array, Layout]:
    """Thresholds along the last of three axes, in the tail's sign; and `layout` with their axis."""
    array, own = Threshold(threshold).read(check, batch)
    if len(own.levels) > 1 or 0 in own.levels:
        raise ValueError(f"threshold must be a number or 1-D, got shape {own.levels}")
    names = {"rank_name": "threshold", "rank_values": own.level_values}
    return batch.xp.matrix_transpose(array), layout._replace(ranks=own.levels, **names)


def count_beyond(batch: Batch, threshold: Array) -> Array:
    """How many values of each row are beyond a threshold that is in the tail's sign."""
    xp, x = batch.xp, batch.xp.real(batch.rows().x)
    beyond, marks = x < -threshold if batch.lower else x > threshold, batch.marks or Marks()
    if marks.weights is not None:
        beyond = beyond & (marks.weights > 0)
    return xp.count(beyond) if marks.counts is None else xp.total(xp.integer(beyond) * marks.counts)


def largest_of(check: Checker, counts: Array, bound: int) -> int:
    """The largest count, or `bound` if that cannot be read or is smaller."""
    waits = library_of(counts) != "numpy" and (not check.wait or check.xp.traced(counts))
    return bound if waits or not math.prod(counts.shape) else min(int(check.xp.max(counts)), bound)
