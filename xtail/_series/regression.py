"""Likelihood fits in which each parameter is linear in its own covariates.

A design has the axes (rows or 1, coefficients, observations), and its first row is all ones.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.tail import Tail
from xtail._kernels import densities
from xtail._kernels.densities import LOWEST_INDEX, Terms
from xtail._kernels.faults import Faults
from xtail._kernels.likelihood import Surface, covariance, maximise, tracked_where
from xtail._series.gev import first_guess
from xtail._status import Status

PARAMETERS = {
    "gev": ("location", "log_scale", "index"),
    "gpd": ("log_scale", "index"),
    "pareto": ("log_index",),
}


class Coefficients(NamedTuple):
    """In the caller's units, parameter after parameter."""

    values: Array  # (rows, 1, coefficients)
    errors: Array
    loadings: Array  # upper triangular; times its transpose it is their correlation matrix
    log_likelihood: Array


class Basis(NamedTuple):
    """Orthogonal rows, each with a mean square of 1, that span what a design does."""

    rows: Array
    mixing: Array  # rows = mixing @ design


def basis_of(xp: Backend, design: Array, weights: Array | None, faults: Faults) -> Basis:
    """By Gram and Schmidt. Then neither the units nor the correlations of covariates matter."""
    size, fixed = design.shape[1], xp.constant(design)
    mixing = xp.real(xp.arange(0, size)[None, :, None] == xp.arange(0, size))
    if size == 1:
        return Basis(design, mixing)
    share = 1 / design.shape[-1] if weights is None else weights / xp.total(weights)
    later = xp.arange(0, size)[None, :, None]
    unit = xp.max(xp.abs(fixed), axis=-1, keepdims=True)
    unit = xp.fill(unit, unit > 0, 1.0)
    mean = xp.where(later > 0, xp.total(fixed / unit * share), 0.0)
    rows = centred = fixed / unit - mean
    floor = xp.eps**0.6 * xp.sqrt(xp.total(centred * centred * share)) + 64 * xp.eps
    for j in range(1, size):
        row, mix = rows[:, j : j + 1, :], mixing[:, j : j + 1, :]
        norm = xp.sqrt(xp.total(row * row * share))
        norm = faults.guard(norm, ~(norm <= floor[:, j : j + 1, :]), Status.COLLINEAR, 1.0)
        along = xp.where(later > j, xp.total(rows * (row * share)) / norm, 0.0)
        along = xp.where(later == j, norm - 1, along) / norm
        rows, mixing = rows - along * row, mixing - along * mix
    rows = mixing @ (design / unit - mean)
    mixing = mixing - xp.where(xp.arange(0, size) == 0, mixing @ mean, 0.0)
    return Basis(rows, mixing / xp.matrix_transpose(unit))


class _Problem(NamedTuple):
    """A family's likelihood, for values in the units of a first guess."""

    terms: Callable[..., Terms]
    values: Array
    start: list[Array]  # each parameter's first coefficients; the rest start at 0
    shifts: list[Array | float]  # of the intercepts, back to the caller's units
    unit: Array  # of the first parameter, if that is a location
    log_slope: Array  # of the values against the caller's


def _gev(xp: Backend, x: Array, weights: Array | None, basis: Basis) -> _Problem:
    """The guess is a line by least squares, and the stationary law of what that leaves."""
    fixed, rows = xp.constant(x), xp.constant(basis.rows)
    count = x.shape[-1] if weights is None else xp.total(weights)
    weighted = fixed if weights is None else fixed * weights
    slopes = xp.where(xp.arange(0, rows.shape[1])[:, None] > 0, xp.dot(rows, weighted) / count, 0.0)

    def guess(slopes: Array) -> tuple[Array, ...]:
        left = fixed - xp.sum(slopes * rows, axis=1, keepdims=True)
        left = left if weights is None else xp.where(weights > 0, left, xp.nan)
        n = count if weights is None else xp.integer(count)
        return first_guess(Tail(xp, xp.descending(left), n, whole=True))

    with_line, without = guess(slopes), guess(0 * slopes)
    better = with_line[1] < without[1]  # one large value can mislead least squares
    origin, unit, gamma = (xp.where(better, a, b) for a, b in zip(with_line, without, strict=True))
    line = xp.matrix_transpose(xp.where(better, slopes, 0.0)) / unit
    values, zero = (x - origin) / unit, xp.zeros_like(gamma)
    start, shifts = [line, zero, gamma], [origin, xp.log(unit), 0.0]
    return _Problem(densities.gev_terms, values, start, shifts, unit, -count * xp.log(unit))


def _gpd(xp: Backend, excess: Array, weights: Array, basis: Basis) -> _Problem:
    count, zero = xp.total(weights), xp.zeros_like(excess[..., :1])
    logs = xp.log(xp.where(weights > 0, xp.constant(excess), 1.0))
    log_unit = xp.total(logs) / xp.maximum(count, 1.0) + 0.5
    values, start = excess * xp.exp(-log_unit), [zero, zero + 0.1]
    return _Problem(
        densities.gpd_terms, values, start, [log_unit, 0.0], zero + 1, -count * log_unit
    )


