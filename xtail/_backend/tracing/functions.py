"""NumPy's functions, for nodes. One that is missing, or an option that is, stops the trace."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xtail._backend.base import Array
from xtail._backend.tracing.graph import FUNCTIONS, Graph, Node, Untraceable

ELEMENTWISE = """add subtract multiply divide negative absolute maximum minimum floor_divide
remainder equal not_equal less less_equal greater greater_equal bitwise_and bitwise_or bitwise_xor
invert right_shift floor ceil trunc rint sqrt copysign log log1p exp expm1 power tanh
sinh arcsinh hypot"""
_KINDS = {"floor_divide": "i", "remainder": "i", "power": "f", "absolute": "fi"}
_VIEWS = "reshape broadcast_to flip matrix_transpose transpose moveaxis expand_dims squeeze"


def _serves(*functions: Any) -> Callable[[Any], Any]:
    def register(form: Any) -> Any:
        FUNCTIONS.update(dict.fromkeys(functions, form))
        return form

    return register


def _graph(*items: Any) -> Graph:
    return next(x.graph for x in items if isinstance(x, Node))


def _type(x: Any) -> Any:
    """What NumPy's promotion sees: Python's numbers adapt to the array."""
    if type(x) in (int, float):
        return type(x)
    return x.dtype if isinstance(x, Node) else np.asarray(x).dtype


def _single(x: Any) -> Any:
    """The value of a constant with one element, or else NaN."""
    return math.nan if isinstance(x, Node) or np.size(x) != 1 else np.asarray(x).item()


def _elementwise(ufunc: np.ufunc, *operands: Any) -> Array:
    *types, result = ufunc.resolve_dtypes((*map(_type, operands), None))
    graph, name, last = _graph(*operands), ufunc.__name__, _single(operands[-1])
    args = [graph.node(x, dtype) for x, dtype in zip(operands, types, strict=True)]
    shape, x = np.broadcast_shapes(*(x.shape for x in args)), args[0]
    if len(set(types)) > 1 or (result.kind == "b" and name in ("add", "multiply")):
        raise Untraceable(f"{name} of {types}")
    if name == "power" and last in (0.5, 1, 2, 3, 4, -1, -2):
        whole = functools.reduce(operator.mul, [x] * math.ceil(abs(last)))
        if result.kind == "f" or last >= 1:
            return np.broadcast_to(
                np.sqrt(x) if last == 0.5 else whole if last > 0 else 1 / whole, shape
            )
    if name == "divide" and math.frexp(last)[0] == 0.5 and 1e-30 < last < 1e30:
        return np.broadcast_to(x * (1 / last), shape)
    if name in ("floor_divide", "remainder") and result.kind == "i" and math.frexp(last)[0] == 0.5:
        bits = x & int(last) - 1 if name == "remainder" else x >> int(last).bit_length() - 1
        return np.broadcast_to(bits, shape)
    if name == "right_shift" and np.any(np.asarray(operands[1]) // (8 * result.itemsize)):
        raise Untraceable("a shift past the last bit")
    if name in ("floor", "ceil", "trunc") and result.kind != "f":
        return x
    if result.kind not in _KINDS.get(name, "fiub"):
        raise Untraceable(f"{name} of {result}")
    return graph.add(name, args, shape, result)


for _name in ELEMENTWISE.split():
    FUNCTIONS[getattr(np, _name)] = functools.partial(_elementwise, getattr(np, _name))


def _view(function: Any, x: Array, *args: Any, **keywords: Any) -> Array:
    return x.viewed(lambda memory: function(memory, *args, **keywords))


for _name in _VIEWS.split():
    FUNCTIONS[getattr(np, _name)] = functools.partial(_view, getattr(np, _name))


def _truth(x: Any) -> Any:
    return x if _type(x) == np.dtype(bool) else x != 0


def _like(value: Any, x: Array, dtype: Any = None) -> np.ndarray:
    return np.full(x.shape, value, dtype or x.dtype)


def _real(x: Array) -> Array:
    return x.graph.node(x, np.result_type(x.dtype, 1.0))


FUNCTIONS |= {
    np.astype: lambda x, dtype, copy=True: x.graph.node(x, dtype),
    np.positive: lambda x: x,
    np.square: lambda x: x * x,
    np.round: lambda x: np.rint(x) if x.dtype.kind == "f" else x,
    np.sign: lambda x: np.where(x > 0, 1, np.where(x < 0, -1, x)),
    np.log2: lambda x: np.log(x) / math.log(2),
    np.log10: lambda x: np.log(x) / math.log(10),
    np.isnan: lambda x: x != x,
    np.isinf: lambda x: abs(_real(x)) == math.inf,
    np.isfinite: lambda x: abs(_real(x)) < math.inf,
    np.logical_not: lambda x: ~_truth(x),
    np.logical_and: lambda a, b: _truth(a) & _truth(b),
    np.logical_or: lambda a, b: _truth(a) | _truth(b),
    np.zeros_like: functools.partial(_like, 0),
    np.ones_like: functools.partial(_like, 1),
    np.full_like: lambda x, fill_value, dtype=None: _like(fill_value, x, dtype),
    np.stack: lambda xs, axis=0: np.concat([np.expand_dims(x, axis) for x in xs], axis),
    np.vecdot: lambda a, b: np.sum(a * b, axis=-1),
    np.cumulative_sum: lambda x, axis: scan("add", x, axis),
    np.cumsum: lambda x, axis: scan("add", x, axis),
}


@_serves(np.where)
def _where(condition: Any, a: Any, b: Any) -> Array:
    graph = _graph(condition, a, b)
    dtype = np.result_type(*(x if type(x) in (int, float) else _type(x) for x in (a, b)))
    args = graph.node(condition, bool), graph.node(a, dtype), graph.node(b, dtype)
    shape = np.broadcast_shapes(*(x.shape for x in args))
    if not isinstance(condition, Node) and np.all(condition) == np.any(condition):
        return np.broadcast_to(args[1 if np.all(condition) else 2], shape)
    return graph.add("where", args, shape, dtype)


@_serves(np.broadcast_arrays)
def _broadcast(*arrays: Any) -> tuple[Any, ...]:
    shape = np.broadcast_shapes(*(x.shape for x in arrays))
    return tuple(np.broadcast_to(x, shape) for x in arrays)


@_serves(np.concatenate)
def _concat(parts: Sequence[Any], axis: int = 0) -> Array:
    graph, start, puts = _graph(*parts), 0, []
    shape = np.concat([np.empty(x.shape, []) for x in parts], axis).shape
    dtype, nodes = (
        np.result_type(*(x.dtype for x in parts)),
        [graph.node(x) for x in parts if x.size],
    )
    whole = graph.buffer(shape, dtype, ("concat", axis, *(x.number for x in nodes)))
    for part in nodes:
        along = (*[slice(None)] * (axis % len(shape)), slice(start, start + part.shape[axis]))
        puts.append(graph.put(part, whole[along]))
        start += part.shape[axis]
    return whole.after(*puts)


def _widened(name: str, x: Array) -> Array:
    """Sums of integers and booleans are made in 64 bits."""
    return x.graph.node(x, np.sum(np.zeros(1, x.dtype)).dtype) if name == "add" else x


def scan(name: str, x: Array, axis: int = -1) -> Array:
    x = np.moveaxis(_widened(name, x), axis, -1)
    x = x if x.shape[-1] == 1 else x.graph.add("scan", [x], x.shape, x.dtype, name)
    return np.moveaxis(x, -1, axis)


def _reduce(name: str, x: Array, axis: Any = None, keepdims: bool = False) -> Array:
    x = _truth(x) if name.startswith("bitwise") else _widened(name, x)
    axes = np.lib.array_utils.normalize_axis_tuple(range(x.ndim) if axis is None else axis, x.ndim)
    for one in (i for i in axes[::-1] if x.shape[i] > 1):
        x = np.moveaxis(x, one, -1)
        x = np.moveaxis(x.graph.add("reduce", [x], (*x.shape[:-1], 1), x.dtype, name), -1, one)
    return x if keepdims else np.squeeze(x, axes)


def _position(name: str, x: Array, axis: int, keepdims: bool = False) -> Array:
    """Of the first extreme, or of the first NaN."""
    found = (x == _reduce(name, x, axis, True)) | (x != x)
    positions = np.arange(x.shape[axis]).reshape((-1,) + (1,) * (x.ndim - 1 - axis % x.ndim))
    return _reduce("minimum", np.where(found, positions, x.shape[axis]), axis, keepdims)


FUNCTIONS |= {
    np.sum: functools.partial(_reduce, "add"),
    np.min: functools.partial(_reduce, "minimum"),
    np.max: functools.partial(_reduce, "maximum"),
    np.all: functools.partial(_reduce, "bitwise_and"),
    np.any: functools.partial(_reduce, "bitwise_or"),
    np.argmin: functools.partial(_position, "minimum"),
    np.argmax: functools.partial(_position, "maximum"),
}


@_serves(np.mean)
def _mean(x: Array, axis: Any = None, keepdims: bool = False) -> Array:
    total = _reduce("add", _real(x), axis, keepdims)
    return total / (x.size // total.size)


@_serves(np.matmul)
def _matmul(a: Any, b: Any) -> Array:
    if b.ndim == 1:
        return np.sum(a * b, axis=-1)
    if a.ndim == 1:
        return np.sum(a * np.matrix_transpose(b), axis=-1)
    return np.sum(a[..., None, :] * np.matrix_transpose(b)[..., None, :, :], axis=-1)


def gather(x: Any, index: Any) -> Array:
    """`Backend.gather`."""
    graph = _graph(x, index)
    shape = (*np.broadcast_shapes(x.shape[:-1], index.shape[:-1]), index.shape[-1])
    return graph.add("gather", [graph.node(x), graph.node(index, np.int64)], shape, x.dtype)


@_serves(np.take_along_axis)
def _take_along_axis(x: Any, index: Any, axis: int = -1) -> Array:
    index = np.where(index < 0, index + x.shape[axis], index)
    return np.moveaxis(gather(np.moveaxis(x, axis, -1), np.moveaxis(index, axis, -1)), -1, axis)


@_serves(np.take)
def _take(x: Any, index: Any, axis: int | None = None) -> Array:
    if index.ndim != 1 or (axis is None and x.ndim != 1):
        raise Untraceable("take needs an axis, and an index with one axis")
    shape = [-1 if i == (axis or 0) % x.ndim else 1 for i in range(x.ndim)]
    return _take_along_axis(x, np.reshape(index, shape), axis or 0)


def descending(x: Array, top: int | None = None) -> Array:
    """`Backend.descending`. The keys have room for a power of 2, as a sorting network needs."""
    graph, count, real = x.graph, x.shape[-1], x.dtype.kind == "f"
    if x.dtype.kind not in "fi":
        raise Untraceable(f"a sort of {x.dtype}")
    top, room = min(top or count, count), max(16, 1 << (count - 1).bit_length())
    keys = graph.buffer((*x.shape[:-1], room), x.dtype, ("sort", top, x.number))
    put = graph.put(np.where(x == x, x, -math.inf) if real else x, keys[..., :count])
    sort = graph.add("sort", [keys, put], keys.shape, keys.dtype, (count, top))
    keys = keys.after(sort)[..., :top]
    if not real:
        return keys
    present = np.sum(np.where(x == x, 1, 0), axis=-1, keepdims=True)
    return np.where(np.arange(top) < present, keys, math.nan)


def descending_with(x: Array, *others: Array) -> list[Array]:
    """`Backend.descending_with`. The arrays lie side by side, a little apart for the cache."""
    graph, count = _graph(x, *others), x.shape[-1]
    if x.dtype != np.float64 and any(y.dtype != x.dtype for y in others):
        raise Untraceable("a sort of arrays of several types")
    room = max(16, 1 << (count - 1).bit_length()) + 1
    arrays, starts = (
        (np.where(x == x, x, -math.inf), *others),
        range(0, room * (len(others) + 1), room),
    )
    shape = np.broadcast_shapes(*(y.shape for y in arrays))
    keys = graph.buffer((*shape[:-1], starts.stop), x.dtype)
    puts = [graph.put(y, keys[..., i : i + count]) for y, i in zip(arrays, starts, strict=True)]
    keys = keys.after(
        graph.add("sort", [keys, *puts], keys.shape, x.dtype, (count, count, *starts[1:]))
    )
    values, *moved = (
        graph.node(keys[..., i : i + count], y.dtype) for y, i in zip(arrays, starts, strict=True)
    )
    present = np.sum(np.where(x == x, 1, 0), axis=-1, keepdims=True)
    return [np.where(np.arange(count) < present, values, math.nan), *moved]


@_serves(np.sort)
def _sort(x: Array, axis: int = -1, stable: bool | None = None) -> Array:
    reverse = np.negative if x.dtype.kind == "f" else np.invert
    return np.moveaxis(reverse(descending(reverse(np.moveaxis(x, axis, -1)))), -1, axis)
