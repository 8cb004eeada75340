"""The one path from a public call to its `Estimate`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from xtail._api import parameters
from xtail._api.arguments import integer, number, one_of, require_memory
from xtail._api.evaluation import PARAMETERS, Plan, Source, Target, evaluate
from xtail._api.options import Options, with_defaults
from xtail._api.parameters import Checker
from xtail._api.reporting import ON_FAILURE, Parts, report, shaped
from xtail._api.request import Request, rank_shape, requested, with_ranks
from xtail._api.results import Estimate
from xtail._api.samples import Samples, as_samples, beside
from xtail._backend import Array, Arrays
from xtail._estimators.method import Domain, Extrapolation, Index, Needs, Range
from xtail._estimators.tail import Settings
from xtail._intervals.bootstrap import Scheme, default_block_length

_WORDS = {"order": ("optimal", "stability"), "power": ("optimal",)}
_RULES = {"rho": parameters.NEGATIVE, "power": parameters.ABOVE_ONE, "mu": parameters.POSITIVE}
_WORKING_ARRAYS = 12  # about how many copies of one sample's result are alive at once


@dataclass
class Question:
    """What a public function asks."""

    index: Index
    method: Extrapolation | None = None
    target: Target | None = None
    argument: Callable[[Checker, Samples], Array] | None = None  # the probabilities or thresholds
    given: tuple[Any, ...] = ()  # those, as the caller gave them

    @property
    def name(self) -> str:
        return (self.method or self.index).name

    @property
    def needs(self) -> Needs:
        return self.index.needs | self.method.needs if self.method else self.index.needs

    def range(self, settings: Settings) -> Range:
        valid = self.index.range(settings)
        return valid.within(self.method.ranks) if self.method else valid


def estimate(x: Any, question: Question, k: Any, options: Options) -> Estimate:
    options = with_defaults(options)
    one_of("on_failure", options["on_failure"], ON_FAILURE)
    samples = as_samples(x, options["axis"], options["tail"], options["nan_policy"])
    samples = beside(samples, (k, *question.given, *map(options.get, PARAMETERS)))
    xp = samples.xp
    with xp.quiet():
        check = Checker(xp, wait=options["on_failure"] != "ignore")
        arrays, settings, by_stability = _parameters(check, samples, question, options)
        valid = question.range(settings)
        if isinstance(k, str) and k == "auto":
            k = "stability" if by_stability else question.index.rule
        request = requested(check, k, valid, samples.width, question.name)
        levels: tuple[int, ...] = ()
        if question.argument:
            argument = question.argument(check, samples)
            levels = tuple(argument.shape)
            arrays["argument"] = xp.reshape(argument, (1, math.prod(levels), 1))
        if request.plan is None:
            arrays["k"] = xp.reshape(xp.integer(request.array), (1, 1, -1))
        confidence, resampling = _interval(samples, options)
        parts = samples.batch, levels, rank_shape(request, samples.width)
        fields_each = 1 + bool(question.method) + 2 * bool(confidence)
        _require_memory(samples, parts, fields_each, request, resampling)

        top = None if by_stability else _depth(question, valid, request, arrays)
        plan = Plan(
            source_of(samples, top), question.target, question.method, question.index, valid,
            request.plan, settings, by_stability, confidence, resampling,
            integer("seed", options["seed"], 0),
        )  # fmt: skip
        fields = xp.compiled(evaluate)(plan, arrays | samples.rows())
        fields = with_ranks(xp, fields, request, samples.width)
        result = _result(samples, question, fields, parts, confidence)
        report(xp, result.status, options["on_failure"], whole_path=request.whole_path)
    return result


def source_of(samples: Samples, top: int | None = None) -> Source:
    if samples.ordered:
        return Source(samples.xp, samples.lower, samples.omit, samples.ordered.whole)
    top = top if top is not None and top < samples.width else None
    return Source(samples.xp, samples.lower, samples.omit, None, top)


def _parameters(
    check: Checker, samples: Samples, question: Question, options: Options
) -> tuple[Arrays, Settings, bool]:
    """The caller's parameters, the settings, and whether the order is chosen by stability."""
    index, method, c = question.index, question.method, number("c", options["c"], 1)
    values: dict[str, Any] = {
        name: x for name in PARAMETERS if (x := options.get(name)) is not None
    }
    if "power" not in values and (default := (method or index).power):
        values["power"] = default
    if method and Needs.BIAS in method.needs and "mu" not in values and index.mu is None:
        raise ValueError(
            f"{method.name} needs mu, the asymptotic bias of its index over A(n/k), "
            f"when the index is {index.name!r}"
        )
    arrays, by_stability, squared = {}, False, False
    for name, value in values.items():
        if isinstance(value, str) and name in _WORDS:
            one_of(name, value, _WORDS[name], ", or a number")
            by_stability |= value == "stability" and Needs.ORDER in index.needs
            continue
        rule = _RULES.get(name, parameters.FINITE)
        if name == "rho" and index.domain is Domain.WEIBULL:
            rule = parameters.NOT_POSITIVE
        arrays[name] = check.per_sample(name, value, rule, samples)
        squared |= name == "power" and isinstance(value, int | float) and value == 2
    return arrays, Settings(power=2 if squared else None, c=c), by_stability