def _pareto(xp: Backend, logs: Array, weights: Array, basis: Basis) -> _Problem:
    count, zero = xp.total(weights), xp.zeros_like(logs[..., :1])
    log_unit = xp.log(xp.constant(xp.fill(xp.total(logs) / count, count > 0, 1.0)))
    values = logs * xp.exp(-log_unit)
    return _Problem(densities.pareto_terms, values, [zero], [log_unit], zero + 1, -count * log_unit)


_FAMILIES = {"gev": _gev, "gpd": _gpd, "pareto": _pareto}


def fit(
    xp: Backend,
    family: str,
    x: Array,
    weights: Array | None,
    bases: Sequence[Basis],
    faults: Faults,
) -> Coefficients:
    """Of maxima, excesses or log-excesses. One of weight 0, and its covariates, must be finite."""
    problem = _FAMILIES[family](xp, x, weights, bases[0])
    sizes = [basis.rows.shape[1] for basis in bases]
    spans = list(itertools.pairwise([0, *itertools.accumulate(sizes)]))
    data = {"values": problem.values} | {f"design {j}": b.rows for j, b in enumerate(bases)}
    data |= {} if weights is None else {"weights": weights}

    def parameters(point: Array, data: Arrays) -> list[Array]:
        parts = [point[..., a:b] for a, b in spans]
        found = [p if p.shape[-1] == 1 else p @ data[f"design {j}"] for j, p in enumerate(parts)]
        if "weights" not in data:
            return found
        # What is left out is put in the middle of the support.
        return [p if p.shape[-1] == 1 else p * data["weights"] for p in found]

    def likelihood(point: Array, data: Arrays) -> Surface:
        values, at = data["values"], parameters(point, data)
        if family == "gev" and "weights" in data:
            values = xp.where(data["weights"] > 0, values, at[0])
        terms = problem.terms(xp, values, *at)
        if family != "pareto" and not xp.surely(~(at[-1] < LOWEST_INDEX)):
            terms = densities.penalised(terms, densities.index_wall(xp, at[-1]))
        rows = [data[f"design {j}"][:, None, ...] for j in range(len(spans))]
        return densities.linear_surface(xp, terms, rows, data.get("weights"))

    start = _padded(xp, problem.start, sizes)
    point, least, found = maximise(xp, likelihood, start, data, safe=0 * start)
    if family != "pareto":
        found = found & (xp.min(parameters(point, data)[-1], axis=-1, keepdims=True) > LOWEST_INDEX)
    point = faults.guard(point, found, Status.NO_MAXIMUM, 0.0)
    if family == "pareto":  # the information is known: that of an orthonormal design
        order = xp.arange(0, sizes[0])
        spread = xp.real(order[:, None] == order) / xp.total(data["weights"])[..., None]
    else:
        data = {name: tracked_where(xp, found, x) for name, x in data.items()}
        spread = covariance(xp, likelihood(point, data).hessian)
    return _in_units(xp, problem, bases, point, spread, problem.log_slope - least)


def _padded(xp: Backend, parts: Sequence[Array], sizes: Sequence[int]) -> Array:
    """Each part, filled out with zeros to its size; all joined."""
    rows, pieces = max(part.shape[0] for part in parts), []
    for part, size in zip(parts, sizes, strict=True):
        pieces.append(xp.stretch(part, 0, rows))
        pieces += [xp.filled((rows, 1, size - part.shape[-1]), 0.0)] * (size > part.shape[-1])
    return xp.concat(pieces, axis=-1)


def _in_units(
    xp: Backend, problem: _Problem, bases: Sequence[Basis], point: Array, spread: Array, best: Array
) -> Coefficients:
    total, rows, at = point.shape[-1], point.shape[0], 0
    blocks, units, shifts = [], [], []
    for j, ((_, mixing), shift) in enumerate(zip(bases, problem.shifts, strict=True)):
        # A coefficient's size is taken out, since its square may overflow.
        size, largest = mixing.shape[1], xp.max(xp.abs(mixing), axis=1, keepdims=True)
        place = xp.real(xp.arange(at, at + size)[:, None] == xp.arange(0, total))
        blocks.append(xp.stretch(xp.matrix_transpose(mixing / largest) @ place, 0, rows))
        units.append(xp.stretch(largest * (1 if j else problem.unit), 0, rows))
        shifts.append(xp.zeros_like(best) + shift)
        at += size
    change, unit = xp.concat(blocks, axis=1), xp.concat(units, axis=-1)
    values = unit * xp.matrix_transpose(xp.dot(change, point))
    root = change @ _upper_root(xp, spread[:, 0, ...])
    errors = xp.sqrt(xp.total(root * root))
    values = values + _padded(xp, shifts, [basis.rows.shape[1] for basis in bases])
    return Coefficients(values, unit * xp.matrix_transpose(errors), root / errors, best)


def _upper_root(xp: Backend, matrix: Array) -> Array:
    """Cholesky's factor, from the last column back. A variance read from it is a sum of squares,
    which keeps its digits however nearly the caller's covariates are collinear."""
    order, columns = xp.arange(0, matrix.shape[-1])[:, None], []
    for j in reversed(range(matrix.shape[-1])):
        pivot = matrix[..., j : j + 1, j : j + 1]
        column = xp.where(order <= j, matrix[..., j : j + 1], 0.0)
        columns.append(column / xp.sqrt(xp.where(pivot > 0, pivot, 1.0)))
        matrix = matrix - columns[-1] * xp.matrix_transpose(columns[-1])
    return xp.concat(columns[::-1], axis=-1)
