"""Write the kernel for a graph. Sizes, offsets and constants are read from a table when it runs,
so the same code serves other sample sizes, probabilities and k."""

import math
from collections.abc import Iterable
from importlib import resources
from typing import NamedTuple

import numpy as np

from xtail._backend.cuda.operations import type_of
from xtail._backend.cuda.steps import WIDE, StepWriter
from xtail._backend.cuda.tracer import MOST_IN_A_LOOP
from xtail._backend.native.schedule import Schedule, Step
from xtail._backend.tracing.graph import Loop, Node, Untraceable, reached

NAME = "xtail_fused"
OPTIONS = "--std=c++17", "--fmad=false"  # equal products must cancel, as on the host

_SHORT_SORT = 2**12  # values, which fit in a block's shared memory
_MOST_NODES = 2**9  # in one step: more would spill from a thread's registers
_KERNEL = """
extern "C" __global__ void {name}(
    int stage, int blocks, i64 first, i64 stop, const i64 *w, char *scratch{parameters}
) {{
    __shared__ char *a[{count}];
    const Team team = {{(int)(blockIdx.x % blocks), blocks}};
    const i64 slot = blockIdx.x / blocks;
    Rounds r = {{}};
    for (i64 row = first + slot; row < stop; row += gridDim.x / blocks) {{
        __syncthreads();
        if (!threadIdx.x) {{
            a[0] = (char *)w + w[0], a[1] = scratch + slot * w[1]{homes};
        }}
        __syncthreads();
        switch (stage) {{
{stages}
        }}
    }}
}}
"""


class Launch(NamedTuple):
    stage: int
    blocks: int  # for each row


