"""Intervals from re-estimating, choice of k included, on resamples of the data."""

import math
from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend


class Scheme(NamedTuple):
    """How to resample. Blocks of 1 are the ordinary bootstrap."""

    resamples: int
    block_length: int
    seed: int


def default_block_length(n: int) -> int:
    """sqrt(n): long enough to hold a cluster of extremes, and leaving as many blocks."""
    return max(1, math.isqrt(n))


def bounds(
    xp: Backend,
    estimate: Callable[[Array], Array],
    series: Array,
    n: Array,
    scheme: Scheme,
    confidence: float,
) -> tuple[Array, Array]:
    """The percentile interval of `estimate` over circular block resamples of each row.

    Args:
        xp: The backend.
        estimate: Maps resamples of shape (rows * copies, 1, width), each row's copies together,
            to their estimates, NaN where one fails.
        series: The rows in their original order, with the missing values moved to the end.
        n: How many values each row has.
        scheme: How to resample. All rows share the draws.
        confidence: The interval's level.
    """
    rows, width = series.shape[0], series.shape[-1]
    # The draws come in groups whose size depends on the width alone, so that a row's interval
    # does not depend on the rows beside it.
    group = max(1, min(scheme.resamples, 2**15 // width))
    position = xp.arange(0, width)[None, None, :]
    which, offset = position // scheme.block_length, position % scheme.block_length
    blocks = math.ceil(width / scheme.block_length)

    def resampled(stream: Array) -> Array:
        starts = xp.integer(xp.uniform(scheme.seed, stream, (1, group, blocks)) * xp.real(n))
        drawn = xp.gather(series, (xp.gather(starts, which) + offset) % xp.maximum(n, 1))
        drawn = xp.fill(drawn, position < n, xp.nan)
        values = estimate(xp.reshape(drawn, (rows * group, 1, width)))
        return xp.permute_dims(xp.reshape(values, (rows, group, *values.shape[1:])), (0, 2, 3, 1))

    values = xp.concat_over(resampled, math.ceil(scheme.resamples / group))[..., : scheme.resamples]
    count, ordered = xp.count(~xp.isnan(values)), xp.ascending(values)
    outside = xp.maximum(xp.integer(xp.real(count + 1) * ((1 - confidence) / 2 + xp.eps)), 1)
    # Failed resamples are left out. If they are the majority, the rest cannot speak for them.
    enough = 2 * count > scheme.resamples
    low = xp.where(enough, xp.gather(ordered, outside - 1), -xp.inf)
    high = xp.where(enough, xp.gather(ordered, count - outside), xp.inf)
    return low[..., 0], high[..., 0]
