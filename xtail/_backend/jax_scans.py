"""Sorts and cumulative sums for JAX, along the last axis, with their derivatives.

On a CPU, XLA's own are dozens of times (sort) and several times (cumsum) slower than native ones.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from xtail._backend.base import Array
from xtail._backend.jax_foreign import Routine
from xtail._backend.native import single_rows


def argsort(x: Array) -> Array:
    return _argsort(x.dtype, x.shape[-1])(lax.stop_gradient(x))[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def sort(descending: bool, top: int, x: Array) -> Array:
    """The first `top` values in order, with NaN last."""
    return _sort(x.dtype, x.shape[-1], top, descending)(x)[0]


@sort.defjvp
def _sort_jvp(descending: bool, top: int, primals: tuple[Array], tangents: tuple[Array]) -> Any:
    order = argsort(-primals[0] if descending else primals[0])[..., :top]
    return tuple(
        jnp.take_along_axis(x, order, axis=-1, mode="promise_in_bounds")
        for x in (*primals, *tangents)
    )


def cumsum(x: Array) -> Array:
    if x.dtype.itemsize < 4:
        return jnp.cumsum(x, axis=-1)
    return _cumsum(x.dtype, x.shape[-1], False)(x)[0]


@functools.cache
def _argsort(dtype: np.dtype, width: int) -> Routine:
    return Routine(
        "argsort",
        lambda x: [jnp.argsort(x).astype(np.int32)],
        lambda *_: single_rows.argsort(dtype, width),
        axes=1,
        results=(jax.ShapeDtypeStruct((width,), np.int32),),
    )


@functools.cache
def _sort(dtype: np.dtype, width: int, top: int, descending: bool) -> Routine:
    def portable(x: Array) -> list[Array]:
        ordered = -jnp.sort(-x, stable=False) if descending else jnp.sort(x, stable=False)
        return [ordered[..., :top]]

    return Routine(
        "sort",
        portable,
        lambda *_: single_rows.sort(dtype, width, top, descending),
        axes=1,
        results=(jax.ShapeDtypeStruct((top,), dtype),),
    )


@functools.cache
def _cumsum(dtype: np.dtype, width: int, backwards: bool) -> Routine:
    return Routine(
        "cumsum",
        lambda x: [lax.cumsum(x, x.ndim - 1, reverse=backwards)],
        lambda *_: single_rows.cumsum(dtype, width, backwards),
        axes=1,
        results=(jax.ShapeDtypeStruct((width,), dtype),),
        transposed=lambda: _cumsum(dtype, width, not backwards),
        formula=lambda xp, x: [xp.cumsum(x[..., ::-1])[..., ::-1] if backwards else xp.cumsum(x)],
    )
