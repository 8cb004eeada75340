"""From rows of data to ordered samples. Every estimate gets its sample here."""

import functools
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.tail import Parameters, Settings, Tail
from xtail._inputs.arguments import one_of
from xtail._inputs.batch import Batch, Marking, Rows
from xtail._kernels.ordering import order
from xtail._kernels.roots import count_above
from xtail._kernels.smoothing import Spline
from xtail._pipeline.marking import marked_tail
from xtail._status import Status


class Ordering(NamedTuple):
    """How rows are put in order."""

    lower: bool = False
    omit: bool = False
    done: bool = False  # whether they come in order already
    whole: bool = True  # whether the ordered rows are whole samples
    top: int | None = None  # how many values to keep, if not all that there are
    smooth: bool = False  # whether derivatives take each value's tangent to be its expectation
    marking: Marking | None = None

    @classmethod
    def of(cls, batch: Batch, top: int | None = None, gradient: str = "exact") -> "Ordering":
        """For a call that needs only the `top` values, or all."""
        one_of("gradient", gradient, ("exact", "smooth"))
        smooth = gradient == "smooth" and batch.xp.differentiates
        if batch.ordered:
            return cls(batch.lower, batch.omit, True, batch.ordered.whole, None, smooth)
        if batch.marking:
            return cls(batch.lower, batch.omit, smooth=smooth, marking=batch.marking)
        top = top if top is not None and top < batch.width else None
        return cls(batch.lower, batch.omit, False, top is None, top, smooth)


def sort_rows(
    xp: Backend, ordering: Ordering, rows: Rows
) -> tuple[Array | None, Array, Array | None, Array | None]:
    """The rows as they came (None if that was in order), and then descending, both negated for the
    lower tail. Then their sizes, if they may differ, and their faults, unless there are none."""
    x = -xp.real(rows.x) if ordering.lower else xp.real(rows.x)
    if ordering.done:
        return None, smoothed(xp, ordering, x, rows.n), rows.n, rows.status
    top = None if ordering.smooth and xp.differentiates else ordering.top
    values, n, status = order(xp, x, top=top, omit=ordering.omit, known=rows.status)
    if ordering.smooth:  # every value's tangent has a say in those of the top
        values = smoothed(xp, ordering, values, n)[..., : ordering.top]
    return x, values, n, status


def smoothed(
    xp: Backend, ordering: Ordering, values: Array, n: Array | None, weights: Array | None = None
) -> Array:
    """Descending rows, of the sizes `n` unless they are full, with the derivative asked for."""
    if not ordering.smooth:
        return values
    return xp.with_tangents(values, functools.partial(Spline, xp), n, weights)


def smoothed_in_place(xp: Backend, ordering: Ordering, series: Array) -> Array:
    """The same for rows in their own order, from which maxima or peaks are to be picked."""
    if not (ordering.smooth and xp.differentiates):
        return series
    present = ~xp.isnan(series)
    values = smoothed(xp, ordering, xp.descending(series), xp.count(present))
    return xp.where(present, xp.gather(values, count_above(xp, values, series)), series)


def make_tail(
    xp: Backend,
    ordering: Ordering,
    rows: Rows,
    settings: Settings = Settings(),  # noqa: B008 - a named tuple
    given: Parameters = Parameters(),  # noqa: B008
) -> Tail:
    """The rows, as estimators see them."""
    if ordering.lower and given.bound is not None:
        given = given._replace(bound=-given.bound)
    if ordering.marking and rows.marks:
        rows = rows._replace(x=-xp.real(rows.x) if ordering.lower else xp.real(rows.x))
        smooth = functools.partial(smoothed, xp, ordering)
        tail = marked_tail(
            xp, rows, ordering.marking, ordering.omit, smooth, given=given, settings=settings
        )
        return _with_parameters_checked(tail)
    series, values, n, status = sort_rows(xp, ordering, rows)
    tail = Tail(
        xp,
        values,
        rows.x.shape[-1] if n is None else n,
        whole=ordering.whole,
        given=given,
        settings=settings,
        series=series,
        status=status,
    )
    return _with_parameters_checked(tail)


def _with_parameters_checked(tail: Tail) -> Tail:
    xp, values, given = tail.xp, tail.values, tail.given
    for parameter in given:
        if parameter is not None:
            tail.faults.require(~xp.isnan(parameter), Status.BAD_ARGUMENT)
    if given.bound is not None:
        tail.faults.require(~(values[..., :1] > given.bound), Status.BEYOND_BOUND)
    return tail
