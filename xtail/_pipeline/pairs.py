"""The numbers behind the estimates for two variables. Each row has its partners along the middle
axis: one, or every sample of the batch."""

import math
from typing import Any, NamedTuple

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._estimators.dependence import Ranked, dependence, ranked
from xtail._estimators.method import Fit
from xtail._inputs.batch import Rows
from xtail._intervals.asymptotic import bounds
from xtail._kernels.faults import Faults
from xtail._kernels.roots import count_above
from xtail._pipeline.evaluation import evaluate
from xtail._pipeline.marking import require_spread
from xtail._pipeline.plan import Arguments, Plan
from xtail._results import Estimate
from xtail._rules import Rule
from xtail._status import Status


class Dependence(NamedTuple):
    method: str
    lower: bool
    omit: bool
    confidence: float | None


class Partners(NamedTuple):
    """The values and their ranks are in the tail's sign."""

    values: Array
    ranks: Ranked | None  # unless each pair has its own
    level: Array  # along the last axis


def evaluate_dependence(xp: Backend, plan: Dependence, rows: Rows, partners: Partners) -> Estimate:
    x, y, faults = xp.real(rows.x), partners.values, Faults(xp)
    x = -x if plan.lower else x
    present = ~xp.isnan(x) & ~xp.isnan(y)
    n = xp.real(xp.count(present))
    if plan.omit:
        x, y = xp.where(present, x, xp.nan), xp.where(present, y, xp.nan)
    else:
        faults.require(n == x.shape[-1], Status.NAN)
    pair = ranked(xp, x), partners.ranks or ranked(xp, y)
    for ranks in pair:
        varies = xp.max(ranks.below, axis=-1, keepdims=True) > 0
        faults.require(varies | (n < 2), Status.CONSTANT)
    join = xp.maximum if plan.method == "chi_log" else xp.minimum
    both, earlier = Ranked(*map(join, *pair)), faults.codes(rows.status)

    def at_level(i: Any) -> Array:
        level, own = xp.gather(partners.level, xp.reshape(xp.integer(i), (1, 1, 1))), Faults(xp)
        own.require(~xp.isnan(level), Status.BAD_ARGUMENT)
        for ranks in pair:  # else a tie across the level leaves a variable with no extremes
            own.require(
                xp.max(ranks.below, axis=-1, keepdims=True) >= xp.floor(n * level), Status.TIES
            )
        fit, count = dependence(xp, plan.method, both, n, level, own)
        own.require(xp.isfinite(fit.value), Status.NOT_FINITE)
        status, ends = (
            own.codes(earlier),
            bounds(xp, fit, plan.confidence) if plan.confidence else (),
        )
        numbers = [xp.where(status == 0, y, xp.nan) for y in (fit.value, fit.gamma, *ends)]
        whole = xp.where(status == 0, count, 0), status
        return xp.stack([*(xp.broadcast_to(xp.real(y), numbers[0].shape) for y in whole), *numbers])

    table = xp.concat_over(at_level, partners.level.shape[-1])
    k, status, value, index, *ends = (table[i, ...] for i in range(table.shape[0]))
    return Estimate(
        value=value,
        **dict(zip(("low", "high"), ends, strict=False)),
        k=xp.integer(k),
        index=index,
        status=xp.astype(status, xp.int8),
        method=plan.method,
        confidence=plan.confidence,
    )


class Shortfall(NamedTuple):
    """Two plans for Hill's estimator of each row: one gives k, and the other the index."""

    ranks: Plan
    of_index: Plan | None  # if that has a k of its own
    confidence: float | None


class Given(NamedTuple):
    values: Array
    log_alpha: Array
    ranks: Arguments
    of_index: Arguments | None


