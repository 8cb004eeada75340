"""Choose between NumPy's plain path and the fused one, which `native` compiles from a trace.

The two round differently. So the choice rests on the call and its shapes alone, never on a clock
or on what is compiled already, and the same call always gives the same bits.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from xtail._backend.base import Arrays, Backend
from xtail._backend.records import flattened, refilled

if TYPE_CHECKING:
    from xtail._backend.native.program import Code, Program

T = TypeVar("T")

MODES = "auto", "always", "never"
_FEWEST_ROWS = 4  # a row takes one lane of a vector
_WIDEST = 2**20  # a row whose temporaries are larger has no room for its neighbours
_FEWEST_VALUES = 2**19  # in a batch that is worth tracing, to count its work
# In NumPy's elementary operations, about half of what it takes to trace a program and load it from
# the cache: a large call is seldom the only one of its kind.
_LOADING, _LOADING_A_NODE = 2**27, 2**17

_forced: ContextVar[str] = ContextVar("forced", default="auto")


def mode() -> str:
    """`XTAIL_FUSED`; or where that is "auto" or unset, what is `forced`."""
    chosen = os.environ.get("XTAIL_FUSED") or "auto"
    if chosen not in MODES:
        raise ValueError(f"XTAIL_FUSED must be one of {', '.join(MODES)}, got {chosen!r}")
    return _forced.get() if chosen == "auto" else chosen


@contextlib.contextmanager
def forced(fused: bool) -> Iterator[None]:
    """In this thread, fuse all that can be, or nothing, whatever the size of a call."""
    token = _forced.set("always" if fused else "never")
    try:
        yield
    finally:
        _forced.reset(token)


class _Call(NamedTuple):
    """All that decides the graph for one row, but the values that the rows share."""

    function: Callable[..., Any]
    plan: Hashable
    dtype: np.dtype
    arrays: tuple[tuple[str, tuple[int, ...], np.dtype, bool], ...]


class _Traced(NamedTuple):
    program: "Program"
    form: Any  # the result, with nodes for its arrays


class _Recent(dict[Hashable, Any]):
    """Remembers the last few answers."""

    def __init__(self, size: int) -> None:
        self.size = size

    def find(self, key: Hashable, make: Callable[[], T]) -> T:
        if (found := self.get(key, self)) is self:
            found = self.setdefault(key, make())
            for old in list(self)[: -self.size]:
                self.pop(old, None)
        return found


_fewest_rows, _traces, _codes = _Recent(1024), _Recent(16), _Recent(16)


def run(
    dtype: np.dtype, function: Callable[..., T], plan: Hashable, records: tuple[Any, ...], cost: int
) -> T | None:
    """`Backend.run` on the fused path; or None, where that cannot be had or would not pay."""
    data, chosen = records[0][0], mode()
    if chosen == "never" or not data.size or data.shape[-1] > _WIDEST:
        return None
    rows, weighed = len(data), chosen == "auto"
    if weighed and (
        rows < _FEWEST_ROWS or rows * cost * getattr(plan, "effort", 1) < _FEWEST_VALUES
    ):
        return None

    arrays = flattened(records)
    shared = {name: x for name, x in arrays.items() if len(x) == 1 and x is not data}
    kinds = ((name, x.shape[1:], x.dtype, name not in shared) for name, x in arrays.items())
    call = _Call(function, plan, dtype, tuple(kinds))
    key = call, *(x.tobytes() for x in shared.values())

    @functools.cache
    def traced() -> _Traced | None:
        if (known := _traces.get(key)) and not known.program.graph.trusted:
            return _trace(call, records)
        return _traces.find(key, lambda: _trace(call, records))

    if weighed and rows < _fewest_rows.find(call, lambda: _break_even(traced())):
        return None
    if (trace := traced()) is None:
        return None
    program = trace.program
    code = _codes.find(
        key if program.graph.trusted else program.signature(), lambda: _code(program)
    )
    return refilled(trace.form, code(arrays)) if code else None


def _trace(call: _Call, records: tuple[Any, ...]) -> _Traced | None:
    from xtail._backend.native.program import Program

    forms, arrays = [], flattened(records)

    def one_row(xp: Backend, arrays: Arrays) -> Arrays:
        forms.append(call.function(xp, call.plan, *refilled(records, arrays)))
        return flattened(forms[-1])

    varying = {name: arrays.pop(name) for name, _, _, varies in call.arrays if varies}
    try:
        return _Traced(Program(one_row, call.dtype, varying, arrays), forms[-1])
    except Exception:  # if the fault is the caller's, the plain path will raise it again
        return None


def _break_even(trace: _Traced | None) -> float:
    if trace is None:
        return np.inf
    return (_LOADING + _LOADING_A_NODE * len(trace.program.graph.nodes)) / trace.program.work


def _code(program: "Program") -> "Code | None":
    from xtail._backend.tracing.graph import Untraceable

    try:
        return program.compile()
    except Untraceable:
        return None
