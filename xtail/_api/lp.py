"""Expectiles and Lp-quantiles inside the sample."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from xtail._backend import Array, namespace
from xtail._inputs import levels, parameters
from xtail._inputs.arguments import require_memory
from xtail._inputs.batch import take
from xtail._inputs.marks import COUNTS
from xtail._inputs.options import Gradient, NanPolicy
from xtail._pipeline import lp
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.running import run
from xtail._results.failures import OnFailure
from xtail._results.layout import Layout


@chunkwise
def lp_quantile(
    x: Any,
    level: Any,
    *,
    power: Any,
    weights: Any = None,
    counts: Any = None,
    axis: int = -1,
    dim: Hashable | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
    gradient: Gradient = "exact",
) -> Array:
    """The q at which the sum of (x - q)^(p - 1) above q is the share 1 - level of the sum of
    |x - q|^(p - 1). A power of 1 gives the quantile (the inverted distribution function), and 2
    the expectile.

    On JAX and PyTorch it is differentiable in the data, the level, the power and the weights.

    Args:
        x: A sample of any sign and scale, a batch of them, or whole `OrderStatistics`.
        level: A number in (0, 1), an array of them, or `per_sample`.
        power: A number from 1 up, or an array that broadcasts with `level`.
        weights: The observations' weights, from 0 up: of the shape of `x`, or 1-D along `axis`.
        counts: How often each value occurred, likewise.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        nan_policy: "propagate", "omit" or "raise"; see `Options`.
        on_failure: What to do besides returning NaN: "warn", "raise" or "ignore".
        gradient: "exact" or "smooth"; see `Options`.

    Returns:
        An array with the shape of the batch, then that of `level` and `power`.

    Examples:
        >>> lp_quantile([1.0, 2.0, 3.0, 10.0], 0.5, power=[1, 1.5, 2]).round(3)
        array([2.   , 3.037, 4.   ])
    """
    batch = take(
        x,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        on_failure=on_failure,
        beside=(level, power, weights),
        fewest=1,
    )
    xp, check = batch.xp, batch.checker()
    if batch.ordered and not batch.ordered.whole:
        raise ValueError(f"x must be a whole sample, got only its top {batch.width} values")
    with xp.quiet():
        if weights is not None:
            weights = batch.for_each_value(check, "weights", weights, parameters.NOT_NEGATIVE)
        if counts is not None:
            counts = batch.for_each_value(check, "counts", counts, COUNTS)
            weights = counts if weights is None else weights * counts
        if weights is not None:
            check.require("the sum of the weights", xp.total(weights), parameters.POSITIVE)
        if batch.lower:  # ordered the other way
            batch = batch._replace(lower=False, omit=True, ordered=None)
        level = levels.matched(batch, "level", level)
        shares = levels.real(check, "level", level, parameters.PROBABILITY)
        odds, layout = levels.folded(batch, "level", level, shares / (1 - shares))
        powers = check.real("power", power, parameters.AT_LEAST_ONE)
        shape, rows = _joint_shape(layout.levels, tuple(powers.shape)), odds.shape[0]
        odds = xp.reshape(odds, (rows, *(1,) * (len(shape) - len(layout.levels)), *layout.levels))
        if layout.levels != shape:
            layout = Layout(shape, "level") if layout.levels else Layout(shape, "power", power)
        require_memory(batch.shape + shape, 4 * xp.itemsize)
        known = [p for p in (1, 2) if namespace(powers).surely(powers == p)]
        odds = xp.reshape(xp.broadcast_to(odds, (rows, *shape)), (rows, 1, math.prod(shape)))
        powers = xp.reshape(xp.broadcast_to(xp.real(powers), shape), (1, 1, math.prod(shape)))
        plan, cost = (
            lp.Plan(Ordering.of(batch, None, gradient), *known[:1]),
            max(batch.width, math.prod(shape)),
        )
        result = run(
            lp.evaluate, plan, batch, lp.Arguments(odds, powers, weights), layout, cost=cost
        )
        return build(result, batch, layout).value


def expectile(
    x: Any,
    level: Any,
    *,
    weights: Any = None,
    counts: Any = None,
    axis: int = -1,
    dim: Hashable | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
    gradient: Gradient = "exact",
) -> Array:
    """The sample expectile: `lp_quantile` at a power of 2, computed exactly. At 0.5 it is the mean.

    Examples:
        >>> expectile([1.0, 2.0, 3.0, 10.0], [0.5, 0.9])
        array([4., 8.])
    """
    return lp_quantile(
        x,
        level,
        power=2,
        weights=weights,
        counts=counts,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        on_failure=on_failure,
        gradient=gradient,
    )


def _joint_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"level and power must broadcast, got the shapes {shapes}") from None
