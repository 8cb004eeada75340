"""Write the IR for a schedule: a function for each step, and `run`, which calls them in turn.

Sizes, offsets and constants are read from a table when the code runs. So the same code, and one
entry of the cache, serves other sample sizes, probabilities and k.
"""

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from xtail._backend.native import rows, sorting
from xtail._backend.native.compiler import aligned
from xtail._backend.native.ir import BOOL, BYTE, INT, Function, Module, Pointer, Value
from xtail._backend.native.operations import OPERATIONS, neutral
from xtail._backend.native.schedule import Schedule, Step
from xtail._backend.tracing.graph import Node

Place = Callable[[Sequence[Value]], Pointer]  # from a position to an address


class Emitter:
    """`run(table, addresses, strides, scratch, first, stop)` computes rows `first` to `stop - 1`.

    `addresses` and `strides` give the first row and the bytes between rows, for each of `arrays`.
    """

    def __init__(self, schedule: Schedule, arrays: list[Node]) -> None:
        self.schedule, self.lanes, self.module = schedule, schedule.lanes, Module()
        self.slots = {node: i for i, node in enumerate(arrays)}
        self.words, self.data = [0], bytearray()  # the first word says where the data start
        self.constants: dict[Node, int] = {}
        f = self.module.function("run", "ppppii")
        table, self.addresses, self.strides, scratch, first, self.stop = f.arguments
        with f.loop(first, self.stop, self.lanes) as self.row:
            self._steps(_Frame(self, f, table, scratch), schedule.steps)

    def table(self) -> np.ndarray:
        words = np.array([8 * len(self.words), *self.words[1:]], INT).tobytes()
        table = aligned(len(words) + len(self.data))
        table[:] = np.frombuffer(words + self.data, np.uint8)
        return table

    def _steps(self, frame: "_Frame", steps: list[Step]) -> None:
        for step in steps:
            node = step.nodes[0]
            if node.op in ("input", "output"):
                self._move(frame, node)
            elif node.op == "sort":
                self._sort(frame, node)
            elif node.op == "scatter":
                self._scatter(frame, node)
            elif node.op == "kernel":
                maker, sizes = node.detail
                f = maker(self.module, [x.dtype for x in node.args], self.lanes)
                frame.f.call(f, *map(frame.start, node.args), *map(frame.word, sizes))
            elif node.op == "loop":
                self._loop(frame, step)
            else:
                f = self.module.function(f"step{len(self.module.parts)}", "pp")
                _Frame(self, f, *f.arguments).compute(step)
                frame.f.call(f, frame.table, frame.scratch)

    def _move(self, frame: "_Frame", node: Node) -> None:
        inwards, slot = node.op == "input", self.slots[node]
        move = rows.mover(self.module, node.dtype.itemsize, self.lanes, inwards=inwards)
        stride = self.strides.of(INT)[slot]
        first = self.addresses.pointer(slot) + self.row * stride
        start = frame.start(node if inwards else node.args[0])
        frame.f.call(move, start, first, stride, self.stop - self.row, frame.word(node.size))

    def _sort(self, frame: "_Frame", node: Node) -> None:
        count, top, *others = node.detail
        sort = sorting.sorter(self.module, node.dtype, self.lanes, tuple(others))
        sizes = [frame.word(x) for x in (count, sorting.padded(count), sorting.padded(top))]
        with frame.f.loop(0, frame.word(node.size), frame.word(node.shape[-1])) as i:
            frame.f.call(sort, frame.start(node.args[0]) + i, *sizes)

    def _scatter(self, frame: "_Frame", node: Node) -> None:
        sums, (position, term) = frame.start(node.args[0]), map(frame.reader, node.args[1:])
        with frame.f.loop(0, frame.word(node.size)) as i:
            at = position([i])
            sums[at] = sums[at] + term([i])

    def _loop(self, frame: "_Frame", step: Step) -> None:
        f, loop = frame.f, step.nodes[0].detail
        rounds = frame.scratch.of(INT) + loop.depth
        rounds[0], times = 0, frame.word(loop.times)

        def going() -> Value:
            more = rounds[0] < times
            return more if loop.done is None else more & (~frame.start(loop.done)[0]).any()

        with f.repeat(going):
            self._steps(frame, step.body)
            rounds[0] = rounds[0] + 1


