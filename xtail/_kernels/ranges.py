"""The variance of any stretch of a path, in constant time and without cancellation."""

from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Backend


class Stretches(NamedTuple):
    """Where a table holds the two halves of some stretches, and how many points each has."""

    left: Array
    right: Array
    count: Array


class RangeVariances:
    """Cumulative sums that run outwards from the middle of every aligned block of 2, 4, 8 ...

    Each stretch spans the middle of exactly one smallest block. So its sums take in no value from
    outside it and are centred on one inside it, however wildly the path behaves elsewhere.
    """

    def __init__(self, xp: Backend, path: Array) -> None:
        self.xp = xp
        *lead, length = path.shape
        self.levels = max(1, (length - 1).bit_length())
        self.width = 2**self.levels
        path = xp.concat([path, xp.filled((*lead, self.width - length), 0.0)], axis=-1)
        tables = [self._outwards(path, 2**level) for level in range(self.levels)]
        both = xp.concat(tables, axis=-1)
        self.sums, self.squares = both[0, ...], both[1, ...]

    def _outwards(self, path: Array, half: int) -> Array:
        xp, lead = self.xp, path.shape[:-1]
        blocks = xp.reshape(path, (*lead, self.width // (2 * half), 2, half))
        blocks = self._mirrored(blocks - blocks[..., 1:, :1])
        sums = self._mirrored(xp.cumsum(xp.stack([blocks, blocks * blocks])))
        return xp.reshape(sums, (2, *lead, self.width))

    def _mirrored(self, blocks: Array) -> Array:
        return self.xp.concat(
            [self.xp.flip(blocks[..., :1, :], axis=-1), blocks[..., 1:, :]], axis=-2
        )

    def locate(self, first: Array, last: Array) -> Stretches:
        """The stretches from position `first` to position `last > first`, both included."""
        xp = self.xp
        levels = xp.integer(np.frexp(np.arange(self.width))[1] - 1)[None, None, :]
        start = xp.gather(levels, first ^ last) * self.width
        return Stretches(start + first, start + last, xp.real(last - first + 1))

    def __call__(self, stretches: Stretches) -> Array:
        gather, (left, right, count) = self.xp.gather, stretches
        total = gather(self.sums, left) + gather(self.sums, right)
        squares = gather(self.squares, left) + gather(self.squares, right)
        return (squares - total * total / count) / count
