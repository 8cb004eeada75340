"""A function of one row, compiled to run over many."""

import functools
import threading
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from xtail._backend.base import Arrays, Backend
from xtail._backend.native import compiler, forest
from xtail._backend.native.emit import Emitter
from xtail._backend.native.ir import INT
from xtail._backend.native.schedule import Schedule, Step
from xtail._backend.on_numpy import keep_freed_memory
from xtail._backend.threads import in_stretches
from xtail._backend.tracing.branches import either_way
from xtail._backend.tracing.graph import Node, Untraceable, in_memory
from xtail._backend.tracing.tracer import Tracer

_MOST_SCRATCH = 2**28  # bytes for each thread
_MOST_TABLES = 3 * 2**24  # bytes that the forest reads at random; beyond, one row at a time
_CHUNK = 2**22  # elementary operations between two looks at the queue, and at Ctrl-C
_COSTS = {"sort": 16, "power": 16, "log": 4, "log1p": 6, "exp": 4, "expm1": 6, "gather": 4}


class Program:
    """`function(xp, arrays)`, traced for one row and compiled when it is first run.

    `varying` gives the arrays that differ from row to row, of which only the dtype and the shape
    after the first axis are read. `fixed` gives the others. Whatever the function raises, or
    `Untraceable`, comes from the constructor.

    Attributes:
        results: Each result for one row: a node, or an array if it is the same for every row.
        inputs, outputs: The nodes whose rows the code reads and writes, in the order of the
            addresses that it takes. Each input's `detail` is its name.
    """

    def __init__(
        self,
        function: Callable[[Backend, Arrays], Arrays],
        dtype: np.dtype,
        varying: Mapping[str, Any],
        fixed: Arrays,
    ) -> None:
        xp, self.dtype = Tracer(dtype), dtype
        xp.kernels = {"median_outcome": forest.median_outcome}
        given = {name: xp.input(name, (1, *x.shape[1:]), x.dtype) for name, x in varying.items()}
        with xp.quiet():
            self.results = either_way(xp, lambda: function(xp, fixed | given))
        self.inputs, written = list(given.values()), {}
        for name, x in self.results.items():
            if x.shape[0] != 1:
                raise Untraceable(f"{name} has no axis of rows")
            if isinstance(x, Node) and x not in written:
                written[x] = xp.graph.add("output", [in_memory(x)], x.shape, x.dtype)
        self.outputs, self._roots = list(written), list(written.values())
        self.graph = xp.graph

    @functools.cached_property
    def work(self) -> int:
        """About how many elementary operations NumPy would spend on a row."""
        return _work(Schedule(self._roots, 1).steps)

    def signature(self) -> Hashable:
        """The same for two programs that compute the same."""
        results = {
            name: x.number if isinstance(x, Node) else (x.shape, x.dtype, x.tobytes())
            for name, x in self.results.items()
        }
        nodes = [node.signature() for node in self.graph.nodes]
        return tuple(nodes), tuple(results.items())

    def compile(self, lanes: int | None = None) -> "Code":
        target = compiler.machine()
        if target is None:
            raise Untraceable(compiler.obstacle())
        schedule = Schedule(self._roots, lanes or target.lanes(self.dtype))
        walks = any(node.op == "kernel" for node in self.graph.nodes)
        if walks and schedule.size > max(_MOST_TABLES, self.work):  # it would wait for memory
            schedule = Schedule(self._roots, 1)
        if schedule.size > _MOST_SCRATCH:
            raise Untraceable("the rows are too long to hold several at once")
        return Code(self, schedule, Emitter(schedule, self.inputs + self._roots))


class Code:
    """A compiled program. Its C entry is `library.address("run")`, which `Emitter` describes; that
    takes `table`, and `scratch` bytes for each thread, aligned to 64."""

    def __init__(self, program: Program, schedule: Schedule, emitter: Emitter) -> None:
        self.program, self.lanes, self.scratch = program, schedule.lanes, schedule.size
        self.library, self.table = compiler.load(emitter.module), emitter.table()

    def __call__(self, arrays: Arrays) -> Arrays:
        keep_freed_memory()
        program, local = self.program, threading.local()
        inputs = [arrays[node.detail] for node in program.inputs]
        count = len(inputs[0])
        outputs = {x: np.empty((count, *x.shape[1:]), x.dtype) for x in program.outputs}
        size = self.lanes * max(1, min(_CHUNK // program.work, count // 8) // self.lanes)

        def entry(arrays: list[np.ndarray]) -> Callable[[int, int], None]:
            if not hasattr(local, "scratch"):
                local.scratch = compiler.aligned(self.scratch)
            places = np.array(
                [[x.ctypes.data for x in arrays], [x.strides[0] for x in arrays]], INT
            )
            return self.library.bound("run", 2, self.table, *places, local.scratch)

        def in_place(start: int) -> None:
            if not hasattr(local, "run"):
                local.run = entry([*inputs, *outputs.values()])
            local.run(start, min(start + size, count))

        def copied(start: int) -> None:
            parts = [x[start : start + size].copy() for x in inputs]
            entry([*parts, *(x[start:] for x in outputs.values())])(0, len(parts[0]))

        ready = all(x[:1].flags.c_contiguous and x.flags.aligned for x in inputs)
        in_stretches(in_place if ready else copied, range(0, count, size))
        return {
            name: outputs[x] if isinstance(x, Node) else x.copy()
            for name, x in program.results.items()
        }


def _work(steps: list[Step]) -> int:
    total = 1
    for step in steps:
        loop = step.nodes[0].detail
        if step.body:
            total += _work(step.body) * (loop.times if loop.done is None else min(loop.times, 5))
        elif step.nodes[0].op == "kernel":
            total += 8 * sum(x.size for x in step.nodes[0].args)
        else:
            total += int(np.prod(step.shape)) * sum(_COSTS.get(x.op, 1) for x in step.nodes)
    return total
