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
    from xtail._backend.native.program import Code

T = TypeVar("T")

MODES = "auto", "always", "never"
_FEWEST_ROWS = 4  # a row takes one lane of a vector
_FEWEST_VALUES = 2**16  # in a batch that is worth tracing, to count its work
_LEAST_WORK = 2**25  # elementary operations that are worth compiling: some 20 ms of NumPy's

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


class _Traced:
    """A call's program, and the form of its result."""

    def __init__(self, call: _Call, records: tuple[Any, ...]) -> None:
        from xtail._backend.native.program import Program

        def one_row(xp: Backend, arrays: Arrays) -> Arrays:
            result = call.function(xp, call.plan, *refilled(records, arrays))
            self.form = refilled(result, dict.fromkeys(flattened(result), np.empty(0)))
            return flattened(result)

        arrays = flattened(records)
        varying = {name: arrays.pop(name) for name, _, _, varies in call.arrays if varies}
        self.program: Program | None = None
        # Whatever is the caller's fault, the plain path raises again.
        with contextlib.suppress(Exception):
            self.program = Program(one_row, call.dtype, varying, arrays)

    @functools.cached_property
    def code(self) -> "Code | None":
        from xtail._backend.tracing.graph import Untraceable

        try:
            return self.program and self.program.compile()
        except Untraceable:
            return None


class _Recent(dict[Hashable, Any]):
    """Remembers the last few answers."""

    def __init__(self, size: int) -> None:
        self.size = size

    def find(self, key: Hashable, make: Callable[[], T]) -> T:
        if (found := self.get(key)) is None:
            found = self.setdefault(key, make())
            for old in list(self)[: -self.size]:
                self.pop(old, None)
        return found


_work, _traces = _Recent(1024), _Recent(32)


def run(
    dtype: np.dtype, function: Callable[..., T], plan: Hashable, records: tuple[Any, ...], cost: int
) -> T | None:
    """`Backend.run` on the fused path; or None, where that cannot be had or would not pay."""
    data, chosen = records[0][0], mode()
    rows = len(data)
    small = rows < _FEWEST_ROWS or rows * cost < _FEWEST_VALUES
    if chosen == "never" or not data.size or (small and chosen == "auto"):
        return None

    arrays = flattened(records)
    shared = {name: x for name, x in arrays.items() if len(x) == 1 and x is not data}
    kinds = ((name, x.shape[1:], x.dtype, name not in shared) for name, x in arrays.items())
    call = _Call(function, plan, dtype, tuple(kinds))

    def traced() -> _Traced:
        key = call, *(x.tobytes() for x in shared.values())
        return _traces.find(key, lambda: _Traced(call, records))

    work = _work.find(call, lambda: getattr(traced().program, "work", 0))
    if not work or (chosen == "auto" and rows * work < _LEAST_WORK):
        return None
    trace = traced()
    return trace.code and refilled(trace.form, trace.code(arrays))
