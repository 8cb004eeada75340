"""The graph's elementwise operations, on vectors, with NumPy's meaning."""

import functools
import operator
from collections.abc import Callable

import numpy as np

from xtail._backend.native import elementary
from xtail._backend.native.ir import Value


def _extreme(name: str, a: Value, b: Value) -> Value:
    either = getattr(a.f, name)(a, b)
    return a.f.where(a != a, a, either) if a.dtype.kind == "f" else either


def _floor_divide(a: Value, b: Value) -> Value:
    f, harmful = a.f, (b == 0) | (b == -1)  # the processor would trap
    divisor = f.where(harmful, 1, b)
    quotient = a // divisor
    below = (quotient * divisor != a) & ((a ^ b) < 0)
    return f.where(harmful, a * b, quotient - below.to(a.dtype))


def _intrinsic(name: str, *operands: Value) -> Value:
    return operands[0].f.intrinsic(name, *operands)


OPERATIONS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": operator.abs,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "right_shift": operator.rshift,
    "invert": operator.invert,
    "floor_divide": _floor_divide,
    "remainder": lambda a, b: a.f.where(b == 0, 0, a - _floor_divide(a, b) * b),
    "where": lambda condition, a, b: condition.f.where(condition, a, b),
    **{name: functools.partial(_extreme, name) for name in ("maximum", "minimum")},
    **{
        name: functools.partial(_intrinsic, name)
        for name in ("floor", "ceil", "trunc", "rint", "sqrt", "copysign")
    },
    **{
        name: getattr(elementary, name)
        for name in ("log", "log1p", "exp", "expm1", "power", "tanh", "sinh", "arcsinh", "hypot")
    },
}


def neutral(name: str, dtype: np.dtype) -> float:
    """Where a scan or a reduction starts."""
    if name not in ("maximum", "minimum"):
        return name == "bitwise_and"
    if dtype.kind in "fb":
        low, high = (-np.inf, np.inf) if dtype.kind == "f" else (False, True)
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    return low if name == "maximum" else high
