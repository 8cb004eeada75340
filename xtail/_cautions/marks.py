"""What weights and censoring show, and which doubts about the values they lift."""

import functools
import operator

from xtail._backend import Array
from xtail._caution import Caution
from xtail._cautions.sample import Verdicts
from xtail._estimators.marked import MarkedTail
from xtail._estimators.method import Index

_HIDDEN = 0.15  # of the law, beyond the largest value: the rest then says little of the tail
_EFFECTIVE = 50.0  # values of equal weight, below which the sum of the weights is too rough
_NOT_AT_A_LIMIT = "moment", "kaplan_meier_hill"  # they need censoring with a tail of its own


def allowing_for(tail: MarkedTail, index: Index, verdicts: Verdicts) -> Verdicts:
    """A cap that is declared is no fault, and the values alone do not show the kind of tail."""
    xp, verdicts, odd = tail.xp, dict(verdicts), []
    if tail.weight is not None:
        odd.append((tail.weight > 0) & (tail.weight != tail.weight[..., :1]))
        if tail.total is None:
            verdicts[Caution.UNEVEN_WEIGHTS] = _uneven(tail)
    if tail.censored is not None:
        odd.append(tail.censored > 0)
        capped, open_ended = verdicts[Caution.CAPPED], tail.censored[..., :1] > 0
        hidden = tail.survivors[..., :1] > _HIDDEN * tail.whole_mass
        hidden = hidden | capped if index.name in _NOT_AT_A_LIMIT else hidden
        verdicts[Caution.CAPPED] = capped & ~open_ended
        verdicts[Caution.HIDDEN_TAIL] = hidden & open_ended
    if Caution.WRONG_TAIL in verdicts:
        plain = xp.count(functools.reduce(operator.or_, odd)) == 0
        verdicts[Caution.WRONG_TAIL] = verdicts[Caution.WRONG_TAIL] & plain
    return verdicts


def _uneven(tail: MarkedTail) -> Array:
    """By Kish's effective size."""
    xp = tail.xp
    effective = tail.whole_mass**2 / xp.dot(tail.weights(), tail.weight)
    return (effective < _EFFECTIVE) & (10 * effective < tail.n)
