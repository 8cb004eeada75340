"""Find the estimator or rule that an argument names, or that it is."""

from collections.abc import Mapping
from typing import Any

from xtail._estimators.custom import declaration
from xtail._estimators.method import TAIL_INDICES, Domain, Extrapolation, Index
from xtail._inputs.arguments import one_of
from xtail._rules import Rule


def find_index(
    name: str, value: Any, known: Mapping[str, Index], *, weibull: bool | None, context: str = ""
) -> Index:
    """`weibull` says whether a Weibull coefficient or a tail index is wanted; None is either."""
    if not callable(value):
        one_of(name, value, known, context)
        return known[value]
    if not isinstance(index := declaration(value), Index):
        raise TypeError(
            f"{name} must be a name, or be decorated with index_estimator; got {value!r}"
        )
    if weibull is not None and weibull != (index.domain is Domain.WEIBULL):
        wanted = 'tails="weibull"' if weibull else 'tails="heavy" or "any"'
        raise ValueError(f"{name} must be declared with {wanted}{context}, but {index.name} is not")
    return index


def find_quantile(value: Any, known: Mapping[str, Extrapolation]) -> Extrapolation | None:
    """None stands for "auto"."""
    if isinstance(value, str) and value in TAIL_INDICES and value not in known:
        raise ValueError(
            f"method={value!r} estimates an index; to extrapolate with it, pass index={value!r}"
        )
    if not callable(value):
        one_of("method", value, ("auto", *known))
        return known.get(value)
    if isinstance(method := declaration(value), Extrapolation):
        return method
    if isinstance(method, Index):
        raise TypeError(f"{method.name} estimates an index, so pass it as index=, not as method=")
    raise TypeError(
        f"method must be a name, or be decorated with quantile_estimator; got {value!r}"
    )


def find_rule(value: Any) -> Rule:
    if not isinstance(rule := declaration(value), Rule):
        raise TypeError(f"a function given as k must be decorated with k_rule; got {value!r}")
    return rule