def _depth(question: Question, valid: Range, request: Request, given: Arrays) -> int | None:
    """How many of the largest values settle the answer, if not all."""
    needs = question.needs
    if request.largest is None:
        return None
    if needs:
        unknown = Needs.SECOND_ORDER in needs and not ("rho" in given and "beta" in given)
        if unknown or needs & (Needs.WHOLE | Needs.DEEPER):
            return None
        if Needs.ORDER in needs and "order" not in given:
            return None
    return valid.depth(request.largest)


def _interval(samples: Samples, options: Options) -> tuple[float | None, Scheme | None]:
    kind, length = options["interval"], options["block_length"]
    one_of("interval", kind, ("asymptotic", "bootstrap", "block_bootstrap"))
    if length is not None and kind != "block_bootstrap":
        raise ValueError(f'block_length goes with interval="block_bootstrap", got {kind!r}')
    if options["confidence"] is None:
        if kind != "asymptotic":
            raise ValueError(f"interval={kind!r} needs a confidence, such as confidence=0.95")
        return None, None
    confidence = number("confidence", options["confidence"], 0, 1)
    if kind == "asymptotic":
        return confidence, None
    if samples.ordered and (kind == "block_bootstrap" or not samples.ordered.whole):
        raise ValueError(f"interval={kind!r} needs the data themselves, got order statistics")
    if kind == "bootstrap":
        length = 1
    length = default_block_length(samples.width) if length is None else length
    if integer("block_length", length, 1) > samples.width // 2:
        raise ValueError(f"block_length must be from 1 to {samples.width // 2}, got {length}")
    fewest = math.ceil(2 / (1 - confidence) - 1.000001)  # so that one resample lies at each end
    resamples = integer("resamples", options["resamples"], fewest)
    return confidence, Scheme(resamples, length, options["seed"])


def _require_memory(
    samples: Samples, parts: Parts, fields: int, request: Request, resampling: Scheme | None
) -> None:
    """Refuse a result that cannot fit, or the work on one sample: rows are taken in blocks."""
    (batch, levels, ranks), size, width = parts, samples.xp.itemsize, samples.width
    require_memory(batch + levels + ranks, fields * size + 1)
    require_memory(levels + ranks, _WORKING_ARRAYS * size)
    if resampling:
        remedy = "ask for fewer k, probabilities or resamples"
        require_memory((*levels, *ranks, resampling.resamples), 3 * size, "a bootstrap", remedy)
    if request.plan in ("forest", "stability"):
        copies = 6 * width.bit_length() if request.plan == "forest" else _WORKING_ARRAYS
        remedy = "give k, use another rule, or pass order_statistics(x, top=m)"
        require_memory((*levels, width), copies * size, f"the {request.plan} rule's path", remedy)


def _result(
    samples: Samples,
    question: Question,
    fields: Arrays,
    parts: Parts,
    confidence: float | None,
) -> Estimate:
    xp, dtype, (batch, levels, _) = samples.xp, samples.dtype, parts
    out: dict[str, Any] = {}
    for name, x in fields.items():
        if ":" in name:  # an entry of a field that is a dict
            field, _, key = name.partition(":")
            out.setdefault(field, {})[key] = shaped(xp, x, (batch, (), ()), dtype)
        elif name in PARAMETERS:
            out[name] = shaped(xp, x, (batch, () if x.shape[1] == 1 else levels, ()), dtype)
        else:
            out[name] = shaped(xp, x, parts, dtype)
    out.setdefault("index", out["value"])
    index_method = question.index.name if question.name != question.index.name else None
    return Estimate(**out, method=question.name, index_method=index_method, confidence=confidence)
