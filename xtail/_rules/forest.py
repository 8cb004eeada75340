"""The forest rule: random bisections that seek the flattest part of a path (Allouche, El Methni
and Girard, 2023)."""

import functools
import math

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._kernels.ranges import LongVariances, sheared, short_variances
from xtail._rules.candidates import Candidates

_TREES = 10_000
_FIRST_K = 15
_TABLE = 2**18  # the path's length times the longest interval whose outcome is tabulated


def forest(candidates: Candidates) -> Array:
    """The median outcome of the trees, over k = 15 ... 3n / 4."""
    tail, xp = candidates.tail, candidates.tail.xp
    first = max(_FIRST_K, candidates.low)
    high = xp.minimum(xp.integer(xp.minimum(0.75 * tail.n, float(tail.length))), candidates.high)
    limit = min(3 * tail.length // 4, candidates.limit) if tail.whole else candidates.limit
    if limit <= first or tail.values.shape[0] == 0:
        return high
    path = candidates.path(tail, range(first, limit + 1))
    position = flattest(xp, path, xp.maximum(high - first, 1), candidates.seed)
    return xp.minimum(first + position, high)


def flattest(xp: Backend, path: Array, last: Array, seed: int) -> Array:
    """The rule on positions 0 ... `last` of each row of `path`."""
    rows, levels, length = path.shape
    longest = _longest(length)
    draws, long = _ordered_draws(seed, length, longest)
    starts, ends = (xp.real(x)[None, :] for x in draws)
    tie = xp.filled((1, 1), 1 - xp.eps**0.7)  # variances that only rounding tells apart are equal

    def block(arrays: Arrays) -> Arrays:
        paths, last = _tamed(xp, arrays["path"]), arrays["last"]
        a = xp.minimum(xp.integer(starts * xp.real(last)), last - 1)
        c = xp.minimum(a + 1 + xp.integer(ends * xp.real(last - a)), last)
        if long:
            walked = _walk(xp, paths, a[:, :long], c[:, :long], tie, longest)
            a, c = (
                xp.concat([done, xp.stretch(x[:, long:], 0, done.shape[0])], axis=-1)
                for done, x in zip(walked, (a, c), strict=True)
            )
        position = xp.native(
            "median_outcome", _median_outcome, paths, a, c - a, tie, longest=longest
        )
        return {"position": position}

    count = rows * levels
    if last.shape[0] > 1:
        last = xp.broadcast_to(last, (rows, levels, 1))
    arrays = {"path": xp.reshape(path, (count, length)), "last": xp.reshape(last, (-1, 1))}
    cost = 2 * max(_TREES, length * longest)
    return xp.reshape(xp.blockwise(block, arrays, axis=0, cost=cost)["position"], (rows, levels, 1))


def _longest(length: int) -> int:
    """The longest span in the table. Few trees start on more than half of the path."""
    least = 17 if length < 2**21 else 33  # the larger spares memory in the walk
    return min(length - 1, max(least, min(max(length // 2, 64), _TABLE // length)))


def _draws(seed: int) -> np.ndarray:
    """Each tree's start and end, as shares of the path and of its rest. They are drawn on the
    host, and exact in float32, so that every backend grows the same trees."""
    return np.random.default_rng(seed).random((2, _TREES), dtype=np.float32)


@functools.lru_cache(maxsize=8)
def _ordered_draws(seed: int, length: int, longest: int) -> tuple[np.ndarray, int]:
    """The draws, and how many of the first may start on an interval too long for the table.
    Trees that start alike are neighbours, so that they find each other's values in the cache."""
    starts, ends = draws = _draws(seed)
    short = np.minimum((1 - starts) * ends * length + 3, length - 1) <= longest
    return draws[:, np.lexsort((ends, np.floor(64 * starts), short))], int(np.sum(~short))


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
    xp: Backend, paths: Array, a: Array, c: Array, tie: Array, longest: int
) -> tuple[Array, Array]:
    """Bisect each tree's interval until the table holds it."""
    variances = LongVariances(xp, paths, cell=2 ** (longest.bit_length() - 2))

    def bisect(interval: tuple[Array, Array]) -> tuple[Array, Array]:
        a, c = interval
        b, going = (a + c) // 2, c - a > longest
        left = variances(a, b) < variances(b, c) * tie
        return xp.where(going & ~left, b, a), xp.where(going & left, b, c)

    steps = math.ceil(math.log2((paths.shape[-1] - 1) / longest))
    interval = bisect((a, c))  # apart from the loop, since the rows may share this step
    return xp.repeat(bisect, interval, steps - 1) if steps > 1 else interval


def _median_outcome(
    xp: Backend, paths: Array, a: Array, span: Array, tie: Array, longest: int
) -> Array:
    """The median of the trees' ends, rounded down, from intervals that the table holds."""
    place, (count, length) = a, paths.shape
    if length > _TREES * (longest + 1):  # the table needs only what the trees still cover
        covered = xp.reshape(a[..., None] + xp.arange(0, longest + 1), (a.shape[0], -1))
        paths, length = xp.gather(paths, covered), covered.shape[-1]
        place = xp.arange(0, _TREES)[None, :] * (longest + 1)
    table = xp.reshape(_table(xp, paths, tie, longest), (count, -1))
    ends = xp.ascending(xp.astype(a - place, xp.int32) + xp.gather(table, span * length + place))
    return xp.integer(xp.total(ends[:, _TREES // 2 - 1 : _TREES // 2 + 1])) // 2


def _table(xp: Backend, paths: Array, tie: Array, longest: int) -> Array:
    """At [:, h, s], where a tree ends from the interval s ... s + h. The shortest come first, and
    each of the others takes after the better of its halves."""
    (count, length), halves = paths.shape, longest // 2 + 1
    leaves = xp.arange(0, length)[None, None, :] + xp.arange(0, 4)[None, :, None] // 2
    table = xp.stretch(xp.astype(leaves, xp.int32), 0, count)
    if longest < 4:
        return table
    variances = short_variances(xp, paths, halves + 3)
    lowered = variances * tie[..., None]
    keep_left = [  # for the spans 2 h and 2 h + 1
        variances[:, :halves, :] < sheared(xp, lowered, range(odd, halves + odd), 0)
        for odd in (0, 1)
    ]
    while (known := table.shape[1]) <= longest:
        low, high, better = known // 2, min(known - 1, halves), []
        for odd, keep in enumerate(keep_left):
            left, right = (
                table[:, low:high, :],
                sheared(xp, table, range(low + odd, high + odd), low),
            )
            better.append(right + xp.astype(keep[:, low:high, :], xp.int32) * (left - right))
        longer = xp.reshape(xp.stack(better, axis=2), (count, -1, length))
        table = xp.concat([table, longer], axis=1)
    return table
