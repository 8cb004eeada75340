"""What a call asks, and how it is to be answered."""

from dataclasses import dataclass
from typing import NamedTuple

from xtail._backend import Array
from xtail._estimators.method import Extrapolation, Index, Needs, Range
from xtail._estimators.tail import Parameters, Settings
from xtail._intervals.bootstrap import Scheme
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.targets import SHORTFALL, Target
from xtail._rules import RULES, Rule


@dataclass(unsafe_hash=True)
class Question:
    """What a public function asks: an index, or a target of the curve that a method draws."""

    index: Index
    method: Extrapolation | None = None
    target: Target | None = None
    if_few: "Question | None" = None  # asked instead, of samples too small for this one

    @property
    def estimator(self) -> Index | Extrapolation:
        return self.method or self.index

    @property
    def automatic(self) -> bool:
        return self.estimator.mixture is not None

    @property
    def calibrated(self) -> bool:
        """Whether it is the default's own curve, whose interval allows for bias and clusters."""
        return self.automatic and self.index.band is not None

    @property
    def needs(self) -> Needs:
        return self.index.needs | self.method.needs if self.method else self.index.needs

    @property
    def asymptotic(self) -> bool:
        """Whether the answer has an asymptotic interval."""
        if self.method is None:
            return self.index.asymptotic
        return self.method.asymptotic(self.index, self.target is SHORTFALL)

    def range(self, settings: Settings) -> Range:
        valid = self.index.range(settings)
        return valid.within(self.method.ranks) if self.method else valid


class Arguments(NamedTuple):
    """The arrays of a call besides its data, with three axes. The first has the length 1, or an
    entry for each row."""

    given: Parameters
    level: Array | None  # the logarithms of the tail probabilities, or the thresholds
    k: Array | None  # unless the plan has them


class ModelInterval(NamedTuple):
    """An interval that only some method has."""

    name: str
    block: int = 0
    gap: int = 0


class Plan(NamedTuple):
    """All that is fixed about a call but its arrays. A backend compiles once for each plan."""

    question: Question
    ordering: Ordering
    settings: Settings
    valid: Range
    k: range | Rule | None  # None if they are among the arguments
    whole_path: bool  # whether the result has every k, and not only those of the range
    stable_order: bool  # whether the order of a mean is chosen by stability
    confidence: float | None
    resampling: Scheme | None
    seed: int
    checked: bool  # whether cautions are looked for
    model_interval: ModelInterval | None = None

    @property
    def effort(self) -> int:
        """About how many times the work of a closed form this is."""
        if self.question.index.searches or Needs.WHOLE in self.question.needs:
            whole_path = isinstance(self.k, range) or (self.k is not None and self.k.paths)
            return 256 if whole_path else 4
        return 1

    def cost(self, width: int, arguments: Arguments) -> int:
        """How many elements a row adds to the largest temporary."""
        levels = 1 if arguments.level is None else arguments.level.shape[1]
        ranks = 1 if arguments.k is None else arguments.k.shape[-1]
        estimates = levels * (len(self.k) if isinstance(self.k, range) else ranks)
        rule = RULES["stability"] if self.stable_order else self.k
        if (marking := self.ordering.marking) and marking.length:
            every = self.resampling or (isinstance(rule, Rule) and rule.spells_out)
            width = max(2 * width, marking.length if every else min(marking.length, 2**16))
        cost = max(estimates, rule.workspace(width, levels) if isinstance(rule, Rule) else width)
        if self.resampling:
            return max(cost, 2**15, estimates * self.resampling.resamples)
        return cost
