"""The largest few values of a long row, in one pass over it and two short sorts."""

import math

from xtail._backend.base import Array, Backend

_SHORTEST, _SMALLEST_GROUP = 2**11, 4  # below either, a whole sort costs no more


def candidates(xp: Backend, x: Array, top: int | None) -> Array:
    """Values of each row among which are its `top` largest, where NaN counts as the least.

    The row is dealt into groups. Those values lie in the `top` groups with the largest maxima, or
    among the few that are left over.
    """
    *batch, n = x.shape
    size = math.isqrt(n // (top or n or 1))
    if n < _SHORTEST or size < _SMALLEST_GROUP or 0 in batch or x.dtype != xp.dtype:
        return x
    groups = n // size
    dealt = xp.matrix_transpose(xp.reshape(x[..., : size * groups], (*batch, size, groups)))
    keys = xp.where(xp.isnan(dealt), -math.inf, xp.maximum(dealt, float(xp.finfo(x.dtype).min)))
    best = xp.sorting_order(-xp.max(keys, axis=-1))[..., :top]
    places = xp.reshape(best[..., None] + groups * xp.arange(0, size), (*batch, -1))
    return xp.concat([xp.gather(x, places), x[..., size * groups :]], axis=-1)
