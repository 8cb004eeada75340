"""An attribute that is computed when first read."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """`functools.cached_property`, without the lock that Python 3.11 shares among all instances.

    That lock would let only one thread at a time take the logarithms of its block.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value


def altered(original: T, **changes: Any) -> T:
    """A shallow copy with these attributes set. It keeps what has been computed so far."""
    twin = object.__new__(type(original))
    twin.__dict__ = vars(original) | changes
    return twin
