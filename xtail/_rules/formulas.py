"""The rules that give k in closed form."""

from collections.abc import Callable

from xtail._backend import Array
from xtail._estimators.second_order import amse_k
from xtail._rules.candidates import Candidates
from xtail._rules.rule import Rule


def amse(candidates: Candidates) -> Array:
    """The k that minimises the asymptotic mean squared error: the index's own, or Hill's."""
    return (candidates.index.best_k or amse_k)(candidates.tail)


def rule_of_thumb(candidates: Candidates) -> Array:
    """The k that reaches down to 2 n^(2/3) values, and at most n / 2, whatever they are."""
    tail, xp = candidates.tail, candidates.tail.xp
    depth = xp.minimum(2 * tail.n ** (2 / 3) * (1 + 8 * xp.eps), tail.n / 2)
    if (valid := candidates.index.range(tail.settings)).positive:  # logarithms near 0 are wild
        depth = xp.minimum(depth, xp.real(tail.positives) / 2) if tail.whole else depth
    return xp.floor(depth / valid.stride)


def _at_most(power: float, rule: Callable[[Candidates], Array]) -> Rule:
    def choose(candidates: Candidates) -> Array:
        xp, n = candidates.tail.xp, candidates.tail.n
        return xp.minimum(xp.real(rule(candidates)), xp.floor(n**power + 0.5))

    return Rule(rule.__name__, choose)


# For what the body of a law misleads long before it does Hill's estimator.
ROOT, SHALLOW, MODERATE = (
    _at_most(1 / 2, rule_of_thumb),
    _at_most(1 / 2, amse),
    _at_most(2 / 3, amse),
)
