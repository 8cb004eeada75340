"""Rules that choose k. Each works on a whole batch, for any estimator."""

from collections.abc import Callable

from xtail._backend import Array
from xtail._rules.candidates import Candidates
from xtail._rules.double_bootstrap import WORKSPACE, double_bootstrap
from xtail._rules.forest import forest
from xtail._rules.formulas import amse, rule_of_thumb
from xtail._rules.stability import stability, stable_order

RULES: dict[str, Callable[[Candidates], Array]] = {
    rule.__name__: rule for rule in (amse, forest, stability, double_bootstrap, rule_of_thumb)
}


def choose(rule: str, candidates: Candidates) -> Array:
    """The integer k that the named rule picks, within the valid range."""
    xp = candidates.tail.xp
    k = xp.constant(RULES[rule](candidates))
    if k.dtype == xp.dtype:
        k = xp.minimum(xp.fill(k, ~xp.isnan(k), 0.0), float(candidates.limit))
    return xp.clip(xp.integer(k), candidates.low, candidates.high)


def workspace(rule: str, width: int, levels: int) -> int:
    """How many elements a row adds to the named rule's largest temporary."""
    if rule == "double_bootstrap":
        return max(width, WORKSPACE)
    return levels * width if rule in ("forest", "stability") else width


__all__ = ["RULES", "Candidates", "choose", "stable_order", "workspace"]