def evaluate_shortfall(xp: Backend, plan: Shortfall, rows: Rows, given: Given) -> Estimate:
    """Each pair becomes a row, and at the end its partner joins the axis of the levels."""
    shape = (rows.x.shape[0], given.values.shape[1], rows.x.shape[-1])
    x, y = (
        xp.reshape(xp.broadcast_to(xp.real(z), shape), (-1, 1, shape[2]))
        for z in (rows.x, given.values)
    )
    owner = xp.arange(0, x.shape[0]) // shape[1]
    known, (log_alpha, of_ranks, of_index) = mapped(
        lambda z: z if z.shape[0] == 1 else xp.take(z, owner, axis=0), (rows.status, given[1:])
    )
    x = xp.where(xp.isnan(y), xp.nan, x)
    hill = first = evaluate(xp, plan.ranks, Rows(x, status=known), of_ranks)
    k, k_index = _ranks(xp, plan.ranks, of_ranks, first), None
    if plan.of_index and of_index:
        hill = evaluate(xp, plan.of_index, Rows(x, status=known), of_index)
        k_index = _ranks(xp, plan.of_index, of_index, hill)

    sign = -1 if plan.ranks.ordering.lower else 1
    faults, n = Faults(xp), xp.count(~xp.isnan(x))
    y, x = xp.descending_with(xp.where(xp.isnan(x), xp.nan, sign * xp.constant(y)), sign * x)
    require_spread(faults, y[..., :1], xp.gather(y, n - 1), n)
    faults.require((k > 0) & (k < n), Status.K_OUT_OF_RANGE)
    count = count_above(xp, y, xp.gather(y, k))
    faults.require(count > 0, Status.TIES)
    if isinstance(plan.ranks.k, Rule):  # a k that ends among ties would count values it leaves out
        k, k_index = xp.maximum(count, 1), k if k_index is None else k_index
    gamma = faults.guard(hill.value, ~(hill.value >= 1), Status.NO_MOMENT, 0.25)
    gamma = xp.fill(gamma, hill.status == 0, 0.25)
    log_d = xp.log(xp.real(xp.maximum(k, 1)) / xp.real(n)) - log_alpha
    faults.require(~xp.isnan(log_alpha), Status.BAD_ARGUMENT)
    fit = _shortfall(
        xp, x, count, xp.real(k), xp.real(k if k_index is None else k_index), gamma, log_d, faults
    )

    status = faults.codes(
        hill.status if not isinstance(plan.ranks.k, Rule) else xp.maximum(hill.status, first.status)
    )
    numbers = {"value": sign * fit.value, "index": gamma}
    if plan.confidence:
        ends = [sign * end for end in bounds(xp, fit, plan.confidence)]
        numbers |= dict(zip(("low", "high"), ends[::sign], strict=True))
    fields = {name: xp.where(status == 0, z, xp.nan) for name, z in numbers.items()}
    whole = tuple(fields["value"].shape)
    fields = mapped(
        lambda z: xp.reshape(
            xp.broadcast_to(z, whole), (shape[0], math.prod((shape[1], whole[1])), whole[2])
        ),
        fields | {"k": k, "status": status},
    )
    return Estimate(
        **fields,
        method="marginal_expected_shortfall",
        index_method="hill",
        confidence=plan.confidence,
    )


def _ranks(xp: Backend, plan: Plan, arguments: Arguments, fit: Estimate) -> Array:
    if isinstance(plan.k, range):
        return xp.arange(plan.k.start, plan.k.stop)[None, None, :]
    return arguments.k if plan.k is None else fit.k


def _shortfall(
    xp: Backend,
    x: Array,
    count: Array,
    k: Array,
    k_index: Array,
    gamma: Array,
    log_d: Array,
    faults: Faults,
) -> Fit:
    """d^gamma / k times the sum of the first `count` positive parts of x (Cai, Einmahl, de Haan and
    Zhou, 2015)."""
    x = xp.where(x > 0, x, 0.0)
    unit = xp.constant(xp.max(x, axis=-1, keepdims=True))
    x = x / xp.fill(unit, unit > 0, 1.0)
    total = xp.gather(xp.cumsum(x), count - 1)
    total = faults.guard(total, total > 0, Status.NOT_POSITIVE, 1.0)
    value = unit * (total / k) * xp.exp(gamma * log_d)
    faults.require(xp.isfinite(value), Status.NOT_FINITE)

    def variance() -> Array:
        # The mean errs with the index, at most as it does where the two variables are one.
        own = xp.maximum(k * xp.gather(xp.cumsum(x * x), count - 1) / total**2 - 1, 0.0)
        shared = xp.minimum(xp.sqrt(own + xp.eps), gamma / (1 - gamma)) / xp.maximum(k, k_index)
        return (
            (gamma * log_d) ** 2 / k_index
            + 2 * gamma * xp.abs(log_d) * shared
            + (own + gamma**2) / k
        )

    return Fit(value, gamma, variance, unit=value)
