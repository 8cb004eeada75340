"""`Backend.run` on JAX: one compiled program, whose rows stay apart under every transformation."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import jaxpr_as_fun

from xtail._backend import jax_compiled, jax_meshes, jax_programs
from xtail._backend.base import Array, Backend, in_blocks
from xtail._backend.records import flattened, refilled

Flat = Callable[..., Sequence[Array]]


@contextlib.contextmanager
def conventions() -> Iterator[None]:
    """What the formulas assume, whatever the caller has set. A GPU's default product is TF32."""
    with (
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.default_matmul_precision("highest"),
    ):
        yield


@functools.partial(jax.jit, static_argnums=0)
def run(task: tuple[Backend, Callable[..., Any], Any, int], records: tuple[Any, ...]) -> Any:
    xp, function, plan, _ = task
    names, arrays = zip(*flattened(records).items(), strict=True)
    # The rules for derivatives outlive this trace, so they must hold none of its arrays.
    form = refilled(records, {name: jax.ShapeDtypeStruct((), bool) for name in names})
    result_forms = []

    def filled(arrays: Sequence[Array]) -> Any:
        return refilled(form, dict(zip(names, arrays, strict=True)))

    def plain(*arrays: Array) -> list[Array]:
        result = in_blocks(task, filled(arrays))
        found = flattened(result)
        result_forms.append(refilled(result, dict.fromkeys(found, jax.ShapeDtypeStruct((), bool))))
        rows = [xp.stretch(x, 0, len(arrays[0])) for x in found.values()]
        return jax_meshes.varying_alike(rows, arrays)

    traced = jax.make_jaxpr(plain)

    def staged(*arrays: Array) -> list[Array]:
        return jax_programs.whole(traced(*arrays))(*arrays)

    def formula(tracer: Backend, *arrays: Array) -> list[Array]:
        return list(flattened(function(tracer, plan, *filled(arrays))).values())

    def on_one_device(*arrays: Array) -> Sequence[Array]:
        arrays = tuple(jax_meshes.varying_alike(arrays))
        fast = staged
        if all(x.ndim == 3 for x in arrays):
            program = traced(*arrays)
            portable = functools.partial(_mapped, jax_programs.whole(program))
            fast = jax_compiled.routine("estimate", formula, xp.dtype, portable, program.out_avals)
        return _isolated(fast, staged)(*arrays)

    with conventions():
        results = jax_meshes.by_shards(on_one_device, arrays)
    return refilled(result_forms[0], dict(zip(flattened(result_forms[0]), results, strict=True)))


def _mapped(function: Flat, *arrays: Array) -> Sequence[Array]:
    """`function`, over the axes that `vmap` has put in front of the three."""
    if arrays[0].ndim == 3:
        return function(*arrays)
    length = max(len(x) for x in arrays) * all(len(x) for x in arrays)
    axes = [0 if len(x) == length else None for x in arrays]
    parts = [x if len(x) == length else x[0] for x in arrays]
    return jax.vmap(functools.partial(_mapped, function), axes)(*parts)


def _isolated(fast: Flat, plain: Flat, *, first_order: bool = True) -> Flat:
    """The values of `fast` with the derivatives of `plain`, but 0 for the rows that fail.

    A failed row's intermediate results may be NaN, and 0 times NaN would reach whatever the rows
    share. So its tangents are cut off where they enter, which reverse mode passes last. For that,
    a shared argument is first given to each row.
    """

    def rule(primals: Sequence[Array], tangents: Sequence[Array]) -> Any:
        moving = {i: t for i, t in enumerate(tangents) if not isinstance(t, SymbolicZero)}
        arrays = list(primals)
        for i in moving if first_order else ():
            shape = (len(arrays[0]), *arrays[i].shape[1:])
            arrays[i], moving[i] = (jnp.broadcast_to(x, shape) for x in (arrays[i], moving[i]))

        def linearised(*arrays: Array) -> Any:
            def of_moving(part: dict[int, Array]) -> Sequence[Array]:
                return list(plain(*(part.get(i, x) for i, x in enumerate(arrays))))

            return jax.linearize(of_moving, {i: arrays[i] for i in moving})

        with conventions():
            program, form = jax.make_jaxpr(linearised, return_shape=True)(*arrays)
            again = _isolated(*[jaxpr_as_fun(program)] * 2, first_order=False)  # for higher orders
            results, linear = jax.tree.unflatten(jax.tree.structure(form), again(*arrays))
            value = results[0]
            failed = jnp.all(value != value, axis=tuple(range(1, value.ndim)))
            changes = linear({i: _cleared(failed, t) for i, t in moving.items()})
            return results, [_cleared(failed, t) for t in changes] if first_order else changes

    function = jax.custom_jvp(lambda *arrays: list(fast(*arrays)))
    function.defjvp(rule, symbolic_zeros=True)
    return function


def _cleared(failed: Array, tangent: Array) -> Array:
    if tangent.dtype == jax.dtypes.float0 or len(tangent) != len(failed):
        return tangent
    return jnp.where(jnp.expand_dims(failed, range(1, tangent.ndim)), 0, tangent)
