"""`Backend.run` as one kernel."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import cupy
import numpy as np

from xtail._backend import fusing
from xtail._backend.base import Array, Arrays
from xtail._backend.cuda import emit, runtime
from xtail._backend.cuda.calls import Call, Traced
from xtail._backend.records import flattened, refilled
from xtail._backend.tracing.graph import Node
from xtail._status import warn

T = TypeVar("T")

_THREADS = 2**18  # in one launch: what the largest GPUs hold at once
_MOST_SCRATCH = 2**30


def run(dtype: np.dtype, function: Callable[..., T], plan: Hashable, records: Any) -> T | None:
    """None if the function cannot be traced, or is better run by CuPy's own kernels."""
    arrays = flattened(records)
    usable = all(isinstance(x, cupy.ndarray) and x.size for x in arrays.values())
    if not usable or fusing.mode() == "never" or not runtime.can_compile():
        return None
    here = cupy.cuda.runtime.getDevice()
    if any(x.device.id != here for x in arrays.values()):
        return None
    arrays = {name: x if min(x.strides) >= 0 else x.copy() for name, x in arrays.items()}
    program = _traced(call := Call.of(dtype, function, plan, records, arrays))
    if program and program.used and not program.trusted:
        program = _traced.__wrapped__(call)
    return program(arrays) if program and program.compiled else None


@functools.lru_cache(maxsize=128)
def _traced(call: Call) -> "Program | None":
    try:
        return Program(call)
    except Exception:  # if the fault is the caller's, the plain path will raise it again
        return None


class Program(Traced):
    """A kernel, and the running of it."""

    used = False

    @functools.cached_property
    def compiled(self) -> Any:
        return _compiled(self.kernel.source)

    def __call__(self, arrays: Arrays) -> Any:
        kernel, rows = self.kernel, max(map(len, arrays.values()))
        outputs = {x: cupy.empty((rows, *x.shape[1:]), x.dtype) for x in self.outputs}
        homes = [
            part
            for x in (*arrays.values(), *outputs.values())
            for part in (x, np.int64(x.strides[0] if len(x) > 1 else 0))
        ]
        table, slots, self.used = runtime.kept(kernel.table), self._slots(rows), True
        scratch = cupy.empty((slots, kernel.scratch), np.uint8)
        # With one stage, a block takes row after row in the same memory, which stays in the cache.
        for first in range(0, rows, step := rows if len(kernel.stages) == 1 else slots):
            count = min(step, rows - first)
            for stage in kernel.stages:
                if isinstance(stage, Node):
                    self._sort(stage, scratch[:count])
                    continue
                span = *map(np.int32, stage), np.int64(first), np.int64(first + count)
                self.compiled(
                    (min(count, slots) * stage.blocks,),
                    (kernel.threads,),
                    (*span, table, scratch, *homes),
                    shared_mem=kernel.shared,
                )
        results = {
            name: outputs[x] if isinstance(x, Node) else runtime.uploaded(np.asarray(x))
            for name, x in self.results.items()
        }
        return refilled(self.form, results)

    def _slots(self, rows: int) -> int:
        """How many rows are under way at once."""
        kernel = self.kernel
        slots = min(rows, _THREADS // kernel.threads) if len(kernel.stages) == 1 else rows
        if slots * kernel.scratch > _MOST_SCRATCH // 64:
            room = min(_MOST_SCRATCH, runtime.device_memory(cupy.cuda.runtime.getDevice()) / 8)
            slots = min(slots, max(1, int(room // kernel.scratch)))
        return slots

    def _sort(self, node: Node, scratch: Array) -> None:
        def view(buffer: Node) -> Array:
            size, count = buffer.dtype.itemsize, buffer.shape[-1]
            shape = len(scratch), buffer.size // count, count
            start, strides = self.kernel.offset(buffer), (self.kernel.scratch, count * size, size)
            return cupy.ndarray(shape, buffer.dtype, scratch.data + start, strides)

        keys, *order = map(view, node.args[:-1])
        rows = runtime.flat_rows(keys)
        for row in rows or [...]:
            if order:
                order[0][row] = cupy.argsort(keys[row], axis=-1)
            elif rows:
                keys[row].sort()
            else:
                keys[row] = cupy.sort(keys, axis=-1)


@functools.cache
def _compiled(source: str) -> Any:
    kernel = cupy.RawKernel(source, emit.NAME, emit.OPTIONS)
    try:
        kernel.compile()
    except cupy.cuda.compiler.CompileException as error:
        warn(f"a fused kernel did not compile, so CuPy's own run in its place: {error!s:.300}")
        return None
    return kernel
