"""A sample of several variables, laid end to end so that a block of them is one matrix."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Backend


class Variables(NamedTuple):
    """The layout of what a sampler returns: an array, or a tuple or a dict of them."""

    container: type | None
    names: tuple[Any, ...]
    shapes: tuple[tuple[int, ...], ...]
    kinds: tuple[str, ...]  # "b" for truth values, and "f" for all numbers

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def several(self) -> bool:
        return self.container is not None or len(self.shapes[0]) > 1

    def unpacked(self, xp: Backend, rows: Array) -> Any:
        """One row or many, in the form that the sampler gave."""
        parts, start = [], 0
        for shape, kind in zip(self.shapes, self.kinds, strict=True):
            stop = start + math.prod(shape)
            part = xp.reshape(rows[..., start:stop], (*rows.shape[:-1], *shape))
            parts.append(part != 0 if kind == "b" else part)
            start = stop
        if self.container is dict:
            return dict(zip(self.names, parts, strict=True))
        return getattr(self.container, "_make", tuple)(parts) if self.container else parts[0]


def packed(sample: Any, n: int) -> tuple[np.ndarray, Variables]:
    """A new row that holds the sample, and its layout."""
    container, named = _named(sample)
    arrays = [np.asarray(x) for x in named.values()]
    for x in arrays or [np.empty(0)]:
        if n not in x.shape or x.dtype.kind not in "fiub":
            raise ValueError(
                f"distribution must give samples of n={n} real numbers, or an array, a tuple or a "
                f"dict of several such variables; got shape {x.shape} and dtype {x.dtype}"
            )
    kinds = tuple("b" if container and x.dtype.kind == "b" else "f" for x in arrays)
    layout = Variables(container, tuple(named), tuple(x.shape for x in arrays), kinds)
    return np.concatenate(arrays, axis=None), layout


def _named(sample: Any) -> tuple[type | None, Mapping[Any, Any]]:
    if isinstance(sample, Mapping):
        return dict, sample
    if hasattr(sample, "columns"):
        return dict, {name: sample[name] for name in sample.columns}
    if isinstance(sample, tuple | list) and sample and np.ndim(sample[0]):
        return type(sample) if hasattr(sample, "_make") else tuple, dict(enumerate(sample))
    return None, {None: sample}
