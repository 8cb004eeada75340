"""NumPy: cache-sized blocks on threads, and arrays that cost nothing to read."""

import functools
import itertools
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from xtail._backend import fusing
from xtail._backend.base import Array, Arrays, Backend, along, cut, resized
from xtail._backend.threads import thread_count, threaded_map

T = TypeVar("T")

_LONG_ROW = 2**19  # values, from which one sort is shared among threads


def top_values(x: np.ndarray, top: int | None) -> np.ndarray:
    """`Backend.descending`, by a partition where less than half of a row is wanted."""
    work = np.negative(x, order="C")
    if top is not None and 2 * top < x.shape[-1]:
        work.partition(top - 1, axis=-1)
        work = work[..., :top].copy()
    if work.size == work.shape[-1] >= _LONG_ROW:
        _sort_on_threads(work.reshape(-1))
    else:
        work.sort(axis=-1)
    return np.negative(work, out=work)[..., :top]


def _sort_on_threads(row: np.ndarray) -> None:
    """Part the row at its median, and those parts at theirs, until each thread has one to sort."""

    def halves(part: np.ndarray) -> list[np.ndarray]:
        part.partition(middle := len(part) // 2)
        return np.split(part, [middle])

    parts = [row]
    while 2 * len(parts) <= thread_count() and len(parts[0]) >= _LONG_ROW // 2:
        parts = [half for pair in threaded_map(halves, parts) for half in pair]
    for _ in threaded_map(np.ndarray.sort, parts):
        pass


def order_with(x: np.ndarray, others: Sequence[np.ndarray]) -> np.ndarray:
    """The order of `Backend.descending_with`.

    Each value's position replaces its last bits, so that a plain sort of integers finds the order.
    The few neighbours that the other bits do not tell apart are then sorted again in full. Where
    they are many, as in rounded data, the others are put in order first. A lone 0 or 1 takes a bit.
    """

    def in_turn() -> np.ndarray:
        first = order_with(others[0], others[1:])
        return _taken(first, order_with(_taken(x, first), ()))

    width, bits = x.shape[-1], (x.shape[-1] - 1).bit_length()
    flag = len(others) == 1 and np.array_equal(others[0], others[0] > 0)
    settled, head = flag or not others, np.sort(x.flat[: min(width, 512)])
    if not settled and 4 * np.count_nonzero(head[1:] == head[:-1]) > len(head):
        return in_turn()
    low, keys = (1 << bits + flag) - 1, np.subtract(0.0, x, dtype=np.float64, order="C")
    np.copyto(keys, np.nan, where=np.isnan(keys))  # of one sign
    keys = keys.view(np.int64)
    keys ^= (keys >> 63) & (2**63 - 1)
    keys &= ~low
    keys |= np.arange(width)
    if flag:
        keys |= (others[0] == 0) << np.int64(bits)
    keys.sort(axis=-1)
    alike = np.zeros(x.shape, bool)  # to the one before
    alike[..., 1:] = (keys[..., 1:] ^ keys[..., :-1]).view(np.uint64) <= low
    keys &= (1 << bits) - 1
    if 8 * np.count_nonzero(alike) > x.size:
        if not settled:
            return in_turn()
        values = _taken(x, keys)
        if not np.any(values[..., 1:] > values[..., :-1]):
            return keys
    if alike.any():
        follows, order = alike.reshape(-1), keys.reshape(-1)
        (places,) = (follows | np.roll(follows, -1)).nonzero()
        source = order[places] + places // width * width
        ties = [-y.reshape(-1)[source] for y in (*others[::-1], x)]
        order[places] = order[places][np.lexsort([*ties, np.cumsum(~follows[places])])]
    return keys


def _flat(order: np.ndarray) -> np.ndarray:
    """Positions in each row, as positions in the whole array."""
    return order + np.arange(0, order.size, order.shape[-1]).reshape((*order.shape[:-1], 1))


def _taken(x: np.ndarray, order: np.ndarray) -> np.ndarray:
    return x.take(_flat(order), mode="clip")


class NumPy(Backend):
    block = 2**19  # larger than a core's cache, but threads hand over the lock at every call

    def _index_dtype(self) -> Any:
        return np.dtype(np.intp)

    def array(self, x: Any, dtype: Any) -> Array:
        return np.asarray(x, dtype=dtype)

    def real(self, x: Any) -> Array:
        return np.asarray(x, self.dtype)

    def integer(self, x: Any) -> Array:
        return np.asarray(x, self.index_dtype)

    def arange(self, start: int, stop: int, *, real: bool = False) -> Array:
        return np.arange(start, stop, dtype=self.dtype if real else self.index_dtype)

    def filled(self, shape: tuple[int, ...], value: float, dtype: Any = None) -> Array:
        out = np.empty(shape, self.dtype if dtype is None else dtype)
        out.fill(value)
        return out

    def reshape(self, x: Array, shape: tuple[int, ...]) -> Array:
        return x.reshape(shape)

    def broadcast_to(self, x: Array, shape: tuple[int, ...]) -> Array:
        if type(x) is not np.ndarray or x.size != 1 or x.ndim > len(shape):
            return np.broadcast_to(x, shape)
        view = np.ndarray(shape, x.dtype, x, 0, (0,) * len(shape))
        view.setflags(write=False)
        return view

    def min(self, x: Array, axis: int, keepdims: bool) -> Array:
        return np.minimum.reduce(x, axis, keepdims=keepdims)  # type: ignore[call-overload]

    def gammaln(self, x: Array) -> Array:
        return _special().gammaln(x)

    def digamma(self, x: Array) -> Array:
        return _special().digamma(x)

    def betainc(self, a: Array, b: Array, x: Array) -> Array:
        return _special().betainc(a, b, x)

    def scaled_exp1(self, t: Array) -> Array:
        return np.exp(t) * _special().exp1(t)

    def ascending(self, x: Array) -> Array:
        return np.sort(x, axis=-1)

    def descending(self, x: Array, top: int | None = None) -> Array:
        keep_freed_memory()
        return top_values(x, top)

    def descending_with(self, x: Array, *others: Array) -> list[Array]:
        keep_freed_memory()
        x, *rest = np.broadcast_arrays(x, *others)
        places = _flat(order_with(x, rest))
        return [y.take(places, mode="clip") for y in (x, *rest)]

    def cumsum(self, x: Array) -> Array:
        if x.dtype == np.float32:  # NumPy adds in sequence, which drifts in single precision
            return self.cumsum(x.astype(np.float64)).astype(np.float32)
        if x.ndim > 1 and x.strides[-1] > x.strides[-2] > 0 and x.size > 256 * x.shape[-1]:
            out = x.astype(np.result_type(x, np.intp))  # a transposed matrix is added row by row
            for before, now in itertools.pairwise(np.moveaxis(out, -1, 0)):
                now += before
            return out
        if x.shape[-1] < 2048 or x.dtype.kind != "f":
            return np.add.accumulate(x, axis=-1)
        out = np.empty(x.shape, x.dtype)
        for row in np.ndindex(x.shape[:-1]):  # over a few long rows at once, NumPy keeps the lock
            np.add.accumulate(x[row], out=out[row])
        return out

    def median(self, x: Array, count: Array) -> Array:
        if count.size != 1 or not 1 < (middle := count.item()) <= x.shape[-1]:
            return super().median(x, count)
        x = np.partition(x, middle // 2, axis=-1)
        upper = x[..., middle // 2 : middle // 2 + 1]
        lower = upper if middle % 2 else np.maximum.reduce(x[..., : middle // 2], -1, keepdims=True)
        return (lower + upper) / 2

    def cummax(self, x: Array) -> Array:
        return np.maximum.accumulate(x, axis=-1)

    def total(self, x: Array) -> Array:
        return np.add.reduce(x, axis=-1, keepdims=True)

    def dot(self, a: Array, b: Array) -> Array:
        if self.itemsize == 4 and a.shape[-1] > 1024:  # only the plain sum is pairwise
            return self.total(a * b)
        if 64 <= a.shape[-1] <= 8192 and a.shape == b.shape:  # longer, and BLAS starts threads
            return np.vecdot(a, b)[..., None]
        return np.einsum("...i,...i->...", a, b)[..., None]

    def count(self, condition: Array) -> Array:
        if condition.size == condition.shape[-1]:  # only the flat count is vectorised
            return np.array(np.count_nonzero(condition), np.intp, ndmin=condition.ndim)
        narrow = np.uint16 if condition.shape[-1] < 2**16 else np.intp  # which adds faster
        return np.add.reduce(condition, axis=-1, keepdims=True, dtype=narrow).astype(np.intp)

    def gather(self, x: Array, index: Array) -> Array:
        if index.size == index.shape[-1] and x.flags.c_contiguous:  # `take` would copy any other
            return x.take(index.ravel(), -1, None, "clip")
        index = self.clip(index, 0, (width := x.shape[-1]) - 1)
        if index.size == index.shape[-1]:
            return x[..., index.reshape(-1)]
        if not x.flags.c_contiguous:
            return np.take_along_axis(x, index, axis=-1)
        starts = np.arange(0, x.size, width).reshape((*x.shape[:-1], 1))
        return x.take(index + starts, mode="clip")

    def transposed(self, x: Array) -> Array:
        return np.ascontiguousarray(x.T)

    def surely(self, condition: Array) -> bool:
        if (size := condition.size) == 1:
            return bool(condition)
        return bool(condition.all() if size > 4096 else np.count_nonzero(condition) == size)

    def shared(self, x: Array) -> Array:
        return x[:1] if len(x) == 1 or self.surely(x == x[:1]) else x

    def at_most(self, counts: Array, bound: int) -> int:
        return min(bound, max(1, counts.item()) if counts.size == 1 else int(counts.max(initial=1)))

    def only(
        self,
        live: Array,
        function: Callable[[Arrays], tuple[Array, ...]],
        arrays: Arrays,
        axis: int,
    ) -> tuple[Array, ...]:
        (kept,) = live.any(axis=tuple(set(range(live.ndim)) - {axis})).nonzero()
        if not 0 < len(kept) <= 0.8 * live.shape[axis]:
            return function(arrays)
        parts = function(
            {name: x if x.shape[axis] == 1 else x.take(kept, axis) for name, x in arrays.items()}
        )
        results = tuple(self.filled(live.shape, np.nan) for _ in parts)
        for result, part in zip(results, parts, strict=True):
            result[(*[slice(None)] * axis, kept)] = part
        return results

    def run(self, function: Callable[..., T], plan: Hashable, *records: Any, cost: int) -> T:
        fused = fusing.run(self.dtype, function, plan, records, cost)
        return super().run(function, plan, *records, cost=cost) if fused is None else fused

    def until(self, done: Callable[[T], Array], step: Callable[[T], T], state: T, limit: int) -> T:
        for _ in range(limit):
            if self.surely(done(state)):
                break
            state = step(state)
        return state

    def map(self, function: Callable[[Any], T], items: Sequence[Any]) -> Iterable[T]:
        return threaded_map(function, items)

    def spans(self, length: int) -> list[range]:
        if 0 < 4 * length <= self.block:
            return [range(length)]
        size = self.block_size(length, 4)
        return [range(start, min(start + size, length)) for start in range(0, length, size)]

    def _in_blocks(
        self,
        function: Callable[[Arrays], Arrays],
        arrays: Arrays,
        axis: int,
        length: int,
        size: int,
    ) -> Arrays:
        keep_freed_memory()
        # One array for each shape of a result: a block with no failure has a smaller status.
        kept: dict[str, dict[tuple[int, ...], tuple[Array, list[int]]]] = {}
        lock = threading.Lock()

        def work(start: int) -> None:
            for name, x in function(cut(arrays, axis, start, start + size)).items():
                shape = resized(x.shape, axis, length)
                with lock:
                    if shape not in (shapes := kept.setdefault(name, {})):
                        shapes[shape] = np.empty(shape, x.dtype), []
                    out, starts = shapes[shape]
                    starts.append(start)
                out[along(axis, x.ndim, start, start + size)] = x

        def joined(parts: list[tuple[Array, list[int]]]) -> Array:
            if len(parts) == 1:
                return parts[0][0]
            out = np.empty(np.broadcast_shapes(*(x.shape for x, _ in parts)), parts[0][0].dtype)
            for x, starts in parts:
                for place in (along(axis, x.ndim, start, start + size) for start in starts):
                    out[place] = x[place]
            return out

        for _ in threaded_map(work, range(0, length, size)):
            pass
        return {name: joined(list(shapes.values())) for name, shapes in kept.items()}

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        return self.real(_generator(seed, stream).random(shape))

    def exponential(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        return self.real(_generator(seed, stream).standard_exponential(shape))


def _generator(seed: int, stream: Any) -> "np.random.Generator":
    return np.random.Generator(np.random.SFC64([seed, int(stream)]))


@functools.cache
def _special() -> Any:
    """`scipy.special`, imported when first needed: it takes longer than all of xtail."""
    from scipy import special

    return special


@functools.cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each block's temporaries to the system, to fault them in again.

    Its thresholds follow the largest allocation freed so far, up to 32 MiB. No page is touched.
    """
    np.empty(31 * 2**20, np.uint8)
