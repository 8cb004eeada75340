"""The fits in the blend, each reduced to its level, scale and index at the pivot.

Against t = log(1 / tail probability), the slope of the quantile function is constant for an
exponential tail, a line in the level for a generalised Pareto one, and proportional to the level
for a Pareto one. So each fit is a weighted mean or line of the sketch's slopes, with no search.
"""

from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Backend
from xtail._estimators.auto.sketch import POINTS, Sketch
from xtail._kernels.functions import box_cox

NAMES = (
    "gpd", "gardes_girard", "exponential",
    "weibull", "weissman", "corrected_hill", "corrected_weissman",
)  # fmt: skip
THRESHOLDS = 18, 25, 32, 39, 46, 52, 58, 63  # the points of the sketch from which each is fitted
_ANY_SIGN = 3  # the others take logarithms
_ABOVE = (np.arange(POINTS - 1) < np.array(THRESHOLDS)[:, None])[None].astype(float)
_FLOOR = 1e-4  # in units: a slope or a positive value below this counts as none
_SCORING_STEPS = 3


class Members(NamedTuple):
    """An entry along the last axis for each name, and within it for each threshold."""

    level: Array  # its asinh, which keeps a wild member from swamping an average
    log_scale: Array
    gamma: Array
    usable: Array  # from 0 to 1


class _Slopes(NamedTuple):
    """The steps between the sketch's points. The middle axis is that of the thresholds."""

    t: Array  # at the points
    width: Array  # of each step, in t
    share: Array  # each step's share of the values above each threshold
    anchor: Array  # the level at each threshold
    start: Array  # t there
    reach: Array  # from there to the pivot, in t


def members(xp: Backend, sketch: Sketch) -> Members:
    t = sketch.depth(xp, sketch.ranks)
    counts = -_drops(sketch.ranks) * xp.real(_ABOVE)
    start = at_thresholds(xp, t)
    slopes = _Slopes(
        t, _drops(t), counts / xp.total(counts), at_thresholds(xp, sketch.levels),
        start, sketch.depth(xp, sketch.pivot) - start,
    )  # fmt: skip
    *logarithmic, positive = _logarithmic(xp, sketch, slopes)
    level, log_scale, gamma = (
        xp.reshape(xp.concat(pair, axis=1), (-1, 1, len(NAMES) * len(THRESHOLDS)))
        for pair in zip(_any_sign(xp, sketch, slopes), logarithmic, strict=True)
    )
    usable = [xp.ones_like(positive)] * _ANY_SIGN + [positive] * (len(NAMES) - _ANY_SIGN)
    return Members(
        xp.asinh(level), xp.clip(log_scale, -9.0, 9.0), xp.clip(gamma, -3.0, 4.0),
        xp.reshape(xp.concat(usable, axis=1), level.shape),
    )  # fmt: skip


def at_thresholds(xp: Backend, x: Array) -> Array:
    return _points(xp, x, THRESHOLDS)


def _points(xp: Backend, x: Array, which: tuple[int, ...]) -> Array:
    """Some points of the sketch, along the middle axis."""
    return xp.reshape(xp.gather(x, xp.integer([[list(which)]])), (-1, len(which), 1))


def _drops(x: Array) -> Array:
    return x[..., :-1] - x[..., 1:]


def _middles(x: Array) -> Array:
    return (x[..., :-1] + x[..., 1:]) / 2


