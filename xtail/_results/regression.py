"""The numbers of a regression, and of a comparison of two."""

from dataclasses import dataclass, field

from xtail._backend import Array, Arrays
from xtail._results.base import OF_SAMPLE, Result, rebuildable


@rebuildable()
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(Result):
    """The arrays of a `Regression`, which describes them."""

    coefficients: Arrays = field(metadata=OF_SAMPLE)
    standard_errors: Arrays = field(metadata=OF_SAMPLE)
    # A root of the coefficients' correlation matrix, under "i j" for i <= j.
    loadings: Arrays = field(metadata=OF_SAMPLE, repr=False)
    log_likelihood: Array
    k: Array
    n: Array
    threshold: Array = None
    status: Array


@rebuildable("degrees")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodRatio(Result):
    """The test of a regression against a simpler one that it contains.

    Attributes:
        statistic: Twice the gain in log-likelihood.
        p_value: The chance of so large a gain if the simpler model is true.
        status: 0 where both fits are valid, and otherwise a code of `Status`.
        degrees: How many more coefficients the larger model has.
    """

    statistic: Array
    p_value: Array
    status: Array
    degrees: int
