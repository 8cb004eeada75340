"""JAX: compiled loops and implicit derivatives."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from xtail._backend import jax_meshes, jax_rows, jax_scans
from xtail._backend.base import Array, Arrays, Backend, along
from xtail._backend.jax_compiled import polygamma
from xtail._backend.pytrees import register_pytrees

T = TypeVar("T")


def backend_for(dtype: Any) -> Backend:
    widest = jax.dtypes.canonicalize_dtype(np.float64)  # float32 unless the user enabled x64
    narrow = jnp.issubdtype(dtype, jnp.floating) and dtype.itemsize <= 4
    return _backend(np.dtype(np.float32) if narrow else widest)


@functools.cache
def _backend(dtype: Any) -> Backend:
    register_pytrees()
    return Jax(jnp, dtype)


class Jax(Backend):
    block = 2**23
    compiles = differentiates = True

    def _index_dtype(self) -> Any:
        return np.dtype(np.int32)

    def array(self, x: Any, dtype: Any) -> Array:
        return jnp.asarray(x, dtype=dtype)

    def to_host(self, x: Array) -> np.ndarray:
        return np.asarray(x)

    def gammaln(self, x: Array) -> Array:
        return polygamma(-1, self.real(x))

    def digamma(self, x: Array) -> Array:
        return polygamma(0, self.real(x))

    def trigamma(self, x: Array) -> Array:
        return polygamma(1, self.real(x))

    def ascending(self, x: Array) -> Array:
        return jax_scans.sort(False, x.shape[-1], x)

    def descending(self, x: Array, top: int | None = None) -> Array:
        return jax_scans.sort(True, min(top or x.shape[-1], x.shape[-1]), x)

    def sorting_order(self, x: Array) -> Array:
        return jax_scans.argsort(x)

    def cumsum(self, x: Array) -> Array:
        return jax_scans.cumsum(x)

    def cummax(self, x: Array) -> Array:
        return lax.cummax(x, axis=x.ndim - 1)

    def gather(self, x: Array, index: Array) -> Array:
        return jnp.take_along_axis(x, jnp.maximum(index, 0), axis=-1, mode="clip")

    def gather_rows(self, table: Array, index: Array) -> Array:
        return jnp.take_along_axis(table, index, axis=1, mode="clip")

    def group_sums(self, x: Array, group: Array, groups: int) -> Array:
        def of_row(x: Array, group: Array) -> Array:
            zeros = jnp.zeros_like(x, shape=(*x.shape[:-1], groups))
            return zeros.at[..., group].add(x, indices_are_sorted=True, mode="promise_in_bounds")

        return of_row(x, group[0, 0]) if len(group) == 1 else jax.vmap(of_row)(x, group[:, 0])

    def traced(self, x: Array) -> bool:
        return isinstance(x, jax.core.Tracer)

    @contextlib.contextmanager
    def quiet(self) -> Iterator[None]:
        with super().quiet(), jax_rows.conventions():
            yield

    def run(self, function: Callable[..., T], plan: Hashable, *records: Any, cost: int) -> T:
        return jax_rows.run((self, function, plan, cost), records)

    def compiled(self, function: Callable[..., T]) -> Callable[..., T]:
        return _jit(function)

    def until(self, done: Callable[[T], Array], step: Callable[[T], T], state: T, limit: int) -> T:
        def going(carry: tuple[Array, T]) -> Array:
            return (carry[0] < limit) & ~jnp.all(done(carry[1]))

        def counted(carry: tuple[Array, T]) -> tuple[Array, T]:
            return jax_meshes.varying_alike((carry[0] + 1, step(carry[1])))

        return lax.while_loop(going, counted, jax_meshes.carried((0, state), going, counted))[1]

    def repeat(self, step: Callable[[T], T], state: T, times: int) -> T:
        def body(_: Array, carry: T) -> T:
            return jax_meshes.varying_alike(step(carry), carry)

        return lax.fori_loop(0, times, body, jax_meshes.carried(state, step))

    def accumulate(self, term: Callable[[Any], tuple[Array, ...]], count: int) -> tuple[Array, ...]:
        kinds = jax.make_jaxpr(term)(0).out_avals
        zeros = jax_meshes.varying_alike(tuple(jnp.zeros(x.shape, x.dtype) for x in kinds), kinds)
        return lax.fori_loop(0, count, lambda i, sums: tuple(map(jnp.add, sums, term(i))), zeros)

    def concat_over(self, part: Callable[[Any], Array], count: int) -> Array:
        parts = jnp.moveaxis(lax.map(part, jnp.arange(count)), 0, -2)
        return lax.collapse(parts, parts.ndim - 2)

    def _in_blocks(
        self,
        function: Callable[[Arrays], Arrays],
        arrays: Arrays,
        axis: int,
        length: int,
        size: int,
    ) -> Arrays:
        if axis == 0:
            first = max(arrays.values(), key=len)
            if (shards := jax_meshes.shards(first, size)) > 1:
                return self._in_shards(function, arrays, shards, length // shards, size)

        # The last block starts early enough to be full. Reverse mode recomputes each block,
        # which bounds its memory too.
        starts = np.minimum(np.arange(0, length, size), length - size)

        @jax.checkpoint
        def work(start: Array) -> Arrays:
            block = {
                name: x if x.shape[axis] == 1 else lax.dynamic_slice_in_dim(x, start, size, axis)
                for name, x in arrays.items()
            }
            return {name: self.stretch(x, axis, size) for name, x in function(block).items()}

        def joined(blocks: Array) -> Array:
            position = axis % (blocks.ndim - 1)
            x = lax.collapse(jnp.moveaxis(blocks, 0, position), position, position + 2)
            head = (len(starts) - 1) * size
            if head + size == length:
                return x
            overlap = head + size - length
            pieces = along(axis, x.ndim, 0, head), along(axis, x.ndim, head + overlap, head + size)
            return jnp.concatenate([x[piece] for piece in pieces], axis=axis)

        return {name: joined(blocks) for name, blocks in lax.map(work, starts).items()}

    def _in_shards(
        self,
        function: Callable[[Arrays], Arrays],
        arrays: Arrays,
        shards: int,
        rows: int,
        size: int,
    ) -> Arrays:
        """Blocks that take the same rows of each device's share, so that none moves."""

        def split(x: Array) -> Array:
            return x[None] if len(x) == 1 else x.reshape(shards, -1, *x.shape[1:])

        def work(block: Arrays) -> Arrays:
            flat = {name: lax.collapse(x, 0, 2) for name, x in block.items()}
            count = max(map(len, flat.values()))
            return {name: split(self.stretch(x, 0, count)) for name, x in function(flat).items()}

        size = self.block_size(rows, self.block // max(1, size // shards))
        parts = self._in_blocks(work, {name: split(x) for name, x in arrays.items()}, 1, rows, size)
        return {name: lax.collapse(x, 0, 2) for name, x in parts.items()}

    def constant(self, x: Array) -> Array:
        return lax.stop_gradient(x)

    def implicit_root(
        self, residual: Callable[[Array], Array], search: Callable[[], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        def divide(linear: Callable[[Array], Array], y: Array) -> Array:
            slope = linear(jnp.ones_like(y))
            return y / jnp.where(slope == 0, jnp.inf, slope)

        root, found = _without_derivatives(search)
        return lax.custom_root(residual, root, lambda _, known: known, divide), found

    def differentiated_as(self, fast: Callable[[], T], plain: Callable[[], T], *inputs: Array) -> T:
        return jax.tree.map(_graft, _without_derivatives(fast), plain())

    def with_tangents(self, x: Array, smoother: Callable[..., Any], *others: Array) -> Array:
        return _with_tangents(smoother, x, *others)

    def uniform(self, seed: int, stream: Any, shape: tuple[int, ...]) -> Array:
        words = np.random.SeedSequence(seed).generate_state(2)
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        return jax.random.uniform(jax.random.fold_in(key, stream), shape, self.dtype)


@functools.cache
def _jit(function: Callable[..., T]) -> Callable[..., T]:
    return jax.jit(function, static_argnums=0)


def _without_derivatives(function: Callable[[], T]) -> T:
    """Call `function` with every array that it closes over held constant."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)()
    values = jax.core.eval_jaxpr(closed.jaxpr, lax.stop_gradient(closed.consts))
    return jax.tree.unflatten(jax.tree.structure(shapes), values)


@jax.custom_jvp
def _graft(value: Array, twin: Array) -> Array:
    """`value`, with the derivatives of `twin`. Unless they are asked for, `twin` is dead code."""
    return value


@_graft.defjvp
def _graft_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    return _graft(*primals), tangents[1]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_tangents(smoother: Callable[..., Any], x: Array, *others: Array) -> Array:
    return x


@_with_tangents.defjvp
def _with_tangents_jvp(smoother: Callable[..., Any], primals: Any, tangents: Any) -> Any:
    return _with_tangents(smoother, *primals), smoother(*primals)(tangents[0])
