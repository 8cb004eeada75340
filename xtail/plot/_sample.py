"""One ordered sample on the host, and the few hundred of its ranks that are worth drawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._backend import to_host
from xtail._inputs.options import NanPolicy
from xtail._results import OrderStatistics, Side
from xtail._status import Status


def ordered(x: Any, tail: Side | None, nan_policy: NanPolicy) -> OrderStatistics:
    """`x` sorted where it lives, then as NumPy's float64, without its missing values."""
    sample = order_statistics(x, tail=tail, nan_policy=nan_policy)
    if sample.values.ndim != 1:
        raise ValueError(
            f"x must be one sample, got a batch of shape {tuple(sample.values.shape[:-1])}; "
            "plot each of its samples in turn"
        )
    n, status = to_host(sample.n), to_host(sample.status)
    if status:
        raise ValueError(f"x cannot be plotted: {Status(int(status)).message}")
    values = to_host(sample.values)[: int(n)].astype(np.float64, copy=False)
    return replace(sample, values=values, n=n, status=status)


def sign(sample: OrderStatistics) -> int:
    """What turns the sample's tail into an upper one."""
    return -1 if sample.tail == "lower" else 1


def thinned(low: int, high: int, count: int = 600) -> np.ndarray:
    """Up to `count` ranks from `low` to `high`: all of the first, then evenly on a log scale."""
    if high - low < count:
        return np.arange(low, high + 1)
    return np.unique(np.geomspace(low, high, count).round().astype(np.int64))


def frequencies(sample: OrderStatistics, ranks: np.ndarray) -> np.ndarray:
    """The tail probability at which each rank is drawn."""
    return ranks / (float(sample.n) + 1)
