"""Sums over a sample of a function with one singular point, for many such points at once.

Summed directly, n values and t points cost n t. Away from its singular point the function is
smooth, so a run of values that is at least its own width away can be replaced by a few Chebyshev
points with suitable weights. With the runs in a binary tree, each sum costs about log n of them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend

Sums = tuple[Array, ...]
# Given values and their weights (None for 1) along the last axis, and the parameters of each
# target, a kernel returns its sums.
Kernel = Callable[[Array, Array | None, Arrays], Sums]

_FEWEST_VALUES, _FEWEST_TARGETS = 768, 8  # below either, the tree does not repay its cost


class AnchoredSums:
    """Descending values of shape (rows, 1, n), ready to be summed for `targets` anchors a row."""

    def __init__(self, xp: Backend, values: Array, weights: Array | None, targets: int) -> None:
        self.xp, self.values, self.weights = xp, values, weights
        worthwhile = values.shape[-1] >= _FEWEST_VALUES and targets >= _FEWEST_TARGETS
        self.tree = _Tree(xp, values, weights) if worthwhile else None

    def for_each(self, function: Callable[[Arrays], Arrays], targets: Arrays) -> Arrays:
        """Apply `function` in blocks to the targets, which it sees along the middle axis."""
        xp, rows = self.xp, self.values.shape[0]
        shape = (rows, *np.broadcast_shapes(*(tuple(x.shape[1:]) for x in targets.values())))
        flat = {
            name: xp.reshape(xp.broadcast_to(x, shape), (rows, math.prod(shape[1:]), 1))
            for name, x in targets.items()
        }
        cost = rows * (4 * self.tree.points if self.tree else self.values.shape[-1])
        results = xp.blockwise(function, flat, axis=1, cost=cost)
        return {name: xp.reshape(x, shape) for name, x in results.items()}

    def __call__(self, kernel: Kernel, targets: Arrays) -> Sums:
        """The kernel's sums for each target.

        `targets["pole"]` is where the kernel is singular, or NaN if the sums are not wanted. If
        there is a `targets["stop"]`, only that many values are summed, and the kernel must still
        be finite at the others.
        """
        xp, tree = self.xp, self.tree
        sample = {"values": self.values} | (
            {} if self.weights is None else {"weights": self.weights}
        )

        def directly(part: Arrays) -> Sums:
            return xp.only(_wanted(xp, part), lambda rows: _sum(xp, kernel, rows), part | sample, 0)

        def in_blocks() -> Sums:
            def block(part: Arrays) -> Arrays:
                return {str(i): x for i, x in enumerate(directly(part))}

            sums = xp.blockwise(block, targets, axis=1, cost=math.prod(self.values.shape))
            return tuple(sums[str(i)] for i in range(len(sums)))

        if tree is None:
            return xp.only(_wanted(xp, targets), directly, targets, 1)
        return xp.differentiated_as(
            lambda: xp.only(_wanted(xp, targets), lambda part: tree.walk(kernel, part), targets, 1),
            in_blocks,
            *sample.values(),
            *targets.values(),
        )


def _wanted(xp: Backend, targets: Arrays) -> Array:
    return ~xp.isnan(targets["pole"])


def _sum(xp: Backend, kernel: Kernel, arrays: Arrays) -> Sums:
    values, weights = arrays["values"], arrays.get("weights")
    if "stop" in arrays:
        stop = xp.at_most(arrays["stop"], values.shape[-1])
        values, inside = values[..., :stop], xp.arange(0, stop) < xp.shared(arrays["stop"])
        weights = None if weights is None else weights[..., :stop]
        if not xp.surely(inside):
            weights = xp.real(inside) if weights is None else weights * xp.real(inside)
        return xp.up_to(arrays["stop"], stop, lambda: kernel(values, weights, arrays))
    return kernel(values, weights, arrays)


class _Level(NamedTuple):
    """The runs of one length, along the middle axis."""

    points: Array
    weights: Array
    high: Array
    low: Array


class _Tree:
    def __init__(self, xp: Backend, values: Array, weights: Array | None) -> None:
        self.xp, self.length = xp, values.shape[-1]
        self.points = 2 * xp.itemsize  # the error falls by 5.8 for each point: to 1e-12, or 1e-6
        values = xp.constant(values)
        weights = xp.ones_like(values) if weights is None else xp.constant(weights)
        levels = [self._leaves(values, xp.broadcast_to(weights, values.shape))]
        while levels[-1].points.shape[1] > 1:
            levels.append(self._parents(levels[-1]))
        counts = [level.points.shape[1] for level in levels]
        self.leaves = counts[0]
        self.starts = xp.integer(np.cumsum([0, *counts[:-1]]))[None, None, :]
        self.levels = xp.arange(0, len(levels))[None, None, :]
        self.spans = xp.integer(2 ** np.arange(len(levels)))[None, None, :]
        self.table, self.weights, high, low = (
            xp.concat(x, axis=1) for x in zip(*levels, strict=True)
        )
        # A run may stand in for its values if the pole is outside these bounds.
        self.above, self.below = (xp.matrix_transpose(x) for x in (2 * high - low, 2 * low - high))

    def _leaves(self, values: Array, weights: Array) -> _Level:
        xp, rows, missing = self.xp, values.shape[0], -self.length % self.points
        values = xp.concat([values, xp.stretch(values[..., -1:], -1, missing)], axis=-1)
        weights = xp.concat([weights, xp.filled((rows, 1, missing), 0.0)], axis=-1)
        shape = rows, values.shape[-1] // self.points, self.points
        values = xp.reshape(values, shape)
        return _Level(values, xp.reshape(weights, shape), values[..., :1], values[..., -1:])

    def _parents(self, level: _Level) -> _Level:
        xp, (rows, count, size) = self.xp, level.points.shape
        if count % 2:
            last = _Level(*(x[:, -1:, :] for x in level))
            last = last._replace(weights=xp.zeros_like(last.weights))
            level = _Level(*(xp.concat(pair, axis=1) for pair in zip(level, last, strict=True)))
        shape = rows, (count + 1) // 2, 2 * size
        high, low = level.high[:, 0::2, :], level.low[:, 1::2, :]
        middle, half = (high + low) / 2, (high - low) / 2
        local = (xp.reshape(level.points, shape) - middle) / xp.where(half > 0, half, 1.0)
        nodes = xp.real(np.cos(np.pi * (np.arange(size) + 0.5) / size))
        weights = _moved(xp, local, xp.reshape(level.weights, shape), nodes)
        return _Level(middle + half * nodes, weights, high, low)

    def walk(self, kernel: Kernel, targets: Arrays) -> Sums:
        """Cross the sample from the top, each target taking the longest run that it may."""
        xp, pole, stop = self.xp, targets["pole"], targets.get("stop")
        end = self.leaves if stop is None else (stop + self.points - 1) // self.points

        def advance(leaf: Array) -> tuple[Array, Sums]:
            going, place = leaf < end, xp.minimum(leaf, self.leaves - 1)
            runs = self.starts + (place >> self.levels)
            far = (pole >= xp.gather(self.above, runs)) | (pole <= xp.gather(self.below, runs))
            allowed = far & (place & (self.spans - 1) == 0)
            if stop is not None:
                allowed = allowed & (place + self.spans <= stop // self.points)
            level = xp.maximum(xp.count(allowed) - 1, 0)  # a leaf holds the values themselves
            run = xp.gather(runs, level)
            if stop is not None:
                going = going & (leaf * self.points + xp.arange(0, self.points) < stop)
            weights = xp.gather_rows(self.weights, run) * xp.real(going)
            sums = kernel(xp.gather_rows(self.table, run), weights, targets)
            return leaf + xp.gather(self.spans, level), sums

        def step(state: tuple[Array, Sums]) -> tuple[Array, Sums]:
            leaf, more = advance(state[0])
            return leaf, tuple(a + b for a, b in zip(state[1], more, strict=True))

        start = advance(xp.integer(xp.isnan(pole)) * self.leaves)
        return xp.until(lambda state: state[0] >= end, step, start, self.leaves)[1]


def _moved(xp: Backend, points: Array, weights: Array, nodes: Array) -> Array:
    """Weights at the Chebyshev `nodes` that give the same sum as those at `points` in [-1, 1], for
    every polynomial of degree below the number of nodes."""
    doubled, count = (2 * points, 2 * nodes), nodes.shape[-1]

    def add_degree(state: tuple[Array, Sums, Sums]) -> tuple[Array, Sums, Sums]:
        moved, before, now = state  # T(points) * weights and T(nodes), at two degrees
        after = tuple(x * b - a for x, a, b in zip(doubled, before, now, strict=True))
        return moved + xp.total(now[0]) * (2 * now[1]), now, after

    zeroth, first = (weights, xp.ones_like(nodes)), (weights * points, nodes)
    start = xp.total(weights) * zeroth[1], zeroth, first
    return xp.repeat(add_degree, start, count - 1)[0] / count
