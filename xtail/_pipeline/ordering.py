"""From rows of data to ordered samples. Every estimate gets its sample here."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.tail import Parameters, Settings, Tail
from xtail._inputs.batch import Batch, Rows
from xtail._kernels.ordering import order
from xtail._status import Status


class Ordering(NamedTuple):
    """How rows are put in order."""

    lower: bool = False
    omit: bool = False
    done: bool = False  # whether they come in order already
    whole: bool = True  # whether the ordered rows are whole samples
    top: int | None = None  # how many values to keep, if not all that there are

    @classmethod
    def of(cls, batch: Batch, top: int | None = None) -> "Ordering":
        """For a call that needs only the `top` values, or all."""
        if batch.ordered:
            return cls(batch.lower, batch.omit, True, batch.ordered.whole)
        top = top if top is not None and top < batch.width else None
        return cls(batch.lower, batch.omit, False, top is None, top)


def sort_rows(
    xp: Backend, ordering: Ordering, rows: Rows
) -> tuple[Array | None, Array, Array | None, Array | None]:
    """The rows as they came (None if that was in order), and then descending, both negated for the
    lower tail. Then their sizes, if they may differ, and their faults, unless there are none."""
    x = -xp.real(rows.x) if ordering.lower else xp.real(rows.x)
    if ordering.done:
        return None, x, rows.n, rows.status
    values, n, status = order(xp, x, top=ordering.top, omit=ordering.omit, known=rows.status)
    return x, values, n, status


def make_tail(
    xp: Backend,
    ordering: Ordering,
    rows: Rows,
    settings: Settings = Settings(),  # noqa: B008 - a named tuple
    given: Parameters = Parameters(),  # noqa: B008
) -> Tail:
    """The rows, as estimators see them."""
    series, values, n, status = sort_rows(xp, ordering, rows)
    if ordering.lower and given.bound is not None:
        given = given._replace(bound=-given.bound)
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
    for parameter in given:
        if parameter is not None:
            tail.faults.require(~xp.isnan(parameter), Status.BAD_ARGUMENT)
    if given.bound is not None:
        tail.faults.require(~(values[..., :1] > given.bound), Status.BEYOND_BOUND)
    return tail
