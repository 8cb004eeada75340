"""The maxima of blocks of a series."""

import math
from typing import NamedTuple

from xtail._backend import Array, Backend

_FEWEST = 40.0  # blocks, for the default
_DOUBTED = 1.5  # standard errors


class Blocks(NamedTuple):
    """A division of the rows' positions, which every row shares."""

    members: Array  # (1, blocks, longest); a short block repeats its last position
    sizes: Array  # (1, 1, blocks)
    coverage: Array  # (1, 1, blocks): the share of each that those positions cover


class Maxima(NamedTuple):
    """Each array has the blocks along its last axis."""

    values: Array  # NaN where too little of the block was observed
    positions: Array
    coverage: Array


def maxima_of(xp: Backend, series: Array, blocks: Blocks, least: float, *, ragged: bool) -> Maxima:
    """Of the blocks that are observed for at least the share `least` of their length."""
    table, coverage = _table(xp, series, blocks.members), blocks.coverage
    if ragged:
        sizes, present = xp.matrix_transpose(blocks.sizes), ~xp.isnan(table)
        seen = xp.count(present & (xp.arange(0, table.shape[-1]) < sizes))
        coverage = coverage * xp.matrix_transpose(xp.real(seen) / xp.real(sizes))
        table = xp.fill(table, present, -xp.inf)
    best = _best(xp, table)
    members = xp.stretch(blocks.members, 0, best.shape[0])
    values, positions = (xp.matrix_transpose(xp.gather(x, best)) for x in (table, members))
    enough = (coverage >= least * (1 - 1e-6)) & (coverage > 0)
    return Maxima(xp.fill(values, enough, xp.nan), positions, coverage)


def _best(xp: Backend, table: Array) -> Array:
    """Where each maximum is. Taken from there, a NaN in a block stays out of the derivatives."""
    return xp.integer(xp.argmax(table, axis=-1, keepdims=True))


def _table(xp: Backend, series: Array, members: Array) -> Array:
    """The values of each block along the last axis."""
    flat = xp.gather(series, xp.reshape(members, (members.shape[0], 1, -1)))
    return xp.reshape(flat, (series.shape[0], *members.shape[1:]))


def stretches(xp: Backend, n: Array, per_period: float) -> Array:
    """How many blocks the default divides n values into: twelve for each period, if the values
    are many. Those are long enough to hold a cluster, and keep most of the distinct extremes."""
    count = xp.minimum(n * (12 / per_period), 3.5 * xp.sqrt(n))
    return xp.where(n < 2 * _FEWEST, n, xp.floor(xp.maximum(count, _FEWEST) + 1e-3))


def even_maxima(xp: Backend, series: Array, n: Array, count: Array, most: int) -> Array:
    """The maxima of `count` blocks that share the first n values evenly, and NaN up to `most`."""
    longest = math.ceil(series.shape[-1] / max(most - 1, 1)) + 1
    which, n, count = xp.arange(0, most)[None, :, None], xp.integer(n), xp.integer(count)
    length, spare = n // xp.maximum(count, 1), n % xp.maximum(count, 1)
    start = which * length + xp.minimum(which, spare)
    last = start + length - xp.integer(which >= spare)
    table = _table(xp, series, xp.minimum(start + xp.arange(0, longest), last))
    maxima = xp.fill(xp.gather(table, _best(xp, table)), which < count, xp.nan)
    return xp.matrix_transpose(maxima)


def scattered(xp: Backend, series: Array, maxima: Array, level: Array, n: Array) -> Array:
    """Whether the values above `level` fall into as many blocks as they would in a random order."""
    count, hits = (xp.real(xp.count(x)) for x in (~xp.isnan(maxima), maxima > level))
    above = xp.real(xp.count(series > level))
    empty = (1 - above / n) ** (n / count)
    variance = count * empty * (1 - empty * (1 + above / count))
    return hits >= count * (1 - empty) - _DOUBTED * xp.sqrt(xp.maximum(variance, 0.0)) - 0.5
