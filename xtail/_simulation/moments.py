"""Means and central moments of each column, which merge without cancelling or overflowing."""

from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Backend, fusing, namespace

_SAFE = 1e-200, 1e200  # a fourth moment between these has lost nothing to the exponent's range


class Moments(NamedTuple):
    """The moments of the finite values in each column; all 0 where there are none.

    `second`, `third` and `fourth` are mean powers of (x - mean) / scale, where `scale` is a power
    of two, so that changing it rounds nothing. `distance` is the mean of |x - truth|.
    """

    number: Array
    mean: Array
    scale: Array
    second: Array
    third: Array
    fourth: Array
    distance: Array


def moments_of(x: np.ndarray, truth: np.ndarray | None) -> Moments:
    """Summarise the rows of `x`, in double precision."""
    cells, sums = x.shape[1], None
    if fusing.mode() == "always" and x.dtype in (np.float32, np.float64):
        from xtail._backend.native_moments import column_sums

        sums = column_sums(np.ascontiguousarray(x), np.zeros(cells) if truth is None else truth)
    number, mean, *totals = sums or _column_sums(np.ascontiguousarray(x, np.float64), truth)
    distance, second, third, fourth = (total / np.maximum(number, 1) for total in totals)
    distance = np.zeros(cells) if truth is None else distance
    result = Moments(number, mean, 1.0 * (number > 0), second, third, fourth, distance)
    awkward = ~((fourth > _SAFE[0]) & (fourth < _SAFE[1]) & np.isfinite(distance)) & (number > 0)
    if awkward.any():
        known = None if truth is None else truth[awkward, None]
        redone = careful_moments(namespace(), x[:, awkward].T.astype(np.float64), known)
        for field, part in zip(result, redone, strict=True):
            field[awkward] = part
    return result


def _column_sums(x: np.ndarray, truth: np.ndarray | None) -> list[np.ndarray]:
    """`native_moments.column_sums`, but a column with a failure has NaN."""
    mean = np.add.reduce(x) / len(x)
    work = x - mean
    square = work * work
    powers = [np.add.reduce(square), *(np.einsum("ij,ij->j", square, y) for y in (work, square))]
    distance = np.zeros_like(mean)
    if truth is not None:
        distance = np.add.reduce(np.abs(np.subtract(x, truth, out=work), out=work))
    return [np.full(len(mean), len(x)), mean, distance, *powers]


def careful_moments(xp: Backend, x: Array, truth: Array | None) -> Moments:
    """The same on any backend, and for cells with failures, or constant, huge or tiny ones. Here
    each cell is a row of `x` and of `truth`."""
    valid = xp.isfinite(x)
    number, x = xp.total(xp.astype(valid, xp.int64)), xp.where(valid, x, 0.0)
    scale = _power_of_two(xp, xp.max(xp.abs(x), axis=-1, keepdims=True))
    divisor, unit = xp.real(xp.maximum(number, 1)), xp.where(scale > 0, scale, 1.0)
    distance = 0 * unit
    if truth is not None:
        distance = xp.total(xp.where(valid, xp.abs(x - truth), 0.0) / divisor)
    x = x / unit
    mean = xp.total(x) / divisor
    deviation = xp.where(valid, x - mean, 0.0)
    square = deviation * deviation
    powers = (xp.total(power) / divisor for power in (square, square * deviation, square * square))
    return Moments(*(y[:, 0] for y in (number, mean * unit, scale, *powers, distance)))


def merged(xp: Backend, a: Moments, b: Moments) -> Moments:
    """The moments of both sets of rows (Pebay, 2008)."""
    number = a.number + b.number
    p, q = (xp.real(side.number) / xp.real(xp.maximum(number, 1)) for side in (a, b))
    half = xp.where(p * q > 0, b.mean / 2 - a.mean / 2, 0.0)
    scale = xp.maximum(xp.maximum(a.scale, b.scale), _power_of_two(xp, xp.abs(half)))
    unit = xp.where(scale > 0, scale, 1.0)
    gap = half / unit * 2
    sides = _about(a, unit, -q * gap), _about(b, unit, p * gap)
    second, third, fourth = (p * x + q * y for x, y in zip(*sides, strict=True))
    mean = xp.where(p > 0, a.mean + q * half + q * half, b.mean)
    return Moments(number, mean, scale, second, third, fourth, p * a.distance + q * b.distance)


def _about(m: Moments, unit: Array, shift: Array) -> tuple[Array, ...]:
    """The mean powers 2, 3 and 4 of (x - mean) / unit + shift."""
    ratio = m.scale / unit
    square = ratio * ratio
    second, third, fourth = m.second * square, m.third * square * ratio, m.fourth * square * square
    return (
        second + shift * shift,
        third + shift * (3 * second + shift * shift),
        fourth + shift * (4 * third + shift * (6 * second + shift * shift)),
    )


def _power_of_two(xp: Backend, size: Array) -> Array:
    """The largest power of two that is at most `size`; 0 at 0."""
    return xp.where(size > 0, size / (2 * xp.frexp(size)[0]), 0.0)
