"""The numbers behind the estimates at given values of some covariates."""

import math
import operator
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._backend.records import mapped
from xtail._estimators.conditional import KERNELS, LocalTail
from xtail._estimators.tail import Tail
from xtail._inputs.batch import Rows
from xtail._intervals.asymptotic import bounds
from xtail._kernels.faults import Faults
from xtail._pipeline.marking import require_spread
from xtail._results import Estimate
from xtail._status import Status

_WIDTH = 2.78  # Silverman's bandwidth for the biweight, in standard deviations, at n = 1


class Plan(NamedTuple):
    quantity: str  # "index", "quantile" or "expectile"
    method: str
    kernel: str
    anchor_prob: float
    lower: bool
    omit: bool
    confidence: float | None


class Arguments(NamedTuple):
    """Each tuple has an entry for each covariate."""

    covariates: tuple[Array, ...]
    points: tuple[Array, ...]  # along the middle axis
    bandwidths: tuple[Array, ...] | None
    weights: Array | None
    log_alpha: Array | None  # along the last axis


def evaluate(xp: Backend, plan: Plan, rows: Rows, arguments: Arguments) -> Estimate:
    faults, x = Faults(xp), -xp.real(rows.x) if plan.lower else xp.real(rows.x)
    others = [
        *arguments.covariates,
        xp.ones_like(x) if arguments.weights is None else arguments.weights,
    ]
    for covariate in arguments.covariates:
        x = xp.where(xp.isnan(covariate), xp.nan, x)
    n = xp.shared(xp.count(~xp.isnan(x)))
    if not plan.omit:
        faults.require(n == x.shape[-1], Status.NAN)
    values, *others = xp.descending_with(x, *others)
    *covariates, weights = (xp.where(xp.isnan(values), 0.0, y) for y in others)
    faults.require(xp.count(xp.isnan(weights)) == 0, Status.BAD_ARGUMENT)
    tail = Tail(xp, values, n, whole=True)
    status = require_spread(faults, values[..., :1], tail.values[..., -1:], n).codes(rows.status)
    widths = arguments.bandwidths or [_bandwidth(tail, y, len(covariates)) for y in covariates]

    def block(points: Arrays) -> Arrays:
        nearness = (
            KERNELS[plan.kernel](xp, (covariate - point) / width)
            for covariate, point, width in zip(covariates, points.values(), widths, strict=True)
        )
        return _at_points(
            plan, tail.scratch(), math.prod(nearness, start=weights), arguments, status
        )

    _ = tail.logs  # computed once, for every block
    points = {str(i): point for i, point in enumerate(arguments.points)}
    fields = xp.blockwise(block, points, axis=1, cost=4 * math.prod(values.shape))
    return Estimate(**fields, method=plan.method, confidence=plan.confidence)


def _bandwidth(tail: Tail, covariate: Array, dimensions: int) -> Array:
    xp = tail.xp
    present, covariate = tail.ranks().integer <= tail.size, xp.constant(covariate)
    centred = xp.where(present, covariate - xp.total(covariate) / tail.n, 0.0)
    unit = xp.max(xp.abs(centred), axis=-1, keepdims=True)
    spread = unit * xp.sqrt(xp.total((centred / unit) ** 2) / tail.n)
    return xp.where(unit > 0, _WIDTH * spread * tail.n ** (-1 / (4 + dimensions)), xp.tiny)


def _at_points(
    plan: Plan, tail: Tail, weights: Array, arguments: Arguments, earlier: Array
) -> Arrays:
    xp, local = tail.xp, LocalTail(tail, weights, plan.anchor_prob, plan.method)
    index_status = local.index_faults.codes(local.faults.codes(earlier))
    if plan.quantity == "index":
        fit, status = local.index(), index_status
    else:
        fit = getattr(local, plan.quantity)(arguments.log_alpha)
        local.faults.require(~xp.isnan(arguments.log_alpha), Status.BAD_ARGUMENT)
        local.faults.require(xp.isfinite(fit.value), Status.NOT_FINITE)
        status = local.faults.codes(earlier)
    numbers = [fit.value, *(bounds(xp, fit, plan.confidence) if plan.confidence else ())]
    if plan.lower and plan.quantity != "index":
        numbers = list(mapped(operator.neg, (numbers[0], *numbers[:0:-1])))
    names = "value", "low", "high"
    fields = {
        name: xp.where(status == 0, x, xp.nan) for name, x in zip(names, numbers, strict=False)
    }
    index = xp.where(index_status == 0, fit.gamma, xp.nan)
    return fields | {"index": index, "k": xp.where(status == 0, local.k, 0), "status": status}
