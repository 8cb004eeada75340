"""What lies beyond the data?"""

from typing import Any, Literal, Unpack

from xtail._api.names import AnyIndex, AnyK, AnyQuantile, Auto, EndpointName, ExpectileName
from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._estimators.auto import AUTO, AUTO_AT_K, AUTO_EXPECTILE
from xtail._estimators.marked import EITHER
from xtail._estimators.method import Domain, Extrapolation, Index
from xtail._inputs.arguments import one_of
from xtail._inputs.levels import Probability, Threshold
from xtail._inputs.methods import find_index, find_quantile
from xtail._inputs.options import Options
from xtail._pipeline import targets
from xtail._pipeline.call import estimate
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.plan import Question
from xtail._results import Estimate
from xtail._rules.formulas import ROOT

_MAY_END = Domain.ANY, Domain.TRUNCATED


@chunkwise
def extreme_quantile(
    x: Any,
    *,
    tail_prob: Any = None,
    level: Any = None,
    return_period: Any = None,
    per_period: Any = None,
    method: AnyQuantile = "auto",
    index: AnyIndex | None = None,
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the value exceeded with a small probability, which may be far below 1 / n.

    Give the probability as exactly one of `tail_prob`, `level` and `return_period`.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        tail_prob: The probability of a more extreme value, at most 0.5; a number or an array.
        level: 1 - `tail_prob`. For the lower tail, 0.001 and 0.999 mean the same.
        return_period: The mean number of periods between more extreme values.
        per_period: The number of observations in a period; 1.
        method: "auto" serves any tail; what it does may improve between releases. For heavy
            tails, "weissman", "refined_weissman", "corrected_weissman",
            "corrected_weissman_linear", "composite" or "corrected_composite". For Weibull-type
            tails, "weibull", "refined_weibull" or "corrected_weibull". For any, "moment" or "gpd".
            The table of methods lists those for other needs.
            Or your own `quantile_estimator`.
        index: The method of `tail_index` or `weibull_coefficient` to extrapolate with, in place
            of the method's default: a name, or your own `index_estimator`.
        k: How many extreme values to use: an integer, a 1-D array, "all" (entry j is k = j + 1),
            a rule's name, your own `k_rule`, or "auto" for the rule that suits the method.
        **options: The shared keywords; see `Options`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(10_000) ** -0.25  # 10 is exceeded once in 10,000
        >>> fit = extreme_quantile(x, tail_prob=1e-4, confidence=0.95)
        >>> print(fit.low < 10 < fit.high)
        True
    """
    at = Probability(tail_prob, level, return_period, per_period)
    return estimate(x, quantile_question(method, index, k, targets.LEVEL), at, k, options)


@chunkwise
def expected_shortfall(
    x: Any,
    *,
    tail_prob: Any = None,
    level: Any = None,
    return_period: Any = None,
    per_period: Any = None,
    method: AnyQuantile = "auto",
    index: AnyIndex | None = None,
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the mean of the values beyond an extreme quantile. The tail index must be below 1.

    The arguments and the methods are those of `extreme_quantile`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(100_000) ** -0.25
        >>> print(expected_shortfall(x, tail_prob=1e-4, method="weissman", k=50_000).value.round())
        13.0
    """
    at = Probability(tail_prob, level, return_period, per_period)
    return estimate(x, quantile_question(method, index, k, targets.SHORTFALL), at, k, options)


@chunkwise
def extreme_expectile(
    x: Any,
    *,
    tail_prob: Any = None,
    level: Any = None,
    return_period: Any = None,
    per_period: Any = None,
    method: Auto | ExpectileName | str = "auto",
    index: AnyIndex | None = None,
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate an expectile at an extreme level. The tail index must be below 1.

    The arguments are those of `extreme_quantile`. "auto" gives the expectile of the default
    quantile curve, for any tail; with a `k`, `index`, `rho` or `beta`, or with fewer than 20
    values, it is "corrected_direct". That and the other methods are for heavy tails: "direct",
    "indirect", "composite" and "corrected_composite".

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(100_000) ** -0.25
        >>> print(extreme_expectile(x, tail_prob=1e-4, k=5_000).value.round())
        8.0
    """
    question = expectile_question(method, index, k, options)
    at = Probability(tail_prob, level, return_period, per_period)
    return estimate(x, question, at, k, options)


@chunkwise
def exceedance_probability(
    x: Any,
    threshold: Any,
    *,
    method: AnyQuantile = "auto",
    index: AnyIndex | None = None,
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the probability of a value more extreme than `threshold`, a number or an array.

    At a given k this is the inverse of `extreme_quantile`, whose arguments and methods it takes.
    Beyond the end of a bounded tail the probability is 0, with a status.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(10_000) ** -0.25
        >>> q = extreme_quantile(x, tail_prob=1e-6, method="weissman", k=500).value
        >>> print(f"{exceedance_probability(x, q, method='weissman', k=500).value:.3e}")
        1.000e-06
    """
    question = quantile_question(method, index, k, targets.EXCEEDANCE)
    return estimate(x, question, Threshold(threshold), k, options)


@chunkwise
def endpoint(
    x: Any,
    *,
    method: Auto | EndpointName | str = "auto",
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate where a bounded tail ends. For a tail that is not bounded: `inf`, with a status.

    The estimate is never inside the range of the data.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        method: "auto", or one for any tail or for a truncated one, such as "moment", "gpd" or
            "truncated_hill".
        k: As for `extreme_quantile`.
        **options: The shared keywords; see `Options`.

    Examples:
        >>> import numpy as np
        >>> print(endpoint(np.random.default_rng(0).beta(1, 2, 10_000)).value.round(1))
        1.0
    """
    bounded = [name for name, known in QUANTILES.items() if known.domain in _MAY_END]
    one_of("method", method, ("auto", *bounded))
    return estimate(x, quantile_question(method, None, k, targets.ENDPOINT), None, k, options)


def quantile_question(method: Any, index: Any, k: Any, target: targets.Target) -> Question:
    return Question(*_quantile(method, index, k), target)


def expectile_question(method: Any, index: Any, k: Any, options: Options) -> Question:
    one_of("method", method, ("auto", *EXPECTILES))
    chosen = EXPECTILES["corrected_direct" if method == "auto" else method]
    question = Question(*_with_index(chosen, index), targets.LEVEL)
    unguided = all(choice is None for choice in (index, options.get("rho"), options.get("beta")))
    if method == "auto" and unguided and isinstance(k, str) and k == "auto":
        question = Question(AUTO_EXPECTILE.index, AUTO_EXPECTILE, targets.LEVEL, if_few=question)
    return question


@chunkwise
def truncation_test(
    x: Any,
    *,
    method: Literal["truncated_hill", "truncated_gpd"] = "truncated_gpd",
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Test whether values beyond some endpoint are missing from a tail. The `value` is the p-value,
    so a small one speaks for truncation.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        method: "truncated_gpd" for any tail, or "truncated_hill" for one that is Pareto at k.
        k: As for `extreme_quantile`. For "truncated_hill", "auto" is the root of n.
        **options: The shared keywords, but for `confidence`; see `Options`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(5_000) ** -0.5
        >>> print(truncation_test(x).value < 0.01, truncation_test(x[x < 8]).value < 0.01)
        False True
    """
    one_of("method", method, ("truncated_hill", "truncated_gpd"))
    if options.get("confidence") is not None:
        raise ValueError("a p-value has no interval; leave confidence out")
    for name in (name for name in EITHER if options.get(name) is not None):
        raise ValueError(f"truncation_test cannot take {name}")
    question = Question(*_quantile(method, None, k), targets.TRUNCATION)
    near = method == "truncated_hill" and isinstance(k, str) and k == "auto"
    return estimate(x, question, None, ROOT if near else k, options)


def _quantile(method: Any, index: Any, k: Any) -> tuple[Index, Extrapolation]:
    if chosen := find_quantile(method, QUANTILES):
        return _with_index(chosen, index)
    if index is None:
        return _with_index(AUTO if isinstance(k, str) and k == "auto" else AUTO_AT_K, None)
    found = find_index("index", index, TAIL_INDICES | WEIBULL_COEFFICIENTS, weibull=None)
    own = [known for known in QUANTILES.values() if known.own_index and known.index is found]
    usual = QUANTILES["weibull" if found.domain is Domain.WEIBULL else "weissman"]
    return found, own[0] if own else usual


def _with_index(method: Extrapolation, index: Any) -> tuple[Index, Extrapolation]:
    if index is None:
        return method.index, method
    weibull, context = method.domain is Domain.WEIBULL, f" for {method.name}"
    if method.own_index:
        one_of("index", index, [method.index.name], context)
        return method.index, method
    table = WEIBULL_COEFFICIENTS if weibull else TAIL_INDICES
    return find_index("index", index, table, weibull=weibull, context=context), method
