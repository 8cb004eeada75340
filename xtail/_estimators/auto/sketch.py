"""All that the default sees of a sample: its quantile function at a few dozen ranks.

Y(i) stands at the rank i - 1/2. Everything here and downstream is a continuous function of those
values, so that a tie, or a mass at 0, gives what nearly the same data give.
"""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend

FEWEST = 20  # values in a sample
POINTS = 64
SEAM = 4  # pivots: from this rank inwards, the curve is the sample's own
_PIVOT = 10.0
_MOST = 1e6  # of a larger sample, only the top is read


class Sketch(NamedTuple):
    """The levels are measured from `origin`, the value at the pivot, in multiples of `unit`."""

    size: Array
    pivot: Array  # the rank at which the fitted curve starts
    ranks: Array
    levels: Array
    seam: Array  # the level at SEAM pivots
    origin: Array
    unit: Array

    def depth(self, xp: Backend, rank: Array) -> Array:
        """The mean of log(1 / tail probability) at a rank."""
        return xp.log(self.size / (rank + 0.03 / rank))


def sketch(xp: Backend, n: Array, value_at: Callable[[Array], Array]) -> Sketch:
    size = xp.clip(n, float(FEWEST), _MOST)
    pivot, ranks = xp.minimum(size / 8, _PIVOT), _ranks(xp, size)
    values = value_at(xp.concat([pivot * xp.real([[[0.5, 1.0, SEAM]]]), ranks], axis=-1))
    upper, origin, seam, largest = (values[..., j : j + 1] for j in range(4))
    # The last two terms count only where the first vanishes among ties.
    unit = (upper - seam) / 2 + (upper - values[..., -1:]) / (8 * size) + (largest - upper) / 500
    unit = xp.fill(unit, unit > 0, 1.0)
    levels = (values - origin) / unit
    return Sketch(size, pivot, ranks, levels[..., 3:], levels[..., 2:3], origin, unit)


def _ranks(xp: Backend, size: Array) -> Array:
    """From the maximum to 95% of the sample: at even steps, then geometric, then even again."""
    reach = 1.25 * size
    first, last = ((rank + 3) / (reach - rank) for rank in (0.5, 0.95 * size))
    odds = first * (last / first) ** (xp.arange(0, POINTS, real=True)[None, None, :] / (POINTS - 1))
    return (odds * reach - 3) / (1 + odds)
