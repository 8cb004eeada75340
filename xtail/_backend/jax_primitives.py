"""JAX's primitives in terms of NumPy's functions, which the tracer records.

A rule takes the tracer, the operands, and the primitive's parameters. Its result need only
broadcast and cast to the type that JAX expects.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal
from jax.lax import GatherScatterMode, RoundingMethod

from xtail._backend.base import Array, along
from xtail._backend.tracing.tracer import Tracer

CALLS = {"jit": "jaxpr", "closed_call": "call_jaxpr", "custom_jvp_call": "call_jaxpr"}
_RENAMED = {
    "add_any": "add", "sub": "subtract", "mul": "multiply", "neg": "negative", "pow": "power",
    "max": "maximum", "min": "minimum", "asinh": "arcsinh", "is_finite": "isfinite",
    "eq": "equal", "ne": "not_equal", "lt": "less", "le": "less_equal", "gt": "greater",
    "ge": "greater_equal", "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor",
    "not": "invert",
}  # fmt: skip
_SAME = "add abs sign floor ceil sqrt square log log1p exp expm1 tanh sinh"
_REDUCTIONS: dict[str, Callable[..., Any]]
_REDUCTIONS = {"sum": np.sum, "max": np.max, "min": np.min, "and": np.all, "or": np.any}


def translatable(equation: JaxprEqn, most: int, *, in_loop: bool = False) -> bool:
    """Whether there are rules for `equation`, and none of its arrays has more than `most` items."""
    name, params = equation.primitive.name, equation.params
    for kind in (x.aval for x in (*equation.invars, *equation.outvars)):
        if getattr(kind.dtype, "char", "V") not in "?bilqfd" or not 0 < kind.size <= most:
            return False
    inner = (x for body in params.values() if isinstance(body, ClosedJaxpr) for x in body.eqns)
    if not all(translatable(x, most, in_loop=True) for x in inner):
        return False
    match name:
        case "scan":  # only as a counted loop, in which nothing is stacked
            outer = (x.aval.shape for x in (*equation.invars, *equation.outvars))
            body = params["jaxpr"]
            return list(outer) == [x.shape for x in (*body.in_avals, *body.out_avals)]
        case "scatter-add":
            return not in_loop
        case "round":
            return params["rounding_method"] == RoundingMethod.TO_NEAREST_EVEN
        case "xtail_rows":
            return params["routine"].formula is not None
    return name in _RULES or name in CALLS


def translated(xp: Tracer, equation: JaxprEqn, operands: Sequence[Array]) -> list[Array]:
    name = equation.primitive.name
    if name in CALLS:
        return _called(xp, equation.params[CALLS[name]], operands)
    found = _RULES[name](xp, *operands, **equation.params)
    pairs = zip(
        found if equation.primitive.multiple_results else [found], equation.outvars, strict=True
    )
    return [_typed(xp, x, variable.aval) for x, variable in pairs]


def _typed(xp: Tracer, x: Any, kind: Any) -> Array:
    x = xp.array(x, kind.dtype)
    return x if x.shape == kind.shape else np.broadcast_to(x, kind.shape)


def _called(xp: Tracer, program: ClosedJaxpr, operands: Sequence[Array]) -> list[Array]:
    jaxpr, constants = program.jaxpr, map(np.asarray, program.consts)
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *operands], strict=True))

    def read(x: Any) -> Array:
        return np.asarray(x.val, x.aval.dtype) if isinstance(x, Literal) else values[x]

    for equation in jaxpr.eqns:
        results = translated(xp, equation, list(map(read, equation.invars)))
        values.update(zip(equation.outvars, results, strict=True))
    return list(map(read, jaxpr.outvars))


def _plain(function: Callable[..., Array], *names: str) -> Callable[..., Array]:
    """The rule that calls `function` with the operands, and then the parameters named."""
    return lambda xp, *operands, **params: function(*operands, *(params[x] for x in names))


def _divide(a: Array, b: Array) -> Array:
    if a.dtype.kind == "f":
        return a / b
    return np.where((a < 0) == (b < 0), 1, -1) * (abs(a) // abs(b))  # towards 0


def _integer_power(x: Array, power: int) -> Array:
    whole = functools.reduce(np.multiply, [x] * abs(power)) if power else np.ones_like(x)
    return whole if power >= 0 else 1 / whole


def _select(which: Array, chosen: Array, *others: Array) -> Array:
    for i, other in enumerate(others, 1):
        chosen = np.where(which if which.dtype == bool else which == i, other, chosen)
    return chosen


def _iota(shape: Sequence[int], axis: int) -> np.ndarray:
    return np.arange(shape[axis]).reshape([-1 if i == axis else 1 for i in range(len(shape))])


def _spread(x: Array, shape: Sequence[int], axes: Sequence[int]) -> Array:
    return np.expand_dims(x, tuple(i for i in range(len(shape)) if i not in axes))


def _slice(x: Array, starts: Any, stops: Any, steps: Any) -> Array:
    bounds = zip(starts, stops, steps or [1] * x.ndim, strict=True)
    return x[tuple(slice(*map(int, bound)) for bound in bounds)]


def _split(x: Array, sizes: Sequence[int], axis: int) -> list[Array]:
    ends = zip(np.cumsum(sizes).tolist(), sizes, strict=True)
    return [x[along(axis, x.ndim, end - int(size), end)] for end, size in ends]


def _pad(x: Array, filler: Array, config: Any) -> Array:
    for axis, (before, after, gap) in enumerate(config):
        if before or after or gap:
            size = x.shape[axis]
            source, skipped = np.divmod(
                np.arange(-before, size + (size - 1) * gap + after), gap + 1
            )
            inside = (skipped == 0) & (source >= 0) & (source < size)
            taken = np.take(x, np.where(inside, source, 0), axis)
            x = np.where(_spread(inside, x.shape, [axis]), taken, filler)
    return x


def _dot(a: Array, b: Array, numbers: Any) -> Array:
    sides, shape = [], [a.shape[i] for i in numbers[1][0]]
    for x, summed, batch in zip((a, b), *numbers, strict=True):
        free = [i for i in range(x.ndim) if i not in (*summed, *batch)]
        sizes = [math.prod(x.shape[i] for i in axes) for axes in (batch, free, summed)]
        sides.append(np.reshape(np.transpose(x, (*batch, *free, *summed)), sizes))
        shape += [x.shape[i] for i in free]
    return np.reshape(np.matmul(sides[0], np.matrix_transpose(sides[1])), shape)


def _positions(
    table: Array, starts: Array, shape: Sequence[int], numbers: Any, mode: GatherScatterMode
) -> tuple[Array, Array]:
    """Where each item of a gather's result, or of a scatter's terms, lies in the flat table; and
    whether it counts. The two have the same `numbers` under other names."""
    windows, dropped, indexed, batched, batched_starts = numbers
    strides = [math.prod(table.shape[i + 1 :]) for i in range(table.ndim)]
    kept = [i for i in range(table.ndim) if i not in (*dropped, *batched)]
    widths = {axis: shape[window] for axis, window in zip(kept, windows, strict=True)}
    first: Array = np.zeros((1,) * (starts.ndim - 1), np.int64)
    inside = first == 0
    for j, axis in enumerate(indexed):
        start = np.maximum(np.minimum(starts[..., j], table.shape[axis] - widths.get(axis, 1)), 0)
        first = first + start * strides[axis]
        if mode == GatherScatterMode.FILL_OR_DROP:
            inside = inside & (start == starts[..., j])
    for axis, own in zip(batched, batched_starts, strict=True):
        first = first + _iota(starts.shape[:-1], own) * strides[axis]
    within = sum(_iota(shape, i) * strides[axis] for axis, i in zip(kept, windows, strict=True))
    flat = np.broadcast_to(np.expand_dims(first, windows) + within, shape)
    return np.reshape(flat, -1), np.expand_dims(inside, windows)


def _gather(xp: Tracer, table: Array, starts: Array, **params: Any) -> Array:
    numbers = params["dimension_numbers"]
    dropped = *numbers.collapsed_slice_dims, *numbers.operand_batching_dims
    widths = (size for i, size in enumerate(params["slice_sizes"]) if i not in dropped)
    shape = list(starts.shape[:-1])
    for window, width in zip(numbers.offset_dims, widths, strict=True):
        shape.insert(window, width)
    positions, inside = _positions(table, starts, shape, numbers, params["mode"])
    taken = np.reshape(xp.gather(np.reshape(table, -1), positions), shape)
    return taken if xp.surely(inside) else np.where(inside, taken, params["fill_value"])


def _scatter(xp: Tracer, table: Array, starts: Array, terms: Array, **params: Any) -> Array:
    numbers, graph = params["dimension_numbers"], xp.graph
    positions, inside = _positions(table, starts, terms.shape, numbers, params["mode"])
    terms = np.reshape(xp.fill(terms, inside, 0), -1)
    sums = graph.buffer((table.size,), table.dtype)
    start = sums.after(graph.put(np.reshape(table, -1), sums))
    operands = start, graph.node(positions), graph.node(terms)
    return np.reshape(
        sums.after(graph.add("scatter", operands, terms.shape, table.dtype)), table.shape
    )


def _scan(xp: Tracer, *operands: Array, jaxpr: ClosedJaxpr, **params: Any) -> list[Array]:
    count = len(operands) - len(jaxpr.out_avals)
    fixed, state = operands[:count], list(operands[count:])
    return xp.repeat(lambda now: _called(xp, jaxpr, [*fixed, *now]), state, params["length"])


def _while(xp: Tracer, *operands: Array, **params: Any) -> list[Array]:
    tested, fixed = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def going(state: list[Array]) -> Array:
        return _called(xp, params["cond_jaxpr"], [*operands[:tested], *state])[0]

    def step(state: list[Array]) -> list[Array]:
        """The tracer's loop takes a step before it tests, and `vmap` gives each row its test."""
        live = going(state)
        new = _called(xp, params["body_jaxpr"], [*operands[tested:fixed], *state])
        pairs = zip(new, state, strict=True)
        return [np.where(_spread(live, x.shape, range(live.ndim)), x, old) for x, old in pairs]

    state = [xp.graph.node(x) for x in operands[fixed:]]
    return xp.until(lambda now: ~going(now), step, state, 2**62)


