"""A JAX primitive for work on rows that has a native form.

On a CPU it becomes a call through XLA's foreign function interface. On any other platform, in an
exported program, and where nothing can be compiled, it becomes the same work in JAX's operations.
It has no derivative unless it is linear, so its callers give the rules.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir, partial_eval

from xtail._backend.base import Array
from xtail._backend.native import compiler, xla

_TARGET = "xtail_rows"


@dataclass(frozen=True)
class Routine:
    """Work on arrays whose last `axes` axes make a row. Their other axes broadcast.

    Attributes:
        portable: The work in JAX, for any leading axes.
        native: Its kernel or None, given the operands' types, the number of rows and `wanted`.
        results: The shape and dtype of each result for one row.
        wanted: The results that are used, by their places among those of `portable`.
        transposed: The routine that is its transpose, if it is linear.
        formula: The work on a backend, if a larger kernel may take it in.
    """

    name: str
    portable: Callable[..., Sequence[Array]]
    native: Callable[[Sequence[Any], int, tuple[int, ...]], xla.Kernel | None]
    axes: int
    results: tuple[jax.ShapeDtypeStruct, ...]
    wanted: tuple[int, ...] = (0,)
    transposed: Callable[[], "Routine"] | None = None
    formula: Callable[..., Sequence[Array]] | None = None

    def __call__(self, *arrays: Array) -> list[Array]:
        return _rows.bind(*arrays, routine=self)

    def __repr__(self) -> str:
        return self.name

    def batch(self, arrays: Sequence[Any]) -> tuple[int, ...]:
        return np.broadcast_shapes(*(x.shape[: x.ndim - self.axes] for x in arrays))


_rows = Primitive(_TARGET)
_rows.multiple_results = True


@_rows.def_impl
def _portable(*arrays: Array, routine: Routine) -> list[Array]:
    found, batch = routine.portable(*arrays), routine.batch(arrays)
    return [jnp.broadcast_to(found[i], batch + routine.results[i].shape) for i in routine.wanted]


@_rows.def_abstract_eval
def _types(*types: Any, routine: Routine) -> list[Any]:
    batch, first = routine.batch(types), types[0]
    splits = zip(*(x.sharding.spec[: len(batch)] for x in types), strict=True)
    spec = jax.P(*(next(filter(None, names), None) for names in splits))
    like = {"weak_type": False, "sharding": first.sharding.update(spec=spec)}
    results = (routine.results[i] for i in routine.wanted)
    return [first.update(shape=batch + x.shape, dtype=x.dtype, **like) for x in results]


def _mapped(arrays: Sequence[Array], axes: Sequence[int | None], *, routine: Routine) -> Any:
    pairs = zip(arrays, axes, strict=True)
    results = routine(*(x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in pairs))
    return results, [0] * len(results)


def _pruned(used: list[bool], *others: Any) -> Any:
    """Drop the results that nothing reads, so that the kernel does not write them."""
    equation = others[-1]  # what comes before it depends on JAX's version
    if not any(used):
        return [False] * len(equation.invars), None
    routine, places = equation.params["routine"], np.flatnonzero(used)
    return [True] * len(equation.invars), equation.replace(
        params={"routine": replace(routine, wanted=tuple(routine.wanted[i] for i in places))},
        outvars=[equation.outvars[i] for i in places],
    )


def _jvp(primals: Sequence[Array], tangents: Sequence[Array], *, routine: Routine) -> Any:
    if routine.transposed is None:
        raise NotImplementedError(f"{routine} has no derivative of its own")
    return routine(*primals), routine(*map(ad.instantiate_zeros, tangents))


def _transpose(cotangents: Sequence[Array], *_: Any, routine: Routine) -> list[Array]:
    assert routine.transposed
    return routine.transposed()(*map(ad.instantiate_zeros, cotangents))


_lower_portable = mlir.lower_fun(_portable)


def _lower_on_cpu(context: Any, *operands: Any, routine: Routine) -> Any:
    types = context.avals_in
    batch = routine.batch(types)
    rows, kernel = math.prod(batch), None
    if all(x.size for x in (*types, *context.avals_out)) and native(context):
        kernel = routine.native(types, rows, routine.wanted)
    if kernel is None:
        return _lower_portable(context, *operands, routine=routine)

    def stride(x: Any) -> int:
        one_row = x.dtype.itemsize * math.prod(x.shape[len(batch) :])
        return one_row if rows == 1 or math.prod(x.shape[: len(batch)]) > 1 else 0

    # An operand that all the rows share is passed once, unless XLA may split the rows.
    shared = split(context)
    strides = [stride(x) for x in (*types, *context.avals_out)]
    spread = [
        x.update(shape=batch + x.shape[len(batch) :]) if step or shared else x
        for x, step in zip(types, strides, strict=False)
    ]
    operands = tuple(map(_broadcast, operands, spread))
    attributes = _splitting(len(batch), spread, context.avals_out) if shared and batch else None
    rule = jax.ffi.ffi_lowering(_TARGET, extra_attributes=attributes)
    key = np.int64(xla.enlist(kernel, strides, routine.axes))
    return rule(context.replace(avals_in=spread), *operands, kernel=key)


def native(context: Any) -> bool:
    """Whether the program that is being lowered may call native kernels."""
    return not context.module_context.lowering_parameters.for_export and available()


def split(context: Any) -> bool:
    """Whether it may run on several devices."""
    return getattr(context.module_context.axis_context, "num_devices", 2) > 1


def _broadcast(operand: Any, like: Any) -> Any:
    from jax.extend.mlir.dialects import stablehlo

    if tuple(operand.type.shape) == like.shape:
        return operand
    result = mlir.ir.RankedTensorType.get(like.shape, operand.type.element_type)
    return stablehlo.broadcast_in_dim(result, operand, mlir.dense_int_array(range(like.ndim)))


def _splitting(batch_axes: int, operands: Sequence[Any], results: Sequence[Any]) -> dict[str, Any]:
    """Tell both of XLA's partitioners that the leading axes may be split among devices."""
    sizes = list(results[0].shape[:batch_axes])

    def factor(i: int) -> str:
        return chr(ord("i") + i) if i < 18 else f"z_{i - 17}"

    def factors(x: Any) -> str:
        own = range(len(sizes), len(sizes) + x.ndim - batch_axes)
        sizes.extend(x.shape[batch_axes:])
        return f"[{', '.join(map(factor, [*range(batch_axes), *own]))}]"

    sides = "->".join(f"({', '.join(map(factors, side))})" for side in (operands, results))
    lengths = ", ".join(f"{factor(i)}={size}" for i, size in enumerate(sizes))
    rule = f"#sdy.op_sharding_rule<{sides} {{{lengths}}}, custom>"
    return {
        "mhlo.frontend_attributes": mlir.ir_attribute({"num_batch_dims": str(batch_axes)}),
        "sdy.sharding_rule": mlir.ir.Attribute.parse(rule),
    }


@functools.cache
def available() -> bool:
    """Whether XLA can call native kernels in this process."""
    if compiler.machine() is None:
        return False
    try:
        jax.ffi.register_ffi_target(_TARGET, jax.ffi.pycapsule(xla.handler()))
    except jax.errors.JaxRuntimeError:  # it has moved on to another version of the interface
        return False
    jax.ffi.register_ffi_target_as_batch_partitionable(_TARGET)
    return True


batching.primitive_batchers[_rows] = _mapped
partial_eval.dce_rules[_rows] = _pruned
ad.primitive_jvps[_rows], ad.primitive_transposes[_rows] = _jvp, _transpose
mlir.register_lowering(_rows, _lower_portable)
mlir.register_lowering(_rows, _lower_on_cpu, platform="cpu")
