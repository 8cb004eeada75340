"""Put raw samples in descending order, and note what is wrong with them."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._kernels.faults import Faults
from xtail._status import Status


class Ordered(NamedTuple):
    values: Array  # descending, with the missing ones last
    n: Array | None  # each row's size, if rows may be shorter than they are stored
    status: Array | None  # each row's code, unless surely all is well


def order(xp: Backend, x: Array, *, top: int | None, omit: bool, known: Array | None) -> Ordered:
    """The `top` largest values of each row, or all. NaN is left out if `omit`, else a fault.

    `known` holds the codes of the faults that were found earlier.
    """
    values = xp.descending(x, top)
    faults, n = Faults(xp), None
    largest, smallest = values[..., :1], values[..., -1:]
    if omit:
        present = ~xp.isnan(x)
        n = xp.shared(xp.count(present))
        smallest = xp.min(xp.fill(x, present, xp.inf), axis=-1, keepdims=True)
    elif values.shape != x.shape:
        smallest = xp.min(x, axis=-1, keepdims=True)
    spread = largest - smallest
    if not (xp.surely(xp.isfinite(spread)) and xp.surely(spread > 0)):
        if n is not None:
            faults.require(n > 1, Status.TOO_FEW)
            largest, smallest = xp.where(n > 1, largest, 1.0), xp.where(n > 1, smallest, 0.0)
        faults.require(~xp.isnan(smallest), Status.NAN)
        faults.require(xp.isfinite(largest) & xp.isfinite(smallest), Status.INFINITE)
        faults.require(largest > smallest, Status.CONSTANT)
    return Ordered(values, n, faults.status(known))


def missing_last(xp: Backend, series: Array) -> Array:
    """The rows in their own order, with the gaps closed."""
    width = series.shape[-1]
    key = xp.arange(0, width) + width * xp.integer(xp.isnan(series))
    return xp.gather(series, xp.ascending(key) % width)


def is_sorted(xp: Backend, series: Array) -> Array:
    """Whether the rows are sorted, as a whole or within a few groups such as years."""
    before, after = series[..., :-1], series[..., 1:]
    rises, falls = xp.real(xp.count(after > before)), xp.real(xp.count(after < before))
    return xp.minimum(rises, falls) <= 0.02 * (rises + falls) + 1
