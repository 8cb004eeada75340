"""What a rule for k is given."""

from collections.abc import Callable
from dataclasses import dataclass

from xtail._backend import Array
from xtail._estimators.method import Index
from xtail._estimators.tail import Tail


@dataclass(frozen=True)
class Candidates:
    """The choice before a rule. Whatever the rule returns is then kept within `low` ... `high`."""

    tail: Tail
    index: Index
    low: int
    high: Array  # each row's largest valid k
    limit: int  # the largest that `high` can be
    path: Callable[[Tail, range | Array], Array]  # the estimates at these k, NaN where invalid
    logarithmic: bool  # whether the estimates are in the data's units
    seed: int
