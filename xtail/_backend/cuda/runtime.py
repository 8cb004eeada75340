"""What is asked of CuPy's compiler, memory and sorts."""

import functools
import math
from typing import Any

import cupy
import numpy as np

from xtail._backend.base import Array

_KEPT_BYTES = 2**20  # a larger array is uploaded each time
_OWN_SORT = 2**16  # values, from which a row repays a sort of its own


@functools.cache
def can_compile() -> bool:
    """False for the stand-ins that give CuPy's interface with no compiler behind it."""
    try:
        cupy.RawKernel('extern "C" __global__ void xtail_empty() {}', "xtail_empty").compile()
    except (NotImplementedError, AttributeError):
        return False
    return True


def device_memory(number: int) -> float:
    """The bytes that this process can have on a GPU: what is free, and what its pool holds."""
    with cupy.cuda.Device(number):
        pool = cupy.get_default_memory_pool()
        limit = getattr(pool, "get_limit", int)() or math.inf
        return min(limit, cupy.cuda.runtime.memGetInfo()[0] + pool.total_bytes())


def uploaded(x: np.ndarray) -> Array:
    """A new array on the current device. Small contents cross from the host only once."""
    if x.size == 1:
        return cupy.full(x.shape, x.item(), x.dtype)
    if not 0 < x.nbytes <= _KEPT_BYTES:
        return cupy.asarray(x)
    return cupy.positive(kept(x.tobytes())).view(x.dtype).reshape(x.shape)


def kept(content: bytes) -> Array:
    """The bytes on the current device, to be read only."""
    return _kept(content, cupy.cuda.runtime.getDevice(), cupy.cuda.get_current_stream().ptr)


@functools.lru_cache(maxsize=256)
def _kept(content: bytes, device: int, stream: int) -> Array:
    """What one stream uploads, another may not see yet."""
    return cupy.asarray(np.frombuffer(content, np.uint8))


def flat_rows(x: Array) -> list[Any]:
    """The index of each row, if they are better sorted one at a time: only a flat array gets the
    radix sort. That goes by the bits, so a NaN must have no sign if it is to come last."""
    few = x.size == x.shape[-1] or x.shape[-1] >= _OWN_SORT
    return list(np.ndindex(x.shape[:-1])) if few and x.size else []
