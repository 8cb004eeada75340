"""Means and central moments of each column, which merge without cancelling or overflowing."""

from typing import NamedTuple

import numpy as np

_SAFE = 1e-200, 1e200  # a fourth moment between these has lost nothing to the exponent's range


class Moments(NamedTuple):
    """The moments of the finite values in each column; all 0 where there are none.

    `second`, `third` and `fourth` are mean powers of (x - mean) / scale, where `scale` is a power
    of two, so that changing it rounds nothing. `distance` is the mean of |x - truth|.
    """

    number: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    second: np.ndarray
    third: np.ndarray
    fourth: np.ndarray
    distance: np.ndarray


def moments_of(x: np.ndarray, truth: np.ndarray | None) -> Moments:
    """Summarise the rows of `x`, in double precision."""
    rows, cells = x.shape
    mean = np.add.reduce(x) / rows
    work = x - mean
    second, third, fourth = _powers(work, rows)
    distance = np.zeros(cells)
    if truth is not None:
        distance = np.add.reduce(np.abs(np.subtract(x, truth, out=work), out=work)) / rows
    result = Moments(np.full(cells, rows), mean, np.ones(cells), second, third, fourth, distance)
    awkward = ~((fourth > _SAFE[0]) & (fourth < _SAFE[1]) & np.isfinite(distance))
    if awkward.any():
        redone = _with_care(x[:, awkward], None if truth is None else truth[awkward])
        for field, part in zip(result, redone, strict=True):
            field[awkward] = part
    return result


def merged(a: Moments, b: Moments) -> Moments:
    """The moments of both sets of rows (Pebay, 2008)."""
    number = a.number + b.number
    p, q = a.number / np.maximum(number, 1), b.number / np.maximum(number, 1)
    half = np.where(p * q > 0, b.mean / 2 - a.mean / 2, 0.0)
    scale = np.maximum(np.maximum(a.scale, b.scale), _power_of_two(np.abs(half)))
    unit = np.where(scale > 0, scale, 1.0)
    gap = half / unit * 2
    sides = _about(a, unit, -q * gap), _about(b, unit, p * gap)
    second, third, fourth = (p * x + q * y for x, y in zip(*sides, strict=True))
    mean = np.where(p > 0, a.mean + q * half + q * half, b.mean)
    return Moments(number, mean, scale, second, third, fourth, p * a.distance + q * b.distance)


def _about(m: Moments, unit: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean powers 2, 3 and 4 of (x - mean) / unit + shift."""
    ratio = m.scale / unit
    square = ratio * ratio
    second, third, fourth = m.second * square, m.third * square * ratio, m.fourth * square * square
    return (
        second + shift * shift,
        third + shift * (3 * second + shift * shift),
        fourth + shift * (4 * third + shift * (6 * second + shift * shift)),
    )


def _powers(deviation: np.ndarray, number: np.ndarray | int) -> tuple[np.ndarray, ...]:
    square = deviation * deviation
    third, fourth = (np.einsum("ij,ij->j", square, other) for other in (deviation, square))
    return np.add.reduce(square) / number, third / number, fourth / number


def _with_care(x: np.ndarray, truth: np.ndarray | None) -> Moments:
    """The same, for columns that hold failures, or are constant, huge or tiny."""
    valid = np.isfinite(x)
    number = np.count_nonzero(valid, axis=0)
    divisor, x = np.maximum(number, 1), np.where(valid, x, 0.0)
    scale = _power_of_two(np.abs(x).max(axis=0))
    unit = np.where(scale > 0, scale, 1.0)
    distance = np.zeros(len(unit))
    if truth is not None:
        distance = np.add.reduce(np.abs(x - truth) * valid / divisor)
    x /= unit
    mean = np.add.reduce(x) / divisor
    second, third, fourth = _powers((x - mean) * valid, divisor)
    return Moments(number, mean * unit, scale, second, third, fourth, distance)


def _power_of_two(size: np.ndarray) -> np.ndarray:
    """The largest power of two that is at most `size`; 0 at 0."""
    return np.where(size > 0, np.ldexp(0.5, np.frexp(size)[1]), 0.0)
