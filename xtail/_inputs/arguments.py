"""Checks of single arguments. Each error names the argument, the rule and the value."""

import math
import numbers
from collections.abc import Collection
from typing import Any

from xtail._backend import limits


class ResultTooLargeError(MemoryError, ValueError):
    """The result of a request cannot fit in this machine's memory."""


def one_of(name: str, value: Any, choices: Collection[str], context: str = "") -> None:
    if isinstance(value, str) and value in choices:
        return
    import difflib

    close = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"{name} must be one of {', '.join(sorted(choices))}{context}; got {value!r}{hint}")


def integer(name: str, value: Any, least: int) -> int:
    if type(value) is not int and (
        isinstance(value, bool) or not isinstance(value, numbers.Integral)
    ):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A plain number strictly between the bounds."""
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not low < float(value) < high:
        raise ValueError(f"{name} must be in ({low:g}, {high:g}), got {value}")
    return float(value)


def require_memory(
    shape: tuple[int, ...],
    bytes_each: int,
    what: str = "a result",
    remedy: str = "ask for fewer k or fewer probabilities, or pass the batch in chunks",
) -> None:
    """Refuse an array of this shape if it cannot fit."""
    size = math.prod(shape) * bytes_each
    if size > 2**28 and size > (memory := limits.memory()):
        raise ResultTooLargeError(
            f"{what} of shape {shape} needs {size / 2**30:,.1f} GiB, but this machine has "
            f"{memory / 2**30:,.1f} GiB; {remedy}"
        )
