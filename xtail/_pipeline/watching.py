"""Let a study see what its statistic asks, so that it can work out the true answers."""

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from xtail._inputs.levels import Levels
from xtail._pipeline.plan import Question
from xtail._results import Estimate

E = TypeVar("E", bound=Estimate)


class Call(NamedTuple):
    x: Any
    question: Question | str  # or the name of the law's attribute that it estimates
    at: Levels | None
    lower: bool
    result: Estimate


_calls: contextvars.ContextVar[list[Call] | None] = contextvars.ContextVar("calls", default=None)


@contextlib.contextmanager
def watched() -> Iterator[list[Call]]:
    """The calls that are made in this context, once they have returned."""
    calls: list[Call] = []
    token = _calls.set(calls)
    try:
        yield calls
    finally:
        _calls.reset(token)


def noted(x: Any, question: Question | str, at: Levels | None, lower: bool, result: E) -> E:
    if (calls := _calls.get()) is not None:
        calls.append(Call(x, question, at, lower, result))
    return result
