"""Array-valued arguments: probabilities, thresholds, ranks and per-sample parameters.

An array that can be read is checked at once. One that cannot, because it is traced or because
the caller will not wait for its device, is checked with the data and reported as a status.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Backend, library_of, namespace, to_host
from xtail._inputs.arrays import as_real


class Constraint(NamedTuple):
    """What an argument must be."""

    words: str
    holds: Callable[[Array], Array]

    def or_nan(self) -> "Constraint":
        return Constraint(self.words, lambda x: self.holds(x) | (x != x))


FINITE = Constraint("finite", lambda x: abs(x) < math.inf)
POSITIVE = Constraint("positive and finite", lambda x: (x > 0) & (x < math.inf))
NEGATIVE = Constraint("negative and finite", lambda x: (x < 0) & (x > -math.inf))
NOT_POSITIVE = Constraint("at most 0 and finite", lambda x: (x <= 0) & (x > -math.inf))
NOT_NEGATIVE = Constraint("at least 0 and finite", lambda x: (x >= 0) & (x < math.inf))
AT_LEAST_ONE = Constraint("at least 1 and finite", lambda x: (x >= 1) & (x < math.inf))
ABOVE_ONE = Constraint("above 1 and finite", lambda x: (x > 1) & (x < math.inf))
PROBABILITY = Constraint("in (0, 1)", lambda x: (x > 0) & (x < 1))


class Checker:
    """Checks arguments for one call. Those that it cannot read become NaN where they are wrong."""

    def __init__(self, xp: Backend, *, wait: bool) -> None:
        self.xp, self.wait = xp, wait

    def real(self, name: str, value: Any, constraint: Constraint) -> Array:
        """`value` as an array: in float64 if it comes from the host, else on its device."""
        array = self.here(name, as_real(name, value))
        if library_of(array) == "numpy":
            array = np.asarray(array, dtype=np.float64)
        else:
            array = namespace(array).real(array)
        return self.require(name, array, constraint)

    def here(self, name: str, array: Array) -> Array:
        """An array of the data's library, or of the host."""
        library = library_of(array)
        if library == "numpy" or library == library_of(self.xp.real(0.0)):
            return array
        if namespace(array).tracked(array):
            raise TypeError(f"{name} is a {library} array but x is not; put both in one library")
        return to_host(array)

    def require(
        self, name: str, array: Array, constraint: Constraint, shown: Array | None = None
    ) -> Array:
        valid, xp = constraint.holds(array), namespace(array)
        if xp.surely(valid):
            return array
        if library_of(array) != "numpy" and (xp.traced(valid) or not self.wait):
            return xp.where(valid, array, xp.nan)
        if bool(xp.all(valid)):
            return array
        flat = xp.reshape(xp.constant(array if shown is None else shown), (-1,))
        first = flat[int(xp.argmin(xp.integer(xp.reshape(valid, (-1,)))))]
        raise ValueError(f"{name} must be {constraint.words}, got {float(first):.10g}")


def broadcast(xp: Backend, name: str, array: Array, shape: tuple[int, ...], what: str) -> Array:
    try:
        fits = np.broadcast_shapes(tuple(array.shape), shape) == shape
    except ValueError:
        fits = False
    if not fits:
        raise ValueError(f"{name} must broadcast to {what} {shape}, got shape {tuple(array.shape)}")
    return xp.broadcast_to(array, shape)
