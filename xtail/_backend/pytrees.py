"""Let result classes pass through JAX's transformations without importing JAX."""

import dataclasses
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

_waiting: list[tuple[Any, tuple[str, ...]]] = []
_lock = threading.Lock()


def pytree(*static: str) -> Callable[[T], T]:
    """Mark a dataclass whose fields, all but `static`, hold arrays."""

    def mark(cls: T) -> T:
        _waiting.append((cls, static))
        return cls

    return mark


def register_pytrees() -> None:
    """Tell JAX about the marked classes, if the user has imported it."""
    if not _waiting or "jax.tree_util" not in sys.modules:
        return
    with _lock:
        for cls, static in _waiting:
            data = [field.name for field in dataclasses.fields(cls) if field.name not in static]
            sys.modules["jax.tree_util"].register_dataclass(cls, data, list(static))
        _waiting.clear()
