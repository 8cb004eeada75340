"""The one maximiser behind every likelihood: Newton's method, for a whole batch at once.

The first two axes of every array count the problems, and a point has its parameters on the third.
"""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend

_SHORTEST = 2.0**-30  # share of a step, below which a search has stalled


class Surface(NamedTuple):
    """A negative log-likelihood at a point. Outside the support its value is infinite or NaN."""

    value: Array  # (rows, levels, 1)
    gradient: Array  # (rows, levels, parameters)
    hessian: Array  # (rows, levels, parameters, parameters)


class Maximum(NamedTuple):
    """Where a search ended. Where nothing was `found`, it is the best point seen."""

    point: Array
    value: Array  # of the negative log-likelihood
    found: Array


Likelihood = Callable[[Array, Arrays], Surface]


class _Climb(NamedTuple):
    point: Array
    value: Array
    step: Array
    share: Array  # of the step, to be tried next
    gain: Array  # twice what the step promises; infinite where the surface is not convex
    found: Array
    done: Array


def maximise(
    xp: Backend,
    likelihood: Likelihood,
    start: Array,
    data: Arrays,
    *,
    safe: Array | None = None,
    most: int = 100,
) -> Maximum:
    """Climb to a local maximum. Its derivatives in `data` are those of the implicit function.

    Args:
        xp: The backend.
        likelihood: Gives the surface at a point, for the data that it is handed, which may be
            some of the rows only. It must close over no array that has rows or a derivative.
        start: The first point. No step is longer than 1 in any parameter, so standardise them.
            A problem that starts at NaN is skipped.
        data: The arrays that `likelihood` reads.
        safe: A point inside the support, towards which to retreat if `start` is outside.
        most: How many points may be tried.
    """
    start = xp.constant(start)
    fixed = {name: xp.constant(x) for name, x in data.items()}
    origin = start if safe is None else xp.constant(safe) + 0 * start
    never = xp.zeros_like(start[..., :1]) != 0
    worst, skipped = xp.real(never) + xp.inf, ~xp.isfinite(xp.total(origin))
    first = _Climb(origin, worst, start - origin, xp.real(~never), worst, never, skipped)
    end = xp.until(lambda s: s.done, lambda s: _step(xp, likelihood, fixed, s), first, most)

    def with_derivatives() -> tuple[Array, Array]:
        # At a maximum Newton's steps move nothing, but two carry its first three derivatives.
        live = {name: tracked_where(xp, end.found, x) for name, x in data.items()}
        point = end.point
        for _ in range(2):
            surface = likelihood(point, live)
            step, _, gain = _newton(xp, surface)
            point = xp.where(end.found, point + step, end.point)
        return point, xp.where(end.found, surface.value - gain / 2, end.value)

    point, value = xp.differentiated_as(
        lambda: (end.point, end.value), with_derivatives, *data.values()
    )
    return Maximum(point, value, end.found)


def covariance(xp: Backend, hessian: Array) -> Array:
    """The inverse of the observed information."""
    order = xp.arange(0, hessian.shape[-1])
    identity = xp.real(order[:, None] == order[None, :])
    return _solved(xp, hessian, xp.broadcast_to(identity, hessian.shape))[0]


def times(xp: Backend, matrix: Array, vector: Array) -> Array:
    """A symmetric matrix times a vector, problem by problem."""
    return xp.dot(matrix, vector[..., None, :])[..., 0]


def _step(xp: Backend, likelihood: Likelihood, data: Arrays, s: _Climb) -> _Climb:
    def visit(arrays: Arrays) -> tuple[Array]:
        surface = likelihood(arrays["point"], arrays)
        step, convex, gain = _newton(xp, surface)
        return (xp.concat([surface.value, xp.where(convex, gain, xp.inf), step], axis=-1),)

    trial = s.point + s.share * s.step
    live = xp.stretch(~s.done, -1, 2 + trial.shape[-1])
    (seen,) = xp.only(live, visit, data | {"point": trial}, 0)
    value, gain, step = seen[..., :1], seen[..., 1:2], seen[..., 2:]
    length = xp.max(xp.abs(step), axis=-1, keepdims=True)

    # Close to the top, rounding hides a rise in the value, but not a fall in the gradient.
    better = (value < s.value) | ((s.gain < xp.eps**0.25) & (gain < s.gain))
    better = better & xp.isfinite(value + length) & ~s.done
    found = better & (gain <= xp.eps ** (2 / 3)) & (length <= xp.eps**0.25)
    last = xp.real(found)
    share = xp.where(better, 1 / xp.maximum(length, 1.0), s.share / 3)
    stalled = ~better & (share * xp.max(xp.abs(s.step), axis=-1, keepdims=True) < _SHORTEST)
    return _Climb(
        xp.where(better, trial + last * step, s.point),
        xp.where(better, value - xp.where(found, gain, 0.0) / 2, s.value),
        xp.where(better, step, s.step),
        share,
        xp.where(better, gain, s.gain),
        s.found | found,
        s.done | found | stalled,
    )


def _newton(xp: Backend, surface: Surface) -> tuple[Array, Array, Array]:
    """A step downhill, whether the surface is convex, and twice the fall that the step promises."""
    solution, convex = _solved(xp, surface.hessian, surface.gradient[..., None])
    return -solution[..., 0], convex, xp.dot(solution[..., 0], surface.gradient)


def _solved(xp: Backend, matrix: Array, right: Array) -> tuple[Array, Array]:
    """The solution by Gauss-Jordan elimination, and whether the matrix is positive definite.

    Where it is not, its pivots are made positive. A library's solver would instead raise for the
    whole batch, or wait for the device.
    """
    size = matrix.shape[-1]
    table, place, positive = xp.concat([matrix, right], axis=-1), xp.arange(0, size)[:, None], True
    for j in range(size):
        pivot = table[..., j : j + 1, :1]
        floor = 8 * xp.eps * xp.abs(matrix[..., j : j + 1, j : j + 1])
        positive = (pivot > floor) & positive
        row = table[..., j : j + 1, 1:] / xp.maximum(xp.abs(pivot), floor + xp.eps**2)
        table = xp.where(place == j, row, table[..., 1:] - table[..., :1] * row)
    return table, positive[..., 0]  # type: ignore[index]


def tracked_where(xp: Backend, found: Array, x: Array) -> Array:
    """`x`, with no derivative for the problems that failed: theirs may be NaN."""
    if not xp.isdtype(x.dtype, "real floating"):
        return x
    return xp.where(xp.reshape(found, (*found.shape[:2], *[1] * (x.ndim - 2))), x, xp.constant(x))
