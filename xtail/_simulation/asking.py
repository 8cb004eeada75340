"""Work out a law's true values from what a statistic asks of xtail."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from xtail._backend import library_of, namespace, to_host
from xtail._backend.records import flattened, mapped
from xtail._estimators.method import EXPECTILES, WEIBULL_COEFFICIENTS
from xtail._inputs.levels import Probability, Threshold
from xtail._pipeline import targets
from xtail._pipeline.plan import Question
from xtail._pipeline.watching import Call, watched
from xtail._results import Estimate, OrderStatistics
from xtail._simulation.outputs import Name
from xtail._simulation.probe import Calling, Statistic
from xtail._simulation.sources import Source, name_of
from xtail.distributions import Distribution

_WAY_OUT = "give truth as a number, or as a function of the law"


class _Unknown(Exception):
    """Why an output's truth cannot be had."""


def truths(
    source: Source, statistic: Statistic, calling: Calling, needed: Collection[Name] | None
) -> dict[Name, np.ndarray]:
    """Those that can be had. The `needed` ones must be among them, or with None at least one."""
    found, causes = {}, {}
    try:
        asked = [_asked(source, statistic, calling, row) for row in range(2)]
    except _Unknown as unknown:
        asked, causes = [], dict.fromkeys(calling.layout, str(unknown))
    for name in asked[0] if asked else ():
        try:
            first, second = (_truth(source.distribution, calls[name]) for calls in asked)
            if not np.array_equal(first, second):
                raise _Unknown("its probability or threshold depends on the sample")
            ranks = len(calling.layout[name]["value"]) - first.ndim
            found[name] = first.reshape(first.shape + (1,) * ranks)
        except _Unknown as unknown:
            causes[name] = str(unknown)
    for name, cause in causes.items():
        if not found if needed is None else name in needed:
            what = "the statistic" if name is None else repr(name)
            raise ValueError(f'truth="auto" fails for {what}: {cause}; {_WAY_OUT}')
    return found


def own_copy(x: Any) -> Any:
    """A copy of a sample, which still counts as that sample, unless it cannot be changed."""
    if isinstance(x, OrderStatistics) or library_of(x) == "jax":
        return x
    return mapped(copy.deepcopy, x)


def _asked(
    source: Source, statistic: Statistic, calling: Calling, row: int
) -> dict[Name, Call | None]:
    """For each output, the call on the sample itself that gave it, if one did."""
    if source.variables:
        raise _Unknown("the sample has several variables")
    asked: dict[Name, Call | None] = {}

    def trial() -> None:
        sample = source.trial(2, calling.form)[row]
        x = source.presented(own_copy(sample), calling.form)
        with watched() as calls:
            result = statistic(x)
        own = [call for call in calls if call.x is x or _equal(call.x, sample)]
        if not isinstance(x, OrderStatistics) and library_of(x) != "jax":
            own = [call for call in own if _equal(call.x, sample)]
        for name, y in (result if isinstance(result, Mapping) else {None: result}).items():
            value = y.value if isinstance(y, Estimate) else y
            asked[name] = next((call for call in own if call.result.value is value), None)

    if source.engine.compiles and calling.vectorized:
        source.engine.traced(trial)
    else:
        trial()
    return asked


def _equal(x: Any, sample: Any) -> bool:
    """Whether `x` holds the values of the sample, in any order."""
    if getattr(x, "shape", None) != sample.shape or any(
        namespace(y).traced(y) for y in (x, sample)
    ):
        return False
    return np.array_equal(np.sort(to_host(x)), np.sort(to_host(sample)))


def _truth(law: Any, call: Call | None) -> np.ndarray:
    if call is None:
        raise _Unknown("it is no index or tail measure that xtail estimated from the sample itself")
    if any(namespace(x).traced(x) for x in flattened(call.at).values()):
        raise _Unknown("its probability or threshold is traced")
    try:
        if isinstance(call.question, str):
            value = None if call.lower else getattr(law, call.question, None)
        else:
            of_law = _of_ours if isinstance(law, Distribution) else _of_scipys
            value = of_law(law, call.question, call)
    except (ValueError, TypeError) as error:
        raise _Unknown(str(error)) from None
    if value is None or not np.isfinite(value).all():
        raise _Unknown(f"for {name_of(law)} it is infinite or not known")
    return np.asarray(value, float)


def _of_ours(law: Distribution, question: Question, call: Call) -> Any:
    index, method, target, at = question.index, question.method, question.target, call.at
    if isinstance(at, Threshold):
        survival = law.survival(at.threshold)
        return 1 - survival if call.lower else survival
    if target is targets.LEVEL and isinstance(at, Probability):
        curve = law.expectile if method in EXPECTILES.values() else law.quantile
        return curve(level=_tail_prob(at)) if call.lower else curve(_tail_prob(at))
    if call.lower:
        return (law._lower_index or None) if target is None and not _is_weibull(index) else None
    if target is targets.SHORTFALL and isinstance(at, Probability):
        return law.expected_shortfall(_tail_prob(at))
    if target is None:
        return law.theta if _is_weibull(index) else law.gamma
    return law.endpoint if target is targets.ENDPOINT else None


def _of_scipys(law: Any, question: Question, call: Call) -> Any:
    """Quantiles and exceedance probabilities, under either generation's names."""
    at = call.at
    if isinstance(at, Threshold):
        names, argument = ("cdf",) if call.lower else ("sf", "ccdf"), to_host(at.threshold)
    elif at and question.target is targets.LEVEL and question.method not in EXPECTILES.values():
        names, argument = ("ppf", "icdf") if call.lower else ("isf", "iccdf"), _tail_prob(at)
    else:
        return None
    return next((getattr(law, name)(argument) for name in names if hasattr(law, name)), None)


def _is_weibull(index: Any) -> bool:
    return any(index is known for known in WEIBULL_COEFFICIENTS.values())


def _tail_prob(at: Probability) -> np.ndarray:
    tail_prob, level, period, rate = (x if x is None else to_host(x).astype(float) for x in at)
    if period is not None:
        return 1 / (period * (1 if rate is None else rate))
    return np.minimum(level, 1 - level) if tail_prob is None else tail_prob  # type: ignore[arg-type, operator]
