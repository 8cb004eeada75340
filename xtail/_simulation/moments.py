"""Means and central moments of each column, which merge without cancelling or overflowing."""

from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Backend, namespace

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
    rows, cells = x.shape
    mean = np.add.reduce(x) / rows
    work = x - mean
    square = work * work
    second = np.add.reduce(square) / rows
    third, fourth = (np.einsum("ij,ij->j", square, other) / rows for other in (work, square))
    distance = np.zeros(cells)
    if truth is not None:
        distance = np.add.reduce(np.abs(np.subtract(x, truth, out=work), out=work)) / rows
    result = Moments(np.full(cells, rows), mean, np.ones(cells), second, third, fourth, distance)
    awkward = ~((fourth > _SAFE[0]) & (fourth < _SAFE[1]) & np.isfinite(distance))
    if awkward.any():
        known = None if truth is None else truth[awkward]
        redone = careful_moments(namespace(), x[:, awkward], known)
        for field, part in zip(result, redone, strict=True):
            field[awkward] = part
    return result


def careful_moments(xp: Backend, x: Array, truth: Array | None) -> Moments:
    """The same on any backend, and for columns with failures, or constant, huge or tiny ones."""
    valid = xp.isfinite(x)
    number, x = xp.sum(xp.astype(valid, xp.int64), axis=0), xp.where(valid, x, 0.0)
    divisor, scale = xp.real(xp.maximum(number, 1)), _power_of_two(xp, xp.max(xp.abs(x), axis=0))
    unit = xp.where(scale > 0, scale, 1.0)
    distance = xp.zeros_like(unit)
    if truth is not None:
        distance = xp.sum(xp.where(valid, xp.abs(x - truth), 0.0) / divisor, axis=0)
    x = x / unit
    mean = xp.sum(x, axis=0) / divisor
    deviation = xp.where(valid, x - mean, 0.0)
    square = deviation * deviation
    powers = square, square * deviation, square * square
    second, third, fourth = (xp.sum(power, axis=0) / divisor for power in powers)
    return Moments(number, mean * unit, scale, second, third, fourth, distance)


def merged(a: Moments, b: Moments) -> Moments:
    """The moments of both sets of rows (Pebay, 2008)."""
    xp, number = namespace(a.mean), a.number + b.number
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
