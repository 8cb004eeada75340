"""Rules for k that users write."""

from collections.abc import Callable
from typing import Any

from xtail._backend import Array, Backend
from xtail._estimators.custom import carrying, name_of
from xtail._estimators.sample import Sample, with_three_axes
from xtail._estimators.tail import Tail
from xtail._kernels.ranks import Ranks
from xtail._rules.candidates import Candidates
from xtail._rules.rule import Rule
from xtail._status import Status

RuleFormula = Callable[[Sample, Array, Callable[[Any], Array]], Any]


def k_rule(formula: RuleFormula, /) -> RuleFormula:
    """Make `formula(sample, k, estimate)` a `k=` for any method.

    The formula scores each valid k, and the first with the lowest score is chosen; never one whose
    score is NaN. `estimate(k)` is the method's estimate at any k, or NaN. For an endpoint or a
    probability it is the method's index.

    If a score is the largest of many gaps, return a function that gives the gap at each rank j: 0
    for a j that does not count, and NaN for a k that does not. Few pairs are then tried.

    Examples:
        >>> import numpy as np, xtail as xt
        >>> @k_rule
        ... def square_root(sample, k, estimate):
        ...     return abs(k - sample.n**0.5)
        >>> print(xt.tail_index(np.arange(1.0, 401.0), method="moment", k=square_root).k)
        20
    """
    rule = Rule(
        name_of(formula),
        scoring(formula),
        lambda width: 12,
        options=lambda index: ("rho", "beta"),
        marks=(),
    )
    return carrying(formula, rule)


def scoring(
    formula: RuleFormula, *, at_changes: bool = False, most: Callable[[Tail], int] | None = None
) -> Callable[[Candidates], Array]:
    """The choice by a formula's scores. It may be told to look only `at_changes`, where the anchor
    or Y(j) can end a group of ties; or at the ranks up to the `most` that it has a use for."""
    name = name_of(formula)

    def choose(candidates: Candidates) -> Array:
        tail, xp = candidates.tail, candidates.tail.xp
        if not str(getattr(formula, "__module__", "")).startswith("xtail."):
            xp.distrust()
        last = max(candidates.low, min(most(tail), tail.length)) if most else tail.length
        every = Ranks(xp, range(candidates.low, min(candidates.limit, last) + 1))
        ranks = Ranks(xp, range(1, last + 1))
        if at_changes and tail.stored is not None:
            every, ranks = Ranks(xp, tail.stored - 1), tail.ranks()

        def scores(tail: Tail, at: Array) -> Any:
            def estimate(k: Any) -> Array:
                if k is every.real and every.span:
                    return candidates.path(tail, every.span)
                k = with_three_axes(xp, k, "a rank")
                k = xp.clip(xp.fill(k, k >= 1, 0.0), 0.0, float(tail.length))
                return candidates.path(tail, xp.integer(k))

            return formula(Sample(tail, None, positive=False), at, estimate)

        def checked(score: Any) -> Array:
            score = xp.constant(with_three_axes(xp, score, f"the result of {name}"))
            if score.shape[-1] != every.real.shape[-1]:
                raise ValueError(f"{name} must return a score for each k, such as abs(k - best)")
            valid = (every.integer >= candidates.low) & (every.integer <= candidates.high)
            return xp.where(valid & ~xp.isnan(score), score, xp.inf)

        score = scores(tail, every.real)
        if callable(gap := score):
            score = _largest_gaps(
                xp,
                every.real,
                ranks.real,
                lambda j: checked(gap(j)),
                lambda k: xp.constant(scores(tail.scratch(), k)(ranks.real)),
            )
        score = checked(score)
        found = xp.any(score < xp.inf, axis=-1, keepdims=True)
        tail.faults.require(xp.all(found, axis=1, keepdims=True), Status.NOT_FINITE)
        return xp.gather(every.integer, _lowest(xp, score))

    return choose


def _largest_gaps(
    xp: Backend,
    k: Array,
    j: Array,
    at_one_j: Callable[[Array], Array],
    at_one_k: Callable[[Array], Array],
) -> Array:
    """Lower bounds of each k's largest gap over j, of which the least is exact.

    The k of the least bound is scored in full. Its neighbours mostly fail where it does, so its
    worst j is then tried for every k. A few dozen rounds replace a table of every pair.
    """
    place = xp.arange(0, k.shape[-1])[None, None, :]

    def tighten(state: tuple[Array, Array]) -> tuple[Array, Array]:
        bounds, done = state
        best = _lowest(xp, bounds)
        gaps, bound = at_one_k(xp.gather(k, best)), xp.gather(bounds, best)
        worst = _lowest(xp, -gaps)
        score = xp.gather(gaps, worst)
        score = xp.where(xp.isnan(score), xp.inf, score)
        raised = xp.maximum(bounds, xp.where(place == best, score, at_one_j(xp.gather(j, worst))))
        done = done | (score <= bound)
        return xp.where(done, bounds, raised), done

    bounds = at_one_j(xp.maximum(xp.floor(k / 2), 1.0))
    return xp.until(
        lambda state: state[1],
        tighten,
        (bounds, bounds[..., :1] != bounds[..., :1]),
        2 * k.shape[-1],
    )[0]


def _lowest(xp: Backend, x: Array) -> Array:
    return xp.integer(xp.argmin(x, axis=-1, keepdims=True))
