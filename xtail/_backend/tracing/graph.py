"""The graph, and the operations that its nodes stand for.

| `op` | `args` | `detail` |
|---|---|---|
| "input" | | its name |
| "constant" | | its value |
| a NumPy ufunc's name, "where", "cast" | the operands, which broadcast | |
| "scan", "reduce" | an array, whose last axis is run along | the ufunc's name |
| "gather" | an array, and clipped positions along its last axis | |
| "view" | an array, then the steps that must come before it is read | a `Layout` |
| "buffer" | | what tells it from the others |
| "put" | an array, and the view of a buffer that it is written to | |
| "sort" | a buffer with no NaN, to be sorted in place along its last axis | count, top, offsets |
| "scatter" | a 1-D buffer, positions in it, and what is added there; for one lane only | |
| "kernel" | arrays, then the buffers that it writes | the maker of its code, and sizes |
| "loop" | what its body reads from outside | a `Loop` |
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

FUNCTIONS: dict[Any, Callable[..., Any]] = {}  # NumPy's, for nodes; `functions` fills it
_MOST_NODES = 20_000  # beyond this, compiling would take longer than it could save


class Untraceable(Exception):
    """The function did something that the graph cannot express."""


@dataclass(eq=False)
class Loop:
    """`body` runs `times` times, or until `done` holds, as it may from the start."""

    depth: int
    times: int
    body: list["Node"] = field(default_factory=list, repr=False)
    done: "Node | None" = field(default=None, repr=False)
    closed: bool = False


class Layout(NamedTuple):
    """Where a view's elements lie. Each loop in `moving` adds its stride at every round."""

    offset: int
    strides: tuple[int, ...]
    moving: tuple[tuple[Loop, int], ...] = ()


@dataclass(eq=False, repr=False)
class Node(NDArrayOperatorsMixin):
    """An array with no values yet. Whatever would read or change them raises."""

    graph: "Graph"
    number: int  # nodes come after their arguments
    op: str
    args: tuple["Node", ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    detail: Any
    scope: Loop | None  # the innermost loop in which it changes
    limit: "Node | None"  # how much of the last axis is wanted, if not all

    __hash__ = object.__hash__
    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    mT = property(np.matrix_transpose)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **keywords: Any) -> Any:
        if method != "__call__" or keywords:
            raise Untraceable("an array was changed in place, or a ufunc took options")
        return self.__array_function__(ufunc, (), operands, {})

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            raise Untraceable(f"{function.__name__} has no compiled form")
        return FUNCTIONS[function](*args, **keywords)

    def __array__(self, *args: Any, **keywords: Any) -> Any:
        raise Untraceable("the value of an array was read")

    __bool__ = __float__ = __int__ = __iter__ = __array__

    def __getitem__(self, key: Any) -> "Node":
        key = key if isinstance(key, tuple) else (key,)
        if not all(x is None or x is ... or type(x) in (int, slice) for x in key):
            raise Untraceable("an array was used as an index")
        return self.viewed(lambda x: x[key if ... in key else (*key, ...)])

    @property
    def base(self) -> "Node":
        return self.args[0] if self.op == "view" else self

    @property
    def layout(self) -> Layout:
        if self.op == "view":
            return self.detail
        return Layout(0, _packed(self.shape))

    @property
    def contiguous(self) -> bool:
        return _is_packed(self.shape, self.layout.strides)

    def signature(self) -> tuple[Any, ...]:
        """Equal for the nodes of two graphs that compute the same."""
        detail = self.detail.tobytes() if self.op == "constant" else repr(self.detail)
        return self.op, self.shape, self.dtype, detail, *(x.number for x in inputs_of(self))

    def viewed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Node":
        """What `change` makes of this array. NumPy works out the strides, on untouched memory."""
        memory, (offset, strides, moving) = np.empty(self.base.size, np.int8), self.layout
        view = change(np.ndarray(self.shape, np.int8, memory, offset, strides))
        if view.size == 0:
            return np.empty(view.shape, self.dtype)  # type: ignore[return-value]
        if not np.may_share_memory(view, memory):
            return self.graph.add("cast", [self], self.shape, self.dtype).viewed(change)
        layout = Layout(view.ctypes.data - memory.ctypes.data, view.strides, moving)
        return self.laid_out(view.shape, layout)

    def laid_out(self, shape: tuple[int, ...], layout: Layout, after: Iterable["Node"] = ()) -> Any:
        args = [*(self.args if self.op == "view" else [self]), *after]
        whole = len(args) == 1 and shape == args[0].shape and _is_packed(shape, layout.strides)
        if whole and not layout.moving:
            return args[0]
        scope = layout.moving[-1][0] if layout.moving else None
        return self.graph.add("view", args, shape, self.dtype, layout, scope)

    def after(self, *steps: "Node") -> "Node":
        """This array, to be read only once `steps` are done."""
        return self.laid_out(self.shape, self.layout, steps)


