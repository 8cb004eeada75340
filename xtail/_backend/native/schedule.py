"""Decide which nodes of a graph share a loop, and where the others' values are kept.

Each node is computed as late as it can be. Nodes of one shape that fall due together share a loop,
and pass their values in registers. Only a value that leaves its loop is stored.
"""

import collections
from collections.abc import Iterable
from typing import NamedTuple

from xtail._backend.tracing.graph import Loop, Node, inputs_of, reached

_PLACES = "constant", "buffer", "view"  # these are not computed
_ALONE = "input", "output", "sort", "scatter", "kernel", "loop"  # these have loops of their own
_EFFECTS = "put", *_ALONE[1:]  # these have no value
_LONG = "log", "log1p", "expm1"  # after these, a longer chain keeps a CPU from overlapping turns


class Step(NamedTuple):
    """Nodes that are computed together, at each position of `shape`."""

    nodes: list[Node]
    shape: tuple[int, ...]
    body: list["Step"]  # of a loop node


class Schedule:
    """The steps that compute `roots`, and the offset in the scratch memory of what they store."""

    def __init__(self, roots: Iterable[Node], lanes: int) -> None:
        self.lanes, self.size = lanes, 256  # the first bytes count the rounds of the loops
        self.stored: set[Node] = set()
        self.offsets: dict[Node, int] = {}
        self._free: dict[int, list[int]] = collections.defaultdict(list)
        self.steps = self._steps(roots, None)
        self._allocate(self.steps)

    def _steps(self, roots: Iterable[Node], scope: Loop | None) -> list[Step]:
        nodes = [node for node in reached(roots, scope) if node.scope is scope]
        early: dict[Node, int] = collections.defaultdict(int)  # in steps before the last
        ends = "reduce", "put", *(_LONG if self.lanes > 1 else ())
        for user in reversed(nodes):
            for x in inputs_of(user):
                early[x] = max(early[x], early[user] + (not _passes(x, user, ends)))
        groups: dict[tuple[int, object], list[Node]] = collections.defaultdict(list)
        for node in nodes:
            for x in inputs_of(node):
                if x.scope is not scope or early[x] != early[node]:
                    self.stored.add(x)
            if node.op not in _PLACES:
                groups[early[node], _domain(node)].append(node)
        return [
            Step(group, _run(group[0]), self._body(group[0]))
            for _, group in sorted(groups.items(), key=lambda item: -item[0][0])
        ]

    def _body(self, node: Node) -> list[Step]:
        return self._steps(node.detail.body, node.detail) if node.op == "loop" else []

    def _allocate(self, steps: list[Step]) -> None:
        """A value's memory is taken at its first use, and is free again after its last."""
        uses = [[x for x in self._touched(step) if x not in self.offsets] for step in steps]
        last = {x: i for i, used in enumerate(uses) for x in used}
        for i, (step, used) in enumerate(zip(steps, uses, strict=True)):
            for x in (x for x in used if x not in self.offsets):
                if not (free := self._free[self._room(x)]):
                    free.append(self.size)
                    self.size += self._room(x)
                self.offsets[x] = free.pop()
            self._allocate(step.body)
            for x in (x for x in used if last[x] == i):
                self._free[self._room(x)].append(self.offsets[x])

    def _touched(self, step: Step) -> list[Node]:
        nodes = (x.base for node in step.nodes for x in (node, *inputs_of(node)))
        held = (x for x in nodes if x in self.stored and x.op not in ("constant", *_EFFECTS))
        return list(dict.fromkeys(held))

    def _room(self, node: Node) -> int:
        """In whole cache lines, rounded up so that nearly equal arrays can take turns."""
        lines = -(-node.size * node.dtype.itemsize * self.lanes // 64)
        unit = 1 << max(0, lines.bit_length() - 3)
        return 64 * (-(-lines // unit) * unit + (lines > 32))


def _run(node: Node) -> tuple[int, ...]:
    """The shape that is run over to compute the node, less any leading ones."""
    shape = node.args[0].shape if node.op == "reduce" else node.shape
    return shape[next((i for i, size in enumerate(shape) if size > 1), len(shape)) :]


def _domain(node: Node) -> object:
    if node.op in _ALONE or node.op in _PLACES:
        return node.number
    return _run(node), None if node.limit is None else node.limit.number


def _passes(x: Node, user: Node, ends: tuple[str, ...]) -> bool:
    """Whether `user` needs only the element of `x` that the same loop has just computed."""
    looked_up = user.op == "gather" and x is user.args[0]
    return not looked_up and x.op not in ends and _domain(x) == _domain(user)
