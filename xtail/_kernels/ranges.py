"""The variances of stretches of paths, without cancellation. The paths are the rows of a matrix.

The sums for a stretch take in no value from outside it and are centred on one inside it, however
wildly the path behaves elsewhere.
"""

import numpy as np

from xtail._backend import Array, Backend
from xtail._kernels.moments import previous

Sums = tuple[Array, ...]  # of the offsets from a centre, and of their squares


def sheared(xp: Backend, x: Array, rows: range, shift: int) -> Array:
    """Row j of those `rows` of each matrix, moved left by `shift` + j. What enters on the right is
    arbitrary. This takes no copy if two more rows follow."""
    count, height, width = x.shape
    start = rows.start * width + shift
    stop = start + len(rows) * (width + 1)
    flat = _padded(xp, xp.reshape(x, (count, height * width)), stop)
    return xp.reshape(flat[:, start:stop], (count, len(rows), width + 1))[..., :width]


def short_variances(xp: Backend, paths: Array, spans: int) -> Array:
    """At [:, h, s], that of the positions s ... s + h, for h < `spans`; arbitrary past the end."""
    first = paths[:, None, :]
    offsets = sheared(xp, xp.stretch(first, 1, spans + 2), range(spans), 0) - first
    sums = tuple(map(xp.matrix_transpose, _running(xp, xp.matrix_transpose(offsets))))
    return _variance(sums, 1 / xp.arange(1, spans + 1, real=True)[None, :, None])


class LongVariances:
    """Of any stretch that spans `cell` steps or more, in constant time.

    The path is cut into cells. A stretch is the end of one, some whole ones, and the start of
    another. The sums over whole cells run outwards from the middle of every aligned block of
    2, 4, 8 ... of them, and a stretch spans the middle of exactly one smallest block.
    """

    def __init__(self, xp: Backend, paths: Array, cell: int) -> None:
        self.xp, self.cell, (count, length) = xp, cell, paths.shape
        cells = -(-length // cell)
        levels = max(1, (cells - 1).bit_length())
        values = xp.reshape(_padded(xp, paths, cells * cell), (count, cells, cell))
        self.posts = _padded(xp, values[..., 0], 2**levels + 1)  # each cell's first value
        backwards = xp.flip(values, axis=-1)
        self.ends = _paired(xp, _running(xp, backwards - self.posts[:, 1 : cells + 1, None]))
        self.starts = _paired(xp, _running(xp, values - values[..., :1]))

        whole = [_padded(xp, self.starts[:, 2 * cell - j :: 2 * cell], 2**levels) for j in (2, 1)]
        none = xp.filled((count, 2 * 2**levels), 0.0)  # for a stretch with no whole cell
        tables = (self._outwards(whole, 2**level) for level in range(levels))
        self.table = xp.concat([none, *tables], axis=-1)
        level = np.frexp(np.arange(2**levels))[1].astype(int)[None, :]
        self.places, self.masks = xp.integer(level << levels), xp.integer(-(1 << level) >> 1)

    def _outwards(self, whole: list[Array], half: int) -> Array:
        """The sums between each post and the middle of its block, centred there."""
        xp, shape = self.xp, (self.posts.shape[0], -1, 2 * half)
        posts, first, second = (xp.reshape(x, shape) for x in (self.posts[:, :-1], *whole))
        tables = []
        for x in _moved((first, second), self.cell, posts - posts[..., half : half + 1]):
            left = xp.flip(xp.cumsum(xp.flip(x[..., :half], axis=-1)), axis=-1)
            right = previous(xp, xp.cumsum(x[..., half:]))
            tables.append(xp.reshape(xp.concat([left, right], axis=-1), shape[:2]))
        return _paired(xp, tuple(tables))

    def __call__(self, first: Array, last: Array) -> Array:
        """From position `first` to position `last`, both included."""
        xp, at, cell = self.xp, self.xp.gather, self.cell
        i, j = first // cell + 1, last // cell  # the first and the last post inside
        place, centre = at(self.places, i ^ j), at(self.posts, j & at(self.masks, i ^ j))
        before, after = xp.real(cell - first % cell), xp.real(last % cell + 1)

        def pair(table: Array, index: Array) -> Sums:
            return at(table, 2 * index), at(table, 2 * index + 1)

        parts = (
            _moved(pair(self.ends, first ^ (cell - 1)), before, at(self.posts, i) - centre),
            _moved(pair(self.starts, last), after, at(self.posts, j) - centre),
            pair(self.table, place + i),
            pair(self.table, place + j),
        )
        sums = tuple(a + b + c + d for a, b, c, d in zip(*parts, strict=True))
        return _variance(sums, 1 / xp.real(last - first + 1))


def _running(xp: Backend, offsets: Array) -> Sums:
    return xp.cumsum(offsets), xp.cumsum(offsets * offsets)


def _paired(xp: Backend, sums: Sums) -> Array:
    """Side by side along one axis, so that both come from memory at once."""
    return xp.reshape(xp.stack(sums, axis=-1), (sums[0].shape[0], -1))


def _moved(sums: Sums, count: Array | int, fall: Array) -> Sums:
    """The sums of `count` offsets, once their centre is lower by `fall`."""
    moved = sums[0] + count * fall
    return moved, sums[1] + fall * (sums[0] + moved)


def _variance(sums: Sums, share: Array) -> Array:
    mean = sums[0] * share
    return sums[1] * share - mean * mean


def _padded(xp: Backend, x: Array, length: int) -> Array:
    if (missing := length - x.shape[-1]) <= 0:
        return x
    return xp.concat([x, xp.filled((x.shape[0], missing), 0, x.dtype)], axis=-1)
