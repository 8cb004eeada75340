"""The sample-path stability rule (Gomes, Caeiro, Figueiredo, Henriques-Rodrigues and Pestana,
2020), for k and for the order of a mean."""

import math
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.mean_of_order_p import pilot_index
from xtail._estimators.tail import Tail
from xtail._kernels.moments import previous
from xtail._rules.candidates import Candidates

_ORDERS = 16


class Run(NamedTuple):
    """The first longest run of equal values in a rounded path."""

    end: Array
    length: Array
    unit: Array  # 10^j, where j is the number of decimals kept


def stability(candidates: Candidates) -> Array:
    """The largest k of the longest run that shows its most frequent value, to two more decimals."""
    xp, path = candidates.tail.xp, _path(candidates, candidates.tail)
    return candidates.low + most_frequent(xp, path, longest_run(xp, path))


def stable_order(candidates: Candidates) -> Array:
    """The first of the orders l / (16 gamma), l = 0 ... 15, whose path has the longest run."""
    tail, xp = candidates.tail, candidates.tail.xp
    step = 1 / (_ORDERS * pilot_index(tail))

    def run_length(multiple: Array) -> Array:
        return longest_run(xp, _path(candidates, tail.scratch(order=multiple * step))).length

    def challenge(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        multiple, best, record = state
        length = run_length(multiple)
        return multiple + 1, xp.where(length > record, multiple, best), xp.maximum(length, record)

    record = run_length(xp.real(0.0))
    state = xp.real(1.0), xp.filled(tuple(record.shape), 0.0), record
    return xp.repeat(challenge, state, _ORDERS - 1)[1] * step


def _path(candidates: Candidates, tail: Tail) -> Array:
    path = candidates.path(tail, range(candidates.low, candidates.limit + 1))
    return tail.xp.log(tail.xp.abs(path)) if candidates.logarithmic else path


def longest_run(xp: Backend, path: Array) -> Run:
    """Round to the fewest decimals that leave the path not constant. NaN belongs to no run."""
    usable = xp.isfinite(path)
    low = xp.min(xp.fill(path, usable, xp.inf), axis=-1, keepdims=True)
    high = xp.max(xp.fill(path, usable, -xp.inf), axis=-1, keepdims=True)
    units = xp.real([10.0**j for j in range(math.ceil(-math.log10(xp.eps)))])
    telling = xp.round(low * units) != xp.round(high * units)
    unit = xp.min(xp.where(telling, units, units[-1]), axis=-1, keepdims=True)
    lengths = xp.fill(_run_lengths(xp, xp.round(path * unit)), usable, 0)
    end = xp.integer(xp.argmax(lengths, axis=-1, keepdims=True))
    return Run(end, xp.gather(lengths, end), unit)


def most_frequent(xp: Backend, path: Array, run: Run) -> Array:
    """The last position in the run that shows a most frequent value, to two more decimals."""
    position = xp.arange(0, path.shape[-1])
    inside = (position > run.end - run.length) & (position <= run.end)
    fine = xp.where(inside, xp.round(path * (100 * run.unit)), xp.inf)
    order = xp.integer(xp.sorting_order(fine))
    fine = xp.gather(fine, order)
    # Counted from both ends, each member of a group of equal values knows the group's size.
    backwards = xp.flip(_run_lengths(xp, xp.flip(fine, axis=-1)), axis=-1)
    sizes = xp.where(fine < xp.inf, _run_lengths(xp, fine) + backwards, 0)
    modal = sizes == xp.max(sizes, axis=-1, keepdims=True)
    return xp.max(xp.where(modal, order, 0), axis=-1, keepdims=True)


def _run_lengths(xp: Backend, x: Array) -> Array:
    """How many equal values in a row end at each position."""
    position = xp.arange(0, x.shape[-1])
    starts = xp.where(x != previous(xp, x), position, 0)
    return position - xp.cummax(starts) + 1