class Kernel:
    """The source, the table and the launches that compute `outputs` from `inputs`.

    The kernel takes a pointer and the bytes between rows for each of those, in that order.

    Attributes:
        stages: Launches, and the "sort" nodes that are left to the library.
        scratch: The bytes that each row under way needs.
        shared: The bytes of dynamic shared memory for each block.
    """

    def __init__(self, inputs: list[Node], outputs: list[Node]) -> None:
        self.homes = {x.base: 2 + i for i, x in enumerate([*inputs, *outputs])}
        roots = [x.graph.add("output", [x], x.shape, x.dtype) for x in outputs]
        self.schedule = _Schedule(roots, self.homes)
        self.scratch, self.shared, self.depth = self.schedule.size, 0, 1
        self.words, self.data, self.constants = [0, 0], bytearray(), dict[Node, int]()
        self.functions: list[str] = []
        self.cases: list[list[str]] = []
        self.stages: list[Launch | Node] = []
        largest = max(node.size for node in reached(roots, None))
        self.threads = min(max(32, 1 << (_largest(self.schedule.steps) // 6).bit_length()), 256)
        for step in self.schedule.steps:
            self._add(step)
        self.words[:2] = 8 * len(self.words), self.scratch
        self.table = np.array(self.words, np.int64).tobytes() + self.data
        self.source = self._source("int" if largest < 2**30 else "i64")

    # Memory

    def word(self, number: int) -> str:
        self.words.append(number)
        return f"w[{len(self.words) - 1}]"

    def holds(self, node: Node) -> bool:
        return node in self.schedule.offsets

    def address(self, node: Node) -> str:
        """That of the first element, in bytes."""
        base, size = node.base, node.dtype.itemsize
        if base.op == "constant":
            if base not in self.constants:
                self.constants[base] = len(self.data)
                self.data += base.detail.tobytes() + bytes(-base.detail.nbytes % 8)
            home, at = 0, self.constants[base]
        else:
            home, at = self.homes.get(base, 1), 0 if base in self.homes else self.offset(base)
        terms = [f"a[{home}]", self.word(at + node.layout.offset * size)]
        moving = [(loop.depth, step * size) for loop, step in node.layout.moving if step]
        return " + ".join(terms + [f"r.at[{depth}] * {self.word(step)}" for depth, step in moving])

    def offset(self, node: Node) -> int:
        return self.schedule.offsets[node]

    def spare(self, size: int) -> str:
        """The address of room for so many totals."""
        start, self.scratch = self.scratch, self.scratch + 64 * -(-size // 8)
        return f"a[1] + {self.word(start)}"

    # Code

    def _add(self, step: Step) -> None:
        node = step.nodes[0]
        if node.op == "sort" and node.detail is None and _is_long(node):
            self.stages.append(node)
        elif node.op in ("input", "output", "sort", "loop") or math.prod(step.shape) < WIDE:
            self._extend(self._by_one_block(step))
        else:
            writer = StepWriter(self, step, wide=True)
            name = self._function(writer.text)
            for stores, times in (("false", writer.rehearsals), ("true", 1)):
                if times:
                    self.cases.append([f"{name}<{stores}>(a, w, team, r);"])
                    self.stages += [Launch(len(self.cases) - 1, max(2, writer.blocks))] * times
            if writer.ending:
                self._extend(self._called(writer.ending))

    def _extend(self, lines: list[str]) -> None:
        """Steps that follow one another in one block share a launch."""
        last = self.stages[-1] if self.stages else None
        if isinstance(last, Launch) and last.blocks == 1:
            self.cases[-1] += lines
        elif lines:
            self.stages.append(Launch(len(self.cases), 1))
            self.cases.append(lines)

    def _by_one_block(self, step: Step) -> list[str]:
        node = step.nodes[0]
        if node.op in ("input", "output"):
            return []
        if node.op == "loop":
            return self._loop(step)
        if math.prod(step.shape) > MOST_IN_A_LOOP or node.limit is not None:
            raise Untraceable("a step of a loop is too large for a block of threads")
        if node.op == "sort":
            return self._called(self._sort(node))
        return self._called(StepWriter(self, step, wide=False).text)

    def _loop(self, step: Step) -> list[str]:
        loop = step.nodes[0].detail
        self.depth, count = max(self.depth, loop.depth + 1), f"r.at[{loop.depth}]"
        test = f"{count} < {self.word(loop.times)}"
        if loop.done is not None:
            test += f" && !agreed((bool *)({self.address(loop.done)}))"
        body = [line for inner in step.body for line in self._by_one_block(inner)]
        return [f"for ({count} = 0; {test}; {count}++) {{", *body, "}"]

    def _sort(self, node: Node) -> str:
        if node.detail is not None:
            raise Untraceable("a sort was not made by the backend")
        (keys, *order, _), count = node.args, node.shape[-1]
        if shared := node.size <= _SHORT_SORT:
            self.shared = max(self.shared, node.size * node.dtype.itemsize)
        arrays = f"({type_of(keys.dtype)} *)({self.address(keys)}), (i64 *)"
        arrays += f"({self.address(order[0]) if order else 0})"
        sizes = map(self.word, (node.size // count, count, shared))
        return f"sort_lines({arrays}, {', '.join(sizes)});"

    def _function(self, body: str) -> str:
        name = f"step{len(self.functions)}"
        self.functions.append(
            f"template <bool stores> __device__ __noinline__\n"
            f"void {name}(char *const *a, const i64 *w, Team team, Rounds r) {{\n{body}\n}}"
        )
        return name

    def _called(self, body: str) -> list[str]:
        return [f"{self._function(body)}<true>(a, w, team, r);", "__syncthreads();"]

    def _source(self, index: str) -> str:
        homes = range(2, 2 + len(self.homes))
        cases = ("\n".join([f"case {i}:", *x, "break;"]) for i, x in enumerate(self.cases))
        kernel = _KERNEL.format(
            name=NAME,
            parameters="".join(f", char *x{i}, i64 step{i}_" for i in homes),
            count=homes.stop,
            homes="".join(f", a[{i}] = x{i} + row * step{i}_" for i in homes),
            stages="\n".join(cases),
        )
        prelude = resources.files(__package__).joinpath("prelude.cuh").read_text()
        types = f"typedef {index} Index;\nstruct Rounds {{ int at[{self.depth}]; }};"
        return "\n".join([prelude, types, *self.functions, kernel])


class _Schedule(Schedule):
    """Inputs and outputs are used where they lie, and a very long step is cut in several."""

    def __init__(self, roots: list[Node], homes: dict[Node, int]) -> None:
        self.homes = homes
        super().__init__(roots, 1)

    def _steps(self, roots: Iterable[Node], scope: Loop | None) -> list[Step]:
        steps = []
        for step in super()._steps(roots, scope):
            for start in range(0, len(step.nodes), _MOST_NODES):
                nodes = step.nodes[start : start + _MOST_NODES]
                self.stored |= {x for node in nodes for x in node.args} - set(nodes)
                steps.append(step._replace(nodes=nodes))
        return steps

    def _room(self, node: Node) -> int:
        return 0 if node in self.homes else super()._room(node)


def _is_long(sort: Node) -> bool:
    return sort.shape[-1] > _SHORT_SORT or sort.size >= WIDE


def _largest(steps: list[Step]) -> int:
    return max([1, *(max(math.prod(step.shape), _largest(step.body)) for step in steps)])
