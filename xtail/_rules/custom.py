"""Rules for k that users write."""

from collections.abc import Callable
from typing import Any

from xtail._backend import Array
from xtail._estimators.custom import carrying, name_of
from xtail._estimators.sample import Sample, with_three_axes
from xtail._kernels.ranks import Ranks
from xtail._rules.candidates import Candidates
from xtail._rules.rule import Rule
from xtail._status import Status

RuleFormula = Callable[[Sample, Array, Callable[[Any], Array]], Array]


def k_rule(formula: RuleFormula, /) -> RuleFormula:
    """Make `formula(sample, k, estimate)` a `k=` for any method.

    The formula scores each valid k, and the first with the lowest score is chosen; never one whose
    score is NaN. `estimate(k)` is the method's estimate at any k, or NaN. For an endpoint or a
    probability it is the method's index.

    Examples:
        >>> import numpy as np, xtail as xt
        >>> @k_rule
        ... def square_root(sample, k, estimate):
        ...     return abs(k - sample.n**0.5)
        >>> print(xt.tail_index(np.arange(1.0, 401.0), method="moment", k=square_root).k)
        20
    """
    name = name_of(formula)

    def choose(candidates: Candidates) -> Array:
        tail, xp = candidates.tail, candidates.tail.xp
        span = range(candidates.low, candidates.limit + 1)
        every = Ranks(xp, span)

        def estimate(k: Any) -> Array:
            if k is every.real:
                return candidates.path(tail, span)
            k = with_three_axes(xp, k, "a rank")
            ranks = xp.clip(xp.fill(k, k >= 1, 0.0), 0.0, float(tail.length))
            return candidates.path(tail, xp.integer(ranks))

        xp.distrust()
        score = formula(Sample(tail, None, positive=False), every.real, estimate)
        score = xp.constant(with_three_axes(xp, score, f"the result of {name}"))
        if score.shape[-1] != len(span):
            raise ValueError(f"{name} must return a score for each k, such as abs(k - best)")
        score = xp.where((every.integer <= candidates.high) & ~xp.isnan(score), score, xp.inf)
        found = xp.any(score < xp.inf, axis=-1, keepdims=True)
        tail.faults.require(xp.all(found, axis=1, keepdims=True), Status.NOT_FINITE)
        return candidates.low + xp.integer(xp.argmin(score, axis=-1, keepdims=True))

    rule = Rule(name, choose, lambda width: 12, options=lambda index: ("rho", "beta"))
    return carrying(formula, rule)
