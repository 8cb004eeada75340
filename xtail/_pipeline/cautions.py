"""Run the checks that a call needs, and sum their flags."""

import functools
import operator

from xtail._backend import Array, Arrays, Backend
from xtail._caution import Caution
from xtail._cautions import estimate
from xtail._cautions.marks import allowing_for
from xtail._cautions.sample import Verdicts, examine
from xtail._cautions.top import body_of, examine_top
from xtail._estimators.marked import MarkedTail
from xtail._estimators.method import Domain, Fit, Index
from xtail._estimators.tail import Tail
from xtail._inputs.batch import Rows
from xtail._kernels.ranks import Ranks
from xtail._pipeline.ordering import Ordering, make_tail
from xtail._pipeline.plan import Plan
from xtail._pipeline.targets import EXCEEDANCE
from xtail._results import Diagnosis
from xtail._rules import Rule


def diagnosis(xp: Backend, plan: tuple[Ordering, Domain], rows: Rows, _: None) -> Diagnosis:
    """The checks on the data alone."""
    ordering, domain = plan
    tail = _detached(make_tail(xp, ordering, rows))
    verdicts, suspects = examine(tail, domain)
    return Diagnosis(
        cautions=_flags(tail, verdicts),
        evidence=_evidence(tail, suspects, ordering),
        status=tail.faults.codes(tail.status),
    )


def cautions_of(
    plan: Plan, rows: Rows, tail: Tail, k: Ranks, level: Array | None, fit: Fit
) -> tuple[Array, Arrays | None]:
    """Each sample's flags, and the values behind them."""
    xp, question = tail.xp, plan.question
    if not plan.checked:
        return xp.filled((1, 1, 1), 0, xp.index_dtype), None
    failed = None if question.calibrated else tail.faults.status()
    if plan.ordering.top:
        tail = make_tail(xp, plan.ordering._replace(top=None, whole=True), rows, given=tail.given)
    marked, tail = tail, _detached(tail.bare)
    verdicts, suspects = examine(tail, question.estimator.domain)
    if isinstance(marked, MarkedTail):
        verdicts = allowing_for(marked, question.index, verdicts)
    value = fit.value if question.target and question.target.in_data_units else None
    if value is not None and tail.given.bound is None:
        verdicts[Caution.CROSSES_ZERO] = estimate.crosses_zero(tail, value)
    if not question.calibrated:
        made = k.faults.codes(failed) == 0
        if isinstance(plan.k, Rule):
            verdicts[Caution.COLLAPSED] = made & _collapsed(plan.k, question.index, tail, k, fit)
        if plan.resampling:
            badly = _resamples_badly(plan, tail, k, level, fit, verdicts)
            verdicts[Caution.RESAMPLING] = made & badly
    return _flags(tail, verdicts), _evidence(tail, suspects, plan.ordering)


def cautions_of_series(
    ordering: Ordering, tail: Tail, picked: Tail | None, value: Array | None, own: Verdicts
) -> tuple[Array, Arrays]:
    """The same for a series, or for the maxima that were `picked` from it. A verdict of the
    method's `own` replaces the general one, and removes it if it is None."""
    xp = tail.xp
    if not tail.whole:
        tail = make_tail(xp, Ordering(omit=ordering.omit), Rows(tail.series), given=tail.given)
    tail = _detached(tail)
    picked = tail if picked is None else _detached(picked)
    verdicts, suspects = examine(picked, Domain.ANY)
    evidence = _evidence(picked, suspects, ordering)
    if picked is not tail:  # a stray value stands out better from all than from a few
        top = examine_top(tail, body_of(tail))
        verdicts[Caution.ISOLATED] = verdicts[Caution.ISOLATED] | top.isolated
        named = _evidence(tail, top.suspects, ordering)
        evidence = {name: xp.where(top.isolated, named[name], x) for name, x in evidence.items()}
    if value is not None and tail.given.bound is None:
        verdicts[Caution.CROSSES_ZERO] = estimate.crosses_zero(picked, value)
    verdicts = {flag: x for flag, x in (verdicts | own).items() if x is not None}
    return _flags(tail, verdicts), evidence


def _collapsed(rule: Rule, index: Index, tail: Tail, k: Ranks, fit: Fit) -> Array:
    few = estimate.handful(tail, k.integer)
    # On an exact power law this rule's k is tiny once in fifty, by chance and mostly harmlessly.
    if rule.name == "amse" and index.domain is Domain.HEAVY and not tail.xp.surely(~few):
        few = few & estimate.far_from_hill(tail, fit.gamma)
    return few | estimate.among_ties(tail, k.integer, reads_path=rule.paths is not None)


def _resamples_badly(
    plan: Plan, tail: Tail, k: Ranks, level: Array | None, fit: Fit, verdicts: Verdicts
) -> Array:
    assert plan.resampling
    count = k.real if k.span is None else k.real[..., -1:]  # a path is judged by its best k
    ordered = Caution.TREND in verdicts
    dependent = verdicts[Caution.CLUSTERED] | verdicts[Caution.TREND] if ordered else None
    badly = estimate.too_few_to_resample(
        tail, count, dependent, blocks=plan.resampling.block_length > 1
    )
    if plan.question.estimator.domain not in (Domain.ANY, Domain.TRUNCATED) or plan.whole_path:
        return badly
    tail_prob = None
    if level is not None:
        tail_prob = fit.value if plan.question.target is EXCEEDANCE else tail.xp.exp(level)
    return badly | estimate.leans_on_the_top(tail, count, fit.gamma, tail_prob)


def _detached(tail: Tail) -> Tail:
    """The same sample, through which no derivative is traced."""
    twin = tail.scratch()
    twin.values = tail.xp.constant(tail.values)
    return twin


def _flags(tail: Tail, verdicts: Verdicts) -> Array:
    """Each row's sum of the flags that hold at any level or k; 0 if its data are at fault."""
    xp = tail.xp

    def term(flag: Caution, holds: Array) -> Array:
        if tuple(holds.shape[1:]) != (1, 1):
            holds = xp.any(holds, axis=(1, 2), keepdims=True)
        return xp.integer(holds) * int(flag)

    total = functools.reduce(operator.add, (term(*verdict) for verdict in verdicts.items()))
    return total if tail.status is None else xp.fill(total, tail.status == 0, 0)


def _evidence(tail: Tail, suspects: Array, ordering: Ordering) -> Arrays:
    extreme, rest = tail.values[..., :1], tail.after(suspects)
    if ordering.lower:
        extreme, rest = -extreme, -rest
    return {"extreme": extreme, "count": suspects, "next": rest}
