"""What the public functions return."""

from dataclasses import dataclass, fields
from typing import Any, Literal, NoReturn

import numpy as np

from xtail._backend import Array, Arrays, namespace, pytree, to_host
from xtail._status import Status

Side = Literal["upper", "lower"]


class _Result:
    """A result with a `status`, printed as its fields that are not None."""

    status: Array

    @property
    def ok(self) -> Array:
        """Where the status is 0."""
        return self.status == 0

    def explain(self) -> str:
        """Each cause of failure, how often it occurs, and its remedy; empty if there is none."""
        return explain(self.status)

    def __repr__(self) -> str:
        present = ((field.name, getattr(self, field.name)) for field in fields(self))  # type: ignore[arg-type]
        parts = [f"{name}={_shown(name, value)}" for name, value in present if value is not None]
        line = ", ".join(parts)
        if len(line) > 160 or "\n" in line:
            line = "".join("\n    " + part.replace("\n", "\n    ") + "," for part in parts) + "\n"
        return f"{type(self).__name__}({line})"


@pytree("method", "index_method", "confidence")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(_Result):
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
        status: 0 where the estimate is valid, and otherwise a code of `Status`.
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
    low: Array | None = None
    high: Array | None = None
    k: Array
    index: Array
    status: Array
    rho: Array | None = None
    beta: Array | None = None
    power: Array | None = None
    order: Array | None = None
    weights: Arrays | None = None
    tail_kind: Arrays | None = None
    method: str
    index_method: str | None = None
    confidence: float | None = None


@pytree()
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SecondOrder(_Result):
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


@pytree("tail", "whole")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderStatistics(_Result):
    """A sorted sample, or its extreme part, which every function takes in place of the data.

    Attributes:
        values: The values along the last axis, the most extreme first and the missing ones last.
        n: The size of each whole sample.
        status: 0 for each sample that can be used, and otherwise a code of `Status`.
        tail: "upper" if the values descend, and "lower" if they ascend.
        whole: Whether `values` holds the whole sample.
    """

    values: Array
    n: Array
    status: Array
    tail: Side = "upper"
    whole: bool = True

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        raise TypeError("OrderStatistics is not an array; its sorted data are in .values")


def explain(status: Array) -> str:
    xp = namespace(status)
    counts = {code: int(xp.sum(xp.integer(status == int(code)))) for code in Status if code}
    size = int(np.prod(status.shape))
    return ". ".join(
        (f"{count:,} of {size:,} estimates: " if size > 1 else "") + f"{code.message} ({code.name})"
        for code, count in counts.items()
        if count
    )


def _shown(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(key, x)}" for key, x in value.items()) + "}"
    if not hasattr(value, "dtype"):
        return repr(value)
    try:
        array = to_host(value)
    except (TypeError, ValueError, RuntimeError, BufferError, AttributeError):
        return repr(value)  # traced, abstract, or on a device that allows no copy
    if array.ndim == 0:
        if name == "status":
            return Status(int(array)).name
        return f"{array:.7g}" if array.dtype.kind == "f" else str(array)
    return np.array2string(array, precision=6, threshold=12, separator=", ")
