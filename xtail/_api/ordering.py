"""Sort once, for many estimates."""

from typing import Any

from xtail._api import streaming
from xtail._api.arguments import integer
from xtail._api.evaluation import Source
from xtail._api.options import NanPolicy
from xtail._api.reporting import shaped
from xtail._api.results import OrderStatistics, Side
from xtail._api.samples import Samples, as_samples
from xtail._backend import Arrays


def order_statistics(
    x: Any,
    *,
    top: int | None = None,
    axis: int = -1,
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
        axis: The axis along which each sample lies.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise"; see `Options`.

    Examples:
        >>> order_statistics([3.0, 1.0, 4.0, 1.5], top=2)
        OrderStatistics(values=[4., 3.], n=4, status=OK, tail='upper', whole=False)
    """
    top = None if top is None else integer("top", top, 2)
    if top is not None and streaming.is_stream(x):
        return streaming.top_of(x, top, axis, tail, nan_policy)
    samples = as_samples(x, axis, tail, nan_policy)
    top = top if top is not None and top < samples.width else None
    if samples.ordered is None:
        return _ordered(samples, top)
    known = samples.ordered
    values, whole = known.values[..., :top], known.whole and top is None
    return OrderStatistics(
        values=values, n=known.n, status=known.status, tail=known.tail, whole=whole
    )


def _ordered(samples: Samples, top: int | None) -> OrderStatistics:
    xp, batch = samples.xp, samples.batch
    with xp.quiet():
        source = Source(xp, samples.lower, samples.omit, None, top)
        fields = xp.compiled(_sort)(source, samples.rows())
        return OrderStatistics(
            values=shaped(
                xp, fields["values"], (batch, (), (top or samples.width,)), samples.dtype
            ),
            n=shaped(xp, fields["n"], (batch, (), ())),
            status=shaped(xp, fields["status"], (batch, (), ())),
            tail="lower" if samples.lower else "upper",
            whole=top is None,
        )


def _sort(source: Source, arrays: Arrays) -> Arrays:
    xp, width = source.xp, arrays["x"].shape[-1]

    def block(rows: Arrays) -> Arrays:
        values, n, status = source.order(rows)
        return {
            "values": -values if source.lower else values,
            "n": xp.filled((1, 1, 1), width, xp.index_dtype) if n is None else n,
            "status": xp.filled((1, 1, 1), 0, xp.int8) if status is None else status,
        }

    return xp.blockwise(block, arrays, axis=0, cost=width)
