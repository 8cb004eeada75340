"""The backend whose arrays are nodes of a graph, or NumPy's own where they are known."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from xtail._backend.base import Array, Arrays, Backend, cut, resized
from xtail._backend.on_numpy import NumPy
from xtail._backend.tracing import functions
from xtail._backend.tracing.graph import Graph, Loop, Node, Untraceable, closing, inside

T = TypeVar("T")


def _special(name: str) -> Any:
    """SciPy's function for known arrays, and else the Array API's, in double precision."""

    def method(self: "Tracer", *arrays: Array) -> Array:
        if not _any_traced(arrays):
            return getattr(self.known, name)(*arrays)
        double = Tracer(np.dtype(np.float64), self.graph)
        return self.real(getattr(Backend, name)(double, *map(double.real, arrays)))

    return method


class Tracer(Backend):
    """Records the operations on its `input`s. It knows nothing `surely` of those, so one graph
    serves all data."""

    ways = 4  # sums that a processor can add to side by side

    def __init__(self, dtype: np.dtype, graph: Graph | None = None) -> None:
        super().__init__(np, dtype)
        self.graph, self.known = graph or Graph(), NumPy(np, dtype)
        self.assumed: list[Node] | None = None  # a list, if what holds `usually` is taken to hold
        self.kernels: dict[str, Callable[..., Node]] = {}  # for `native`

    def input(self, name: str, shape: tuple[int, ...], dtype: Any) -> Node:
        return self.graph.add("input", [], shape, dtype, name)

    def array(self, x: Any, dtype: Any) -> Array:
        return self.graph.node(x, dtype) if isinstance(x, Node) else np.asarray(x, dtype)

    def traced(self, x: Array) -> bool:
        return isinstance(x, Node)

    def distrust(self) -> None:
        self.graph.trusted = False

    def surely(self, condition: Array) -> bool:
        return not self.traced(condition) and bool(np.all(condition))

    def usually(self, condition: Array) -> bool:
        if self.assumed is None or not self.traced(condition) or condition.scope:
            return self.surely(condition)
        self.assumed.append(np.all(condition))  # type: ignore[arg-type]
        return True

    def at_most(self, counts: Array, bound: int) -> int:
        return bound if self.traced(counts) else self.known.at_most(counts, bound)

    gammaln, digamma, trigamma = _special("gammaln"), _special("digamma"), _special("trigamma")
    betainc, scaled_exp1 = _special("betainc"), _special("scaled_exp1")

    def descending(self, x: Array, top: int | None = None) -> Array:
        return (functions if self.traced(x) else self.known).descending(x, top)

    def descending_with(self, x: Array, *others: Array) -> list[Array]:
        return (functions if _any_traced((x, others)) else self.known).descending_with(x, *others)

    def cumsum(self, x: Array) -> Array:
        return functions.scan("add", x) if self.traced(x) else self.known.cumsum(x)

    def cummax(self, x: Array) -> Array:
        return functions.scan("maximum", x) if self.traced(x) else self.known.cummax(x)

    def gather(self, x: Array, index: Array) -> Array:
        return functions.gather(x, index) if _any_traced((x, index)) else super().gather(x, index)

    def matmul(self, a: Array, b: Array) -> Array:
        """Several columns of a known matrix at once, since each sum waits for its last term."""
        known = self.traced(a) and not self.traced(b) and b.ndim == 2
        if not known or (ways := math.gcd(b.shape[1], self.ways)) == 1:
            return np.matmul(a, b)
        # Each column is stored in one piece.
        parts = [np.ascontiguousarray(part.T) for part in np.split(b, ways, axis=1)]
        return np.concat([np.sum(a[..., None, :] * part, axis=-1) for part in parts], axis=-1)

    def native(self, name: str, twin: Callable[..., Array], *arrays: Array, **sizes: int) -> Array:
        if name not in self.kernels or not _any_traced(arrays):
            return twin(self, *arrays, **sizes)
        return self.kernels[name](*map(self.graph.node, arrays), **sizes)

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        raise Untraceable("random draws have no compiled form")

    def up_to(self, stop: Array, length: int, sums: Callable[[], T]) -> T:
        outer, self.graph.limit = self.graph.limit, (self.graph.node(stop, np.int64), length)
        if stop.size > 1 or outer:
            self.graph.limit = outer
        result = sums()
        self.graph.limit = outer
        return result

    # Loops

    def repeat(self, step: Callable[[T], T], state: T, times: int) -> T:
        return self.until(None, step, state, times)

    def until(
        self, done: Callable[[T], Array] | None, step: Callable[[T], T], state: T, limit: int
    ) -> T:
        while limit > 0 and not _any_traced(state):
            if done and self.surely(done(state)):
                return state
            state, limit = step(state), limit - 1
        if limit <= 0:
            return state
        start = [self.graph.node(x) for x in _leaves(state)]
        for _ in start:  # each time that a step widens the state, it is traced again
            with self._loop(limit) as (loop, buffer):
                places = [buffer(x.shape, x.dtype) for x in start]
                filled = [self.graph.put(x, place) for x, place in zip(start, places, strict=True)]
                now = [inside(loop, place.after(*filled)) for place in places]
                after = step(_rebuilt(state, iter(now)))
                new = [self.graph.node(x) for x in _leaves(after)]
                wider = [_widened(old, x) for old, x in zip(start, new, strict=True)]
                if settled := all(a is b for a, b in zip(start, wider, strict=True)):
                    # All is computed before anything is overwritten.
                    new = [self.graph.add("cast", [x], x.shape, x.dtype) for x in new]
                    ends = []
                    if done:
                        flag = buffer((), bool)
                        loop.done = flag.after(self.graph.put(False, flag))
                        ends.append(self.graph.put(np.all(done(after)), inside(loop, loop.done)))
                    pairs = zip(new, now, strict=True)
                    loop.body = [self.graph.put(x.after(*new, *ends), place) for x, place in pairs]
            if settled:
                ran = closing(loop)
                return _rebuilt(state, (place.after(ran) for place in places))
            loop.closed = True
            start = wider
        raise Untraceable("a loop's state changes its shape")

    def blockwise(
        self, function: Callable[[Arrays], Arrays], arrays: Arrays, *, axis: int, cost: int
    ) -> Arrays:
        """One position at a time, so that a search ends as soon as that position's does."""
        length = max(x.shape[axis] for x in arrays.values())
        if length == 1:
            return function(arrays)
        with self._loop(length) as (loop, buffer):

            def position(x: Array) -> Array:
                if x.shape[axis] == 1:
                    return x
                x = self.graph.node(x)
                return inside(loop, cut({"": x}, axis, 0, 1)[""], x.layout.strides[axis])

            parts = function({name: position(x) for name, x in arrays.items()})
            wholes = {
                name: buffer(resized(x.shape, axis, length), x.dtype) for name, x in parts.items()
            }
            loop.body = [self.graph.put(parts[name], position(x)) for name, x in wholes.items()]
        ran = closing(loop)
        return {name: x.after(ran) for name, x in wholes.items()}

    @contextlib.contextmanager
    def _loop(self, times: int) -> Iterator[tuple[Loop, Callable[..., Node]]]:
        """A new loop, and a maker of buffers that outlive it."""
        graph, loop = self.graph, Loop(len(self.graph.loops) + 1, times)
        outer = graph.loops[-1] if graph.loops else None
        graph.loops.append(loop)
        yield loop, lambda shape, dtype: graph.buffer(shape, dtype, scope=outer)
        graph.loops.pop()


def _widened(old: Node, new: Node) -> Array:
    shape, dtype = np.broadcast_shapes(old.shape, new.shape), np.result_type(old.dtype, new.dtype)
    same = (shape, dtype) == (old.shape, old.dtype)
    return old if same else np.broadcast_to(old.graph.node(old, dtype), shape)


def _leaves(tree: Any) -> list[Any]:
    if isinstance(tree, tuple | list | dict):
        return [
            x for part in (tree.values() if isinstance(tree, dict) else tree) for x in _leaves(part)
        ]
    return [tree]


def _any_traced(tree: Any) -> bool:
    return any(isinstance(x, Node) for x in _leaves(tree))


def _rebuilt(tree: Any, leaves: Iterator[Node]) -> Any:
    if isinstance(tree, dict):
        return {name: _rebuilt(part, leaves) for name, part in tree.items()}
    if isinstance(tree, tuple | list):
        return getattr(tree, "_make", type(tree))([_rebuilt(part, leaves) for part in tree])
    return next(leaves)
