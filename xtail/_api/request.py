"""The k that a caller asks for: a rule, the whole path, or given ranks."""

from typing import Any, NamedTuple

import numpy as np

from xtail._api.arguments import one_of
from xtail._api.parameters import Checker
from xtail._backend import Array, Arrays, Backend
from xtail._estimators.method import Range
from xtail._rules import RULES
from xtail._status import Status


class Request(NamedTuple):
    """The ranks that the caller asked for."""

    plan: range | str | None
    array: Array | None = None  # as the caller gave them
    largest: int | None = None
    whole_path: bool = False


def requested(check: Checker, k: Any, valid: Range, width: int, method: str) -> Request:
    if width < (fewest := max(valid.fewest, valid.depth(valid.low))):
        raise ValueError(f"x needs at least {fewest} values for method={method!r}, got {width}")
    if isinstance(k, str):
        one_of("k", k, ("all", "auto", *RULES), ", an integer or a 1-D array")
        if k == "all":
            return Request(range(valid.low, valid.high(width) + 1), whole_path=True)
        return Request(k)
    array, largest = check.ranks(k, valid, width, method)
    if check.xp.compiles:  # as an array, and with a rounded depth, a new k needs no new program
        return Request(None, array, 2 ** largest.bit_length())
    on_host = isinstance(array, np.ndarray)
    consecutive = on_host and (array.size == 1 or np.all(np.diff(array) == 1))
    span = range(largest - array.size + 1, largest + 1) if consecutive else None
    return Request(span, array, largest)


def rank_shape(request: Request, width: int) -> tuple[int, ...]:
    if request.whole_path:
        return (width - 1,)
    return () if request.array is None else tuple(request.array.shape)


def with_ranks(xp: Backend, fields: Arrays, request: Request, width: int) -> Arrays:
    """Add the ranks that were asked for, and extend a whole path to the k outside its range."""
    if request.array is not None:
        return fields | {"k": xp.reshape(xp.integer(request.array), (1, 1, -1))}
    if not isinstance(request.plan, range):
        return fields
    count, before, after = len(request.plan), request.plan.start - 1, width - request.plan.stop

    def extended(name: str, x: Array) -> Array:
        if name not in ("value", "low", "high", "index", "status") or not before + after:
            return x
        filler = int(Status.K_OUT_OF_RANGE) if name == "status" else xp.nan
        left, right = (xp.filled((*x.shape[:2], size), filler, x.dtype) for size in (before, after))
        return xp.concat([left, xp.stretch(x, -1, count), right], axis=-1)

    k = xp.arange(1, width)[None, None, :]
    return {name: extended(name, x) for name, x in fields.items()} | {"k": k}
