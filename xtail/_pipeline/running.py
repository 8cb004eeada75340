"""Have the backend run a plan, and unfold the three axes of its arrays into the caller's."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._inputs.batch import Batch, Rows
from xtail._results import OF_LEVEL, OF_SAMPLE, Estimate, Result
from xtail._results.layout import Layout, unwrapped

P = TypeVar("P", bound=Hashable)
A = TypeVar("A")
R = TypeVar("R", bound=Result)


def run(
    function: Callable[[Backend, P, Rows, A], R],
    plan: P,
    batch: Batch,
    arguments: A,
    layout: Layout,
    *,
    cost: int,
) -> R:
    """The result of `function(xp, plan, rows, arguments)` for every row of the batch.

    Args:
        function: Pure, and the same object at every call. Its arrays, in and out, have three
            axes: rows, levels and ranks. An axis of length 1 stands for all its positions.
        plan: Whatever decides which code runs.
        batch: The data.
        arguments: A named tuple of other arrays, or None.
        layout: The shapes that the levels and the ranks have in the result.
        cost: How many elements a row adds to the largest temporary.
    """
    result = batch.xp.run(function, plan, batch.rows(), arguments, cost=cost)
    return _unfolded(result, batch, layout)


def _unfolded(result: R, batch: Batch, layout: Layout) -> R:
    xp, shape, dtype = batch.xp, batch.shape, batch.dtype

    def of_sample(x: Array) -> Array:
        return _shaped(xp, x, shape, () if x.shape[1] == 1 else layout.levels, (), dtype)

    def of_estimate(x: Array) -> Array:
        return _shaped(xp, x, shape, layout.levels, layout.ranks, dtype)

    kind: type = type(result)
    fields, metadata = dict(vars(result)), _metadata(kind)
    for name, x in fields.items():
        if x is None or isinstance(x, str):
            continue
        if metadata[name] == OF_SAMPLE:
            fields[name] = mapped(of_sample, x)
        elif metadata[name] == OF_LEVEL:
            fields[name] = _shaped(xp, x, shape, layout.levels, (), dtype)
        elif hasattr(x, "shape"):
            fields[name] = of_estimate(x)
    if isinstance(result, Estimate):  # what the rows share, or two fields do, is stored once
        fields["k"] = fields["k"] if layout.k is None else of_estimate(layout.k)
        fields["index"] = fields["value"] if result.index is None else fields["index"]
    return kind(**fields)


@functools.cache
def _metadata(kind: type) -> dict[str, Any]:
    return {field.name: field.metadata for field in dataclasses.fields(kind)}


def _shaped(
    xp: Backend,
    x: Array,
    batch: tuple[int, ...],
    levels: tuple[int, ...],
    ranks: tuple[int, ...],
    dtype: Any,
) -> Array:
    sizes = math.prod(batch), math.prod(levels), math.prod(ranks)
    if dtype != xp.dtype and x.dtype == xp.dtype:
        x = xp.astype(x, dtype)
    if x.shape != sizes:
        x = xp.broadcast_to(x, sizes)
    return unwrapped(xp.reshape(x, batch + levels + ranks))
