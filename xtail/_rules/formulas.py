"""The rules that give k in closed form."""

from xtail._backend import Array
from xtail._estimators.second_order import amse_k
from xtail._rules.candidates import Candidates


def amse(candidates: Candidates) -> Array:
    """The k that minimises the asymptotic mean squared error: the index's own, or Hill's."""
    return (candidates.index.best_k or amse_k)(candidates.tail)


def rule_of_thumb(candidates: Candidates) -> Array:
    """2 n^(2/3), and at most n / 2. It does not look at the values."""
    xp, n = candidates.tail.xp, candidates.tail.n
    return xp.floor(xp.minimum(2 * n ** (2 / 3) * (1 + 8 * xp.eps), n / 2))
