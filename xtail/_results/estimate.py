"""The public results. `run` gives each field its shape."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

from xtail._backend import Array, Arrays
from xtail._results.base import OF_SAMPLE, Result, rebuildable
from xtail._results.cautioned import Cautioned

Side = Literal["upper", "lower"]


@rebuildable("method", "index_method", "confidence")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Cautioned):
    """An estimate, its interval, and what was chosen on the way. Read it by attribute.

    `value`, `low`, `high`, `k`, `index` and `status` have the shape of the batch, then of the
    probabilities, then of k. `rho`, `beta`, `power` and `order` have the shape of the batch, and
    are None where the method does not use them.

    Attributes:
        value: The estimate; NaN where there is none.
        low: The lower end of the interval, if a `confidence` was given.
        high: Its upper end.
        k: The number of extreme values used; 0 where a rule could not choose.
        index: The tail index, or the Weibull tail coefficient, behind the estimate.
        parameters: What else the method fits at each k, such as "scale", by name and in the shape
            of `value`; None if there is nothing.
        status: 0 where the estimate is valid, and otherwise a code of `Status`.
        cautions: For each sample, 0 or a sum of `Caution` flags: reasons to doubt the estimate.
            A named method at a given k is not checked, unless it is resampled.
        evidence: The values behind the cautions; see `Diagnosis`.
        rho: The second-order shape parameter.
        beta: The second-order scale parameter.
        power: The power of the Lp-quantile.
        order: The order of the mean. Chosen by stability, it has the probabilities' axes too.
        weights: For `method="auto"`, the weight of each estimator in the blend, by name.
        tail_kind: For `method="auto"`, how likely the tail is to be "heavy", "light" or "bounded".
        method: The name of the method.
        index_method: The name of the method behind `index`, if that is another.
        confidence: The level of the interval.
    """

    value: Array
    low: Array = None
    high: Array = None
    k: Array
    index: Array
    parameters: Arrays | None = None
    status: Array
    cautions: Array = field(default=None, metadata=OF_SAMPLE)
    evidence: Arrays | None = field(default=None, metadata=OF_SAMPLE, repr=False)
    rho: Array = field(default=None, metadata=OF_SAMPLE)
    beta: Array = field(default=None, metadata=OF_SAMPLE)
    power: Array = field(default=None, metadata=OF_SAMPLE)
    order: Array = field(default=None, metadata=OF_SAMPLE)
    weights: Arrays | None = field(default=None, metadata=OF_SAMPLE)
    tail_kind: Arrays | None = field(default=None, metadata=OF_SAMPLE)
    method: str
    index_method: str | None = None
    confidence: float | None = None

    def __float__(self) -> float:
        """The value, if there is just one."""
        if math.prod(shape := tuple(self.value.shape)) != 1:
            raise TypeError(f"float needs a single estimate, got the shape {shape}; read .value")
        return float(self.value[(0,) * len(shape)])


@rebuildable()
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SecondOrder(Result):
    """The second-order parameters of a heavy tail, in A(t) = gamma beta t^rho.

    Attributes:
        rho: The shape parameter, which is negative.
        beta: The scale parameter.
        tau: The tuning parameter of the estimator of rho.
        k: The number of extreme values used.
        status: 0 where the estimate is valid, and otherwise a code of `Status`.
    """

    rho: Array
    beta: Array
    tau: Array
    k: Array
    status: Array


@rebuildable("tail", "whole")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderStatistics(Result):
    """A sorted sample, or its extreme part, which every function takes in place of the data.

    Attributes:
        values: The values along the last axis, the most extreme first and the missing ones last.
        n: The size of each whole sample.
        status: 0 for each sample that can be used, and otherwise a code of `Status`.
        tail: "upper" if the values descend, and "lower" if they ascend.
        whole: Whether `values` holds the whole sample.
    """

    values: Array
    n: Array = field(metadata=OF_SAMPLE)
    status: Array = field(metadata=OF_SAMPLE)
    tail: Side = "upper"
    whole: bool = True

    def __array__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("OrderStatistics is not an array; its sorted data are in .values")

    # It stands in for the data, where an index would mean an observation.
    __getitem__ = __len__ = __iter__ = __array__
