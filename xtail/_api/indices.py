"""How heavy is the tail?"""

from typing import Any, Unpack

from xtail._api.names import AnyK, Auto, CoefficientName, IndexName
from xtail._estimators import TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._estimators.auto import AUTO_AT_K, AUTO_INDEX
from xtail._estimators.custom import IndexFormula
from xtail._inputs.methods import find_index
from xtail._inputs.options import Options
from xtail._pipeline.call import estimate
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.plan import Question
from xtail._results import Estimate


@chunkwise
def tail_index(
    x: Any,
    *,
    method: Auto | IndexName | str | IndexFormula = "corrected_hill",
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the tail index gamma: positive for a heavy tail, 0 for a light one, and negative
    for a bounded one. A heavy tail's survival function falls as x^(-1/gamma).

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        method: "auto" gives the index of the default quantile curve, for a tail of unknown kind.
            For heavy tails, "hill", "corrected_hill", "corrected_hill_exp", "zipf", "mop",
            "corrected_mop", "partially_corrected_mop", "lp" or "corrected_lp". For any tail,
            "moment", "generalized_hill", "generalized_zipf", "pickands", "gardes_girard",
            "corrected_gardes_girard" or "gpd". The table of methods lists
            those for other needs. Or your own `index_estimator`.
        k: How many extreme values to use: an integer, a 1-D array, "all" (entry j is k = j + 1),
            a rule's name, your own `k_rule`, or "auto" for the rule that suits the method.
        **options: The shared keywords; see `Options`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).random(10_000) ** -0.5
        >>> print(tail_index(x, method="hill", k=2_000).value.round(1))
        0.5
        >>> tail_index(x.reshape(10, 1_000), k="all").value.shape
        (10, 999)
    """
    automatic = AUTO_INDEX if isinstance(k, str) and k == "auto" else AUTO_AT_K.index
    index = find_index("method", method, TAIL_INDICES | {"auto": automatic}, weibull=False)
    return estimate(x, Question(index), None, k, options)


@chunkwise
def weibull_coefficient(
    x: Any,
    *,
    method: CoefficientName | str | IndexFormula = "rescaled_hill",
    k: AnyK = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the coefficient theta of a light tail that falls roughly as exp(-x^(1/theta)).

    theta is 1/2 for the normal law, and 1 for the exponential and gamma laws.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        method: "rescaled_hill", "mean_excess", "least_squares", or your own `index_estimator`.
        k: As for `tail_index`; "auto" is the forest rule.
        **options: The shared keywords; see `Options`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).weibull(2, 10_000)
        >>> print(weibull_coefficient(x).value.round(1))
        0.5
    """
    index = find_index("method", method, WEIBULL_COEFFICIENTS, weibull=True)
    return estimate(x, Question(index), None, k, options)
