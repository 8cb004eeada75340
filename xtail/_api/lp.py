"""Expectiles and Lp-quantiles inside the sample."""

import math
from typing import Any, NamedTuple

import numpy as np

from xtail._api import parameters
from xtail._api.arguments import one_of, require_memory
from xtail._api.evaluation import Source
from xtail._api.options import NanPolicy
from xtail._api.parameters import Checker, broadcast
from xtail._api.pipeline import source_of
from xtail._api.reporting import ON_FAILURE, OnFailure, report, shaped
from xtail._api.samples import Samples, as_samples, beside
from xtail._backend import Array, Arrays, Backend, namespace
from xtail._kernels.faults import Faults
from xtail._kernels.lp import LpSample, lone_expectiles
from xtail._kernels.sample import Sample
from xtail._status import Status

_LONG = 2**17  # values from which one or two expectiles are found faster without a sort


def lp_quantile(
    x: Any,
    level: Any,
    *,
    power: Any,
    weights: Any = None,
    axis: int = -1,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
) -> Array:
    """The q at which the sum of (x - q)^(p - 1) above q is the share 1 - level of the sum of
    |x - q|^(p - 1). A power of 1 gives the quantile (the inverted distribution function), and 2
    the expectile.

    On JAX it is differentiable, to any order, in the data, the level, the power and the weights.

    Args:
        x: A sample of any sign and scale, a batch of them, or whole `OrderStatistics`.
        level: A number in (0, 1), or an array of them.
        power: A number from 1 up, or an array that broadcasts with `level`.
        weights: The observations' weights, from 0 up: of the shape of `x`, or 1-D along `axis`.
        axis: The axis along which each sample lies.
        nan_policy: "propagate", "omit" or "raise"; see `Options`.
        on_failure: What to do besides returning NaN: "warn", "raise" or "ignore".

    Returns:
        An array with the shape of the batch, then that of `level` and `power`.

    Examples:
        >>> lp_quantile([1.0, 2.0, 3.0, 10.0], 0.5, power=[1, 1.5, 2]).round(3)
        array([2.   , 3.037, 4.   ])
    """
    one_of("on_failure", on_failure, ON_FAILURE)
    samples = beside(as_samples(x, axis, None, nan_policy, fewest=1), (level, power, weights))
    xp = samples.xp
    if samples.ordered and not samples.ordered.whole:
        raise ValueError(f"x must be a whole sample, got only its top {samples.width} values")
    if samples.ordered and weights is not None:
        raise ValueError("weights need the data in their own order, got order statistics")
    if samples.lower:  # ordered the other way
        samples = samples._replace(lower=False, omit=True, ordered=None)
    with xp.quiet():
        check = Checker(xp, wait=on_failure != "ignore")
        level = check.real("level", level, parameters.PROBABILITY)
        odds = level / (1 - level)
        powers = check.real("power", power, parameters.AT_LEAST_ONE)
        shape = _joint_shape(odds, powers)
        require_memory(samples.batch + shape, 4 * xp.itemsize)
        arrays = samples.rows() | {
            name: xp.reshape(xp.broadcast_to(xp.real(array), shape), (1, 1, math.prod(shape)))
            for name, array in (("odds", odds), ("power", powers))
        }
        if weights is not None:
            arrays["weights"] = _weights(check, weights, samples)
        known = [p for p in (1, 2) if namespace(powers).surely(powers == p)]
        fields = xp.compiled(_evaluate)(_Plan(source_of(samples), *known[:1]), arrays)
        report(xp, shaped(xp, fields["status"], (samples.batch, (), shape)), on_failure)
        return shaped(xp, fields["value"], (samples.batch, (), shape), samples.dtype)


def expectile(
    x: Any,
    level: Any,
    *,
    weights: Any = None,
    axis: int = -1,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
) -> Array:
    """The sample expectile: `lp_quantile` at a power of 2, computed exactly. At 0.5 it is the mean.

    Examples:
        >>> expectile([1.0, 2.0, 3.0, 10.0], [0.5, 0.9])
        array([4., 8.])
    """
    return lp_quantile(
        x, level, power=2, weights=weights, axis=axis, nan_policy=nan_policy, on_failure=on_failure
    )


def _joint_shape(odds: Array, powers: Array) -> tuple[int, ...]:
    shapes = tuple(odds.shape), tuple(powers.shape)
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"level and power must broadcast, got the shapes {shapes}") from None