class _Frame:
    """Reads and writes nodes inside one function."""

    def __init__(self, emitter: Emitter, f: Function, table: Pointer, scratch: Pointer) -> None:
        self.emitter, self.f, self.table, self.scratch = emitter, f, table, scratch
        self.lanes = emitter.lanes

    def word(self, number: int) -> Value:
        self.emitter.words.append(number)
        return self.table.of(INT)[len(self.emitter.words) - 1]

    def start(self, node: Node) -> Pointer:
        """The address of the first element. A constant's are numbers, and the others' vectors."""
        emitter, base, layout = self.emitter, node.base, node.layout
        if base.op == "constant":
            if base not in emitter.constants:
                emitter.constants[base] = len(emitter.data)
                emitter.data += base.detail.tobytes() + bytes(-base.detail.nbytes % 8)
            memory, at, lanes = self.table + self.table.of(INT)[0], emitter.constants[base], 1
        else:
            memory, at, lanes = self.scratch, emitter.schedule.offsets[base], self.lanes
        start = memory + self.word(at + layout.offset * node.dtype.itemsize * lanes)
        start = start.of(node.dtype, lanes)
        for loop, stride in layout.moving:
            if stride:
                start += self.scratch.of(INT)[loop.depth] * self.word(stride)
        return start

    def place(self, node: Node, skip: int = 0) -> Place:
        """How to find the element at a position, less the `skip` last axes."""
        start, axes = self.start(node), range(-node.ndim, -skip)
        strides = {i: self._stride(node, i) for i in axes if node.shape[i] > 1}
        return lambda position: sum((position[i] * step for i, step in strides.items()), start)

    def _stride(self, node: Node, axis: int) -> Value | int:
        stride = node.layout.strides[axis]
        return stride if abs(stride) <= 1 else self.word(stride)

    def reader(self, node: Node) -> Callable[[Sequence[Value]], Value]:
        if node.base.op == "constant" and node.base.size == 1:
            number = node.base.detail.item()
            plain = not math.isfinite(number) or (abs(number) <= 4 and number * 2 % 1 == 0)
            if plain or node.dtype == BYTE:
                return lambda position: self.f.number(number, self._held(node))
        place = self.place(node)
        return lambda position: place(position)[0].to(self._held(node))

    def _held(self, node: Node) -> np.dtype:
        """A status stays as wide as the masks that choose it: packing each of them is slow."""
        wide = node.dtype == BYTE and 1 < self.lanes <= 8
        return np.dtype(f"i{32 // self.lanes}") if wide else node.dtype

    def compute(self, step: Step) -> None:
        f, offsets, inside = self.f, self.emitter.schedule.offsets, set(step.nodes)
        operands = (x for node in step.nodes for x in _operands(node) if x not in inside)
        readers = {x: self.reader(x) for x in dict.fromkeys(operands)}
        targets = {x: x.args[1] if x.op == "put" else x for x in step.nodes}
        writers = {x: self.place(to) for x, to in targets.items() if to.base in offsets}
        tables = {x: self._gatherer(x.args[0]) for x in step.nodes if x.op == "gather"}
        sizes = [self.word(size) if size > 1 else None for size in step.shape]
        if (limit := step.nodes[0].limit) is not None:
            stop = self.reader(limit)([])
            sizes[-1] = f.minimum(stop.across(f.maximum), sizes[-1])

        def along(size: Value | None) -> contextlib.AbstractContextManager[Value]:
            return contextlib.nullcontext(f.number(0, INT)) if size is None else f.loop(0, size)

        with contextlib.ExitStack() as outer:
            position = [outer.enter_context(along(size)) for size in sizes[:-1]]
            totals = {x: self._total(x) for x in step.nodes if x.op in ("scan", "reduce")}
            with along(sizes[-1] if sizes else None) as i:
                values: dict[Node, Value] = {}
                for node in step.nodes:
                    args = [
                        values[x] if x in inside else readers[x]([*position, i])
                        for x in _operands(node)
                    ]
                    if node.op == "gather":
                        value = tables[node]([*position, i], *args)
                    elif node in totals:
                        old = totals[node][0]
                        value = OPERATIONS[node.detail](old, args[0].to(old.dtype))
                        totals[node][0] = value if limit is None else f.where(i < stop, value, old)
                    elif node.op in ("cast", "put"):
                        value = args[0]
                    else:
                        value = OPERATIONS[node.op](*(x.spread(self.lanes) for x in args))
                    if node.op != "reduce":
                        fits = node.op == "where" or value.dtype == BOOL
                        values[node] = (value if fits else value.to(node.dtype)).to(
                            self._held(node)
                        )
                        if node in writers:
                            writers[node]([*position, i])[0] = values[node]
            for node in (x for x in totals if x.op == "reduce"):
                writers[node]([*position, f.number(0, INT)])[0] = totals[node][0]

    def _total(self, node: Node) -> Pointer:
        """Sums are kept in double precision: they run in sequence, which drifts in single."""
        wide = node.detail == "add" and node.dtype.kind == "f"
        dtype = np.dtype(np.float64) if wide else node.dtype
        return self.f.variable(self.f.number(neutral(node.detail, dtype), dtype, self.lanes))

    def _gatherer(self, table: Node) -> Callable[[Sequence[Value], Value], Value]:
        f, place = self.f, self.place(table, skip=1)
        last, stride = self.word(table.shape[-1] - 1), self._stride(table, -1)

        def gather(position: Sequence[Value], index: Value) -> Value:
            return place(position)[f.maximum(f.minimum(index, last), 0) * stride]

        return gather


def _operands(node: Node) -> tuple[Node, ...]:
    """The arguments that are read at the node's own position."""
    return node.args[:1] if node.op == "put" else node.args[node.op == "gather" :]
