"""The variance of any stretch of a path, in constant time and without cancellation.

Positions run along the first axis here, and paths along the second: the stretches are mostly the
same for every path, and then each look-up copies one contiguous row.
"""

import numpy as np

from xtail._backend import Array, Backend


class RangeVariances:
    """Cumulative sums that run outwards from the middle of every aligned block of 2, 4, 8 ...

    Each stretch spans the middle of exactly one smallest block. So its sums take in no value from
    outside it and are centred on one inside it, however wildly the path behaves elsewhere.
    """

    def __init__(self, xp: Backend, paths: Array) -> None:
        self.xp, (length, count) = xp, paths.shape
        levels = max(1, (length - 1).bit_length())
        width = 2**levels

        # At each level, the positions in order of distance from their block's middle. Reversing
        # the left halves is its own inverse.
        position, half = np.arange(width), 2 ** np.arange(levels)[:, None]
        outwards = np.where(position & half, position, position ^ (half - 1))
        middle = position & -(2 * half) | half
        by_path = xp.matrix_transpose(paths)
        tables = []
        for level in range(levels):
            order, centre = (xp.integer(x[level])[None, :] for x in (outwards, middle))
            offsets = xp.gather(by_path, order) - xp.gather(by_path, centre)
            offsets = xp.reshape(offsets, (count, width >> level, 2**level))
            sums = xp.cumsum(xp.stack([offsets, offsets * offsets]))
            tables.append(xp.gather(xp.reshape(sums, (2, count, width)), order[None, ...]))
        both = xp.concat(tables, axis=-1)
        self.sums, self.squares = (xp.transposed(both[j, ...]) for j in (0, 1))
        self.starts = xp.integer(np.maximum(np.frexp(position)[1] - 1, 0) * width)[:, None]

    def __call__(self, first: Array, last: Array) -> Array:
        """From position `first` to position `last > first`, both included."""
        look_up = self.xp.look_up
        start = look_up(self.starts, first ^ last)
        left, right, share = start + first, start + last, 1 / self.xp.real(last - first + 1)
        mean = (look_up(self.sums, left) + look_up(self.sums, right)) * share
        return (look_up(self.squares, left) + look_up(self.squares, right)) * share - mean * mean
