"""What the axes of a result are called. Keeping track of that needs no other library."""

import sys
from collections.abc import Collection, Hashable, Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, to_host


class Axis(NamedTuple):
    name: Hashable
    size: int
    labels: Any = None  # a pandas index, a sequence, or an array of any library

    def values(self) -> Any:
        """The labels as a pandas index or a flat NumPy array; the positions, if there are none."""
        if self.labels is None:
            return np.arange(self.size)
        if isinstance(self.labels, range):
            return np.arange(self.labels.start, self.labels.stop)
        return self.labels if is_index(self.labels) else on_host(self.labels).reshape(-1)


class Labels(NamedTuple):
    """The axes of a result's largest array. The others have its first few."""

    axes: tuple[Axis, ...]
    batch: int  # how many of them are the batch's
    fixed: dict[Hashable, Any]  # what holds for every entry, such as a single probability

    def dims(self, name: str, array: Array) -> tuple[Hashable, ...]:
        """The names of an array's axes. Any that the result does not share are named after it."""
        shared = self.shared(array)
        own = (f"{name}_{i}" for i in range(array.ndim - shared))
        return (*(axis.name for axis in self.axes[:shared]), *own)

    def shared(self, array: Array) -> int:
        """How many of an array's first axes are the result's."""
        same = [axis.size == size for axis, size in zip(self.axes, array.shape, strict=False)]
        return [*same, False].index(False)


def labels_of(result: Any) -> Labels:
    """Those that it was given; or else, as after `jit`, those that its arrays show."""
    if result._labels is not None:
        return result._labels
    arrays = sorted(arrays_of(result).values(), key=lambda x: x.ndim)
    least, most = arrays[0], arrays[-1]
    if is_xarray(most):
        fixed = {name: x.values for name, x in most.coords.items() if not x.ndim}
        return Labels(axes_of(most), least.ndim, fixed)
    axes = tuple(Axis(f"dim_{i}", size) for i, size in enumerate(most.shape))
    return Labels(axes, least.ndim, {})


def with_labels(result: Any, labels: Labels | None) -> Any:
    """They are no field, so that neither JAX nor a user who lists the fields meets them."""
    object.__setattr__(result, "_labels", labels)
    return result


def shown_fields(result: Any) -> Iterator[tuple[str, Any]]:
    return ((field.name, getattr(result, field.name)) for field in fields(result) if field.repr)


def arrays_of(result: Any) -> Arrays:
    """The arrays that a result shows. An entry of a dict is named as `weights_gpd` is."""
    arrays: Arrays = {}
    for name, x in shown_fields(result):
        if isinstance(x, dict):
            arrays |= {f"{name}_{key}": entry for key, entry in x.items()}
        elif hasattr(x, "shape"):
            arrays[name] = x
    return arrays


def axes_of(x: Any) -> tuple[Axis, ...]:
    """Those of a `DataArray`."""
    indexes = x.indexes
    return tuple(Axis(name, size, indexes.get(name)) for name, size in x.sizes.items())


def unused(name: Hashable, taken: Collection[Hashable]) -> Hashable:
    """`name`, with underscores added until it is not taken."""
    return unused(f"{name}_", taken) if name in taken else name


def is_xarray(x: Any) -> bool:
    return "xarray" in sys.modules and isinstance(
        x, getattr(sys.modules["xarray"], "DataArray", ())
    )


def is_index(x: Any) -> bool:
    return "pandas" in sys.modules and isinstance(x, getattr(sys.modules["pandas"], "Index", ()))


def is_lazy(x: Any) -> bool:
    return is_xarray(x) and x.chunks is not None


def bare(x: Any) -> Any:
    """The array inside a `DataArray`, computed if it is lazy; anything else as it is."""
    if not is_xarray(x):
        return x
    return x.values if is_lazy(x) else x.data


def on_host(x: Any) -> np.ndarray:
    return to_host(bare(x))
