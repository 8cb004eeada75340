"""The sums behind a study's moments, as machine code: a column in each lane, and two passes."""

import functools
from collections.abc import Callable

import numpy as np

from xtail._backend.native import compiler
from xtail._backend.native.ir import Function, Module, Value

_DOUBLE = np.dtype(np.float64)
_TILE = 8  # rows that are read side by side, between a load and a store of the sums

Terms = Callable[[Value, Value, Value], list[Value]]


def column_sums(x: np.ndarray, truth: np.ndarray) -> list[np.ndarray] | None:
    """Over the finite values of each column of a packed matrix: their number, their mean, and the
    sums of |x - truth| and of the powers 2 to 4 of x - mean. None if there is no code for it."""
    (rows, cells), target = x.shape, compiler.machine()
    if target is None or cells < (lanes := target.lanes(_DOUBLE)):
        return None
    # The last strip of columns overlaps the one before it.
    starts = np.minimum(np.arange(0, cells, lanes), cells - lanes)
    columns = (starts[:, None] + np.arange(lanes)).ravel()

    def sums(name: str, centres: np.ndarray) -> np.ndarray:
        totals, result = np.zeros((3, len(columns))), np.empty((3, cells))
        _library(x.dtype, lanes).call(name, x, centres, totals, rows, cells, len(starts))
        result[:, columns] = totals
        return result

    number, total, distance = sums("first", np.ascontiguousarray(truth, _DOUBLE))
    mean = total / np.maximum(number, 1)
    return [number.astype(np.int64), mean, distance, *sums("second", mean)]


@functools.cache
def _library(dtype: np.dtype, lanes: int) -> compiler.Library:
    def first(valid: Value, x: Value, gap: Value) -> list[Value]:
        return [valid.to(_DOUBLE), x.f.where(valid, x, 0.0), abs(gap)]

    def second(valid: Value, x: Value, gap: Value) -> list[Value]:
        square = gap * gap
        return [square, square * gap, square * square]

    module = Module()
    for terms in (first, second):
        _write(module.function(terms.__name__, "pppiii"), terms, dtype, lanes)
    return compiler.load(module)


def _write(f: Function, terms: Terms, dtype: np.dtype, lanes: int) -> None:
    data, centres, totals, rows, cells, strips = f.arguments
    with f.loop(0, rows, _TILE) as top, f.loop(0, strips) as strip:
        column = f.minimum(strip * lanes, cells - lanes)
        centre = (centres.of(_DOUBLE) + column).of(_DOUBLE, lanes)[0]
        homes = [totals.of(_DOUBLE, lanes) + (strips * i + strip) for i in range(3)]
        sums = [f.variable(home[0]) for home in homes]
        with f.loop(top, f.minimum(top + _TILE, rows)) as row:
            x = (data.of(dtype) + (row * cells + column)).of(dtype, lanes)[0].to(_DOUBLE)
            valid = abs(x) < np.inf
            for total, term in zip(
                sums, terms(valid, x, f.where(valid, x - centre, 0.0)), strict=True
            ):
                total[0] = total[0] + term
        for home, total in zip(homes, sums, strict=True):
            home[0] = total[0]
