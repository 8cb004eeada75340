"""Give XLA the kernels that `native` compiles from traced formulas."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax.scipy import special

from xtail._backend.base import Array, Arrays, Backend
from xtail._backend.jax_foreign import Routine
from xtail._backend.native import compiler
from xtail._backend.native.program import Program
from xtail._backend.native.xla import Kernel

Formula = Callable[..., Sequence[Array]]  # of a backend, and arrays with three axes

_FEWEST_ROWS = 4  # a row takes one lane of a vector, so fewer would leave most of them idle


def routine(
    name: str,
    formula: Formula,
    dtype: np.dtype,
    portable: Callable[..., Sequence[Array]],
    results: Sequence[Any],
    fewest_rows: int = _FEWEST_ROWS,
) -> Routine:
    """`formula`, compiled if it can be. `results` are the types of its results for one row."""
    types = tuple(jax.ShapeDtypeStruct(x.shape[1:], x.dtype) for x in results)

    def native(operands: Sequence[Any], rows: int, wanted: tuple[int, ...]) -> Kernel | None:
        one_row = tuple(jax.ShapeDtypeStruct((1, *x.shape[-2:]), x.dtype) for x in operands)
        return compiled(one_row, wanted) if rows >= fewest_rows else None

    @functools.cache
    def compiled(operands: tuple[Any, ...], wanted: tuple[int, ...]) -> Kernel | None:
        return kernel(formula, dtype, operands, {i: types[i] for i in wanted})

    return Routine(name, portable, native, 2, types, tuple(range(len(types))))


def kernel(
    formula: Formula,
    dtype: np.dtype,
    operands: Sequence[Any],
    results: dict[int, Any],
    lanes: int | None = None,
) -> Kernel | None:
    """The code for some `results` of `formula`, by their places, if it can be traced."""

    def one_row(xp: Backend, arrays: Arrays) -> Arrays:
        found, outputs = formula(xp, *arrays.values()), {}
        for i, like in results.items():  # each is a node of its own, of the type that XLA expects
            x = xp.broadcast_to(xp.graph.node(found[i], like.dtype), (1, *like.shape))
            outputs[str(i)] = xp.graph.add("cast", [x], x.shape, x.dtype, i)
        return outputs

    if any(x.dtype.itemsize == 2 for x in operands):
        return None
    try:
        program = Program(one_row, dtype, {str(i): x for i, x in enumerate(operands)}, {})
        code = program.compile(lanes)
    except Exception:  # the formula has run on JAX, so only the tracer can have refused it
        return None
    key = next(key for key, known in compiler._libraries.items() if known is code.library)
    name = key + hashlib.sha256(code.table.tobytes()).hexdigest()
    run = code.library.address("run")
    return Kernel(name, run, code.table, code.scratch, program.work, code.lanes)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def polygamma(order: int, x: Array) -> Array:
    """The derivative of log Gamma of order `order + 1`, for positive arguments.

    XLA inlines its own at every use, reflection formula and all, which makes an Lp estimator take
    several times as long to compile.
    """
    if order > 1:
        return special.polygamma(order, x)
    return _polygamma(order, x.dtype)(x[..., None, None])[0][..., 0, 0]


@polygamma.defjvp
def _polygamma_jvp(order: int, primals: tuple[Array], tangents: tuple[Array]) -> Any:
    return polygamma(order, *primals), polygamma(order + 1, *primals) * tangents[0]


@functools.cache
def _polygamma(order: int, dtype: np.dtype) -> Routine:
    name = ("gammaln", "digamma", "trigamma")[order + 1]
    own = functools.partial(special.polygamma, 1) if order == 1 else getattr(special, name)
    result = jax.ShapeDtypeStruct((1, 1, 1), dtype)

    def formula(xp: Backend, x: Array) -> list[Array]:
        return [getattr(xp, name)(x)]

    return replace(routine(name, formula, dtype, lambda x: [own(x)], [result], 1), formula=formula)
