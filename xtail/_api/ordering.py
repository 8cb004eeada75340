"""Sort once, for many estimates."""

from collections.abc import Hashable
from typing import Any

from xtail._backend import Backend
from xtail._inputs import streaming
from xtail._inputs.arguments import integer
from xtail._inputs.batch import Rows, take
from xtail._inputs.options import NanPolicy
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.naming import named
from xtail._pipeline.ordering import Ordering, sort_rows
from xtail._pipeline.running import run
from xtail._results import OrderStatistics, Side
from xtail._results.layout import Layout


def order_statistics(
    x: Any,
    *,
    top: int | None = None,
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
) -> OrderStatistics:
    """Sort each sample, so that many estimates can share the work.

    With `top`, only the most extreme values are kept, and `x` may be larger than memory: a Dask
    array, a memory map, or an iterator of chunks that follow one another along `axis`. The top
    alone does not serve the Lp methods, expectiles or bootstraps, nor an estimate of rho and
    beta, which must then be given.

    Args:
        x: A sample, or a batch of them.
        top: How many values to keep. An estimate at k needs about k + 2.
        axis: The axis along which each sample lies. A frame, or a chunk that is one, has a
            sample in each column.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise"; see `Options`.

    Examples:
        >>> order_statistics([3.0, 1.0, 4.0, 1.5], top=2)
        OrderStatistics(values=[4., 3.], n=4, status=OK, tail='upper', whole=False)
    """
    top = None if top is None else integer("top", top, 2)
    if top is None or not streaming.is_stream(x):
        return _ordered(x, top=top, axis=axis, dim=dim, tail=tail, nan_policy=nan_policy)
    ordered, origin = streaming.top_of(x, top, axis, dim, tail, nan_policy)
    *batch, width = ordered.values.shape
    return named(ordered, origin, tuple(batch), Layout(ranks=(width,)))


@chunkwise
def _ordered(x: Any, *, top: int | None, **keywords: Any) -> OrderStatistics:
    batch = take(x, on_failure="ignore", **keywords)
    top = top if top is not None and top < batch.width else None
    layout = Layout(ranks=(top or batch.width,), measured=("values",))
    if known := batch.ordered:
        values, whole = known.values[..., :top], known.whole and top is None
        cut = OrderStatistics(
            values=values, n=known.n, status=known.status, tail=known.tail, whole=whole
        )
        return build(cut, batch, layout)
    with batch.xp.quiet():
        ordered = run(_sort, Ordering.of(batch, top), batch, None, layout, cost=batch.width)
        return build(ordered, batch, layout)


def _sort(xp: Backend, ordering: Ordering, rows: Rows, _: None) -> OrderStatistics:
    values, n, status = sort_rows(xp, ordering, rows)[1:]
    return OrderStatistics(
        values=-values if ordering.lower else values,
        n=xp.filled((1, 1, 1), rows.x.shape[-1], xp.index_dtype) if n is None else n,
        status=xp.filled((1, 1, 1), 0, xp.int8) if status is None else status,
        tail="lower" if ordering.lower else "upper",
        whole=ordering.whole,
    )
