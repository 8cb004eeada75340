"""Where on its curve a method is read: at probabilities, or at thresholds."""

import math
from typing import Any, NamedTuple, TypeAlias

from xtail._backend import Array, library_of, namespace
from xtail._inputs.batch import Batch
from xtail._inputs.parameters import FINITE, POSITIVE, PROBABILITY, Checker, Constraint
from xtail._inputs.per_sample import PerSample
from xtail._results.labels import is_xarray
from xtail._results.layout import Layout


class Probability(NamedTuple):
    """The three ways of giving a tail probability."""

    tail_prob: Any = None
    level: Any = None
    return_period: Any = None
    per_period: Any = None

    def read(self, check: Checker, batch: Batch) -> tuple[Array, Layout]:
        """Its logarithm, taken before any rounding to the data's dtype."""
        given = [
            (name, x) for name, x in zip(self._fields, self[:3], strict=False) if x is not None
        ]
        if len(given) != 1:
            raise ValueError(
                "give exactly one of tail_prob, level and return_period, "
                f"got {' and '.join(name for name, _ in given) or 'none'}"
            )
        ((name, value),) = given
        if self.per_period is not None and name != "return_period":
            raise ValueError(f"per_period goes with return_period, but {name} was given")
        value = matched(batch, name, value)
        shown = real(check, name, value, POSITIVE if name == "return_period" else PROBABILITY)
        if name == "tail_prob":
            alpha = shown
            words = "at most 0.5 (it is the chance of a more extreme value; did you mean level?)"
        elif name == "level":
            alpha = namespace(shown).minimum(shown, 1 - shown) if batch.lower else 1 - shown
            words = 'at least 0.5 (did you mean tail_prob, or tail="lower"?)'
        else:
            alpha, words = 1 / (shown * self._rate(check)), "at least 2 observations long"
        alpha = check.require(name, alpha, Constraint(words, lambda x: ~(x > 0.5)), shown)
        return folded(batch, name, value, namespace(alpha).log(alpha))

    def _rate(self, check: Checker) -> Array:
        rate = check.real("per_period", 1 if self.per_period is None else self.per_period, POSITIVE)
        if rate.ndim:
            raise ValueError(f"per_period must be one number, got shape {tuple(rate.shape)}")
        return float(rate) if library_of(rate) == "numpy" else rate


class Threshold(NamedTuple):
    """A value of the data's own kind."""

    threshold: Any

    def read(self, check: Checker, batch: Batch) -> tuple[Array, Layout]:
        """The threshold, negated for the lower tail."""
        value = matched(batch, "threshold", self.threshold)
        array = real(check, "threshold", value, FINITE)
        return folded(batch, "threshold", value, -array if batch.lower else array)


Levels: TypeAlias = Probability | Threshold


def matched(batch: Batch, name: str, value: Any) -> Any:
    """`value`, and if it has an entry for each sample, marked so and in the samples' order."""
    value = batch.marked(name, value)
    return PerSample(batch.matched(name, value.values)) if isinstance(value, PerSample) else value


def real(check: Checker, name: str, value: Any, constraint: Constraint) -> Array:
    if isinstance(value, PerSample):  # NaN fails its sample alone: it may be a failed estimate
        return check.real(name, value.values, constraint.or_nan())
    return check.real(name, value, constraint)


def folded(batch: Batch, name: str, value: Any, array: Array) -> tuple[Array, Layout]:
    """The levels with three axes, and their place in the result."""
    array = batch.xp.real(array)
    if isinstance(value, PerSample):
        array, levels = batch.by_row(name, array)
        return array, Layout(
            levels, name, value.values if is_xarray(value.values) and levels else None
        )
    levels = tuple(array.shape)
    return batch.xp.reshape(array, (1, math.prod(levels), 1)), Layout(levels, name, value)
