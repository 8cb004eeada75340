"""log Gamma and its derivatives for JAX, for positive arguments.

XLA inlines its own at every use, reflection formula and all, which makes an Lp estimator take
several times as long to compile. On a CPU these are SciPy's; each is the next one's derivative.
"""

import functools
from typing import Any

import jax
import numpy as np
from jax.scipy import special

from xtail._backend.base import Array
from xtail._backend.jax_scans import by_platform


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def polygamma(order: int, x: Array) -> Array:
    """The derivative of log Gamma of order `order + 1`."""
    native = {-1: special.gammaln, 0: special.digamma}.get(order)
    elsewhere = native or functools.partial(special.polygamma, order)
    return by_platform(_on_cpu(order), elsewhere, x, x.dtype)


@polygamma.defjvp
def _polygamma_jvp(order: int, primals: tuple[Array], tangents: tuple[Array]) -> Any:
    return polygamma(order, *primals), polygamma(order + 1, *primals) * tangents[0]


@functools.cache
def _on_cpu(order: int) -> Any:
    from scipy import special as scipy

    function = {-1: scipy.gammaln, 0: scipy.digamma}.get(order)
    function = function or functools.partial(scipy.polygamma, order)

    def callback(context: Any, out: Any, x: Any) -> None:
        with np.errstate(all="ignore"):
            np.asarray(out)[...] = function(np.asarray(x))

    return callback
