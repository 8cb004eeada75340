"""Write one step of a schedule as a device function."""

import math
from typing import Protocol

from xtail._backend.cuda.operations import accumulator, expression, literal, type_of
from xtail._backend.native.schedule import Step
from xtail._backend.tracing.graph import Node

WIDE = 2**15  # elements, from which a step is shared among several blocks
_SUMS = "scan", "reduce"
_PIECE, _MOST_PIECES = 2**12, 2**10  # of a line that is too long for one block


class Memory(Protocol):
    threads: int

    def word(self, number: int) -> str: ...
    def address(self, node: Node) -> str: ...
    def holds(self, node: Node) -> bool: ...
    def spare(self, size: int) -> str: ...


class StepWriter:
    """The threads share the positions of a step. If it sums along lines, each thread takes whole
    lines where those are many or short; else a block takes a line, or one piece of a long one.

    A piece needs the totals of those before it. So the step is first run without its stores, once
    for each scan in the longest chain of them.

    Attributes:
        blocks: How many blocks can be kept busy.
        rehearsals: How often the step runs without its stores.
        ending: What one block must do afterwards, to join the pieces' reductions.
    """

    def __init__(self, memory: Memory, step: Step, wide: bool) -> None:
        self.memory, self.nodes, self.shape = memory, step.nodes, step.shape or (1,)
        self.sums = [x for x in step.nodes if x.op in _SUMS]
        self.names = {node: f"v{i}" for i, node in enumerate(step.nodes)}
        self.head: list[str] = []
        self.pointers: dict[Node, str] = {}
        self.rehearsals, self.ending = 0, ""
        lines, length = math.prod(self.shape[:-1]), self.shape[-1]
        self.length, self.lines = self._size(length), self._size(lines)
        if not self.sums:
            body, blocks = self._by_element(), lines * length // (4 * memory.threads)
        elif length <= (16 * lines if lines >= 32 else 8):
            body, blocks = self._by_thread(), lines // memory.threads
        else:
            pieces = min(-(-length // _PIECE), _MOST_PIECES) if wide else 1
            body, blocks = self._by_block(lines, pieces), lines * pieces
        self.blocks = min(max(1, blocks), 4 * _MOST_PIECES) if wide else 1
        self.text = "\n".join([*self.head, *body])
        if self.ending:
            self.ending = "\n".join([*self.head, self.ending])

    def _by_element(self) -> list[str]:
        size = f"{self.lines} * {self.length}"
        return [_shared_out("place", size), *self._position("place", 0), *self._values(""), "}"]

    def _by_thread(self) -> list[str]:
        return [
            _shared_out("line", self.lines),
            *self._position("line", 1),
            *self._starts("total"),
            f"for (Index i1 = 0; i1 < {self.length}; i1++) {{",
            *self._values("thread"),
            "}",
            *(self._store(x, self._own("total", x)) for x in self.sums if x.op == "reduce"),
            "}",
        ]

    def _by_block(self, lines: int, pieces: int) -> list[str]:
        count, size = self._size(pieces), self._size(-(-self.shape[-1] // pieces))
        before, after, ending = [], [], []
        for x in self.sums:
            (kind, start), total = accumulator(x), self._own("total", x)
            if x.op == "reduce":
                own = self._own("own", x)
                after += [f"{_joining('scanned', x)}({own}, {total});"]
            if pieces == 1:
                after += [f"if (!threadIdx.x) {self._store(x, total)}"] * (x.op == "reduce")
                continue
            parts = self._declared(
                f"{kind} *const", f"({kind} *)({self.memory.spare(lines * pieces)})"
            )
            after += [f"if (!threadIdx.x) {parts}[item] = {total};"]
            fold = f"{_joining('folded', x)}({parts} + line * {count}, {{}}, {start})".format
            if x.op == "scan":
                before += [f"{self._own('carry', x)} = {fold('piece')};"]
            else:
                ending += [f"const {kind} {total} = {fold(count)};"]
                ending += [f"if (!threadIdx.x) {self._store(x, total)}"]
        if pieces > 1:
            self.rehearsals = self._longest_chain()
        if ending:
            loop = f"for (Index line = 0; line < {self.lines}; line++) {{"
            self.ending = "\n".join([loop, *self._position("line", 1), *ending, "}"])
        return [
            f"for (Index item = team.block; item < {self.lines} * {count}; item += team.blocks) {{",
            f"const Index line = item / {count}, piece = item % {count};",
            f"const Index stop = minimum<Index>((piece + 1) * {size}, {self.length});",
            *self._position("line", 1),
            *self._starts("total", "own", "carry"),
            *before,
            f"for (Index tile = piece * {size}; tile < stop; tile += blockDim.x) {{",
            "const bool live = tile + (Index)threadIdx.x < stop;",
            "const Index i1 = live ? tile + threadIdx.x : tile;",
            *self._values("block"),
            "}",
            *after,
            "}",
        ]

    def _values(self, summing: str) -> list[str]:
        lines = []
        for node, name in self.names.items():
            if node.op == "arange":
                value = "i1"
            elif node.op == "gather":
                table, index = node.args
                last = self._size(table.shape[-1] - 1)
                at = f"maximum<i64>(minimum<i64>({self._read(index)}, {last}), 0)"
                value = self._element(table, at)
            elif node.op in _SUMS:
                value = self._summed(node, summing)
            else:
                args = node.args[:1] if node.op == "put" else node.args
                value = expression(node, list(map(self._read, args)))
            lines += [f"const {type_of(node.dtype)} {name} = {value};"]
            if node.op != "reduce" and (store := self._store(node, name)):
                lines += [f"if (stores{' && live' * (summing == 'block')}) {store}"]
        return lines

    def _summed(self, node: Node, summing: str) -> str:
        (kind, start), term = accumulator(node), self._read(node.args[0])
        join, total = f"{node.detail}<{kind}>", self._own("total", node)
        if summing == "thread":
            return f"({total} = {join}({total}, {term}))"
        term, own = f"live ? ({kind}){term} : ({kind}){start}", self._own("own", node)
        if node.op == "reduce":
            return f"({own} = {join}({own}, {term}))"
        return f"{join}({self._own('carry', node)}, {_joining('scanned', node)}({term}, {total}))"

    def _longest_chain(self) -> int:
        depths: dict[Node, int] = {}
        for node in self.nodes:
            depths[node] = max([0, *(depths.get(x, 0) for x in node.args)]) + (node.op == "scan")
        return max(depths.values())

    def _starts(self, *roles: str) -> list[str]:
        return [
            f"{kind} {self._own(role, x)} = {start};"
            for x, (kind, start) in zip(self.sums, map(accumulator, self.sums), strict=True)
            for role in roles
        ]

    def _own(self, role: str, node: Node) -> str:
        return f"{role}_{self.names[node]}"

    def _position(self, flat: str, skip: int) -> list[str]:
        """`i1` counts along the last axis, `i2` along the one before it, and so on."""
        axes = [i for i in range(skip + 1, len(self.shape) + 1) if self.shape[-i] > 1]
        lines, rest = list[str](), flat
        for axis in axes[:-1]:
            size = self._size(self.shape[-axis])
            lines, rest = [*lines, f"const Index i{axis} = {rest} % {size};"], f"{rest} / {size}"
        return lines + [f"const Index i{axis} = {rest};" for axis in axes[-1:]]

    def _read(self, node: Node) -> str:
        return self.names.get(node) or literal(node.base) or self._element(node)

    def _store(self, node: Node, value: str) -> str:
        target = node.args[1] if node.op == "put" else node
        return f"{self._element(target)} = {value};" if self.memory.holds(target.base) else ""

    def _element(self, node: Node, along_last: str = "i1") -> str:
        if node not in self.pointers:
            kind = type_of(node.dtype)
            self.pointers[node] = self._declared(
                f"{kind} *const", f"({kind} *)({self.memory.address(node)})"
            )
        terms = [
            (along_last if axis == 1 else f"i{axis}") + f" * {self._size(stride)}"
            for axis in range(1, node.ndim + 1)
            if node.shape[-axis] > 1 and (stride := node.layout.strides[-axis])
        ]
        return f"{self.pointers[node]}[{' + '.join(terms) or 0}]"

    def _size(self, number: int) -> str:
        small = abs(number) <= 1
        return str(number) if small else self._declared("const Index", self.memory.word(number))

    def _declared(self, kind: str, value: str) -> str:
        self.head.append(f"{kind} c{len(self.head)} = {value};")
        return f"c{len(self.head) - 1}"


def _shared_out(name: str, count: str) -> str:
    start, step = "(Index)team.block * blockDim.x + threadIdx.x", "(Index)team.blocks * blockDim.x"
    return f"for (Index {name} = {start}; {name} < {count}; {name} += {step}) {{"


def _joining(function: str, node: Node) -> str:
    kind = accumulator(node)[0]
    return f"{function}<{kind}, {node.detail}<{kind}> >"
