"""Checks of a law's parameters and of the arguments of its methods."""

import dataclasses
import math
import numbers
from typing import Any

import numpy as np

from xtail._backend import Array, is_array, library_of, namespace, to_host
from xtail._backend.variates import LIBRARIES, Random, Shape, is_generator
from xtail._inputs.arguments import integer, number, one_of

POSITIVE, NEGATIVE, REAL = (0.0, math.inf), (-math.inf, 0.0), (-math.inf, math.inf)


def parameter(bounds: tuple[float, float], default: Any = dataclasses.MISSING) -> Any:
    """A field of a law, which lies strictly between the bounds."""
    return dataclasses.field(default=default, metadata={"bounds": bounds})


def is_traced(x: Any) -> bool:
    return library_of(x) == "jax" and namespace(x).traced(x)


def is_plain(x: Any) -> bool:
    """False for what JAX may put in a law's fields: arrays, such as gradients, and placeholders."""
    if is_array(x):
        return library_of(x) != "jax"
    return x is None or isinstance(x, numbers.Number | str | bytes | list | tuple | dict)


def checked(field: dataclasses.Field[Any], value: Any) -> float:
    if is_array(value) and value.ndim == 0:
        value = to_host(value).item()
    return number(field.name, value, *field.metadata["bounds"])


def shape_of(size: Any, least: int) -> Shape:
    sizes = size if isinstance(size, tuple | list) else (size,)
    return tuple(integer("size", each, least) for each in sizes)


def source(seed: Any, backend: str, dtype: Any) -> Random:
    one_of("backend", backend, LIBRARIES)
    if is_generator(seed, backend):
        return Random.create(backend, dtype, seed)
    if not isinstance(seed, numbers.Integral):
        raise TypeError(
            "seed must be an integer, a NumPy Generator or, with backend='jax', one JAX key; "
            f"got {seed!r}"
        )
    return Random.create(backend, dtype, integer("seed", seed, 0))


def real_array(name: str, x: Any) -> Array:
    array = to_host(x)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, got {x!r}")
    return array.astype(np.float64)


def odds_from(tail_prob: Any, level: Any) -> Array:
    """The log-odds of the level that one of the two arguments gives."""
    if (tail_prob is None) == (level is None):
        raise TypeError(f"give exactly one of tail_prob and level, got {tail_prob} and {level}")
    name, given, sign = ("tail_prob", tail_prob, -1) if level is None else ("level", level, 1)
    p = real_array(name, given)
    if not (inside := (p > 0) & (p < 1)).all():
        raise ValueError(f"{name} must be in (0, 1), got {p[~inside][0]}")
    return sign * (np.log(p) - np.log1p(-p))
