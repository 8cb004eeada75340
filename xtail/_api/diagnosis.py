"""Is there reason to doubt these data?"""

from collections.abc import Hashable
from typing import Any, Literal

from xtail._api.names import AnyIndex, AnyQuantile
from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._estimators.custom import declaration
from xtail._estimators.method import Domain, Extrapolation, Index
from xtail._inputs.arguments import one_of
from xtail._inputs.batch import take
from xtail._inputs.options import NanPolicy
from xtail._pipeline.building import build
from xtail._pipeline.cautions import diagnosis
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.running import run
from xtail._results import Diagnosis, Side
from xtail._results.layout import Layout


@chunkwise
def diagnose(
    x: Any,
    *,
    method: AnyQuantile | AnyIndex = "auto",
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: Literal["warn", "raise", "ignore"] = "ignore",
) -> Diagnosis:
    """Check each sample for an isolated extreme, a cap, clusters, a trend, or the wrong tail.

    An estimate makes the same checks, unless it has a named method and a given k.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`, which show no cluster or trend.
        method: Any method of an estimating function, whose kind of tail the data should have.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise"; see `Options`.
        on_failure: As in `Options`, but by default the findings are only returned.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).gamma(3, size=1_000).round(1)
        >>> x[17] = 999
        >>> found = diagnose(x)
        >>> xt.Caution(found.cautions).name
        'ISOLATED'
        >>> print(found.doubts()[xt.Caution.ISOLATED])
        the most extreme value, 999, lies far beyond the rest, which end at 10.7
    """
    domain = _domain(method)
    batch = take(x, axis=axis, dim=dim, tail=tail, nan_policy=nan_policy, on_failure=on_failure)
    with batch.xp.quiet():
        found = run(
            diagnosis, (Ordering.of(batch), domain), batch, None, Layout(), cost=batch.width
        )
        return build(found, batch, Layout())


def _domain(method: Any) -> Domain:
    if callable(method) and isinstance(declared := declaration(method), Index | Extrapolation):
        return declared.domain
    methods = EXPECTILES | QUANTILES | WEIBULL_COEFFICIENTS | TAIL_INDICES
    one_of("method", method, dict.fromkeys(("auto", *methods)))
    return Domain.ANY if method == "auto" else methods[method].domain
