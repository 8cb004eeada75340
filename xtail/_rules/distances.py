"""Rules that take the k whose Pareto tail lies nearest to the data."""

import math
from collections.abc import Callable
from typing import Any

from xtail._backend import Array
from xtail._estimators.sample import Sample, tail_of
from xtail._estimators.tail import Tail
from xtail._rules.custom import scoring
from xtail._rules.rule import Rule
from xtail._status import Status


def ks_distance(sample: Sample, k: Array, estimate: Any) -> Callable[[Array], Array]:
    """The largest gap in probability, over the k + 1 values from the anchor up (Clauset, Shalizi
    and Newman, 2009). The anchor is the last of its ties, and not one of the two largest values."""
    xp, top, anchor = sample.xp, sample.at(1), sample.at(k + 1)
    at_the_top = xp.round(k * sample.mean(lambda y: xp.where(y < top, 0.0, 1.0), k))
    usable = (sample.at(at_the_top + 1) > anchor) & (sample.at(k + 2) != anchor) & (anchor > 0)
    sample.require(usable, Status.TIES)
    exponent = xp.where(usable, (k + 1) / (k * sample.moment(1, k)), xp.nan)

    def gap(j: Array) -> Array:
        y = sample.at(j)
        counted = (j <= k) & (y != sample.at(j + 1))
        return xp.where(counted, abs((anchor / y) ** exponent - j / (k + 1)), 0 * exponent)

    return gap


def quantile_distance(sample: Sample, k: Array, estimate: Any) -> Any:
    """The mean or the largest gap between Weissman's curve and the top of the sample (Danielsson,
    Ergun, de Haan and de Vries, 2016)."""
    xp, settings = sample.xp, tail_of(sample).settings

    def compared(n: Any) -> Any:
        return n * settings.fraction - 1

    last, top, anchor = xp.floor(compared(sample.n)), sample.at(1), sample.at(k)
    usable = sample.require(k <= last, Status.TOO_FEW) & (top > sample.at(k + 1))
    sample.require(~xp.isnan(sample.at(last + 1)), Status.K_OUT_OF_RANGE)
    gamma = xp.where(usable, sample.moment(1, k), xp.nan)

    def gap(j: Array) -> Array:
        error = abs(anchor / top * (k / j) ** gamma - sample.at(j + 1) / top)
        return xp.where(j <= last, error, 0 * gamma)

    if settings.norm == "max":
        return gap
    return sample.fold(lambda j, total: (total[0] + gap(j),), (0.0,), compared, sample.n)[0]


def _most_compared(tail: Tail) -> int:
    return math.ceil(tail.length * tail.settings.fraction) if tail.whole else tail.length


KS_DISTANCE = Rule("ks_distance", scoring(ks_distance, at_changes=True), marks=())
QUANTILE_DISTANCE = Rule(
    "quantile_distance",
    scoring(quantile_distance, most=_most_compared),
    paths=lambda width: 12,
    options=lambda index: ("fraction", "norm"),
    marks=(),
)
