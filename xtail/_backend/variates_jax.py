"""Random draws on JAX."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from xtail._backend import jax_meshes
from xtail._backend.base import Array, Backend
from xtail._backend.jax_foreign import Routine
from xtail._backend.native.gamma import gamma
from xtail._backend.on_jax import backend_for
from xtail._backend.pytrees import register_pytrees
from xtail._backend.variates import Random, Shape, precision_of, seed_sequence


def create(dtype: Any, seed: Any, stream: Any) -> Random:
    key = seed if is_key(seed) else key_of(words_of(seed))
    return JaxRandom(checked_backend(dtype), jax.random.fold_in(key, stream))


def checked_backend(dtype: Any) -> Backend:
    register_pytrees()
    precision = precision_of(dtype)
    xp = backend_for(np.dtype(precision or "float64"))
    if precision not in (None, xp.dtype.name):
        raise ValueError(
            "dtype float64 needs JAX's 64-bit mode; call "
            "jax.config.update('jax_enable_x64', True) first, or use float32"
        )
    return xp


def words_of(seed: Any) -> np.ndarray:
    return seed_sequence(seed).generate_state(2)


def key_of(words: Array) -> Array:
    return jax.random.wrap_key_data(words, impl="threefry2x32")


def is_key(x: Any) -> bool:
    if not isinstance(x, jax.Array):
        return False
    if jnp.issubdtype(x.dtype, jax.dtypes.prng_key):
        return x.shape == ()
    return x.dtype == np.uint32 and x.shape == (2,)


class JaxRandom(Random):
    def __init__(self, xp: Backend, key: Array) -> None:
        self.xp, self._key, self._calls = xp, key, 0

    @property
    def _fresh(self) -> Any:
        self._calls += 1
        return jax.random.fold_in(self._key, self._calls)

    def uniform(self, shape: Shape) -> Array:
        return jax.random.uniform(self._fresh, shape, self.xp.dtype) + self.xp.eps / 2

    def exponential(self, shape: Shape) -> Array:
        if self.xp.itemsize == 8:
            return -jnp.log(self.uniform(shape))
        # A float32 uniform has 23 bits. Its odds keep all 32, at both ends.
        bits = jax.random.bits(self._fresh, shape, np.uint32)
        return jnp.log1p((self.xp.real(bits) + 0.5) / (self.xp.real(~bits) + 0.5))

    def normal(self, shape: Shape) -> Array:
        return jax.random.normal(self._fresh, shape, self.xp.dtype)

    def gamma(self, a: Any, shape: Shape) -> Array:
        return _gamma(shape, jax.random.key_data(self._fresh), self.xp.real(a))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _gamma(shape: Shape, words: Array, a: Array) -> Array:
    if 0 in shape:
        return jnp.zeros(shape, a.dtype)
    operands = jax_meshes.varying_alike((words, a[None]))
    return _draws(a.dtype, len(words), math.prod(shape))(*operands)[0].reshape(shape)


@_gamma.defjvp
def _gamma_jvp(shape: Shape, primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> Any:
    x = _gamma(shape, *primals)
    return x, lax.random_gamma_grad(jnp.broadcast_to(primals[1], shape), x) * tangents[1]


@functools.cache
def _draws(dtype: np.dtype, count: int, size: int) -> Routine:
    """XLA's rejection loop is dozens of times slower than NumPy's on a CPU, so there the key's
    `count` words seed NumPy's."""

    @functools.partial(jnp.vectorize, signature="(w),(1)->(n)")
    def portable(words: Array, a: Array) -> Array:
        return jax.random.gamma(key_of(words[-2:]), a[0], (size,), dtype)

    return Routine(
        "gamma",
        lambda *arrays: [portable(*arrays)],
        lambda *_: gamma(dtype, count, size),
        axes=1,
        results=(jax.ShapeDtypeStruct((size,), dtype),),
    )
