"""What is the tail like at given values of some covariates?"""

import math
from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from xtail._estimators.conditional import KERNELS
from xtail._estimators.marked import Marks
from xtail._inputs.arguments import number, one_of, require_memory
from xtail._inputs.arrays import is_frame
from xtail._inputs.batch import take
from xtail._inputs.covariates import by_name, new_columns, row_labels
from xtail._inputs.levels import Probability
from xtail._inputs.marks import per_value, with_marks
from xtail._inputs.options import NanPolicy
from xtail._inputs.parameters import FINITE, POSITIVE
from xtail._pipeline import conditional
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.running import run
from xtail._results import Estimate, Side
from xtail._results.failures import OnFailure
from xtail._results.layout import Layout


class KernelOptions(TypedDict, total=False):
    """The keywords of the conditional estimates.

    Attributes:
        bandwidth: The kernel's half-width, in the covariate's units; a tuple or a dict for
            several covariates. By default 2.78 standard deviations times n^(-1/5), for one.
        kernel: "biweight", the default, "epanechnikov" or "uniform".
        anchor_prob: The tail probability above whose quantile the index is estimated, and from
            which an estimate is extrapolated; 0.1.
        method: The index: "hill", the default, or "quantile_ratio".
        weights: Multiply the kernel's; as in `Options`, like the rest.
        confidence: The level of the interval, which does not allow for the bias of smoothing.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise", for the covariates too.
        on_failure: "warn", "raise" or "ignore".
    """

    bandwidth: Any
    kernel: Literal["biweight", "epanechnikov", "uniform"]
    anchor_prob: float
    method: Literal["hill", "quantile_ratio"]
    weights: Any
    confidence: float | None
    axis: int
    dim: Hashable | None
    tail: Side | None
    nan_policy: NanPolicy
    on_failure: OnFailure


@chunkwise
def conditional_quantile(
    x: Any,
    covariate: Any,
    at: Any,
    *,
    tail_prob: Any = None,
    level: Any = None,
    **options: Unpack[KernelOptions],
) -> Estimate:
    """Estimate a quantile of `x` where a covariate has the values `at`, by a kernel.

    Each value is weighted by the nearness of its covariate. As far as `anchor_prob` the result is
    the weighted sample's own quantile, and beyond that a heavy tail is extrapolated. The result has
    the shape of the batch, then of `at`, then of the probabilities.

    Args:
        x: A sample, or a batch of them.
        covariate: An entry for each value: of the shape of `x`, or 1-D along its axis. For several
            covariates, a tuple or a dict of such arrays, or a data frame.
        at: A number or an array; for several covariates, those that broadcast together, in the
            same form.
        tail_prob: The probability of a more extreme value, at most 0.5; a number or an array.
        level: 1 - `tail_prob`.
        **options: See `KernelOptions`.

    Examples:
        >>> import numpy as np
        >>> z, u = np.random.default_rng(0).random((2, 1_000_000))
        >>> x = (1 + z) * u**-0.25  # exceeds 10 (1 + z) once in 10,000
        >>> conditional_quantile(x, z, [0.2, 0.8], tail_prob=1e-4, bandwidth=0.1).value.round()
        array([12., 18.])
    """
    return _estimate("quantile", x, covariate, at, Probability(tail_prob, level), **options)


@chunkwise
def conditional_expectile(
    x: Any,
    covariate: Any,
    at: Any,
    *,
    tail_prob: Any = None,
    level: Any = None,
    **options: Unpack[KernelOptions],
) -> Estimate:
    """The same for an expectile. Beyond `anchor_prob`, the tail index must be below 1."""
    return _estimate("expectile", x, covariate, at, Probability(tail_prob, level), **options)


@chunkwise
def conditional_tail_index(
    x: Any, covariate: Any, at: Any, **options: Unpack[KernelOptions]
) -> Estimate:
    """The positive tail index behind `conditional_quantile`, whose arguments it takes."""
    return _estimate("index", x, covariate, at, None, **options)


