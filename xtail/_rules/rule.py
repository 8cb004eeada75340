"""What a rule for k is."""

from collections.abc import Callable
from dataclasses import dataclass

from xtail._backend import Array
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Index
from xtail._rules.candidates import Candidates


@dataclass(frozen=True, eq=False)
class Rule:
    """A way to choose k from the data."""

    name: str
    formula: Callable[[Candidates], Array]
    paths: Callable[[int], int] | None = None  # how many it holds at once, for a sample's size
    least_workspace: int = 0  # elements for each row, however short
    options: Callable[[Index], tuple[str, ...]] = lambda index: ()  # those that it reads
    marks: tuple[str, ...] = EITHER  # as for a method

    def choose(self, candidates: Candidates) -> Array:
        """The integer k that the rule picks, within the valid range."""
        xp = candidates.tail.xp
        k = xp.constant(self.formula(candidates))
        if k.dtype == xp.dtype:
            k = xp.minimum(xp.fill(k, ~xp.isnan(k), 0.0), float(candidates.limit))
        k = xp.integer(k) if self.paths else candidates.tail.past_censored(xp.integer(k))
        return xp.clip(k, candidates.low, candidates.high)

    @property
    def spells_out(self) -> bool:
        """Whether it works at every rank, however few values are stored with their counts."""
        return bool(self.paths or self.least_workspace)

    def workspace(self, width: int, levels: int) -> int:
        """How many elements a row adds to the rule's largest temporary."""
        return max(self.least_workspace, levels * width if self.paths else width)
