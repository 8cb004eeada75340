"""CuPy: the standard as array-api-compat presents it, with CuPy's special functions."""

import contextlib
import math
from typing import Any

import cupy
import numpy as np
from cupyx.scipy import special

from xtail._backend.base import Array, Backend
from xtail._backend.cuda_kernels import can_compile
from xtail._backend.variates_cupy import Philox


class CuPy(Backend):
    def _index_dtype(self) -> Any:
        return np.dtype(np.int64)

    def to_host(self, x: Array) -> np.ndarray:
        return x.get()

    def quiet(self) -> Any:
        """Also make the arrays' device the current one, as CuPy's kernels require."""
        stack = contextlib.ExitStack()
        stack.enter_context(super().quiet())
        stack.enter_context(cupy.cuda.Device(self.device.id))
        return stack

    def gammaln(self, x: Array) -> Array:
        return special.gammaln(x)

    def digamma(self, x: Array) -> Array:
        return special.digamma(x)

    def betainc(self, a: Array, b: Array, x: Array) -> Array:
        return special.betainc(a, b, x)

    def scaled_exp1(self, t: Array) -> Array:
        return cupy.exp(t) * special.exp1(t)

    def ascending(self, x: Array) -> Array:
        return cupy.sort(x, axis=-1)

    def sorting_order(self, x: Array) -> Array:
        return cupy.argsort(x, axis=-1)

    def cumsum(self, x: Array) -> Array:
        return cupy.cumsum(x, axis=-1)

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        if not can_compile():
            return super().uniform(seed, stream, shape)
        streams = range(int(stream), int(stream) + 1)
        return Philox(self, np.random.SeedSequence(seed), streams).uniform(shape)


def device_memory(number: int) -> float:
    """The bytes that this process can have on a GPU: what is free, and what its pool holds."""
    with cupy.cuda.Device(number):
        pool = cupy.get_default_memory_pool()
        limit = getattr(pool, "get_limit", int)() or math.inf
        return min(limit, cupy.cuda.runtime.memGetInfo()[0] + pool.total_bytes())


BACKEND = CuPy
