"""What a user's formula reads from outside itself. Compiled code holds those values, so it must be
made anew when one of them changes, as it does in a loop over a tuning parameter."""

import contextlib
import functools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

_MOST, _LONGEST = 5000, 1000  # objects in all, and entries of one container
_PLAIN = int, float, str, bytes, np.generic


def surroundings(item: Any) -> list[Any]:
    """What is nearest to `item`, through variables, containers and attributes."""
    found, seen = [item], set()
    for entry in found:
        if len(found) < _MOST and id(entry) not in seen:
            seen.add(id(entry))
            found.extend(_parts(entry))
    return found


def unchanged(before: list[Any], now: list[Any]) -> bool:
    return len(before) == len(now) and all(
        a is b or (type(a) is type(b) and isinstance(a, _PLAIN) and a == b)
        for a, b in zip(before, now, strict=True)
    )


def _parts(item: Any) -> list[Any]:
    if isinstance(item, types.FunctionType):
        return [item.__wrapped__] if hasattr(item, "__wrapped__") else _variables(item)
    if isinstance(item, functools.partial):
        return [item.func, *item.args, *item.keywords.values()]
    if isinstance(item, types.MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, np.ndarray):
        return [item.tobytes()] * (item.size <= _LONGEST)
    if isinstance(item, list | tuple | dict):
        return list(item.values() if isinstance(item, dict) else item)[:_LONGEST]
    opaque = isinstance(item, types.ModuleType | type) or hasattr(item, "shape")
    return [] if opaque else list(getattr(item, "__dict__", {}).values())


def _variables(function: types.FunctionType) -> list[Any]:
    if function.__globals__.get("__name__", "").startswith("xtail."):
        return []
    known = function.__globals__
    values = [known[name] for name in _names(function.__code__) if name in known]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it has no value yet
            values.append(cell.cell_contents)
    return [*values, *(function.__defaults__ or ())]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)
