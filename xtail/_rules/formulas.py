"""The rules that give k in closed form."""

from xtail._backend import Array
from xtail._estimators.second_order import amse_k
from xtail._rules.candidates import Candidates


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
