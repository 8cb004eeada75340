"""Each measure of a study, with its Monte Carlo standard error, from a tally.

Squares and fourth powers are formed in a unit near the data's own size, so that a measure
overflows only if its value does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xtail._simulation.tally import Tally


class Measured(NamedTuple):
    value: np.ndarray
    error: np.ndarray


def mean(tally: Tally) -> Measured:
    m = tally.moments
    return Measured(m.mean, m.scale * np.sqrt(m.second / (m.number - 1)))


def bias(tally: Tally) -> Measured:
    return Measured(tally.moments.mean - tally.truth, mean(tally).error)


def variance(tally: Tally) -> Measured:
    scale = tally.moments.scale
    value, error = _scaled_variance(tally)
    return Measured(value * scale * scale, error * scale * scale)


def std(tally: Tally) -> Measured:
    return _root(_scaled_variance(tally), tally.moments.scale)


def mse(tally: Tally) -> Measured:
    (value, error), unit = _scaled_mse(tally)
    return Measured(value * unit * unit, error * unit * unit)


def rmse(tally: Tally) -> Measured:
    return _root(*_scaled_mse(tally))


def relative_mse(tally: Tally) -> Measured:
    (value, error), unit = _scaled_mse(tally)
    ratio = unit / _size_of_truth(tally)
    return Measured(value * ratio * ratio, error * ratio * ratio)


def mare(tally: Tally) -> Measured:
    m, size = tally.moments, _size_of_truth(tally)
    (square, _), unit = _scaled_mse(tally)
    spread = np.clip(square - (m.distance / unit) ** 2, 0, m.second * (m.scale / unit) ** 2)
    return Measured(m.distance / size, np.sqrt(spread / (m.number - 1)) * (unit / size))


def coverage(tally: Tally) -> Measured:
    share = tally.counts["covered"] / tally.moments.number
    return Measured(share, np.sqrt(share * (1 - share) / tally.moments.number))


_ALWAYS = mean, variance, std
_WITH_TRUTH = bias, mse, rmse, relative_mse, mare
MEASURES: dict[str, Callable[[Tally], Measured]] = {
    function.__name__: function for function in (*_ALWAYS, *_WITH_TRUTH, coverage)
}


def lacking(tally: Tally, name: str) -> str | None:
    """What the study would have needed for this measure, if anything."""
    if MEASURES[name] not in _ALWAYS and tally.truth is None:
        return "the true value; pass truth= to simulate"
    if name == "coverage" and "covered" not in tally.counts:
        return "intervals; let the statistic return an Estimate made with confidence="
    return None


def measure(tally: Tally, name: str) -> Measured:
    """NaN in the cells where every replication failed."""
    if need := lacking(tally, name):
        raise ValueError(f"{name} needs {need}")
    with np.errstate(all="ignore"):
        measured = MEASURES[name](tally)
    return Measured(*(np.where(tally.moments.number > 0, x, np.nan) for x in measured))


def _scaled_variance(tally: Tally) -> Measured:
    m, n = tally.moments, tally.moments.number
    value = m.second * n / (n - 1)
    return Measured(value, np.sqrt(np.maximum(m.fourth - value**2 * (n - 3) / (n - 1), 0) / n))


def _scaled_mse(tally: Tally) -> tuple[Measured, np.ndarray]:
    m, offset = tally.moments, bias(tally).value
    unit = np.maximum(np.maximum(m.scale, np.abs(offset)), np.finfo(float).tiny)
    b, r = offset / unit, m.scale / unit
    spread = r**2 * (r**2 * (m.fourth - m.second**2) + 4 * b * (r * m.third + b * m.second))
    return Measured(m.second * r**2 + b**2, np.sqrt(np.maximum(spread, 0) / (m.number - 1))), unit


def _root(square: Measured, unit: np.ndarray) -> Measured:
    root = np.sqrt(square.value)
    return Measured(root * unit, square.error / (2 * np.where(root > 0, root, 1.0)) * unit)


def _size_of_truth(tally: Tally) -> np.ndarray:
    assert tally.truth is not None
    return np.where(tally.truth == 0, np.nan, np.abs(tally.truth))