def _estimate(
    quantity: str,
    x: Any,
    covariate: Any,
    at: Any,
    probability: Probability | None,
    /,
    *,
    bandwidth: Any = None,
    kernel: str = "biweight",
    anchor_prob: float = 0.1,
    method: str = "hill",
    weights: Any = None,
    confidence: float | None = None,
    **reading: Any,
) -> Estimate:
    if unknown := set(reading) - set(KernelOptions.__annotations__):
        known = ", ".join(KernelOptions.__annotations__)
        raise TypeError(
            f"unexpected keyword argument {unknown.pop()!r}; the shared ones are {known}"
        )
    one_of("kernel", kernel, KERNELS)
    one_of("method", method, ("hill", "quantile_ratio"))
    # Beside a frame of samples, a frame holds one covariate for each of them.
    if isinstance(covariate, Mapping) or (is_frame(covariate) and not is_frame(x)):
        named = by_name(covariate) or {}
        at = at if isinstance(at, tuple) else tuple(new_columns("at", at, list(named)))
        if isinstance(bandwidth, Mapping) or (len(named) == 1 and np.isscalar(bandwidth)):
            bandwidth = tuple(new_columns("bandwidth", bandwidth, list(named)))
        covariate = tuple(named.values())
    several = isinstance(covariate, tuple) and len(covariate) > 0 and np.ndim(covariate[0]) > 0
    covariates = covariate if several else (covariate,)
    places = _one_each("at", at, len(covariates)) if several else (at,)
    widths = (
        _one_each("bandwidth", bandwidth, len(covariates))
        if several and bandwidth is not None
        else (bandwidth,)
    )
    batch = take(
        x, beside=(*covariates, *places, *widths, weights, *(probability or ())), **reading
    )
    xp, check = batch.xp, batch.checker()
    with xp.quiet():
        finite = FINITE if reading.get("nan_policy") == "raise" else FINITE.or_nan()
        covariates = [
            check.require("covariate", per_value(check, batch, "covariate", y), finite)
            for y in covariates
        ]
        points = [check.real("at", place, FINITE) for place in places]
        shape = _joint_shape(points)
        log_alpha, own = probability.read(check, batch) if probability else (None, Layout())
        marks = with_marks(batch, Marks(weights=weights)).marks
        arguments = conditional.Arguments(
            tuple(map(xp.real, covariates)),
            tuple(
                xp.reshape(xp.broadcast_to(xp.real(p), shape), (1, math.prod(shape), 1))
                for p in points
            ),
            None
            if bandwidth is None
            else tuple(batch.for_each_sample(check, "bandwidth", h, POSITIVE) for h in widths),
            marks and marks.weights,
            None if log_alpha is None else xp.matrix_transpose(log_alpha),
        )
        plan = conditional.Plan(
            quantity,
            method,
            kernel,
            number("anchor_prob", anchor_prob, 0, 1),
            batch.lower,
            batch.omit,
            None if confidence is None else number("confidence", confidence, 0, 1),
        )
        labels = row_labels(places) if several else at
        layout = Layout(
            shape, "at", labels, own.levels, rank_name=own.level_name, rank_values=own.level_values
        )
        require_memory(batch.shape + shape + own.levels, 6 * xp.itemsize)
        cost = batch.width * min(math.prod(shape), 16) + math.prod(shape + own.levels)
        return build(
            run(conditional.evaluate, plan, batch, arguments, layout, cost=cost), batch, layout
        )


def _one_each(name: str, value: Any, count: int) -> tuple[Any, ...]:
    if not isinstance(value, tuple) or len(value) != count:
        raise ValueError(f"{name} must be a tuple of {count}, as covariate is; got {value!r:.60}")
    return value


def _joint_shape(points: list[Any]) -> tuple[int, ...]:
    shapes = [tuple(point.shape) for point in points]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"the entries of at must broadcast, got the shapes {shapes}") from None
    if 0 in shape:
        raise ValueError(f"at must hold a point, got the shape {shape}")
    return shape
