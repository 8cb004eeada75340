"""The checks that need only the data."""

from xtail._backend import Array
from xtail._caution import Caution
from xtail._cautions.kind import not_heavy, not_weibull
from xtail._cautions.order import FEWEST, examine_order
from xtail._cautions.top import body_of, examine_top
from xtail._estimators.method import Domain
from xtail._estimators.tail import Tail

Verdicts = dict[Caution, Array]
_OTHER_KIND = {Domain.HEAVY: not_heavy, Domain.WEIBULL: not_weibull}


def examine(tail: Tail, domain: Domain) -> tuple[Verdicts, Array]:
    """Check each row, for a method made for `domain`; and count the suspect values at its top."""
    body = body_of(tail)
    top = examine_top(tail, body)
    verdicts = {Caution.ISOLATED: top.isolated, Caution.CAPPED: top.capped}
    if tail.series is not None and tail.width >= FEWEST:
        verdicts[Caution.CLUSTERED], verdicts[Caution.TREND] = examine_order(tail, body)
    if domain in _OTHER_KIND:
        verdicts[Caution.WRONG_TAIL] = _OTHER_KIND[domain](tail, body)
    return verdicts, top.suspects
