"""Check a call's arguments, and sort them into what is fixed, its arrays, and its result's form."""

from collections.abc import Mapping
from typing import Any

from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Domain, Extrapolation, Index, Needs, Range
from xtail._estimators.tail import Parameters, Settings
from xtail._inputs import parameters
from xtail._inputs.arguments import integer, one_of, require_memory
from xtail._inputs.batch import Batch
from xtail._inputs.levels import Levels
from xtail._inputs.marks import require_spelled_out
from xtail._inputs.options import Options, warn_of_unused
from xtail._inputs.parameters import Checker
from xtail._inputs.ranks import read_ranks
from xtail._inputs.settings import read_settings
from xtail._pipeline.intervals import read_interval
from xtail._pipeline.model_intervals import read_model_interval
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.plan import Arguments, Plan, Question
from xtail._results.layout import Layout
from xtail._rules import Rule

_WORDS = {"order": ("optimal", "stability"), "power": ("optimal",)}
_CONSTRAINTS = {
    "rho": parameters.NEGATIVE,
    "power": parameters.ABOVE_ONE,
    "mu": parameters.POSITIVE,
}
_WORKING_ARRAYS = 12  # about how many copies of one sample's result are alive at once


def make_plan(
    batch: Batch, question: Question, at: Levels | None, k: Any, options: Options
) -> tuple[Plan, Arguments, Layout]:
    check = batch.checker()
    if question.if_few and batch.length < question.range(Settings()).fewest:
        question = question.if_few
    _require_honoured(question, options)
    given, settings, stable_order = _parameters(check, batch, question, options)
    valid = question.range(settings)
    level, layout = at.read(check, batch) if at else (None, Layout())
    if isinstance(k, str) and k == "auto":
        k = "stability" if stable_order else question.index.rule
    ranks, largest, layout = read_ranks(check, batch, k, valid, question.estimator.name, layout)
    if isinstance(ranks, Rule):
        for name in (name for name in EITHER if options.get(name) is not None):
            if name not in ranks.marks:
                raise ValueError(f"k={ranks.name!r} cannot take {name}; give k, or another rule")
    if not question.asymptotic and options["confidence"] and options["interval"] == "asymptotic":
        options = options | {"interval": "bootstrap"}
    model_interval, options = read_model_interval(batch, question, options)
    confidence, resampling = read_interval(batch, options)
    top = None if stable_order else _depth(question, valid, largest, given)
    plan = Plan(
        question=question,
        ordering=Ordering.of(batch, top, options["gradient"]),
        settings=settings,
        valid=valid,
        k=ranks,
        whole_path=layout.whole_path,
        stable_order=stable_order,
        confidence=confidence,
        resampling=resampling,
        seed=integer("seed", options["seed"], 0),
        checked=isinstance(ranks, Rule) or question.automatic or resampling is not None,
        model_interval=model_interval,
    )
    _require_memory(batch, plan, layout)
    warn_of_unused(options, lambda: _options_taken(plan), question.estimator.name)
    return plan, Arguments(given, level, layout.k if ranks is None else None), layout


def _parameters(
    check: Checker, batch: Batch, question: Question, options: Options
) -> tuple[Parameters, Settings, bool]:
    """The caller's parameters, the settings, and whether the order is chosen by stability."""
    index, method, settings = question.index, question.method, read_settings(options)
    values: dict[str, Any] = {
        name: x for name in Parameters._fields if (x := options.get(name)) is not None
    }
    if "power" not in values and question.estimator.power:
        values["power"] = question.estimator.power
    if method and Needs.BIAS in method.needs and "mu" not in values and index.mu is None:
        raise ValueError(
            f"{method.name} needs mu, the asymptotic bias of its index over A(n/k), "
            f"when the index is {index.name!r}"
        )
    arrays, stable_order, squared = {}, False, False
    for name, value in values.items():
        if isinstance(value, str) and name in _WORDS:
            one_of(name, value, _WORDS[name], ", or a number")
            stable_order |= value == "stability" and Needs.ORDER in index.needs
            continue
        constraint = _CONSTRAINTS.get(name, parameters.FINITE)
        if name == "rho" and index.domain is Domain.WEIBULL:
            constraint = parameters.NOT_POSITIVE
        arrays[name] = batch.for_each_sample(check, name, value, constraint)
        squared |= name == "power" and isinstance(value, int | float) and value == 2
    return Parameters(**arrays), settings._replace(power=2) if squared else settings, stable_order


def _require_honoured(question: Question, options: Options) -> None:
    index, method = question.index, question.method
    for name in EITHER:
        if options.get(name) is None:
            continue
        table: Mapping[str, Extrapolation | Index]
        if method and name not in method.marks:
            table = EXPECTILES if method in EXPECTILES.values() else QUANTILES
            who = f"method={method.name!r}"
        elif name not in index.marks:
            table, who = TAIL_INDICES, f"{'index' if method else 'method'}={index.name!r}"
        else:
            continue
        who += " at a given k" * (question.estimator.name == "auto")
        able = sorted(known.name for known in table.values() if name in known.marks)
        others = f"'auto' with no k, {', '.join(map(repr, able))}"
        raise ValueError(f"{who} cannot take {name}; those that can are {others}")


def _options_taken(plan: Plan) -> set[str]:
    index, method = plan.question.index, plan.question.method
    taken = {*index.options, *plan.question.needs.options, *(method.options if method else ())}
    if plan.question.target:
        taken.add("bound")
    if isinstance(plan.k, Rule):
        taken.update(plan.k.options(index))
    return taken | {"resamples"} if plan.resampling else taken


def _depth(question: Question, valid: Range, largest: int | None, given: Parameters) -> int | None:
    """How many of the largest values settle the answer, if not all."""
    needs = question.needs
    if largest is None:
        return None
    if needs:
        unknown = Needs.SECOND_ORDER in needs and (given.rho is None or given.beta is None)
        if unknown or needs & (Needs.WHOLE | Needs.DEEPER):
            return None
        if Needs.ORDER in needs and given.order is None:
            return None
    return valid.depth(largest)


def _require_memory(batch: Batch, plan: Plan, layout: Layout) -> None:
    """Refuse a result that cannot fit, or the work on one sample: rows are taken in blocks."""
    each, size, width = layout.levels + layout.ranks, batch.xp.itemsize, batch.length
    if plan.stable_order or (isinstance(plan.k, Rule) and plan.k.spells_out):
        require_spelled_out(batch, "this rule", 'give k, or k="rule_of_thumb"')
    fields = 1 + bool(plan.question.method) + 2 * bool(plan.confidence)
    require_memory(batch.shape + each, fields * size + 1)
    require_memory(each, _WORKING_ARRAYS * size)
    if plan.resampling:
        remedy = "ask for fewer k, probabilities or resamples"
        require_memory((*each, plan.resampling.resamples), 3 * size, "a bootstrap", remedy)
    if isinstance(plan.k, Rule) and plan.k.paths:
        what = f"the {plan.k.name} rule's path"
        remedy = "give k, use another rule, or pass order_statistics(x, top=m)"
        require_memory((*layout.levels, width), plan.k.paths(width) * size, what, remedy)
