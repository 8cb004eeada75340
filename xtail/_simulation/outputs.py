"""Bring whatever a statistic returns into one form."""

import collections
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from xtail._backend import Array, Backend, is_array, library_of, namespace, to_host
from xtail._results import Estimate

Name = str | int | float | None  # None stands for the only output of a statistic
Fields = dict[str, Array]  # "value", and for an Estimate "status", "k" and any "low" and "high"
Outputs = dict[Name, Fields]

_FIELDS = "value", "status", "k", "low", "high"
_HEAD = 2**13  # values of each output


def flatten(result: Any) -> Outputs:
    if not isinstance(result, Mapping):
        return {None: _fields(result)}
    if not result:
        raise ValueError("statistic must return at least one value, got an empty dict")
    # JAX would sort the keys of a plain dict.
    return collections.OrderedDict((_name(key), _fields(x)) for key, x in result.items())


def each(function: Callable[[Array], Array], outputs: Outputs) -> Outputs:
    return {
        name: {field: function(x) for field, x in fields.items()}
        for name, fields in outputs.items()
    }


def on_host(outputs: Outputs) -> Outputs:
    return each(to_host, outputs)


def on_device(xp: Backend, outputs: Outputs) -> Outputs:
    """A statistic may have computed some of its outputs on the host."""
    return each(lambda x: xp.array(x, None) if library_of(x) == "numpy" else x, outputs)


def head(outputs: Outputs) -> Outputs:
    """A copy on the host of the first rows' values and intervals, to know a statistic by."""

    def rows(x: Array) -> np.ndarray:
        return np.array(to_host(x[: max(1, _HEAD // max(1, math.prod(x.shape[1:])))]), float)

    return each(rows, numbers(outputs))


def numbers(outputs: Outputs) -> Outputs:
    """The values and intervals alone."""
    return {
        name: {field: x for field, x in fields.items() if field not in ("status", "k")}
        for name, fields in outputs.items()
    }


def layout(outputs: Outputs, skip: int = 0) -> dict[Name, dict[str, tuple[int, ...]]]:
    """The shape of every field, less its first `skip` axes."""
    return each(lambda x: tuple(x.shape[skip:]), outputs)


def require_layout(found: object, expected: object) -> None:
    if found != expected:
        raise ValueError(
            f"statistic must return the same names and shapes for every sample, got {expected} "
            f"and then {found}; pad with NaN, which counts as a failure"
        )


def stacked(rows: Sequence[Outputs]) -> Outputs:
    """The outputs for single samples, as those for their batch."""
    expected = layout(rows[0])
    for row in rows:
        require_layout(layout(row), expected)
    return {
        name: {field: np.array([row[name][field] for row in rows]) for field in fields}
        for name, fields in expected.items()
    }


def _name(key: Any) -> Name:
    key = key.item() if isinstance(key, np.generic) else key
    if isinstance(key, str | int | float):
        return key
    raise TypeError(f"statistic must name its outputs by strings or numbers, got {key!r}")


def _fields(x: Any) -> Fields:
    if isinstance(x, Estimate):
        return {name: getattr(x, name) for name in _FIELDS if getattr(x, name) is not None}
    return {"value": _numbers(x)}


def _numbers(x: Any) -> Array:
    if isinstance(x, list | tuple) and any(is_array(item) for item in x):
        items = [_numbers(item) for item in x]
        xp = namespace(*items)
        return xp.stack([xp.real(item) for item in items])
    if np.ma.isMaskedArray(x):
        x = np.ma.filled(x.astype(float), np.nan)
    array = np.asarray(x) if library_of(x) == "numpy" else x
    if not namespace(array).isdtype(array.dtype, ("real floating", "integral", "bool")):
        raise TypeError(
            f"statistic must return real numbers, an Estimate, or a dict of them; got {x!r:.80}"
        )
    return array
