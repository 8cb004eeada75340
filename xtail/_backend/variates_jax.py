"""Random draws on JAX."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from xtail._backend.base import Array, Backend
from xtail._backend.on_jax import backend_for
from xtail._backend.pytrees import register_pytrees
from xtail._backend.variates import Random, Shape, seed_sequence


def create(precision: str | None, seed: Any, stream: Any) -> Random:
    register_pytrees()
    xp = backend_for(np.dtype(precision or "float64"))
    if precision not in (None, xp.dtype.name):
        raise ValueError(
            "dtype float64 needs JAX's 64-bit mode; call "
            "jax.config.update('jax_enable_x64', True) first, or use float32"
        )
    if not is_key(seed):
        seed = jax.random.wrap_key_data(seed_sequence(seed).generate_state(2), impl="threefry2x32")
    return JaxRandom(xp, jax.random.fold_in(seed, stream))


def is_key(x: Any) -> bool:
    if not isinstance(x, jax.Array):
        return False
    if jnp.issubdtype(x.dtype, jax.dtypes.prng_key):
        return x.shape == ()
    return x.dtype == np.uint32 and x.shape == (2,)


class JaxRandom(Random):
    def __init__(self, xp: Backend, source: Any) -> None:
        super().__init__(xp, source)
        self._calls = 0

    @property
    def native(self) -> Any:
        self._calls += 1
        return jax.random.fold_in(self._source, self._calls)

    def uniform(self, shape: Shape) -> Array:
        return jax.random.uniform(self.native, shape, self.xp.dtype) + self.xp.eps / 2

    def exponential(self, shape: Shape) -> Array:
        if self.xp.itemsize == 8:
            return -jnp.log(self.uniform(shape))
        # A float32 uniform has 23 bits. Its odds keep all 32, at both ends.
        bits = jax.random.bits(self.native, shape, np.uint32)
        return jnp.log1p((self.xp.real(bits) + 0.5) / (self.xp.real(~bits) + 0.5))

    def normal(self, shape: Shape) -> Array:
        return jax.random.normal(self.native, shape, self.xp.dtype)

    def gamma(self, a: Any, shape: Shape) -> Array:
        return jax.random.gamma(self.native, self.xp.real(a), shape, self.xp.dtype)
