"""Sums over every rank of a sample that is stored as values and their counts.

A path is constant from one stored rank to the next. So each sum is one over the stored ranks, of
the path times the sum of a smooth function of the rank, and that costs the same for any count.
"""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._kernels.moments import previous
from xtail._kernels.ranks import Ranks

Function = Callable[[Array], Array]

_EDGE = 32  # ranks at each end of a sum that are added one by one
# The differences of orders 1, 3 and 5 in the Euler-Maclaurin formula, as weights of f(x + j + 1/2)
# less f(x - j - 1/2).
_SLOPES = -1 / 24 - 51 / 5760 - 3670 / 967680, 17 / 5760 + 1835 / 967680, -367 / 967680


class Smooth(NamedTuple):
    """A function of the rank, and its integral."""

    at: Function
    integral: Function

    def total(self, xp: Backend, k: Array) -> Array:
        """The sum over 1 ... k, for real k from 0 up, to about twelve digits."""

        def edges(i: Array) -> tuple[Array]:
            first = xp.real(i) + 1
            last = k + 1 - first
            ends = (xp.minimum(first, xp.maximum(k, 1.0)), first <= k), (last, last > _EDGE)
            return (sum(xp.where(used, self.at(xp.maximum(j, 1.0)), 0.0) for j, used in ends),)

        def up_to(j: Array) -> Array:
            slopes = (c * (self.at(j + i + 1) - self.at(j - i)) for i, c in enumerate(_SLOPES))
            return self.integral(j + 0.5) + sum(slopes)

        long = k > 2 * _EDGE
        start = xp.where(long, xp.real(_EDGE), 3.0)
        middle = up_to(xp.where(long, k - _EDGE, 3.0)) - up_to(start)
        return xp.accumulate(edges, _EDGE)[0] + xp.where(long, middle, 0.0)


def held_sum(
    k: Ranks, path: Array, between: Callable[[Array, Array], Array], offset: int = 0
) -> Array:
    """The sum over j <= k + offset of path(j) f(j). `between(a, b)` sums f over a <= j < b."""
    xp, stored = k.xp, k.xp.real(k.stored)[..., : path.shape[-1]]
    earlier = xp.cumsum(previous(xp, path) * between(previous(xp, stored, 1.0), stored))
    rest = between(k.pick(stored, offset), k.real + (offset + 1))
    return k.pick(earlier, offset) + k.pick(path, offset) * rest
