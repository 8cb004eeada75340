"""Run a linear recurrence along the last axis in about 2 log2(n) array steps, not n."""

import operator
from collections.abc import Callable

from xtail._backend import Array, Backend

Join = Callable[[Array, Array], Array]


def recurrence(xp: Backend, a: Array | float, b: Array, join: Join = operator.add) -> Array:
    """y(0) = b(0), and y(t) = join(a(t) y(t - 1), b(t)), where `join` is the sum or the maximum.

    Two steps make one of the same form, which gives the odd places; each even place is one step
    from those (Ladner and Fischer, 1980).
    """
    n = b.shape[-1]
    if n == 1:
        return b
    half = n // 2

    def every_other(x: Array | float, start: int, count: int = half) -> Array:
        return x if isinstance(x, float) else x[..., start : start + 2 * count - 1 : 2]

    later = every_other(a, 1)
    paired = join(later * every_other(b, 0), every_other(b, 1))
    odd = recurrence(xp, later * every_other(a, 0), paired, join)
    even, rest = b[..., :1], (n - 1) // 2
    if rest:
        steps = join(every_other(a, 2, rest) * odd[..., :rest], every_other(b, 2, rest))
        even = xp.concat([even, steps], axis=-1)
    y = xp.reshape(xp.stack([even[..., :half], odd], axis=-1), (*b.shape[:-1], 2 * half))
    return xp.concat([y, even[..., half:]], axis=-1) if n % 2 else y