class Graph:
    """Makes nodes, and makes no node twice."""

    def __init__(self) -> None:
        self.known: dict[Any, Node] = {}
        self.nodes: list[Node] = []
        self.trusted = True  # whether tracing the same call again would give the same graph
        self.loops: list[Loop] = []  # those being traced, the outermost first
        self.limit: tuple[Node, int] | None = None  # for new nodes with a last axis of this length

    def add(
        self,
        op: str,
        args: Iterable[Node],
        shape: tuple[int, ...],
        dtype: Any,
        detail: Any = None,
        scope: Loop | None = None,
    ) -> Node:
        args, dtype, limit = tuple(args), np.dtype(dtype), None
        run = args[0].shape if op == "reduce" else shape
        if self.limit and args and op != "view" and run[-1:] == self.limit[1:]:
            limit = self.limit[0]
        inputs = args if limit is None else (*args, limit)
        if any(x.graph is not self or (x.scope and x.scope.closed) for x in inputs):
            raise Untraceable("an array outlived the loop or the call that made it")
        if dtype.char not in "?bBhHiIlLqQfd" or not dtype.isnative or 0 in shape:
            raise Untraceable(f"an array has dtype {dtype} and shape {shape}")
        if (number := len(self.nodes)) > _MOST_NODES:
            raise Untraceable("the function is too long")
        mark = detail.tobytes() if op == "constant" else detail
        key = op, tuple(x.number for x in inputs), shape, dtype, mark, scope
        if key not in self.known:
            scopes = filter(None, [scope, *(x.scope for x in inputs)])
            scope = max(scopes, key=lambda loop: loop.depth, default=None)
            self.known[key] = Node(self, number, op, args, shape, dtype, detail, scope, limit)
            self.nodes.append(self.known[key])
        return self.known[key]

    def node(self, x: Any, dtype: Any = None) -> Node:
        """A node or anything that NumPy takes, as a node."""
        if not isinstance(x, Node):
            x = np.array(x, dtype, order="C")
            if x.size > 1 and x.tobytes() == x.flat[0].tobytes() * x.size:
                return self.node(x.flat[0]).viewed(lambda one: np.broadcast_to(one, x.shape))
            return self.add("constant", [], x.shape, x.dtype, x)
        return x if dtype is None or x.dtype == dtype else self.add("cast", [x], x.shape, dtype)

    def buffer(
        self, shape: tuple[int, ...], dtype: Any, purpose: Any = None, scope: Loop | None = None
    ) -> Node:
        """Memory. Buffers for the same `purpose` are the same buffer."""
        return self.add("buffer", [], shape, dtype, purpose or len(self.nodes), scope)

    def put(self, x: Any, place: Node) -> Node:
        return self.add("put", [self.node(x, place.dtype), place], place.shape, place.dtype)


def _packed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.prod(shape[i + 1 :]) for i in range(len(shape)))


def _is_packed(shape: tuple[int, ...], strides: tuple[int, ...]) -> bool:
    return all(n == 1 or a == b for n, a, b in zip(shape, strides, _packed(shape), strict=True))


def inputs_of(node: Node) -> tuple[Node, ...]:
    return node.args if node.limit is None else (*node.args, node.limit)


def inside(loop: Loop, x: Node, stride: int = 0) -> Node:
    """`x` as it is at each round of the loop, moved along by `stride` each time."""
    return x.laid_out(x.shape, x.layout._replace(moving=(*x.layout.moving, (loop, stride))))


def closing(loop: Loop) -> Node:
    """The node that runs a loop whose body is complete."""
    loop.closed = True
    ends = [*loop.body, *([] if loop.done is None else [loop.done])]
    outside = [x for x in reached(ends, loop) if x.scope is not loop]
    return ends[0].graph.add("loop", outside, (), bool, loop)


def kernel(
    maker: Callable[..., Any],
    arrays: list[Node],
    memory: list[tuple[int, Any]],
    sizes: tuple[int, ...],
) -> Node:
    """Run code written for the machine on `arrays`. It is also given buffers of these sizes and
    dtypes, of which the last is its result, and then the `sizes`."""
    graph = arrays[0].graph
    buffers = [graph.buffer((size,), dtype) for size, dtype in memory]
    step = graph.add("kernel", [*map(in_memory, arrays), *buffers], (), bool, (maker, sizes))
    return buffers[-1].after(step)


def in_memory(x: Node) -> Node:
    """`x`, in one piece and with a value for each row."""
    ready = x.contiguous and x.base.op != "constant"
    return x if ready else x.graph.add("cast", [x], x.shape, x.dtype)


def reached(roots: Iterable[Node], scope: Loop | None) -> list[Node]:
    """What `roots` need, in order: the nodes of `scope`, and those outside it that they read."""
    found, waiting = set(), list(roots)
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += inputs_of(node) if node.scope is scope else ()
    return sorted(found, key=lambda node: node.number)
