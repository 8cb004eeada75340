"""Have the backend run a plan, and unfold the three axes of its arrays into the caller's."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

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
    """`result`, which nothing else holds yet, with its arrays in their final shapes."""
    xp, dtype = batch.xp, batch.dtype
    rows, levels, ranks = batch.shape, layout.levels, layout.ranks
    sizes, narrowed = (math.prod(rows), math.prod(levels), math.prod(ranks)), dtype != xp.dtype

    def shaped(x: Array, sizes: tuple[int, ...], shape: tuple[int, ...]) -> Array:
        if narrowed and x.dtype == xp.dtype:
            x = xp.astype(x, dtype)
        if not shape and type(x) is np.ndarray:
            return x[0, 0, 0]
        if x.shape != sizes:
            x = xp.broadcast_to(x, sizes)
        return unwrapped(xp.reshape(x, shape))

    def of_level(x: Array) -> Array:
        return shaped(x, (*sizes[:2], 1), rows + levels)

    def of_sample(x: Array) -> Array:
        return shaped(x, (sizes[0], 1, 1), rows) if x.shape[1] == 1 else of_level(x)

    kind: type = type(result)
    fields, metadata = vars(result), _metadata(kind)
    if isinstance(result, Estimate) and layout.k is not None:  # the rows may share it
        k = layout.k
        fields["k"] = xp.arange(k.start, k.stop)[None, None, :] if isinstance(k, range) else k
    for name, x in fields.items():
        if x is None or type(x) is str:
            continue
        if (of := metadata[name]) == OF_SAMPLE:
            fields[name] = of_sample(x) if hasattr(x, "shape") else mapped(of_sample, x)
        elif of == OF_LEVEL:
            fields[name] = of_level(x)
        elif hasattr(x, "shape"):
            fields[name] = shaped(x, sizes, rows + levels + ranks)
        elif isinstance(x, dict):
            fields[name] = {key: shaped(y, sizes, rows + levels + ranks) for key, y in x.items()}
    if isinstance(result, Estimate) and result.index is None:  # it is the value, stored once
        fields["index"] = result.value
    return result


@functools.cache
def _metadata(kind: type) -> dict[str, Any]:
    return {field.name: dict(field.metadata) for field in dataclasses.fields(kind)}
