"""The numerical half of the pipeline. Nothing here depends on the value of an array."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.method import Extrapolation, Fit, Index, Range
from xtail._estimators.tail import Settings, Tail
from xtail._intervals import asymptotic, bootstrap
from xtail._kernels.ordering import Ordered, order
from xtail._kernels.ranks import Ranks
from xtail._rules import Candidates, choose, stable_order, workspace
from xtail._status import Status

PARAMETERS = "rho", "beta", "order", "power", "mu"


class Source(NamedTuple):
    """How to get from the rows to ordered samples."""

    xp: Backend
    lower: bool
    omit: bool
    whole: bool | None  # None for raw data; else whether the ordered rows are whole samples
    top: int | None = None  # how many values of raw data are needed, if not all

    def order(self, arrays: Arrays) -> Ordered:
        """The rows in descending order, negated for the lower tail."""
        xp, known = self.xp, arrays.get("status")
        x = -xp.real(arrays["x"]) if self.lower else xp.real(arrays["x"])
        if self.whole is not None:
            return Ordered(x, arrays["n"], known)
        return order(xp, x, top=self.top, omit=self.omit, known=known)


class Target(NamedTuple):
    """What is asked of a method."""

    fit: Callable[[Tail, Ranks, Array, Extrapolation, Index], Fit]
    in_data_units: bool
    steers_k: bool  # whether rules look at its path, and not at the index's


@dataclass(unsafe_hash=True)
class Plan:
    """All that is fixed about a call but its arrays. JAX compiles once for each plan."""

    source: Source
    target: Target | None  # None asks for the index itself
    method: Extrapolation | None
    index: Index
    valid: Range
    k: range | str | None  # the ranks, a rule's name, or None if they are among the arrays
    settings: Settings
    stable_order: bool
    confidence: float | None
    resampling: bootstrap.Scheme | None
    seed: int


def evaluate(plan: Plan, arrays: Arrays) -> Arrays:
    """Each field of the result, with three axes."""
    xp, x = plan.source.xp, arrays["x"]
    ranks = len(plan.k) if isinstance(plan.k, range) else 1 if plan.k else arrays["k"].shape[-1]
    levels = arrays["argument"].shape[1] if "argument" in arrays else 1
    width, rule = x.shape[-1], "stability" if plan.stable_order else plan.k
    cost = max(levels * ranks, workspace(rule, width, levels) if isinstance(rule, str) else width)
    if plan.resampling:
        cost = max(cost, 2**15, levels * ranks * plan.resampling.resamples)
    return xp.blockwise(lambda block: _evaluate_block(plan, block), arrays, axis=0, cost=cost)


def ordered_tail(source: Source, settings: Settings, arrays: Arrays) -> tuple[Tail, Array | None]:
    """The rows as ordered samples, and each one's fault."""
    xp, (values, sizes, status) = source.xp, source.order(arrays)
    n = arrays["x"].shape[-1] if sizes is None else sizes
    whole = source.top is None if source.whole is None else source.whole
    given = {name: arrays[name] for name in PARAMETERS if name in arrays}
    tail = Tail(xp, values, n, whole=whole, given=given, settings=settings)
    for parameter in given.values():
        tail.faults.require(~xp.isnan(parameter), Status.BAD_ARGUMENT)
    return tail, status


