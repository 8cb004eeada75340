"""A portfolio's risk, allocated to its assets."""

from dataclasses import dataclass, field

from xtail._backend import Array, Arrays
from xtail._results.base import OF_LEVEL, OF_SAMPLE, rebuildable
from xtail._results.cautioned import Cautioned


@rebuildable("method", "confidence")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskContributions(Cautioned):
    """Each asset's part of a portfolio's risk.

    The arrays have the shape of the batch, then of the probabilities, then an axis for the assets.
    `total`, `k` and `status` lack the last.

    Attributes:
        value: The asset's contribution: its weight times its sensitivity. They sum to `total`.
        standard_error: That of `value`. It includes the error of the total.
        low: The lower end of the interval for `value`, if a `confidence` was given.
        high: Its upper end.
        share: `value` over `total`. A hedge's is negative.
        share_error: Its standard error, from which most of the total's error cancels.
        sensitivity: The derivative of the risk in the asset's weight, even where that is 0.
        sensitivity_error: Its standard error.
        total: The portfolio's risk.
        k: The number of extreme values used.
        status: 0 where the estimate is valid, and otherwise a code of `Status`.
        cautions: For each portfolio's losses, 0 or a sum of `Caution` flags.
        evidence: The values behind those; see `Diagnosis`.
        method: The name of the method.
        confidence: The level of the interval.
    """

    value: Array
    standard_error: Array
    low: Array = None
    high: Array = None
    share: Array
    share_error: Array
    sensitivity: Array
    sensitivity_error: Array
    total: Array = field(metadata=OF_LEVEL)
    k: Array = field(metadata=OF_LEVEL)
    status: Array = field(metadata=OF_LEVEL)
    cautions: Array = field(metadata=OF_SAMPLE)
    evidence: Arrays | None = field(metadata=OF_SAMPLE, repr=False)
    method: str
    confidence: float | None = None
