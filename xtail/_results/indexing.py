"""Pick samples out of a result, by position or by label."""

from typing import Any

import numpy as np

from xtail._backend import Array, library_of, namespace
from xtail._backend.records import mapped
from xtail._results.labels import Axis, Labels, is_index, labels_of, on_host, with_labels
from xtail._results.layout import unwrapped


def picked(result: Any, key: Any) -> Any:
    """Each part of `key` indexes one axis, apart from the others."""
    labels = labels_of(result)
    keys = _one_for_each_axis(key, len(labels.axes))
    keys = [_positions(axis, key) for axis, key in zip(labels.axes, keys, strict=False)]

    def pick(x: Array) -> Array:
        for position, key in reversed(list(enumerate(keys[: labels.shared(x)]))):
            x = _along(x, position, key)
        return unwrapped(x)

    axes, fixed = [], dict(labels.fixed)
    for axis, key in zip(labels.axes, keys, strict=False):
        kept = axis.values()[key]
        if not isinstance(key, int):
            axes.append(Axis(axis.name, len(kept), None if axis.labels is None else kept))
        elif axis.labels is not None:
            fixed[axis.name] = kept
    batch = labels.batch - sum(isinstance(key, int) for key in keys[: labels.batch])
    axes += labels.axes[len(keys) :]
    return with_labels(mapped(pick, result), Labels(tuple(axes), batch, fixed))


def _one_for_each_axis(key: Any, count: int) -> list[Any]:
    keys = list(key) if isinstance(key, tuple) else [key]
    for i, part in enumerate(keys):
        if part is ...:
            keys[i : i + 1] = [slice(None)] * (count + 1 - len(keys))
            break
    if len(keys) > count:
        raise IndexError(f"the result has {count} axes, but {len(keys)} were indexed")
    return keys


def _positions(axis: Axis, key: Any) -> int | slice | np.ndarray:
    if isinstance(key, slice):
        kept = range(axis.size)[key]
        return (
            slice(kept.start, kept.stop, kept.step)
            if kept and kept.step > 0
            else np.arange(axis.size)[key]
        )
    if isinstance(key, list) and any(isinstance(x, str | tuple) for x in key):
        return np.concatenate([_find(axis, label) for label in key])
    array = on_host(key)
    if array.ndim > 1:
        raise IndexError(f"each index must have one axis at most, got the shape {array.shape}")
    if array.ndim and array.size and array.dtype.kind not in "iub":
        return np.concatenate([_find(axis, label) for label in array])
    if not array.ndim and array.dtype.kind not in "iu":
        found = _find(axis, key)
        return int(found[0]) if len(found) == 1 else found
    # NumPy checks the bounds, which JAX would not.
    positions = np.arange(axis.size)[array if array.size else []]
    return positions if array.ndim else int(positions)


def _find(axis: Axis, label: Any) -> np.ndarray:
    """Every position with this label."""
    labels, found = axis.values(), np.arange(axis.size)
    if is_index(labels):
        found = np.atleast_1d(found[labels.get_loc(label)]) if label in labels else found[:0]
    else:
        found = found[[axis.labels is not None and x == label for x in labels.tolist()]]
    if not len(found):
        raise KeyError(
            f"nothing along {axis.name!r} is labelled {label!r}; "
            "a result is indexed by sample, and its fields are attributes, such as .value"
        )
    return found


def _along(x: Array, position: int, key: int | slice | np.ndarray) -> Array:
    if isinstance(key, np.ndarray) and library_of(x) != "numpy":
        xp = namespace(x)
        return xp.take(x, xp.integer(key), axis=position)
    return x[(*[slice(None)] * position, key, ...)]