def _weights(check: Checker, weights: Any, samples: Samples) -> Array:
    xp = samples.xp
    array = xp.real(check.real("weights", weights, parameters.NOT_NEGATIVE))
    if array.ndim == samples.values.ndim:
        array = xp.moveaxis(array, samples.axis, -1)
    array = broadcast(xp, "weights", array, tuple(samples.values.shape), "the samples' shape")
    check.require("the sum of the weights", xp.sum(array, axis=-1), parameters.POSITIVE)
    return xp.reshape(array, (math.prod(samples.batch), 1, samples.width))


class _Plan(NamedTuple):
    source: Source
    power: int | None = None  # 1 or 2, where it is known to be that


def _evaluate(plan: _Plan, arrays: Arrays) -> Arrays:
    cost = max(arrays["x"].shape[-1], arrays["odds"].shape[-1])
    return plan.source.xp.blockwise(lambda rows: _block(plan, rows), arrays, axis=0, cost=cost)


def _block(plan: _Plan, arrays: Arrays) -> Arrays:
    xp, odds, power = plan.source.xp, arrays["odds"], arrays["power"]
    faults = Faults(xp)
    faults.require(~xp.isnan(odds * power), Status.BAD_ARGUMENT)
    if "status" in arrays:
        faults.require(arrays["status"] != int(Status.NAN), Status.NAN)
    plain = plan.source.whole is None and not plan.source.omit and "weights" not in arrays
    if plan.power == 2 and plain and odds.shape[-1] in (1, 2) and arrays["x"].shape[-1] >= _LONG:
        x = xp.real(arrays["x"])
        low, high = (xp.constant(end(x, axis=-1, keepdims=True)) for end in (xp.min, xp.max))
        _require_finite(xp, faults, low, high)
        value, found = lone_expectiles(xp, x, odds, low, high)
        faults.require(found, Status.NOT_CONVERGED)
    else:
        value = _of_sorted(plan, _weighted(plan.source, arrays, faults), odds, power, faults)
    faults.require(xp.isfinite(value), Status.NOT_FINITE)
    status = faults.codes()
    return {"value": xp.fill(value, status == 0, xp.nan), "status": status}


def _of_sorted(plan: _Plan, sample: LpSample, odds: Array, power: Array, faults: Faults) -> Array:
    xp = sample.xp
    if plan.power:
        return sample.quantile(odds) if plan.power == 1 else sample.expectile(odds)
    root = sample.anchor(odds, xp.fill(power, power > 1, 2.0))
    faults.require(root.found, Status.NOT_CONVERGED)
    if xp.surely(power > 1):
        return root.value
    return xp.where(power > 1, root.value, sample.quantile(odds))


def _require_finite(xp: Backend, faults: Faults, smallest: Array, largest: Array) -> None:
    faults.require(~xp.isnan(smallest), Status.NAN)
    faults.require(~xp.isinf(largest) & ~xp.isinf(smallest), Status.INFINITE)


def _weighted(source: Source, arrays: Arrays, faults: Faults) -> LpSample:
    """The ordered rows. Constant data, and a single value, are no fault here."""
    xp, weights = source.xp, arrays.get("weights")
    if weights is None:
        values, n, _ = source.order(arrays)
    else:
        x = xp.real(arrays["x"])
        order = xp.integer(xp.sorting_order(-x))
        values, weights = xp.gather(x, order), xp.gather(weights, order)
        n = xp.count(~xp.isnan(x)) if source.omit else None
    sample = Sample(xp, values, values.shape[-1] if n is None else n, whole=True)
    faults.require(sample.size > 0, Status.TOO_FEW)
    smallest = xp.fill(sample.values[..., -1:], sample.size > 0, 0.0)
    _require_finite(xp, faults, smallest, sample.values[..., :1])
    present = sample.weights()
    if weights is None:
        return LpSample(xp, sample.values, present)
    weights = weights if present is None else weights * present
    total = xp.total(weights)
    faults.require(total > 0, Status.BAD_ARGUMENT)
    # Only their ratios matter. A power of 2 keeps them in range, and whole numbers exact.
    unit = 2 ** xp.round(xp.log2(xp.constant(total)))
    return LpSample(xp, sample.values, weights / unit)
