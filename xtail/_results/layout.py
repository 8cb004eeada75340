"""The axes of a result that follow those of the batch."""

from typing import Any, NamedTuple

from xtail._backend import Array

ESTIMATES = "value", "low", "high"


class Layout(NamedTuple):
    """A result has the batch's shape, then that of its levels, then that of its ranks."""

    levels: tuple[int, ...] = ()  # the shape of the probabilities or thresholds
    level_name: str = "level"  # the argument that gave them
    level_values: Any = None  # as it gave them, if every sample has the same or they have labels
    ranks: tuple[int, ...] = ()
    k: Array | None = None  # with three axes if the caller gave them, or the range of a path
    whole_path: bool = False  # whether the last axis is every k, valid or not
    rank_name: Any = None  # of the last axis, if something other than k stands along it
    rank_values: Any = None  # its labels
    measured: tuple[str, ...] = ()  # the fields that are in the data's units


def unwrapped(x: Array) -> Array:
    """`x`, as a scalar if it has no axes and its library has scalars."""
    return x if x.ndim else x[()]