_RULES: dict[str, Callable[..., Any]] = {
    **{name: _plain(getattr(np, name)) for name in _SAME.split()},
    **{name: _plain(getattr(np, own)) for name, own in _RENAMED.items()},
    **{f"reduce_{name}": _plain(own, "axes") for name, own in _REDUCTIONS.items()},
    **dict.fromkeys(("convert_element_type", "stop_gradient", "copy"), _plain(lambda x: x)),
    "div": _plain(_divide),
    "rem": _plain(lambda a, b: np.sign(a) * (abs(a) % abs(b))),
    "round": _plain(np.rint),
    "rsqrt": _plain(lambda x: 1 / np.sqrt(x)),
    "cosh": _plain(lambda x: (np.exp(x) + np.exp(-x)) / 2),
    "integer_pow": _plain(_integer_power, "y"),
    "clamp": _plain(lambda low, x, high: np.minimum(np.maximum(x, low), high)),
    "select_n": _plain(_select),
    "argmax": _plain(lambda x, axes: np.argmax(x, *axes), "axes"),
    "argmin": _plain(lambda x, axes: np.argmin(x, *axes), "axes"),
    "iota": _plain(_iota, "shape", "dimension"),
    "broadcast_in_dim": _plain(_spread, "shape", "broadcast_dimensions"),
    "reshape": _plain(
        lambda x, order, shape: np.reshape(np.transpose(x, order) if order else x, shape),
        "dimensions",
        "new_sizes",
    ),
    "squeeze": _plain(np.squeeze, "dimensions"),
    "transpose": _plain(np.transpose, "permutation"),
    "rev": _plain(np.flip, "dimensions"),
    "slice": _plain(_slice, "start_indices", "limit_indices", "strides"),
    "split": _plain(_split, "sizes", "axis"),
    "pad": _plain(_pad, "padding_config"),
    "concatenate": lambda xp, *parts, dimension: np.concat(parts, dimension),
    "dot_general": _plain(_dot, "dimension_numbers"),
    "gather": _gather,
    "scatter-add": _scatter,
    "scan": _scan,
    "while": _while,
    "xtail_rows": lambda xp, *operands, routine: routine.formula(xp, *operands),
}
