"""Records of arrays: named tuples, dataclasses and dicts, nested, with anything else left as is."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

Array = Any
Arrays = dict[str, Array]
T = TypeVar("T")


def mapped(function: Callable[[Array], Array], record: T) -> T:
    """`record`, with `function` applied to each of its arrays."""
    return _walk(lambda _, x: function(x), record, "")


def flattened(record: Any) -> Arrays:
    """The arrays of `record`, each under its path."""
    arrays: Arrays = {}
    _walk(arrays.setdefault, record, "")
    return arrays


def refilled(record: T, arrays: Arrays) -> T:
    """The inverse of `flattened`: `record`, with these arrays in place of its own."""
    return _walk(lambda path, _: arrays[path], record, "")


def _walk(function: Callable[[str, Array], Array], item: Any, path: str) -> Any:
    if item is None:
        return None
    if isinstance(item, tuple):
        names = getattr(item, "_fields", range(len(item)))
        parts = [_walk(function, x, f"{path}.{name}") for name, x in zip(names, item, strict=True)]
        return type(item)(*parts) if hasattr(item, "_fields") else tuple(parts)
    if isinstance(item, dict):
        return {name: _walk(function, x, f"{path}.{name}") for name, x in item.items()}
    if hasattr(item, "shape"):
        return function(path, item)
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        fields = {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
        return type(item)(**_walk(function, fields, path))
    return item
