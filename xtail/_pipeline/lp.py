"""The numbers behind the expectiles and Lp-quantiles inside a sample."""

from dataclasses import dataclass
from typing import NamedTuple

from xtail._backend import Array, Backend, pytree
from xtail._estimators.tail import Tail
from xtail._inputs.batch import Rows
from xtail._kernels.faults import Faults
from xtail._kernels.lp import LpSample, lone_expectiles
from xtail._pipeline.ordering import Ordering, smoothed, sort_rows
from xtail._results import Result
from xtail._status import Status

_LONG = 2**17  # values from which one or two expectiles are found faster without a sort


class Plan(NamedTuple):
    ordering: Ordering
    power: int | None = None  # 1 or 2, where it is known to be that


class Arguments(NamedTuple):
    """The kernels take the levels along the last axis."""

    odds: Array
    power: Array
    weights: Array | None


@pytree()
@dataclass(frozen=True, eq=False, repr=False)
class LpQuantile(Result):
    value: Array
    status: Array


def evaluate(xp: Backend, plan: Plan, rows: Rows, arguments: Arguments) -> LpQuantile:
    (odds, power, weights), ordering, faults = arguments, plan.ordering, Faults(xp)
    faults.require(~xp.isnan(odds * power), Status.BAD_ARGUMENT)
    if rows.status is not None:
        faults.require(rows.status != int(Status.NAN), Status.NAN)
    plain = not (ordering.done or ordering.omit or ordering.smooth) and weights is None
    if plan.power == 2 and plain and odds.shape[-1] in (1, 2) and rows.x.shape[-1] >= _LONG:
        x = xp.real(rows.x)
        low, high = (xp.constant(end(x, axis=-1, keepdims=True)) for end in (xp.min, xp.max))
        _require_finite(xp, faults, low, high)
        value, found = lone_expectiles(xp, x, odds, low, high)
        faults.require(found, Status.NOT_CONVERGED)
    else:
        sample = _weighted(xp, ordering, rows, weights, faults)
        value = _of_sorted(plan, sample, odds, power, faults)
    faults.require(xp.isfinite(value), Status.NOT_FINITE)
    status = faults.codes()
    return LpQuantile(*map(xp.matrix_transpose, (xp.fill(value, status == 0, xp.nan), status)))


def _of_sorted(plan: Plan, sample: LpSample, odds: Array, power: Array, faults: Faults) -> Array:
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


def _weighted(
    xp: Backend, ordering: Ordering, rows: Rows, weights: Array | None, faults: Faults
) -> LpSample:
    """The ordered rows. Constant data, and a single value, are no fault here."""
    if weights is None:
        _, values, n, _ = sort_rows(xp, ordering, rows)
    else:
        x = xp.real(rows.x)
        order = xp.integer(xp.sorting_order(-x))
        values, weights = xp.gather(x, order), xp.gather(weights, order)
        n = xp.count(~xp.isnan(x)) if ordering.omit else None
        values = smoothed(xp, ordering, values, n, weights)
    sample = Tail(xp, values, values.shape[-1] if n is None else n, whole=True)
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
