"""Recut a Dask array so that each chunk holds whole samples, in bounded memory.

A grid that is stored in stretches of time must be read to its end before any sample is whole.
Dask's local schedulers would hold all of it meanwhile, so each chunk waits in a temporary file.
"""

import itertools
import math
import os
import weakref
from typing import Any

import numpy as np

_BYTES = 2**22  # of a chunk that is made here, unless the caller's are much larger
_IN_MEMORY = 2**25  # bytes of chunks that are simply joined

Chunks = tuple[tuple[int, ...], ...]


def whole_samples(x: Any) -> Any:
    """`x`, with one chunk along its last axis."""
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    sample = x.shape[-1] * x.dtype.itemsize
    if x.ndim == 1 or x.numblocks[-1] == 1 or math.prod(x.chunksize[:-1]) * sample <= _IN_MEMORY:
        return x.rechunk({x.ndim - 1: -1})
    room = max(_BYTES, math.prod(x.chunksize) * x.itemsize // 2)
    cuts = _cuts(x.chunks[:-1], max(1, room // sample))
    sizes = (*(tuple(cut.stop - cut.start for _, cut in axis) for axis in cuts), x.shape[-1:])
    if dask.config.get("scheduler", None) in ("dask.distributed", "distributed"):
        return x.rechunk(sizes)  # a cluster uses its own disks

    name = f"whole-samples-{tokenize(x, sizes)}"
    graph: dict[Any, Any] = {}
    for block in np.ndindex(x.numblocks):
        graph[f"store-{name}", *block] = _Stored, (x.name, *block)
    for block in np.ndindex(x.numblocks[:-1]):
        graph[f"list-{name}", *block] = [
            (f"store-{name}", *block, i) for i in range(x.numblocks[-1])
        ]
    places = np.ndindex(*map(len, cuts))
    for place, parts in zip(places, itertools.product(*cuts), strict=True):
        block, slices = zip(*parts, strict=True)
        graph[name, *place, 0] = _joined, (f"list-{name}", *block), list(slices)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[x])
    return dask.array.Array(layers, name, sizes, meta=x._meta)


def _cuts(chunks: Chunks, most: int) -> list[list[tuple[int, slice]]]:
    """Along each axis, pieces of its chunks, such that a block of them has at `most` entries."""
    cuts: list[list[tuple[int, slice]]] = []
    for sizes in reversed(chunks):
        step = min(max(sizes), most)
        most //= step
        pieces = [
            (i, slice(start, min(start + step, size)))
            for i, size in enumerate(sizes)
            for start in range(0, size, step)
        ]
        cuts.insert(0, pieces)
    return cuts


class _Stored:
    """A chunk in a file, which lasts as long as the object does."""

    def __init__(self, chunk: np.ndarray) -> None:
        import tempfile

        handle, self.path = tempfile.mkstemp(prefix="xtail-")
        self.shape, self.dtype = chunk.shape, chunk.dtype
        weakref.finalize(self, os.unlink, self.path)
        with open(handle, "wb") as file:
            file.write(np.ascontiguousarray(chunk).data)

    def read(self) -> np.ndarray:
        if not math.prod(self.shape):  # an empty file cannot be mapped
            return np.empty(self.shape, self.dtype)
        return np.memmap(self.path, self.dtype, "r", shape=self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stored, (np.array(self.read()),)  # another process may be on another machine


def _joined(chunks: list[_Stored], slices: list[slice]) -> np.ndarray:
    return np.concatenate([np.array(chunk.read()[tuple(slices)]) for chunk in chunks], axis=-1)
