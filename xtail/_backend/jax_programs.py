"""A JAX primitive that holds a whole program, and keeps it whole under every transformation.

So a program's derivatives, like the program, reach `jax_stages` when they are compiled for a CPU.
Anywhere else it is just the program.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Literal, Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir, partial_eval

from xtail._backend import jax_foreign
from xtail._backend.base import Array
from xtail._backend.jax_stages import in_stages

_program = Primitive("xtail_program")
_program.multiple_results = True
_program.is_high = lambda *_, **__: False  # its own lowering lowers whatever it holds


def whole(program: ClosedJaxpr) -> Callable[..., list[Array]]:
    """The program as a function."""
    if program.effects or not jax.sharding.get_abstract_mesh().empty:
        return jaxpr_as_fun(program)
    return lambda *arrays: _program.bind(*arrays, program=program)


def _call(function: Callable[..., Any], *trees: Any) -> Any:
    program, form = jax.make_jaxpr(function, return_shape=True)(*trees)
    return jax.tree.unflatten(jax.tree.structure(form), whole(program)(*jax.tree.leaves(trees)))


@_program.def_impl
def _inline(*arrays: Array, program: ClosedJaxpr) -> list[Array]:
    return jaxpr_as_fun(program)(*arrays)


@_program.def_abstract_eval
def _types(*_: Any, program: ClosedJaxpr) -> list[Any]:
    return program.out_avals


def _partly(program: ClosedJaxpr, arrays: dict[int, Array], results: Sequence[int]) -> Any:
    """Some results of the program, as a function of its other arguments."""

    def function(others: dict[int, Array]) -> dict[int, Array]:
        found = _inline(*(x for _, x in sorted((arrays | others).items())), program=program)
        return {i: found[i] for i in results}

    return function


def _jvp(primals: Sequence[Array], tangents: Sequence[Any], *, program: ClosedJaxpr) -> Any:
    """One program gives the results, and what a second needs, which is linear in the tangents."""
    moving = {i: t for i, t in enumerate(tangents) if not isinstance(t, ad.Zero)}
    places = range(len(program.out_avals))

    def linearised(arrays: dict[int, Array]) -> Any:
        return jax.linearize(_partly(program, arrays, places), {i: arrays[i] for i in moving})

    results, linear = _call(linearised, dict(enumerate(primals)))
    second = jax.make_jaxpr(lambda linear, moving: linear(moving))(linear, moving)
    # A tangent that is surely 0 must say so, or it could meet an infinite slope further on.
    reached = _reached(second, len(moving))
    changes = iter(whole(_only(second, reached))(*jax.tree.leaves((linear, moving))))
    return list(results.values()), [
        next(changes) if moves else ad.Zero(kind.to_tangent_aval())
        for moves, kind in zip(reached, program.out_avals, strict=True)
    ]


def _reached(program: ClosedJaxpr, count: int) -> list[bool]:
    """Which results depend on the last `count` arguments."""
    reached = set(program.jaxpr.invars[-count:])

    def depends(x: Any) -> bool:
        return not isinstance(x, Literal) and x in reached

    for equation in program.eqns:
        if any(map(depends, equation.invars)):
            reached.update(equation.outvars)
    return list(map(depends, program.jaxpr.outvars))


def _only(program: ClosedJaxpr, used: list[bool]) -> ClosedJaxpr:
    return program.replace(jaxpr=partial_eval.dce_jaxpr(program.jaxpr, used, instantiate=True)[0])


def _transpose(cotangents: Sequence[Any], *arrays: Any, program: ClosedJaxpr) -> list[Any]:
    linear = {i: x.aval for i, x in enumerate(arrays) if ad.is_undefined_primal(x)}
    fixed = {i: x for i, x in enumerate(arrays) if i not in linear}
    given = {i: x for i, x in enumerate(cotangents) if not isinstance(x, ad.Zero)}

    def transposed(fixed: dict[int, Array], given: dict[int, Array]) -> dict[int, Array]:
        return jax.linear_transpose(_partly(program, fixed, list(given)), linear)(given)[0]

    found = _call(transposed, fixed, given) if given else {}
    return [found.get(i) for i in range(len(arrays))]


def _mapped(arrays: Sequence[Array], axes: Sequence[int | None], *, program: ClosedJaxpr) -> Any:
    results = _call(jax.vmap(jaxpr_as_fun(program), tuple(axes)), *arrays)
    return results, [0] * len(results)


def _pruned(used: list[bool], *others: Any) -> Any:
    equation = others[-1]  # what comes before it depends on JAX's version
    if not any(used):
        return [False] * len(equation.invars), None
    program = equation.params["program"]
    jaxpr, read = partial_eval.dce_jaxpr(program.jaxpr, used)
    return read, equation.replace(
        params={"program": program.replace(jaxpr=jaxpr)},
        invars=[x for x, kept in zip(equation.invars, read, strict=True) if kept],
        outvars=[x for x, kept in zip(equation.outvars, used, strict=True) if kept],
    )


def _lower_on_cpu(context: Any, *operands: Any, program: ClosedJaxpr) -> Any:
    def staged(*arrays: Array) -> list[Array]:
        if jax_foreign.native(context) and not jax_foreign.split(context):
            with contextlib.suppress(Exception):  # a later JAX may describe a primitive otherwise
                return in_stages(program, *arrays)
        return _inline(*arrays, program=program)

    return mlir.lower_fun(staged)(context, *operands)


ad.primitive_jvps[_program], ad.primitive_transposes[_program] = _jvp, _transpose
batching.primitive_batchers[_program] = _mapped
partial_eval.dce_rules[_program] = _pruned
mlir.register_lowering(_program, mlir.lower_fun(_inline))
mlir.register_lowering(_program, _lower_on_cpu, platform="cpu")
