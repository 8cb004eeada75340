"""Sorts and cumulative sums for JAX, along the last axis.

XLA's own are dozens of times (sort) and several times (cumsum) slower than NumPy's on a CPU. On
that platform alone, NumPy works in place on XLA's buffers; the derivative rules are ours.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.buffer_callback import buffer_callback

from xtail._backend.base import Array
from xtail._backend.on_numpy import top_values
from xtail._backend.threads import threaded_map

_BLOCK = 2**18


def by_platform(
    on_cpu: Callable[..., None],
    elsewhere: Callable[[Array], Array],
    x: Array,
    dtype: Any,
    *,
    width: int | None = None,
    in_place: bool = False,
) -> Array:
    """The result has the shape of `x`, but for a last axis of `width` if that is given.

    With `in_place`, `on_cpu` writes over its input, which XLA copies first if it is needed.
    """

    def through_numpy(x: Array) -> Array:
        result = jax.ShapeDtypeStruct((*x.shape[:-1], width) if width else x.shape, dtype)
        aliases = {0: 0} if in_place else None
        call = buffer_callback(
            on_cpu, result, vmap_method="expand_dims", input_output_aliases=aliases
        )
        return call(x)

    if x.size == 0:
        return elsewhere(x)
    return lax.platform_dependent(x, cpu=through_numpy, default=elsewhere)


def _rowwise(kernel: Callable[[np.ndarray, np.ndarray], Any]) -> Callable[..., None]:
    """A buffer callback that runs `kernel(out, x)` on blocks of rows."""

    def callback(context: Any, out_buffer: Any, in_buffer: Any) -> None:
        out, x = (np.asarray(b).reshape(-1, b.shape[-1]) for b in (out_buffer, in_buffer))
        rows = math.ceil(_BLOCK / x.shape[-1])
        blocks = [slice(start, start + rows) for start in range(0, len(x), rows)]
        with np.errstate(all="ignore"):
            list(threaded_map(lambda block: kernel(out[block], x[block]), blocks))

    return callback


@_rowwise
def _sort_up(out: np.ndarray, x: np.ndarray) -> None:
    out[...] = x
    out.sort()


@_rowwise
def _sort_down(out: np.ndarray, x: np.ndarray) -> None:
    np.negative(x, out=out)
    out.sort()
    np.negative(out, out=out)


@_rowwise
def _largest(out: np.ndarray, x: np.ndarray) -> None:
    out[...] = top_values(x, out.shape[-1])


@_rowwise
def _argsort(out: np.ndarray, x: np.ndarray) -> None:
    out[...] = x.argsort()


@_rowwise
def _cumsum(out: np.ndarray, x: np.ndarray) -> None:
    np.add.accumulate(x, axis=-1, dtype=np.float64 if x.dtype.kind == "f" else x.dtype, out=out)


def argsort(x: Array) -> Array:
    x = lax.stop_gradient(x)
    return by_platform(_argsort, lambda x: jnp.argsort(x).astype(np.int32), x, np.int32)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def sort(descending: bool, x: Array) -> Array:
    if descending:
        return by_platform(_sort_down, lambda x: -jnp.sort(-x, stable=False), x, x.dtype)
    return by_platform(_sort_up, lambda x: jnp.sort(x, stable=False), x, x.dtype)


@sort.defjvp
def _sort_jvp(descending: bool, primals: tuple[Array], tangents: tuple[Array]) -> Any:
    order = argsort(-primals[0] if descending else primals[0])
    return tuple(jnp.take_along_axis(x, order, axis=-1) for x in (*primals, *tangents))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def largest(top: int, x: Array) -> Array:
    """The first `top` of the descending sort, by a partition on a CPU."""
    return by_platform(
        _largest, lambda x: -jnp.sort(-x, stable=False)[..., :top], x, x.dtype, width=top
    )


@largest.defjvp
def _largest_jvp(top: int, primals: tuple[Array], tangents: tuple[Array]) -> Any:
    return tuple(x[..., :top] for x in _sort_jvp(True, primals, tangents))


@jax.custom_jvp
def cumsum(x: Array) -> Array:
    return by_platform(_cumsum, lambda x: jnp.cumsum(x, axis=-1), x, x.dtype, in_place=True)


@cumsum.defjvp
def _cumsum_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return cumsum(primals[0]), jnp.cumsum(tangents[0], axis=-1)
