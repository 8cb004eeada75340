"""Trace for a GPU, whose threads want the positions of a row side by side, and not in turn."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from xtail._backend.base import Array, Arrays, Backend
from xtail._backend.cuda.selection import candidates
from xtail._backend.tracing.graph import Layout, Node, Untraceable
from xtail._backend.tracing.tracer import Tracer

T = TypeVar("T")

MOST_IN_A_LOOP = 2**18  # elements of a step that one block must take alone
_MOST_TURNS = 16  # large parts of a row's work that a block may take one after another
_LONG = 2**13  # from here, positions are computed on the device, and not kept in a table


class DeviceTracer(Tracer):
    """It adds the operations "arange", "mantissa" and "gammaln" to the graph's. Its "sort" is
    ascending with NaN last, has no detail, and may fill a second buffer with the order."""

    ways = 1

    def strided_input(
        self, name: str, shape: tuple[int, ...], steps: list[int], dtype: object
    ) -> Node:
        """One row of an array, read where it lies. The `steps` are in elements."""
        extent = 1 + sum((size - 1) * step for size, step in zip(shape, steps, strict=True))
        memory = self.input(name, (1, extent), dtype)
        return memory.laid_out((1, *shape), Layout(0, (extent, *steps)))

    def arange(self, start: int, stop: int, *, real: bool = False) -> Array:
        if stop - start < _LONG:
            return super().arange(start, stop, real=real)
        positions = self.graph.add("arange", [], (stop - start,), np.int64) + start
        return self.real(positions) if real else positions

    def frexp(self, x: Node) -> tuple[Node, None]:
        return self.graph.add("mantissa", [x], x.shape, x.dtype), None

    def gammaln(self, x: Array) -> Array:
        if not self.traced(x):
            return self.known.gammaln(x)
        return self.graph.add("gammaln", [self.real(x)], x.shape, self.dtype)

    def ascending(self, x: Array) -> Array:
        return self._sorted(x, False) if self.traced(x) else self.known.ascending(x)

    def descending(self, x: Array, top: int | None = None) -> Array:
        return Backend.descending(self, candidates(self, x, top), top)

    def sorting_order(self, x: Array) -> Array:
        return self._sorted(x, True) if self.traced(x) else self.known.sorting_order(x)

    def descending_with(self, x: Array, *others: Array) -> list[Array]:
        order = self.sorting_order(-(x, *others)[-1])
        for key in (x, *others)[-2::-1]:  # each sort is stable
            order = self.gather(order, self.sorting_order(-self.gather(key, order)))
        return [self.gather(y, order) for y in (x, *others)]

    def _sorted(self, x: Node, order: bool) -> Node:
        graph, purpose = self.graph, ("ascending", order, x.number)
        dtypes = [x.dtype, np.int64] if order else [x.dtype]
        buffers = [graph.buffer(x.shape, dtype, (*purpose, i)) for i, dtype in enumerate(dtypes)]
        keys = np.where(x == x, x, math.nan) if x.dtype.kind == "f" else x  # NaN has no sign
        sort = graph.add("sort", [*buffers, graph.put(keys, buffers[0])], x.shape, x.dtype)
        return buffers[-1].after(sort)

    def up_to(self, stop: Array, length: int, sums: Callable[[], T]) -> T:
        return sums()

    def blockwise(
        self, function: Callable[[Arrays], Arrays], arrays: Arrays, *, axis: int, cost: int
    ) -> Arrays:
        length = max(x.shape[axis] for x in arrays.values())
        if length == 1 or length * cost <= MOST_IN_A_LOOP:
            return function(arrays)
        if length > _MOST_TURNS:
            raise Untraceable("the work on one row is too large for a block of threads")
        return super().blockwise(function, arrays, axis=axis, cost=cost)
