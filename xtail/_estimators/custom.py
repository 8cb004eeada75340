"""Estimators that users write, turned into the declarations that the pipeline reads."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar, overload

import numpy as np

from xtail._backend import Array, Arrays
from xtail._estimators.method import (
    TAIL_INDICES,
    WEIBULL_COEFFICIENTS,
    Domain,
    Extrapolation,
    Fit,
    Index,
    Needs,
    Range,
)
from xtail._estimators.pareto_tail import positive_index, with_mean
from xtail._estimators.sample import Sample, with_three_axes
from xtail._estimators.surroundings import surroundings, unchanged
from xtail._estimators.tail import Tail, per_ranks
from xtail._kernels.functions import exprel
from xtail._kernels.ranks import Ranks

IndexFormula = Callable[[Sample, Array], Array | tuple[Array, Arrays]]
QuantileFormula = Callable[[Sample, Array, Array, Array], Array]
F = TypeVar("F", bound=Callable[..., Any])

_TAILS = {
    "heavy": (Domain.HEAVY, "amse"),
    "weibull": (Domain.WEIBULL, "forest"),
    "any": (Domain.ANY, "rule_of_thumb"),
}
# A formula may read the sample to any depth, and its rho and beta.
_READS: dict[str, Any] = {"needs": Needs.DEEPER, "options": ("rho", "beta")}
_NODES, _FAR = 16, 14.0  # of the shortfall's quadrature, and its end in the log of the probability


@overload
def index_estimator(formula: IndexFormula, /) -> IndexFormula: ...
@overload
def index_estimator(
    *,
    variance: Callable[[Sample, Array, Array], Array] | None = None,
    tails: Literal["heavy", "weibull", "any"] = "heavy",
    positive: bool = True,
    min_k: int = 1,
    reach: int = 1,
) -> Callable[[IndexFormula], IndexFormula]: ...
def index_estimator(
    formula: IndexFormula | None = None,
    /,
    *,
    variance: Callable[[Sample, Array, Array], Array] | None = None,
    tails: Literal["heavy", "weibull", "any"] = "heavy",
    positive: bool = True,
    min_k: int = 1,
    reach: int = 1,
) -> Any:
    """Make `formula(sample, k)` a `method=` of `tail_index`, and an `index=` to extrapolate with.

    Args:
        formula: The estimate from the top k values of a `Sample`; NaN where there is none. It may
            return a pair: the estimate, and a dict of other values for the result's `parameters`.
        variance: `variance(sample, k, gamma)` is that of the estimate `gamma`. Without it,
            intervals come from the bootstrap.
        tails: Those that the formula is made for, which sets its default rule for k. With
            "weibull" it is a method of `weibull_coefficient`.
        positive: Whether the values that it reads must be positive.
        min_k: The smallest valid k.
        reach: It reads down to Y(reach * k + 1), which sets the largest valid k.

    Examples:
        >>> import numpy as np, xtail as xt
        >>> @index_estimator(variance=lambda sample, k, gamma: gamma**2 / k)
        ... def my_hill(sample, k):
        ...     return sample.moment(1, k)
        >>> x = np.random.default_rng(0).random(10_000) ** -0.5
        >>> print(xt.tail_index(x, method=my_hill, k=2_000).value.round(1))
        0.5
    """
    if tails not in _TAILS:
        raise ValueError(f"tails must be one of {', '.join(_TAILS)}; got {tails!r}")
    (domain, rule), valid = _TAILS[tails], _range(min_k, reach, positive)
    _require_function("variance", variance, optional=True)

    def declare(formula: IndexFormula) -> IndexFormula:
        @per_ranks
        def fitted(tail: Tail, k: Ranks) -> tuple[Array, Arrays]:
            result = _called(formula, tail, k, positive)
            return result if isinstance(result, tuple) else (result, {})

        def scaled_variance(tail: Tail, k: Ranks, gamma: Array) -> Array:
            if variance is None:
                return gamma * tail.xp.nan
            return _called(variance, tail, k, positive, gamma) * k.real

        facts: dict[str, Any] = _READS | {"asymptotic": variance is not None}
        facts["parameters"] = lambda tail, k: fitted(tail, k)[1]
        index = Index(
            name_of(formula),
            lambda tail, k: fitted(tail, k)[0],
            scaled_variance,
            domain,
            rule,
            valid,
            **facts,
        )
        return carrying(formula, index, variance)

    return declare if formula is None else declare(formula)


@overload
def quantile_estimator(formula: QuantileFormula, /) -> QuantileFormula: ...
@overload
def quantile_estimator(
    *,
    index: str | IndexFormula = "hill",
    variance: QuantileFormula | None = None,
    positive: bool = True,
    min_k: int = 1,
    reach: int = 1,
) -> Callable[[QuantileFormula], QuantileFormula]: ...
def quantile_estimator(
    formula: QuantileFormula | None = None,
    /,
    *,
    index: str | IndexFormula = "hill",
    variance: QuantileFormula | None = None,
    positive: bool = True,
    min_k: int = 1,
    reach: int = 1,
) -> Any:
    """Make `formula(sample, k, tail_prob, gamma)` a `method=` of `extreme_quantile`,
    `expected_shortfall` and `exceedance_probability`.

    Args:
        formula: The quantile from the top k values of a `Sample`, whose index is `gamma`.
        index: The default source of `gamma`, and with it of the rule for k and the kind of tail.
        variance: With the formula's arguments, the variance of the quantile's logarithm, or unless
            `positive`, of the quantile. Without it, for a shortfall, and with another index,
            intervals come from the bootstrap.
        positive: Whether the values that it reads must be positive.
        min_k: The smallest valid k.
        reach: It reads down to Y(reach * k + 1).

    Examples:
        >>> import numpy as np, xtail as xt
        >>> @quantile_estimator(index="hill")
        ... def my_weissman(sample, k, tail_prob, gamma):
        ...     return sample.at(k + 1) * (sample.share(k) / tail_prob) ** gamma
        >>> x = np.random.default_rng(0).random(10_000) ** -0.25
        >>> print(xt.extreme_quantile(x, tail_prob=1e-4, method=my_weissman, k=5_000).value.round())
        10.0
    """
    known, valid = TAIL_INDICES | WEIBULL_COEFFICIENTS, _range(min_k, reach, positive)
    default = known.get(index) if isinstance(index, str) else declaration(index)
    if not isinstance(default, Index):
        raise (ValueError if isinstance(index, str) else TypeError)(
            f"index must be an index_estimator or one of {', '.join(sorted(known))}; got {index!r}"
        )
    _require_function("variance", variance, optional=True)
    domain = default.domain

    def declare(formula: QuantileFormula) -> QuantileFormula:
        def fit(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
            gamma = positive_index(tail, k, index) if domain is Domain.HEAVY else index(tail, k)

            def at(function: QuantileFormula, beyond: float = 0.0) -> Array:
                return _called(function, tail, k, positive, tail.xp.exp(log_alpha - beyond), gamma)

            def shortfall() -> Fit:
                growth = 0 * gamma if domain is Domain.WEIBULL else with_mean(k, gamma)
                return Fit(_mean_beyond(tail, lambda u: at(formula, u), growth), gamma)

            value, spread = at(formula), variance and functools.partial(at, variance)
            return Fit(value, gamma, spread, value if positive else None, shortfall=shortfall)

        def asymptotic(index: Index, shortfall: bool) -> bool:
            return variance is not None and index.formula is default.formula and not shortfall

        facts: dict[str, Any] = _READS | {"asymptotic": asymptotic, "power": default.power}
        return carrying(
            formula,
            Extrapolation(name_of(formula), fit, default, domain, valid, **facts),
            variance,
            index,
        )

    return declare if formula is None else declare(formula)


@dataclass
class _Declaration:
    declared: Any
    functions: tuple[Any, ...]
    seen: list[Any]

    def current(self) -> Any:
        """A new object, and so new compiled code, whenever what the functions read has changed."""
        if not unchanged(self.seen, now := surroundings(self.functions)):
            self.declared, self.seen = replace(self.declared), now
        return self.declared

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"seen": []}  # which may hold things that cannot be pickled


def carrying(formula: F, declared: object, *helpers: Any) -> F:
    """A function that calls `formula` and bears its declaration. Being a function, it pickles."""

    @functools.wraps(formula)
    def function(*arguments: Any) -> Any:
        return formula(*arguments)

    functions = formula, *helpers
    function.__dict__["_xtail"] = _Declaration(declared, functions, surroundings(functions))
    return function  # type: ignore[return-value]


def declaration(function: object) -> Any:
    """The `Index`, `Extrapolation` or `Rule` that a function bears, or None."""
    borne = getattr(function, "_xtail", None) if callable(function) else None
    return borne.current() if isinstance(borne, _Declaration) else None


def name_of(formula: Callable[..., Any]) -> str:
    _require_function("formula", formula)
    return getattr(getattr(formula, "func", formula), "__name__", type(formula).__name__)


def listed(**facts: Any) -> Callable[[F], F]:
    """Enter an index of the library's own, written the public way, under its name. `facts` replace
    fields of its declaration, such as `needs` for one that reads only the top."""

    def enter(function: F) -> F:
        index = replace(declaration(function), **{"options": ()} | facts)
        TAIL_INDICES[index.name] = function.__dict__["_xtail"].declared = index
        return function

    return enter


def _called(function: Any, tail: Tail, k: Ranks, positive: bool, *arrays: Array) -> Array:
    if not str(getattr(function, "__module__", "")).startswith("xtail."):
        tail.xp.distrust()
    result = function(Sample(tail, k, positive), k.real, *arrays)
    xp, what = tail.xp, f"the result of {name_of(function)}"
    if (
        not arrays
        and isinstance(result, tuple)
        and len(result) == 2
        and isinstance(result[1], dict)
    ):
        others = {name: with_three_axes(xp, x, what) for name, x in result[1].items()}
        return with_three_axes(xp, result[0], what), others
    return with_three_axes(xp, result, what)


def _mean_beyond(tail: Tail, quantile: Callable[[float], Array], gamma: Array) -> Array:
    """The mean of `quantile(u)` over an exponential u: by quadrature, and far out as if the tail
    were generalised Pareto."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    nodes = (nodes + 1) * _FAR / 2
    weights = weights * np.exp(-nodes) * _FAR / 2
    near = sum(w * quantile(u) for u, w in zip(nodes.tolist(), weights.tolist(), strict=True))
    last = quantile(_FAR)
    slope = (last - quantile(_FAR - 1)) / exprel(tail.xp, -gamma)
    return near + float(np.exp(-_FAR)) * (last + slope / (1 - gamma))


def _range(min_k: int, reach: int, positive: bool) -> Range:
    for name, value in (("min_k", min_k), ("reach", reach)):
        if not isinstance(value, int | np.integer) or isinstance(value, bool):
            raise TypeError(f"{name} must be an integer, got {value!r}")
        if value < 1:
            raise ValueError(f"{name} must be at least 1, got {value}")
    return Range(low=int(min_k), stride=int(reach), positive=bool(positive))


def _require_function(name: str, value: Any, *, optional: bool = False) -> None:
    if not (callable(value) or (optional and value is None)):
        raise TypeError(f"{name} must be a function, got {value!r:.60}")
