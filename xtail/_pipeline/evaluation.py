"""The numbers: one pure function of a plan and a block of rows. No branch reads an array."""

import operator

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._estimators.method import Fit
from xtail._estimators.parameters import parameters_used
from xtail._estimators.tail import Tail
from xtail._inputs.batch import Rows
from xtail._intervals import asymptotic
from xtail._kernels.ranks import Ranks
from xtail._pipeline.cautions import cautions_of
from xtail._pipeline.intervals import resampled_bounds
from xtail._pipeline.model_intervals import with_model_interval
from xtail._pipeline.ordering import make_tail
from xtail._pipeline.plan import Arguments, Plan
from xtail._pipeline.targets import TRUNCATION, Target
from xtail._results import Estimate
from xtail._rules import Candidates, Rule, stable_order
from xtail._status import Status

_WITH_A_VALUE = Status.UNBOUNDED, Status.BEYOND_ENDPOINT


def evaluate(xp: Backend, plan: Plan, rows: Rows, arguments: Arguments) -> Estimate:
    """The estimate, each of its arrays with three axes. `run` fills in the k that were given."""
    question, level = plan.question, arguments.level
    tail = make_tail(xp, plan.ordering, rows, plan.settings, arguments.given)
    if tail.ragged:
        tail.faults.require(plan.valid.high(tail.size) >= plan.valid.low, Status.TOO_FEW)
    if plan.stable_order:
        tail.given = tail.given._replace(order=stable_order(_candidates(plan, tail, level)))
    if isinstance(plan.k, Rule):
        k = tail.ranked(plan.k.choose(_candidates(plan, tail, level)))
    else:
        k = tail.ranked(plan.k or arguments.k)

    fit = _fit(plan, question.target, tail, k, level)
    if plan.model_interval:
        fit = with_model_interval(plan, tail, k, level, fit)
    value, low, high = fit.value, None, None
    if plan.confidence and (question.calibrated or not plan.resampling):
        low, high = asymptotic.bounds(xp, fit, plan.confidence)
    if plan.ordering.lower and question.target and question.target.in_data_units:
        value, low, high = mapped(operator.neg, (value, high, low))
    if plan.resampling:
        held = (value, value) if low is None else (low, high)
        low, high = resampled_bounds(evaluate, plan, rows, arguments, tail, *held)
    cautions, evidence = cautions_of(plan, rows, tail, k, level, fit)
    index = fit.gamma if question.target else None
    fitted = question.target is not TRUNCATION and question.index.parameters(tail, k.scratch())
    parameters = fitted or None
    used = parameters_used(tail.bare)
    mixture = question.estimator.mixture and question.estimator.mixture(tail)
    chosen_k = k.integer if isinstance(plan.k, Rule) else None

    k.faults.conditions += tail.faults.conditions
    if (status := k.faults.status(tail.status)) is not None:
        meaningful, raised = status == 0, [code for _, code in k.faults.conditions]
        for code in (code for code in _WITH_A_VALUE if code in raised):
            meaningful = meaningful | (status == int(code))
        numbers = value, low, high, index, parameters
        value, low, high, index, parameters = mapped(
            lambda x: xp.fill(x, meaningful, xp.nan), numbers
        )
    if (row_status := tail.faults.status(tail.status)) is not None:
        ok = row_status == 0
        used, mixture = mapped(lambda x: xp.fill(x, ok, xp.nan), (used, mixture))
        chosen_k = mapped(lambda x: xp.fill(x, ok, 0), chosen_k)
    status = xp.filled((1, 1, 1), 0, xp.int8) if status is None else status
    if plan.whole_path and plan.k != range(1, tail.length):
        numbers, last = (value, low, high, index, parameters), tail.length - 1
        value, low, high, index, parameters = mapped(
            lambda x: _at_every_k(x, k, last, xp.nan), numbers
        )
        status = _at_every_k(status, k, last, int(Status.K_OUT_OF_RANGE))

    tail.memo.clear()  # what refers back to the sample would keep it until the next collection
    name = question.estimator.name
    return Estimate(
        value=value,
        low=low,
        high=high,
        k=chosen_k,
        index=index,
        parameters=parameters,
        status=status,
        cautions=cautions,
        evidence=evidence,
        rho=used.rho,
        beta=used.beta,
        power=used.power,
        order=used.order,
        weights=mixture.weights if mixture else None,
        tail_kind=mixture.tail_kind if mixture else None,
        method=name,
        index_method=question.index.name if question.index.name != name else None,
        confidence=plan.confidence,
    )


def _fit(plan: Plan, target: Target | None, tail: Tail, k: Ranks, level: Array | None) -> Fit:
    xp, index, method = tail.xp, plan.question.index, plan.question.method
    plan.valid.check(tail, k)
    if target is None or method is None:
        fit = index.fit(tail, k)
    else:
        if level is not None:
            k.faults.require(~xp.isnan(level), Status.BAD_ARGUMENT)
        fit = target.fit(tail, k, level, method, index)
    k.faults.require(xp.isfinite(fit.value), Status.NOT_FINITE)
    return fit


def _at_every_k(path: Array, k: Ranks, last: int, filler: float) -> Array:
    """A path over the range `k`, extended to 1 ... `last`."""
    assert k.span
    xp, sizes = k.xp, (k.span.start - 1, last + 1 - k.span.stop)
    left, right = (xp.filled((*path.shape[:2], size), filler, path.dtype) for size in sizes)
    return xp.concat([left, xp.stretch(path, -1, len(k.span)), right], axis=-1)


def _candidates(plan: Plan, tail: Tail, level: Array | None) -> Candidates:
    xp, valid, index, target = tail.xp, plan.valid, plan.question.index, plan.question.target
    target = target if target and target.steers_k else None

    def path(tail: Tail, ranks: range | Array) -> Array:
        k = tail.ranked(ranks)
        value = xp.constant(_fit(plan, target, tail, k, level).value)
        status = k.faults.status()
        return value if status is None else xp.where(status == 0, value, xp.nan)

    high, limit = valid.high_for(tail), valid.high(tail.length)
    return Candidates(tail, index, valid.low, high, limit, path, bool(target), plan.seed)