def _evaluate_block(plan: Plan, arrays: Arrays) -> Arrays:
    xp, argument = plan.source.xp, arrays.get("argument")
    tail, row_status = ordered_tail(plan.source, plan.settings, arrays)
    if tail.ragged:
        tail.faults.require(plan.valid.high(tail.size) >= plan.valid.low, Status.TOO_FEW)
    if plan.stable_order:
        tail.given["order"] = stable_order(_candidates(plan, tail, argument))
    if isinstance(plan.k, str):
        k = Ranks(xp, choose(plan.k, _candidates(plan, tail, argument)))
    else:
        k = Ranks(xp, plan.k or arrays["k"])

    fit = _fit(plan, plan.target, tail, k, argument)
    fields = {"value": fit.value}
    if plan.confidence and not plan.resampling:
        fields["low"], fields["high"] = asymptotic.bounds(xp, fit, plan.confidence)
    if plan.source.lower and plan.target and plan.target.in_data_units:
        mirror = {"value": "value", "low": "high", "high": "low"}
        fields = {mirror[name]: -x for name, x in fields.items()}
    if plan.confidence and plan.resampling:
        fields["low"], fields["high"] = _bootstrap(plan, arrays, tail, fields["value"])
    if plan.target:
        fields["index"] = fit.gamma

    status = _status(tail, k, row_status)
    rows_ok = _is_zero(tail.faults.status(row_status))
    if status is not None:
        meaningful = (status == 0) | (status == int(Status.UNBOUNDED))
        meaningful = meaningful | (status == int(Status.BEYOND_ENDPOINT))
        fields = {name: xp.fill(x, meaningful, xp.nan) for name, x in fields.items()}
    fields["status"] = xp.filled((1, 1, 1), 0, xp.int8) if status is None else status
    if isinstance(plan.k, str):
        fields["k"] = k.integer if rows_ok is None else xp.fill(k.integer, rows_ok, 0)
    for name, x in tail.chosen.items():
        fields[name] = x if rows_ok is None else xp.fill(x, rows_ok, xp.nan)
    return fields


def _fit(plan: Plan, target: Target | None, tail: Tail, k: Ranks, argument: Array) -> Fit:
    xp = tail.xp
    plan.valid.check(tail, k)
    if target is None or plan.method is None:
        fit = plan.index.fit(tail, k)
    else:
        if argument is not None:
            k.faults.require(~xp.isnan(argument), Status.BAD_ARGUMENT)
        fit = target.fit(tail, k, argument, plan.method, plan.index)
    k.faults.require(xp.isfinite(fit.value), Status.NOT_FINITE)
    return fit


def _status(tail: Tail, k: Ranks, row_status: Array | None) -> Array | None:
    k.faults.conditions += tail.faults.conditions
    return k.faults.status(row_status)


def _is_zero(status: Array | None) -> Array | None:
    return None if status is None else status == 0


def _candidates(plan: Plan, tail: Tail, argument: Array) -> Candidates:
    xp = tail.xp
    target = plan.target if plan.target and plan.target.steers_k else None

    def path(tail: Tail, span: range) -> Array:
        k = Ranks(xp, span)
        value = xp.constant(_fit(plan, target, tail, k, argument).value)
        status = k.faults.status()
        return value if status is None else xp.where(status == 0, value, xp.nan)

    valid = plan.valid
    high, limit = valid.high_for(tail), valid.high(tail.width)
    return Candidates(tail, plan.index, valid.low, high, limit, path, bool(target), plan.seed)


def _bootstrap(plan: Plan, arrays: Arrays, tail: Tail, value: Array) -> tuple[Array, Array]:
    assert plan.resampling
    assert plan.confidence
    xp, series = tail.xp, tail.xp.constant(tail.xp.real(arrays["x"]))
    rows, width = series.shape[0], series.shape[-1]
    if plan.source.omit:
        position = xp.arange(0, width)
        series = xp.gather(
            series, xp.ascending(position + width * xp.integer(xp.isnan(series))) % width
        )
    source = plan.source._replace(omit=tail.ragged, whole=None)
    inner = replace(plan, source=source, confidence=None, resampling=None)

    def estimate(resamples: Array) -> Array:
        count = resamples.shape[0]
        owner = xp.arange(0, count) // (count // rows)
        others = {
            name: xp.constant(x if x.shape[0] == 1 else xp.take(x, owner, axis=0))
            for name, x in arrays.items()
            if name not in ("x", "n", "status")
        }
        values = _evaluate_block(inner, others | {"x": resamples})["value"]
        return xp.stretch(values, 0, count)

    n = xp.integer(tail.n)
    low, high = bootstrap.bounds(xp, estimate, series, n, plan.resampling, plan.confidence)
    return xp.minimum(low, value), xp.maximum(high, value)
