"""The graph's types, numbers and elementwise operations, in CUDA C++."""

import math

import numpy as np

from xtail._backend.tracing.graph import Node, Untraceable

_INTEGERS = {1: "char", 2: "short", 4: "int", 8: "long long"}
_INFIX = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "equal": "==", "not_equal": "!=",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "bitwise_and": "&",
    "bitwise_or": "|", "bitwise_xor": "^", "right_shift": ">>", "left_shift": "<<",
}  # fmt: skip
_SAME = "maximum minimum floor_divide mantissa floor ceil trunc rint sqrt copysign"
_CALLS = (
    {name: name for name in _SAME.split()}
    | {name: f"called_{name}" for name in ("log", "log1p", "exp", "expm1", "tanh", "sinh", "hypot")}
    | {"power": "called_pow", "arcsinh": "called_asinh", "gammaln": "called_lgamma"}
    | {"remainder": "modulo"}
)
_OTHERS = {"negative": "-{}", "where": "{} ? {} : {}", "cast": "{}", "put": "{}"}


def type_of(dtype: np.dtype) -> str:
    if dtype.kind in "iu":
        return f"{'un' * (dtype.kind == 'u')}signed {_INTEGERS[dtype.itemsize]}"
    return {1: "bool", 4: "float", 8: "double"}[dtype.itemsize]


def expression(node: Node, operands: list[str]) -> str:
    """The node's value, which is still to be converted to its type."""
    if node.op in _INFIX:
        return f" {_INFIX[node.op]} ".join(operands)
    if node.op in _CALLS:
        return f"{_CALLS[node.op]}({', '.join(operands)})"
    if node.op == "invert":
        return ("!" if node.dtype.kind == "b" else "~") + operands[0]
    if node.op == "absolute":
        return ("fabs({0})" if node.dtype.kind == "f" else "{0} < 0 ? -{0} : {0}").format(*operands)
    if node.op not in _OTHERS:
        raise Untraceable(f"{node.op} has no form in CUDA")
    return _OTHERS[node.op].format(*operands)


def literal(node: Node) -> str | None:
    """A constant that is part of a formula. Any other is data, so that the code serves again."""
    if node.op != "constant" or node.size > 1:
        return None
    number = float(node.detail.item())
    if math.isfinite(number) and (abs(number) > 4 or number * 2 % 1):
        return None
    text = repr(number).replace("inf", "INF").replace("nan", "NOT_A_NUMBER")
    return f"(({type_of(node.dtype)})({text}))"


def accumulator(node: Node) -> tuple[str, str]:
    """The type in which a scan or a reduction runs, and the value from which it starts."""
    real = node.dtype.kind == "f"
    limit = "INF" if real else f"{2**63 - 1}LL"
    starts = {"maximum": f"-{limit}", "minimum": limit, "bitwise_and": "1"}
    return "double" if real else "i64", starts.get(node.detail, "0")
