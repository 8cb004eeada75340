"""CuPy: fused kernels where a formula can be traced, and else the standard, as array-api-compat
presents it."""

import contextlib
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import cupy
import numpy as np
from cupyx.scipy import special

from xtail._backend.base import Array, Backend
from xtail._backend.cuda import program, runtime
from xtail._backend.cuda.selection import candidates
from xtail._backend.variates_cupy import Philox

T = TypeVar("T")

_TEMPORARIES, _SMALLEST_BLOCK = 64, 2**20  # so many of a block's arrays should fit in the memory
_FEW_PARTS = 8  # to join more arrays, CuPy uploads a table of them


class CuPy(Backend):
    def __init__(self, api: Any, dtype: Any, device: Any) -> None:
        super().__init__(api, dtype, device)
        fitting = runtime.device_memory(device.id) // (_TEMPORARIES * self.itemsize)
        self.block = int(min(self.block, max(fitting, _SMALLEST_BLOCK)))

    def _index_dtype(self) -> Any:
        return np.dtype(np.int64)

    def array(self, x: Any, dtype: Any) -> Array:
        if isinstance(x, cupy.ndarray) or not runtime.can_compile():
            return super().array(x, dtype)
        with cupy.cuda.Device(self.device.id):
            return runtime.uploaded(np.asarray(x, dtype))

    def to_host(self, x: Array) -> np.ndarray:
        return x.get()

    def quiet(self) -> Any:
        """Also make the arrays' device the current one, as CuPy's kernels require."""
        stack = contextlib.ExitStack()
        stack.enter_context(super().quiet())
        stack.enter_context(cupy.cuda.Device(self.device.id))
        return stack

    def sign(self, x: Array) -> Array:
        return cupy.where(x == x, cupy.sign(x), x)  # array-api-compat's assigns through a mask

    def concat(self, parts: Sequence[Array], axis: int = 0) -> Array:
        if len(parts) > _FEW_PARTS:
            starts = range(0, len(parts), _FEW_PARTS)
            return self.concat([self.concat(parts[i : i + _FEW_PARTS], axis) for i in starts], axis)
        return self.api.concat(parts, axis=axis)

    def gammaln(self, x: Array) -> Array:
        return special.gammaln(x)

    def digamma(self, x: Array) -> Array:
        return special.digamma(x)

    def betainc(self, a: Array, b: Array, x: Array) -> Array:
        return special.betainc(a, b, x)

    def scaled_exp1(self, t: Array) -> Array:
        return cupy.exp(t) * special.exp1(t)

    # Only a flat array gets the radix sort and CUB.

    def ascending(self, x: Array) -> Array:
        if not (rows := runtime.flat_rows(x)):
            return cupy.sort(x, axis=-1)
        keys = cupy.ascontiguousarray(_plain_nan(x))
        for row in rows:
            keys[row].sort()
        return keys

    def descending(self, x: Array, top: int | None = None) -> Array:
        return super().descending(candidates(self, x, top), top)

    def sorting_order(self, x: Array) -> Array:
        return _along_rows(cupy.argsort, _plain_nan(x) if _is_one_row(x) else x)

    def cumsum(self, x: Array) -> Array:
        return _along_rows(cupy.cumsum, x)

    def total(self, x: Array) -> Array:
        return cupy.sum(x).reshape((1,) * x.ndim) if _is_one_row(x) else super().total(x)

    def run(self, function: Callable[..., T], plan: Hashable, *records: Any, cost: int) -> T:
        fused = program.run(self.dtype, function, plan, records)
        return super().run(function, plan, *records, cost=cost) if fused is None else fused

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        if not runtime.can_compile():
            return super().uniform(seed, stream, shape)
        streams = range(int(stream), int(stream) + 1)
        return Philox(self, np.random.SeedSequence(seed), streams).uniform(shape)


def _is_one_row(x: Array) -> bool:
    return x.size == x.shape[-1]


def _along_rows(function: Callable[..., Array], x: Array) -> Array:
    return function(x.reshape(-1)).reshape(x.shape) if _is_one_row(x) else function(x, axis=-1)


def _plain_nan(x: Array) -> Array:
    """A copy whose NaN have no sign."""
    return cupy.where(x == x, x, math.nan) if x.dtype.kind == "f" else x.copy()


BACKEND = CuPy
