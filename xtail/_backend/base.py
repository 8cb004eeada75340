"""The Array API, bound to a dtype and a device, plus the operations that it lacks.

Every method here is written in the standard alone, so this class serves any conforming library
as it is. A subclass replaces a method where its library can do better.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from xtail._backend import special
from xtail._backend.records import flattened, refilled

Array: TypeAlias = Any
Arrays: TypeAlias = dict[str, Array]
T = TypeVar("T")


class Backend:
    """An array namespace: any name not defined here is the library's own."""

    block = 2**24  # elements in the largest temporary of one block of work
    compiles = False  # whether each new shape or static argument costs a compilation
    differentiates = False

    def __init__(self, api: Any, dtype: Any, device: Any = None) -> None:
        self.api, self.dtype, self.device = api, dtype, device
        self.index_dtype = self._index_dtype()
        limits = api.finfo(dtype)
        self.eps, self.tiny = float(limits.eps), float(limits.smallest_normal)
        self.itemsize = limits.bits // 8

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(self.api, name)
        setattr(self, name, value)
        return value

    def _index_dtype(self) -> Any:
        return self.api.__array_namespace_info__().default_dtypes(device=self.device)["indexing"]

    # Making arrays

    def array(self, x: Any, dtype: Any) -> Array:
        """`x`, from the host or from this library, as an array of `dtype` on the device."""
        if isinstance(x, np.ndarray):
            x = x.copy()  # some libraries refuse read-only memory and negative strides
        elif isinstance(x, np.generic):
            x = x.item()
        elif hasattr(x, "dtype"):
            return self.api.astype(x, dtype, copy=False)
        return self.api.asarray(x, dtype=dtype, device=self.device)

    def real(self, x: Any) -> Array:
        return self.array(x, self.dtype)

    def integer(self, x: Any) -> Array:
        return self.array(x, self.index_dtype)

    def arange(self, start: int, stop: int, *, real: bool = False) -> Array:
        dtype = self.dtype if real else self.index_dtype
        return self.api.arange(start, stop, dtype=dtype, device=self.device)

    def filled(self, shape: tuple[int, ...], value: float, dtype: Any = None) -> Array:
        dtype = self.dtype if dtype is None else dtype
        return self.api.full(shape, value, dtype=dtype, device=self.device)

    def to_host(self, x: Array) -> np.ndarray:
        return np.from_dlpack(x, device="cpu")

    # Elementwise

    def clip(self, x: Array, low: Any, high: Any) -> Array:
        """Where the bounds cross, `low` wins. (array-api-compat's clip waits for the device.)"""
        return self.maximum(self.minimum(x, high), low)

    def fill(self, x: Array, valid: Array, otherwise: Any) -> Array:
        """`x` where `valid`, else `otherwise`; it may keep the shape of `x` if all is valid."""
        return x if self.surely(valid) else self.where(valid, x, otherwise)

    gammaln = special.gammaln
    digamma = special.digamma
    trigamma = special.trigamma
    scaled_exp1 = special.scaled_exp1
    betainc = special.betainc

    # Along the last axis

    def ascending(self, x: Array) -> Array:
        """Sorted, with NaN last."""
        return self.api.sort(x, axis=-1, stable=False)

    def descending(self, x: Array, top: int | None = None) -> Array:
        """Sorted from the largest, with NaN last; only the first `top` if given."""
        return -self.ascending(-x)[..., :top]

    def descending_with(self, x: Array, *others: Array) -> list[Array]:
        """`descending(x)`, and the `others` in its order. They break its ties, largest first."""
        order = None
        for key in (*others[::-1], x):
            key = self.constant(key if order is None else self.gather(key, order))
            step = self.integer(self.api.argsort(-key, axis=-1, stable=True))
            order = step if order is None else self.gather(order, step)
        return [self.gather(y, order) for y in (x, *others)]

    def sorting_order(self, x: Array) -> Array:
        return self.api.argsort(x, axis=-1, stable=False)

    def cumsum(self, x: Array) -> Array:
        return self.api.cumulative_sum(x, axis=-1)

    def cummax(self, x: Array) -> Array:
        shift = 1
        while shift < x.shape[-1]:
            later = self.maximum(x[..., shift:], x[..., :-shift])
            x, shift = self.concat([x[..., :shift], later], axis=-1), 2 * shift
        return x

    def median(self, x: Array, count: Array) -> Array:
        """That of the `count` smallest values, with the axis kept."""
        ordered = self.ascending(x)
        return (self.gather(ordered, (count - 1) // 2) + self.gather(ordered, count // 2)) / 2

    def total(self, x: Array) -> Array:
        """The sum, with the axis kept."""
        return self.api.sum(x, axis=-1, keepdims=True)

    def dot(self, a: Array, b: Array) -> Array:
        """The sum of products, with the axis kept."""
        return self.total(a * b)

    def count(self, condition: Array) -> Array:
        """How many entries are true, with the axis kept."""
        return self.integer(self.total(self.integer(condition)))

    def gather(self, x: Array, index: Array) -> Array:
        """`x[..., index]` row by row. The leading axes broadcast, and the index is clipped."""
        index = self.clip(index, 0, x.shape[-1] - 1)
        if all(size == 1 for size in index.shape[:-1]):
            return self.take(x, self.reshape(index, (-1,)), axis=-1)
        return self.take_along_axis(x, index, axis=-1)

    def group_sums(self, x: Array, group: Array, groups: int) -> Array:
        """The sum of `x` where `group`, which never falls along a row, is 0 ... groups - 1."""
        sums = [self.total(self.where(group == j, x, 0.0)) for j in range(groups)]
        return self.concat(sums, axis=-1)

    def transposed(self, x: Array) -> Array:
        """The transpose of a matrix, laid out afresh."""
        return self.matrix_transpose(x)

    def gather_rows(self, table: Array, index: Array) -> Array:
        """`table[r, index[r, t, 0], :]` at each r and t. The index must be in range."""
        rows, length, width = table.shape
        flat = self.reshape(index + length * self.arange(0, rows)[:, None, None], (-1,))
        taken = self.take(self.reshape(table, (rows * length, width)), flat, axis=0)
        return self.reshape(taken, (rows, index.shape[1], width))

    # Shortcuts that only a library whose arrays are free to read can take

    def surely(self, condition: Array) -> bool:
        """True if `condition` is known to hold everywhere, without waiting for a device.

        A result never depends on the answer: it only lets work be skipped.
        """
        return False

    def usually(self, condition: Array) -> bool:
        """`surely`, for a condition on a row that most rows meet and that saves much work. Fused
        code then holds both versions, and each row takes its own."""
        return self.surely(condition)

    def shared(self, x: Array) -> Array:
        """`x`, or just its first row if every row is known to be the same."""
        return x

    def at_most(self, counts: Array, bound: int) -> int:
        """A number that no count exceeds: `bound`, unless a smaller one is known."""
        return bound

    def up_to(self, stop: Array, length: int, sums: Callable[[], T]) -> T:
        """`sums()`, which adds up elementwise terms of this `length`. The terms from position
        `stop` on are 0, and may be skipped."""
        return sums()

    def only(
        self,
        live: Array,
        function: Callable[[Arrays], tuple[Array, ...]],
        arrays: Arrays,
        axis: int,
    ) -> tuple[Array, ...]:
        """`function(arrays)`, but free to give NaN at the positions along `axis` where nothing is
        `live`. Every result has the shape of `live`."""
        return function(arrays)

    def traced(self, x: Array) -> bool:
        """Whether `x` has no value yet."""
        return False

    def tracked(self, x: Array) -> bool:
        """Whether a copy of `x` on the host would lose track of a transformation."""
        return self.traced(x)

    def quiet(self) -> contextlib.AbstractContextManager[Any]:
        """A context in which floating-point exceptions are neither reported nor raised."""
        return np.errstate(all="ignore")

    # Loops

    def run(self, function: Callable[..., T], plan: Hashable, *records: Any, cost: int) -> T:
        """`function(xp, plan, *records)`, which is pure and treats each row apart from the others.

        Its arguments and its result are `records` of arrays whose first axis is that of the rows,
        or has the length 1. So a backend may cut them into blocks, as `cost` allows (see
        `blockwise`), and may compile the function, with an `xp` of its own choosing. The first
        array of the first record has every row. A plan that takes many passes over a row says
        about how many in its `effort`.
        """
        return self.compiled(in_blocks)((self, function, plan, cost), records)

    def native(self, name: str, twin: Callable[..., Array], *arrays: Array, **sizes: int) -> Array:
        """`twin(xp, *arrays, **sizes)`, or the same from a kernel of this name, if there is one."""
        return twin(self, *arrays, **sizes)

    def distrust(self) -> None:
        """Note that the function being run calls a user's code, whose variables may change. A
        trace of it is then checked at every call."""

    def compiled(self, function: Callable[..., T]) -> Callable[..., T]:
        """`function`, whose first argument is hashable and whose others hold arrays."""
        return function

    def until(self, done: Callable[[T], Array], step: Callable[[T], T], state: T, limit: int) -> T:
        """Apply `step` until `done` holds everywhere, at most `limit` times.

        `step` must leave finished entries as they are: the test waits for the device, so it is
        made only every fourth step.
        """
        for count in range(1, limit + 1):
            state = step(state)
            if count % 4 == 0 and bool(self.all(done(state))):
                break
        return state

    def repeat(self, step: Callable[[T], T], state: T, times: int) -> T:
        for _ in range(times):
            state = step(state)
        return state

    def map(self, function: Callable[[Any], T], items: Sequence[Any]) -> Iterable[T]:
        return map(function, items)

    def accumulate(self, term: Callable[[Any], tuple[Array, ...]], count: int) -> tuple[Array, ...]:
        """The sums, in order, of `term(0)` ... `term(count - 1)`."""
        terms = iter(self.map(term, range(count)))
        sums = next(terms)
        for parts in terms:
            sums = tuple(a + b for a, b in zip(sums, parts, strict=True))
        return sums

    def concat_over(self, part: Callable[[Any], Array], count: int) -> Array:
        """`part(0)` ... `part(count - 1)`, joined along the last axis."""
        return self.concat(list(self.map(part, range(count))), axis=-1)

    def spans(self, length: int) -> list[range]:
        """Consecutive ranges, covering 0 ... length - 1, in which to reduce a long row."""
        return [range(length)]

    def blockwise(
        self, function: Callable[[Arrays], Arrays], arrays: Arrays, *, axis: int, cost: int
    ) -> Arrays:
        """`function(arrays)`, computed in blocks along `axis` so as to bound its memory.

        `cost` is the number of elements that one position along the axis adds to the largest
        temporary. Arrays of length 1 along the axis, in or out, stand for every position.
        """
        length = max([x.shape[axis] for x in arrays.values()])
        if length == 1 or (size := self.block_size(length, cost)) >= length:
            return function(arrays)
        return self._in_blocks(function, arrays, axis, length, size)

    def block_size(self, length: int, cost: int) -> int:
        """The size of equal blocks, as few as `cost` allows."""
        blocks = max(1, -(-length // max(1, self.block // max(1, cost))))
        return -(-length // blocks)

    def _in_blocks(
        self,
        function: Callable[[Arrays], Arrays],
        arrays: Arrays,
        axis: int,
        length: int,
        size: int,
    ) -> Arrays:
        parts = []
        for start in range(0, length, size):
            stop = min(start + size, length)
            part = function(cut(arrays, axis, start, stop))
            parts.append({name: self.stretch(x, axis, stop - start) for name, x in part.items()})
        return {name: self.concat([part[name] for part in parts], axis=axis) for name in parts[0]}

    def stretch(self, x: Array, axis: int, length: int) -> Array:
        return self.broadcast_to(x, resized(x.shape, axis, length))

    # Derivatives

    def constant(self, x: Array) -> Array:
        """`x`, with no derivative."""
        return x

    def implicit_root(
        self, residual: Callable[[Array], Array], search: Callable[[], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        """What `search` returns, a root and a flag, with the root differentiated as a zero of the
        elementwise `residual` and not through the search."""
        return search()

    def differentiated_as(self, fast: Callable[[], T], plain: Callable[[], T], *inputs: Array) -> T:
        """The values of `fast` with the derivatives of `plain`: the same function of `inputs`."""
        return fast()

    def with_tangents(self, x: Array, smoother: Callable[..., Any], *others: Array) -> Array:
        """`x`, with its tangents passed through `smoother(x, *others)`: a linear function, whose
        method `transposed` serves reverse mode."""
        return x

    # Random numbers

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        """Draws in [0, 1], the same for the same seed and integer stream."""
        return self.real(np.random.default_rng([seed, int(stream)]).random(shape))

    def exponential(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        return -self.log(self.maximum(self.uniform(seed, stream, shape), self.eps / 4))


def in_blocks(task: tuple[Backend, Callable[..., T], Hashable, int], records: tuple[Any, ...]) -> T:
    """`Backend.run`, on the blocks of rows that `blockwise` makes."""
    xp, function, plan, cost = task
    if records[0][0].shape[0] == 1:
        return function(xp, plan, *records)
    forms: dict[None, T] = {}

    def block(arrays: Arrays) -> Arrays:
        forms[None] = result = function(xp, plan, *refilled(records, arrays))
        return flattened(result)

    arrays = xp.blockwise(block, flattened(records), axis=0, cost=cost)
    return refilled(forms[None], arrays)


def resized(shape: Sequence[int], axis: int, length: int) -> tuple[int, ...]:
    sizes = list(shape)
    sizes[axis] = length
    return tuple(sizes)


def along(axis: int, ndim: int, start: int, stop: int) -> tuple[Any, ...]:
    """The index of `start:stop` along `axis`."""
    return (*[slice(None)] * (axis % ndim), slice(start, stop), ...)


def cut(arrays: Arrays, axis: int, start: int, stop: int) -> Arrays:
    return {
        name: x if x.shape[axis] == 1 else x[along(axis, x.ndim, start, stop)]
        for name, x in arrays.items()
    }
