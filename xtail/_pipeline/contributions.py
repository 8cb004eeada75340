"""Euler's allocation: the smooth derivative of a portfolio's risk in each weight.

An asset's losses are the tangents of the portfolio's. The spline reduces them to a few
coefficients, so the risk's response to each, from differences, serves any number of assets on a
backend that cannot differentiate.
"""

import math
from typing import NamedTuple

import numpy as np

from xtail._backend import Array, Arrays, Backend
from xtail._backend.records import mapped
from xtail._inputs.batch import Rows
from xtail._kernels.functions import normal_quantile
from xtail._kernels.smoothing import Spline
from xtail._pipeline import evaluation
from xtail._pipeline.ordering import Ordering, smoothed
from xtail._pipeline.plan import Arguments, Plan
from xtail._results import Estimate, RiskContributions
from xtail._status import Status

ONE_SIGMA = math.erf(0.5**0.5)  # the confidence of an interval of one standard error each way


class Portfolio(NamedTuple):
    arguments: Arguments
    losses: Array  # with the assets along the middle axis
    weights: Array  # and these along the last


def evaluate(
    xp: Backend, plans: tuple[Plan, float | None], rows: Rows, portfolio: Portfolio
) -> RiskContributions:
    """`plans` are that of the total, with an interval of `ONE_SIGMA`, and the confidence asked."""
    (plan, confidence), (arguments, losses, weights) = plans, portfolio
    fit = evaluation.evaluate(xp, plan, rows, arguments)
    total, k = fit.value, _k_used(xp, plan, arguments, fit)
    sign = -1.0 if plan.ordering.lower else 1.0
    x = sign * xp.real(rows.x)
    order = xp.integer(xp.sorting_order(-x))
    n = xp.count(~xp.isnan(x)) if plan.ordering.omit else None
    values = smoothed(xp, plan.ordering, xp.gather(x, order), n)
    spline, losses = Spline(xp, values, n, None), xp.gather(xp.real(losses), order)

    fixed = arguments._replace(k=k)
    responses = _responses(xp, plan, spline, Rows(values, n), fixed, sign * total)
    responses = _homogeneous(xp, spline, responses, sign * total)
    coefficients = spline.coefficients(losses)
    sensitivity = xp.matmul(responses, xp.matrix_transpose(coefficients))
    own = spline.error(responses, losses - spline.curve(coefficients))
    # How far each sensitivity moves with the total: the slope of the asset's curve in the tail.
    upper = xp.abs(responses[..., 1 : 1 + spline.segments // 2])
    slopes = xp.matrix_transpose(coefficients[..., 1 : 1 + spline.segments // 2])
    slope = sign * xp.matmul(upper / (xp.total(upper) + xp.tiny), slopes) / spline.unit

    def times(factor: Array, error: Array) -> Array:
        """0 where the factor is, though the total's error be infinite."""
        return factor * xp.where(factor == 0, 0.0, error)

    error = (fit.high - fit.low) / 2
    value, low, high = weights * sensitivity, None, None
    share, sensitivity_error = value / total, xp.hypot(own, times(slope, error))
    share_error = xp.hypot(weights * own, times(weights * slope - share, error)) / xp.abs(total)
    if confidence:
        wide = evaluation.evaluate(xp, plan._replace(confidence=confidence), rows, arguments)
        moves = [times(weights * slope, end - total) for end in (wide.low, wide.high)]
        reach = normal_quantile(confidence) * weights * own
        low = value - xp.hypot(reach, xp.minimum(*moves))
        high = value + xp.hypot(reach, xp.maximum(*moves))

    lost = (fit.status == 0) & ~xp.all(xp.isfinite(value), axis=-1, keepdims=True)
    status = fit.status + xp.astype(lost, xp.int8) * int(Status.NOT_FINITE)
    numbers = {
        "value": value,
        "standard_error": times(xp.abs(weights), sensitivity_error),
        "low": low,
        "high": high,
        "share": share,
        "share_error": share_error,
        "sensitivity": sensitivity,
        "sensitivity_error": sensitivity_error,
        "total": total,
    }
    return RiskContributions(
        **mapped(lambda x: xp.fill(x, status == 0, xp.nan), numbers),
        k=k,
        status=status,
        cautions=fit.cautions,
        evidence=fit.evidence,
        method=fit.method,
        confidence=confidence,
    )


def _k_used(xp: Backend, plan: Plan, arguments: Arguments, fit: Estimate) -> Array:
    if isinstance(plan.k, range):
        return xp.filled((1, 1, 1), plan.k.start, xp.index_dtype)
    return arguments.k if plan.k is None else fit.k


def _responses(
    xp: Backend, plan: Plan, spline: Spline, rows: Rows, arguments: Arguments, total: Array
) -> Array:
    """The derivative of the risk of descending rows, at a fixed k, in each coefficient."""
    count, size = rows.x.shape[0], spline.segments + 1
    inner = plan._replace(
        ordering=Ordering(done=True),
        k=None,
        confidence=None,
        resampling=None,
        model_interval=None,
        checked=False,
    )

    def moved(block: Arrays) -> Arrays:
        length = block["moves"].shape[1]

        def repeated(x: Array) -> Array:
            if x.shape[0] == 1:
                return x
            return xp.reshape(xp.stretch(x[:, None, ...], 1, length), (-1, *x.shape[1:]))

        values = rows.x + step * spline.curve(block["moves"])
        probes = Rows(xp.reshape(values, (count * length, 1, -1)), mapped(repeated, rows.n))
        risk = evaluation.evaluate(xp, inner, probes, mapped(repeated, arguments)).value
        return {"risk": xp.reshape(risk, (count, length, -1))}

    step = xp.eps ** (1 / 3) * spline.unit
    moves = xp.real(np.concat([np.eye(size), -np.eye(size)])[None])
    cost = count * rows.x.shape[-1]
    risks = xp.matrix_transpose(xp.blockwise(moved, {"moves": moves}, axis=1, cost=cost)["risk"])
    up, down = (risks[..., :size] - total) / step, (total - risks[..., size:]) / step
    # An estimator's own choices can jump within a step. The side that has no jump is the lesser.
    agree = xp.abs(up - down) <= (xp.abs(up) + xp.abs(down)) / 8
    lesser = xp.where((xp.abs(up) < xp.abs(down)) | xp.isnan(down), up, down)
    return xp.where(agree, (up + down) / 2, lesser)


def _homogeneous(xp: Backend, spline: Spline, responses: Array, total: Array) -> Array:
    """Without the differences' error in Euler's identity: scaling the data scales the risk."""
    height, slopes = responses[..., :1], responses[..., 1:]
    missing = (total - height * spline.centre) / spline.unit - xp.total(slopes)
    parts = xp.abs(slopes) + xp.tiny
    return xp.concat([height, slopes + missing * (parts / xp.total(parts))], axis=-1)
