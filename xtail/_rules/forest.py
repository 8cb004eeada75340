"""The forest rule: random bisections that seek the flattest part of a path (Allouche, El Methni
and Girard, 2023)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._kernels.ranges import RangeVariances
from xtail._rules.candidates import Candidates

_TREES = 10_000
_FIRST_K = 15
_TABLE = 2**17  # the path's length times the longest interval whose outcome is tabulated


def forest(candidates: Candidates) -> Array:
    """The median outcome of the trees, over k = 15 ... 3n / 4."""
    tail, xp = candidates.tail, candidates.tail.xp
    first = max(_FIRST_K, candidates.low)
    high = xp.minimum(xp.integer(xp.minimum(0.75 * tail.n, float(tail.length))), candidates.high)
    limit = min(3 * tail.length // 4, candidates.limit) if tail.whole else candidates.limit
    if limit <= first:
        return high
    path = candidates.path(tail, range(first, limit + 1))
    position = flattest(xp, path, xp.maximum(high - first, 1), candidates.seed)
    return xp.minimum(first + position, high)


def flattest(xp: Backend, path: Array, last: Array, seed: int) -> Array:
    """The rule on positions 0 ... `last` of each row of `path`."""
    rows, levels, length = path.shape
    plan = _plan(length)
    draws = _draws(seed)
    starts, ends = (xp.real(x)[:, None] for x in draws)
    # The first trees may start on an interval that is too long for the table.
    long = int(np.sum((1 - draws[0]) * draws[1] * length + 2 > plan.longest))

    def block(arrays: Arrays) -> Arrays:
        paths, last = (xp.matrix_transpose(x) for x in (_tamed(xp, arrays["path"]), arrays["last"]))
        variances = RangeVariances(xp, paths)
        a = xp.minimum(xp.integer(starts * xp.real(last)), last - 1)
        c = xp.minimum(a + 1 + xp.integer(ends * xp.real(last - a)), last)
        table = _outcomes(xp, variances, plan)
        walked = _walk(xp, variances, a[:long, :], c[:long, :], plan.longest, length)
        answers = [
            xp.look_up(table, _slot(first, end - first, length))
            for first, end in (walked, (a[long:, :], c[long:, :]))
        ]
        ordered = xp.ascending(xp.astype(xp.transposed(xp.concat(answers, axis=0)), xp.int32))
        return {
            "position": xp.integer(xp.total(ordered[:, _TREES // 2 - 1 : _TREES // 2 + 1])) // 2
        }

    count = rows * levels
    if last.shape[0] > 1:
        last = xp.broadcast_to(last, (rows, levels, 1))
    arrays = {"path": xp.reshape(path, (count, length)), "last": xp.reshape(last, (-1, 1))}
    cost = max(_TREES, length * plan.longest // 6, length * length.bit_length())
    return xp.reshape(xp.blockwise(block, arrays, axis=0, cost=cost)["position"], (rows, levels, 1))


@functools.lru_cache(maxsize=8)
def _draws(seed: int) -> np.ndarray:
    """Each tree's start and end, the longest interval first. They are drawn on the host, and exact
    in float32, so that every backend grows the same trees."""
    starts, ends = draws = np.random.default_rng(seed).random((2, _TREES), dtype=np.float32)
    return draws[:, np.argsort((starts - 1) * ends, kind="stable")]


def _tamed(xp: Backend, path: Array) -> Array:
    """The path on a scale of about 1, with huge alternating values for the unusable ones, so
    that the more of those an interval holds, the larger its variance."""
    size = xp.abs(path)
    usable = (size > 0) & (size < xp.inf)
    logs = xp.log(xp.fill(size, usable, 1.0))
    path = path / xp.exp(xp.total(logs) / xp.real(xp.maximum(xp.count(usable), 1)))
    huge = xp.tiny**-0.35
    signs = xp.real(2 * (xp.arange(0, path.shape[-1]) % 2) - 1)
    return xp.fill(path, xp.abs(path) < huge, huge * signs)


def _walk(
    xp: Backend, variances: RangeVariances, a: Array, c: Array, longest: int, length: int
) -> tuple[Array, Array]:
    """Bisect each tree's interval until the table holds it."""

    def bisect(interval: tuple[Array, Array]) -> tuple[Array, Array]:
        a, c = interval
        b, going = (a + c) // 2, c - a > longest
        left = variances(a, b) < variances(b, c)
        return xp.where(going & ~left, b, a), xp.where(going & left, b, c)

    steps = math.ceil(math.log2((length - 1) / longest))
    interval = bisect((a, c))  # apart from the loop, since the rows may share this step
    return xp.repeat(bisect, interval, steps - 1) if steps > 1 else interval


class _Plan(NamedTuple):
    """The layout of the table, which lists intervals by span and then by start."""

    longest: int
    halves: tuple[np.ndarray, np.ndarray]  # the ends of each interval that is half of another
    leaves: np.ndarray  # the midpoints of the intervals too short to bisect
    generations: list[tuple[np.ndarray, np.ndarray]]  # the slots of longer intervals' halves


def _slot(start: Array, span: Array, length: int) -> Array:
    return (span - 1) * length - span * (span - 1) // 2 + start


@functools.lru_cache(maxsize=8)
def _plan(length: int) -> _Plan:
    def intervals(shortest: int, longest: int) -> tuple[np.ndarray, np.ndarray]:
        spans = np.arange(shortest, longest + 1)
        span, start = np.nonzero(np.arange(length) < length - spans[:, None])
        return start, spans[span]

    longest = max(3, min(length // 2, _TABLE // length))  # few trees start on more than half
    generations, known = [], 3
    while known < longest:
        start, span = intervals(known + 1, min(2 * known, longest))
        half = span // 2
        generations.append((_slot(start, half, length), _slot(start + half, span - half, length)))
        known *= 2
    start, span = intervals(1, (longest + 1) // 2)
    leaf_start, leaf_span = intervals(1, min(3, longest))
    return _Plan(longest, (start, start + span), leaf_start + leaf_span // 2, generations)


def _outcomes(xp: Backend, variances: RangeVariances, plan: _Plan) -> Array:
    """Where a tree ends from each interval: shortest first, each from the better of its halves."""

    def shared(x: np.ndarray) -> Array:
        return xp.integer(x)[:, None]

    leaves = xp.astype(shared(plan.leaves), xp.int16 if plan.leaves[-1] < 2**14 else xp.int32)
    table = xp.stretch(leaves, 1, variances.sums.shape[1])
    if plan.generations:
        halves = dict(zip(("first", "last"), map(shared, plan.halves), strict=True))
        variance = xp.blockwise(
            lambda part: {"all": variances(**part)}, halves, axis=0, cost=6 * table.shape[1]
        )["all"]
    for generation in plan.generations:
        left, right = map(shared, generation)
        keep_left = xp.astype(xp.look_up(variance, left) < xp.look_up(variance, right), table.dtype)
        other = xp.look_up(table, right)
        better = other + keep_left * (xp.look_up(table, left) - other)  # `where` would branch
        table = xp.concat([table, better], axis=0)
    return table
