"""Array-valued arguments: probabilities, thresholds, ranks and per-sample parameters.

An array that can be read is checked at once. One that cannot, because it is traced or because
the caller will not wait for its device, is checked with the data and reported as a status.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xtail._api.samples import Samples, as_real
from xtail._backend import Array, Backend, library_of, namespace, to_host
from xtail._estimators.method import Range


class Rule(NamedTuple):
    """What an argument must be."""

    words: str
    holds: Callable[[Array], Array]

    def or_nan(self) -> "Rule":
        return Rule(self.words, lambda x: self.holds(x) | (x != x))


FINITE = Rule("finite", lambda x: abs(x) < math.inf)
POSITIVE = Rule("positive and finite", lambda x: (x > 0) & (x < math.inf))
NEGATIVE = Rule("negative and finite", lambda x: (x < 0) & (x > -math.inf))
NOT_POSITIVE = Rule("at most 0 and finite", lambda x: (x <= 0) & (x > -math.inf))
NOT_NEGATIVE = Rule("at least 0 and finite", lambda x: (x >= 0) & (x < math.inf))
AT_LEAST_ONE = Rule("at least 1 and finite", lambda x: (x >= 1) & (x < math.inf))
ABOVE_ONE = Rule("above 1 and finite", lambda x: (x > 1) & (x < math.inf))
PROBABILITY = Rule("in (0, 1)", lambda x: (x > 0) & (x < 1))


class Checker:
    """Checks arguments for one call. Those that it cannot read become NaN where they are wrong."""

    def __init__(self, xp: Backend, *, wait: bool) -> None:
        self.xp, self.wait = xp, wait

    def real(self, name: str, value: Any, rule: Rule) -> Array:
        """`value` as an array: in float64 if it comes from the host, else on its device."""
        array = self._here(name, as_real(name, value))
        if library_of(array) == "numpy":
            array = np.asarray(array, dtype=np.float64)
        else:
            array = namespace(array).real(array)
        return self.require(name, array, rule)

    def _here(self, name: str, array: Array) -> Array:
        """An array of the data's library, or of the host."""
        library = library_of(array)
        if library == "numpy" or library == library_of(self.xp.real(0.0)):
            return array
        if namespace(array).tracked(array):
            raise TypeError(f"{name} is a {library} array but x is not; put both in one library")
        return to_host(array)

    def require(self, name: str, array: Array, rule: Rule, shown: Array | None = None) -> Array:
        valid, xp = rule.holds(array), namespace(array)
        if xp.surely(valid):
            return array
        if library_of(array) != "numpy" and (xp.traced(valid) or not self.wait):
            return xp.where(valid, array, xp.nan)
        if bool(xp.all(valid)):
            return array
        flat = xp.reshape(xp.constant(array if shown is None else shown), (-1,))
        first = flat[int(xp.argmin(xp.integer(xp.reshape(valid, (-1,)))))]
        raise ValueError(f"{name} must be {rule.words}, got {float(first):.10g}")

    def per_sample(self, name: str, value: Any, rule: Rule, samples: Samples) -> Array:
        """A parameter that is one number, or one for each sample.

        In an array, NaN fails its sample alone: it may come from an estimate that failed.
        """
        if getattr(value, "ndim", 0):
            rule = rule.or_nan()
        xp, array = self.xp, self.real(name, value, rule)
        if math.prod(array.shape) > 1:
            array = broadcast(xp, name, xp.real(array), samples.batch, "the batch's shape")
        return xp.reshape(xp.real(array), (-1, 1, 1))

    def log_tail_prob(
        self, tail_prob: Any, level: Any, return_period: Any, per_period: Any, *, lower: bool
    ) -> Array:
        """The logarithm of the tail probability, taken before any rounding to the data's dtype."""
        ways = {"tail_prob": tail_prob, "level": level, "return_period": return_period}
        given = [name for name, value in ways.items() if value is not None]
        if len(given) != 1:
            raise ValueError(
                "give exactly one of tail_prob, level and return_period, "
                f"got {' and '.join(given) or 'none'}"
            )
        if per_period is not None and return_period is None:
            raise ValueError(f"per_period goes with return_period, but {given[0]} was given")
        if tail_prob is not None:
            shown = alpha = self.real("tail_prob", tail_prob, PROBABILITY)
            words = "at most 0.5 (it is the chance of a more extreme value; did you mean level?)"
        elif level is not None:
            shown = self.real("level", level, PROBABILITY)
            alpha = namespace(shown).minimum(shown, 1 - shown) if lower else 1 - shown
            words = 'at least 0.5 (did you mean tail_prob, or tail="lower"?)'
        else:
            shown = self.real("return_period", return_period, POSITIVE)
            rate = self.real("per_period", 1 if per_period is None else per_period, POSITIVE)
            if rate.ndim:
                raise ValueError(f"per_period must be one number, got shape {tuple(rate.shape)}")
            alpha = 1 / (shown * (float(rate) if library_of(rate) == "numpy" else rate))
            words = "at least 2 observations long"
        alpha = self.require(given[0], alpha, Rule(words, lambda x: x <= 0.5), shown)
        return self.xp.real(namespace(alpha).log(alpha))

    def ranks(self, k: Any, valid: Range, width: int, method: str) -> tuple[Array, int]:
        """Integer `k`, and the largest that it can be."""
        high = valid.high(width)
        if type(k) is int and valid.low <= k <= high:
            return np.asarray(k), k
        words = f"from {valid.low} to {high} for {method} on {width} values"
        if type(k) is int:
            raise ValueError(f"k must be {words}, got {k}")
        array = np.asarray(k) if library_of(k) == "numpy" else self._here("k", k)
        xp = namespace(array)
        if 0 in array.shape or array.ndim > 1:
            raise ValueError(
                f"k must be one integer or a 1-D array, got shape {tuple(array.shape)}"
            )
        if not xp.isdtype(array.dtype, "integral"):
            raise TypeError(
                f'k must be an integer, a 1-D array of them, "all" or a rule, got {k!r}'
            )
        self.require("k", xp.real(array), Rule(words, lambda k: (k >= valid.low) & (k <= high)))
        return array, int(array.max()) if library_of(array) == "numpy" else high


def broadcast(xp: Backend, name: str, array: Array, shape: tuple[int, ...], what: str) -> Array:
    try:
        fits = np.broadcast_shapes(tuple(array.shape), shape) == shape
    except ValueError:
        fits = False
    if not fits:
        raise ValueError(f"{name} must broadcast to {what} {shape}, got shape {tuple(array.shape)}")
    return xp.broadcast_to(array, shape)
