"""Run a JAX program in stages, so that its many small operations become a few native kernels.

XLA takes tens of milliseconds to compile each of the hundreds of loops that it makes of a
gradient. Large arrays stay with it, since it spreads them over vectors and threads.
"""

import collections
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from xtail._backend import jax_compiled
from xtail._backend.base import Array
from xtail._backend.jax_foreign import Routine
from xtail._backend.jax_primitives import CALLS, translatable, translated
from xtail._backend.tracing.tracer import Tracer

_SMALL = 2**16  # items in an array
_FEWEST, _MOST = 4, 4000  # operations in a kernel


@dataclass(eq=False)
class _Unknown:
    """An array that is not a constant. The even stages are XLA's, and the odd ones native."""

    kind: Any
    stage: int = 0


class _Step(NamedTuple):
    equation: JaxprEqn
    operands: list[Any]
    results: list[_Unknown]


def in_stages(program: ClosedJaxpr, *arrays: Array) -> list[Array]:
    values = {_Unknown(kind): x for kind, x in zip(program.in_avals, arrays, strict=True)}
    steps: dict[Hashable, _Step] = {}
    with np.errstate(all="ignore"):
        results = _unrolled(Tracer(np.dtype(np.float64)), program, list(values), steps)
    wanted, stages = set(_unknown(results)), collections.defaultdict(list)
    for step in reversed(steps.values()):
        if wanted.intersection(step.results):
            wanted.update(_unknown(step.operands))
            stages[step.results[0].stage].append(step)
    parts = [
        (stage % 2, stages[stage][::-1][start : start + _MOST])
        for stage in sorted(stages)
        for start in range(0, len(stages[stage]), _MOST)
    ]
    last_read = {x: i for i, (_, part) in enumerate(parts) for x in _read(part)}
    last_read |= dict.fromkeys(_unknown(results), len(parts))
    for i, (native, part) in enumerate(parts):
        outputs = [x for step in part for x in step.results if last_read.get(x, i) > i]
        inputs = {x: values[x] for x in _read(part) if x in values}
        run = _natively if native and inputs and len(part) >= _FEWEST else _run
        values.update(zip(outputs, run(part, inputs, outputs), strict=True))
    return [values[x] if isinstance(x, _Unknown) else x for x in results]


def _unknown(arrays: Sequence[Any]) -> list[_Unknown]:
    return [x for x in arrays if isinstance(x, _Unknown)]


def _read(steps: list[_Step]) -> Iterator[_Unknown]:
    return (x for step in steps for x in _unknown(step.operands))


def _unrolled(
    xp: Tracer, program: ClosedJaxpr, operands: list[Any], steps: dict[Hashable, _Step]
) -> Any:
    """The program's results. Each step is entered once, with calls opened and constants known."""
    jaxpr = program.jaxpr
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *operands], strict=True))

    def read(x: Any) -> Any:
        value = x.val if isinstance(x, Literal) else values[x]
        plain = not isinstance(value, _Unknown) and isinstance(x.aval.dtype, np.dtype)
        return np.asarray(value, x.aval.dtype) if plain else value

    for equation in jaxpr.eqns:
        name, given = equation.primitive.name, list(map(read, equation.invars))
        if name in CALLS:
            results = _unrolled(xp, equation.params[CALLS[name]], given, steps)
        elif (key := _signature(equation, given)) in steps:
            results = steps[key].results
        else:
            native, unknown = translatable(equation, _SMALL), _unknown(given)
            results = translated(xp, equation, given) if native and not unknown else None
            if results is None or any(map(xp.traced, results)):
                stage = max((x.stage for x in unknown), default=0)
                stage += stage % 2 != native
                results = [_Unknown(x.aval, stage) for x in equation.outvars]
                steps[key] = _Step(equation, given, results)
        values.update(zip(equation.outvars, results, strict=True))
    return list(map(read, jaxpr.outvars))


def _signature(equation: JaxprEqn, operands: list[Any]) -> Hashable:
    def mark(x: Any) -> Hashable:
        short = isinstance(x, np.ndarray) and x.size <= 64
        return (x.shape, x.dtype, x.tobytes()) if short else id(x)

    return equation.primitive, *equation.params.items(), *map(mark, operands)


def _run(
    steps: list[_Step], inputs: dict[_Unknown, Array], outputs: list[_Unknown], xp: Any = None
) -> list[Array]:
    """The outputs in JAX's operations, or in those of the tracer `xp`."""
    values = dict(inputs)
    for equation, operands, results in steps:
        given = [values[x] if isinstance(x, _Unknown) else x for x in operands]
        found = translated(xp, equation, given) if xp else _bound(equation, given)
        values.update(zip(results, found, strict=True))
    return [values[x] for x in outputs]


def _bound(equation: JaxprEqn, operands: list[Array]) -> list[Array]:
    primitive = equation.primitive
    with equation.ctx.manager:
        found = primitive.bind(*operands, **primitive.get_bind_params(equation.params))
    return found if primitive.multiple_results else [found]


def _natively(
    steps: list[_Step], inputs: dict[_Unknown, Array], outputs: list[_Unknown]
) -> list[Array]:
    """The steps as one routine, which takes each array for a single row."""

    def flat(library: Any, xp: Any, arrays: Sequence[Array]) -> list[Array]:
        shaped = {x: library.reshape(y, x.kind.shape) for x, y in zip(inputs, arrays, strict=True)}
        return [library.reshape(x, -1) for x in _run(steps, shaped, outputs, xp)]

    def formula(xp: Tracer, *arrays: Array) -> list[Array]:
        return flat(np, xp, arrays)

    types = tuple(jax.ShapeDtypeStruct((x.kind.size,), x.kind.dtype) for x in outputs)
    rows = [jax.ShapeDtypeStruct((1, x.kind.size), x.kind.dtype) for x in inputs]
    dtype = np.result_type(np.float32, *(x.dtype for x in types if x.dtype.kind == "f"))
    routine = Routine(
        "stage",
        lambda *arrays: flat(jnp, None, arrays),
        lambda *_: jax_compiled.kernel(formula, dtype, rows, dict(enumerate(types)), lanes=1),
        axes=1,
        results=types,
        wanted=tuple(range(len(types))),
    )
    found = routine(*(jax.lax.reshape(x, (x.size,)) for x in inputs.values()))
    return [jax.lax.reshape(y, x.kind.shape) for x, y in zip(outputs, found, strict=True)]
