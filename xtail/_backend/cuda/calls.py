"""From a call of `Backend.run` to its kernel. This needs neither CuPy nor a device."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from xtail._backend.base import Array, Arrays
from xtail._backend.cuda import emit
from xtail._backend.cuda.tracer import DeviceTracer
from xtail._backend.records import flattened, mapped, refilled
from xtail._backend.tracing.graph import Node, Untraceable


@dataclass(frozen=True)
class Call:
    """All that decides the kernel."""

    function: Callable[..., Any]
    plan: Hashable
    dtype: np.dtype
    arrays: tuple[Any, ...]  # the name of each, and a row's shape, steps and dtype
    records: Any = field(compare=False)

    @classmethod
    def of(
        cls, dtype: np.dtype, function: Any, plan: Hashable, records: Any, arrays: Arrays
    ) -> Self:
        kinds = tuple((name, x.shape[1:], _steps(x), x.dtype) for name, x in arrays.items())
        return cls(function, plan, dtype, kinds, mapped(lambda x: np.empty(0), records))


class Traced:
    """A call, traced for one row."""

    def __init__(self, call: Call) -> None:
        xp = DeviceTracer(call.dtype)
        given = {name: xp.strided_input(name, *kind) for name, *kind in call.arrays}
        with xp.quiet():
            self.form = call.function(xp, call.plan, *refilled(call.records, given))
        self.results = flattened(self.form)
        self.trusted = xp.graph.trusted
        if any(x.shape[:1] != (1,) for x in self.results.values()):
            raise Untraceable("a result has no axis of rows")
        self.outputs: dict[Node, Node] = {}
        for x in self.results.values():
            if isinstance(x, Node) and x not in self.outputs:
                self.outputs[x] = _in_own_memory(x, {y.base for y in self.outputs.values()})
        self.kernel = emit.Kernel(list(given.values()), list(self.outputs.values()))


def _steps(x: Array) -> tuple[int, ...]:
    pairs = zip(x.shape[1:], x.strides[1:], strict=True)
    return tuple(stride // x.itemsize if size > 1 else 0 for size, stride in pairs)


def _in_own_memory(x: Node, taken: set[Node]) -> Node:
    """`x` if it can be computed straight into a result, or else a copy."""
    sorted_in_place = any(step.op == "sort" for step in x.args[1:])
    own = x.base.op not in ("constant", "input") and x.base not in taken and not sorted_in_place
    if own and x.contiguous and x.size == x.base.size:
        return x
    return x.graph.add("cast", [x], x.shape, x.dtype, "result")
