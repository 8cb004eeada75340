"""Slopes of the first k points of a path, for every k at once."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._kernels.counted import Smooth
from xtail._kernels.moments import previous
from xtail._kernels.ranks import Ranks


class Line(NamedTuple):
    """A least-squares line through the first k points."""

    slope: Array
    mean_x: Array
    mean_y: Array
    variance_x: Array


def running_line(xp: Backend, x: Array, y: Array, k: Ranks) -> Line:
    """The regression of y(1) ... y(k) on x(1) ... x(k), by Welford's updates."""
    count = xp.arange(1, y.shape[-1] + 1, real=True)
    mean_x, mean_y = xp.cumsum(x) / count, xp.cumsum(y) / count
    lead = x - previous(xp, mean_x, x[..., :1])
    squares = k.pick(xp.cumsum(lead * (x - mean_x)))
    products = k.pick(xp.cumsum(lead * (y - mean_y)))
    return Line(products / squares, k.pick(mean_x), k.pick(mean_y), squares / k.real)


def spacings_line(xp: Backend, x: Smooth, square: Smooth, y: Array, k: Ranks) -> Line:
    """The regression on x(j) of a y(j) that is 0 within each group, as a spacing is."""
    stored = xp.real(k.stored)[..., : y.shape[-1]]
    mean_x, mean_y = x.total(xp, k.real) / k.real, k.pick(xp.cumsum(y)) / k.real
    variance = square.total(xp, k.real) / k.real - mean_x**2
    covariance = k.pick(xp.cumsum(x.at(stored) * y)) / k.real - mean_x * mean_y
    return Line(covariance / variance, mean_x, mean_y, variance)


def log_rank_slope(xp: Backend, path: Array, k: Ranks) -> Array:
    """The slope of the regression of path(1) ... path(k) on -log j."""
    if k.stored is None:
        return running_line(xp, -_every(xp, path).log, path, k).slope
    before, drops = _steps(xp, path, k)
    mean = xp.gammaln(k.real + 1) / k.real
    products = mean * k.pick(xp.cumsum(drops * before))  # summed by parts
    products = products - k.pick(xp.cumsum(drops * xp.gammaln(before + 1)))

    def centred(j: Array) -> Array:
        return xp.log(j) - mean

    squares = Smooth(lambda j: centred(j) ** 2, lambda j: j * ((centred(j) - 1) ** 2 + 1))
    return products / squares.total(xp, k.real)


def log_mean_over_next(xp: Backend, log_sums: Array, k: Ranks) -> Array:
    """The mean over j <= k of log(sum(j) / j), less its value at k + 1."""
    if k.stored is None:
        j = _every(xp, log_sums)
        path = log_sums - j.log
        return k.pick(xp.cumsum((path[..., :-1] - path[..., 1:]) * j.real[..., :-1])) / k.real
    before, drops = _steps(xp, log_sums, k)
    total = k.pick(xp.cumsum(drops * before), 1) - xp.gammaln(k.real + 1)
    return total / k.real + xp.log(k.real + 1)


def _every(xp: Backend, path: Array) -> Ranks:
    return Ranks(xp, range(1, path.shape[-1] + 1))


def _steps(xp: Backend, path: Array, k: Ranks) -> tuple[Array, Array]:
    """The rank before each stored one, and how far the path drops from there."""
    assert k.stored is not None
    return xp.real(k.stored[..., : path.shape[-1]] - 1), previous(xp, path, path[..., :1]) - path