def _line(xp: Backend, weights: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """The intercept and the slope, for weights that sum to 1."""
    centre = xp.dot(weights, x)
    centred = x - centre
    leverage = weights * centred
    slope = xp.dot(leverage, y) / (xp.dot(leverage, centred) + _FLOOR**2)
    return xp.dot(weights, y) - slope * centre, slope


def _any_sign(xp: Backend, sketch: Sketch, s: _Slopes) -> tuple[Array, Array, Array]:
    slopes = _drops(sketch.levels) / s.width
    mean = xp.dot(s.share, slopes) + _FLOOR
    fits = _pareto_line(xp, sketch, s, slopes), _three_points(xp, sketch, s), (mean, 0 * mean)
    scale, gamma = (xp.concat(parts, axis=1) for parts in zip(*fits, strict=True))
    anchor, reach = (xp.concat([x] * _ANY_SIGN, axis=1) for x in (s.anchor, s.reach))
    return anchor + scale * box_cox(xp, gamma, reach), xp.log(scale) + gamma * reach, gamma


def _pareto_line(xp: Backend, sketch: Sketch, s: _Slopes, slopes: Array) -> tuple[Array, Array]:
    """The generalised Pareto likelihood's scoring steps: the line, weighted by its last self."""
    excess = _middles(sketch.levels) - s.anchor
    scale = _points(xp, sketch.levels, tuple(j - 8 for j in THRESHOLDS)) - s.anchor + _FLOOR
    at_top = (sketch.levels[..., :1] - sketch.levels[..., 8:9]) / 2 + _FLOOR
    gamma: Array = 0.3
    for _ in range(_SCORING_STEPS):
        weights = (
            s.share * (scale / xp.maximum(scale + gamma * excess, xp.minimum(at_top, scale))) ** 2
        )
        weights = weights / xp.total(weights)
        intercept, gamma = _line(xp, weights, excess, slopes)
        scale, gamma = xp.maximum(intercept, scale / 8), xp.clip(gamma, -3.0, 4.0)
    return scale + _FLOOR, gamma


def _three_points(xp: Backend, sketch: Sketch, s: _Slopes) -> tuple[Array, Array]:
    """The Gardes-Girard curve through the maximum, the threshold and a point about half way."""
    halfway = tuple(j // 3 for j in THRESHOLDS)
    level, t = (_points(xp, x, halfway) for x in (sketch.levels, s.t))
    upper, lower = sketch.levels[..., :1] - level, level - s.anchor
    floor = (upper + lower) * 1e-3 * xp.exp(-s.reach) + _FLOOR
    span = s.t[..., :1] - s.start
    ratio = (upper + floor) / (lower + floor) * (t - s.start) / (s.t[..., :1] - t)
    gamma = xp.clip(2 * xp.log(ratio) / span, -3.0, 4.0)
    return (upper + lower + _FLOOR) / box_cox(xp, gamma, span), gamma


def _logarithmic(xp: Backend, sketch: Sketch, s: _Slopes) -> tuple[Array, Array, Array, Array]:
    """The fits to the slopes of log Y, and how far each threshold is from 0 or less."""
    height = xp.clip(sketch.origin / sketch.unit, -1e9, 1e9)
    levels = xp.maximum(sketch.levels, _FLOOR - height)
    values = xp.maximum(levels + height, _FLOOR)
    slopes = xp.log1p(_drops(levels) / values[..., 1:]) / s.width
    anchor, end = at_thresholds(xp, values), s.start + s.reach

    hill, theta = xp.dot(s.share, slopes), xp.dot(s.share, slopes * _middles(s.t))
    corrected, bias = _line(xp, s.share, xp.exp(-_middles(s.t)), slopes)  # rho is held at -1
    corrected = xp.maximum(corrected, hill / 20)
    drift = bias * (xp.exp(-s.start) - xp.exp(-end))
    rises = theta * xp.log(end / s.start), hill * s.reach, corrected * s.reach
    rise = xp.clip(xp.concat([*rises, rises[-1] + drift], axis=1), -20.0, 20.0)
    slope = xp.concat([theta / end, hill, corrected, corrected], axis=1)
    gamma = xp.concat([(theta - 1) / end, hill, corrected, corrected], axis=1)
    base, start = (xp.concat([x] * 4, axis=1) for x in (anchor, s.anchor))
    positive = xp.square(xp.minimum(xp.log(anchor / _FLOOR) / 3, 1.0))  # flat at a mass on 0
    return start + base * xp.expm1(rise), xp.log(base * slope + _FLOOR) + rise, gamma, positive
