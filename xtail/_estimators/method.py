"""How an estimator declares itself. The public functions, the command line, the table in the
docs and the backend tests all read these declarations."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from xtail._backend import Array, Arrays
from xtail._estimators.tail import Error, Tail, per_ranks
from xtail._kernels.ranks import Ranks
from xtail._status import Status

Band = Callable[[float], tuple[Array, Array]]


class Domain(enum.Enum):
    """The tails that a method is made for."""

    HEAVY = "heavy"
    WEIBULL = "Weibull-type"
    ANY = "any"
    TRUNCATED = "truncated"


class Needs(enum.Flag):
    """What a method reads besides the values down to its anchor."""

    NOTHING = 0
    SECOND_ORDER = enum.auto()  # rho and beta: the whole sample, unless both are given
    ORDER = enum.auto()  # the order of a mean: as SECOND_ORDER, unless it is given
    DEEPER = enum.auto()  # values below the anchor, to a depth that depends on the data
    WHOLE = enum.auto()  # every value, always
    BIAS = enum.auto()  # its index's mu

    @property
    def options(self) -> tuple[str, ...]:
        """The options that stand in for these needs."""
        second = ("rho", "beta") if self & (Needs.SECOND_ORDER | Needs.ORDER) else ()
        return second + ("order",) * (Needs.ORDER in self) + ("mu",) * (Needs.BIAS in self)


class Range(NamedTuple):
    """The valid k: from `low`, while `stride * k + spare` values exist (and are positive)."""

    low: int = 1
    spare: int = 1
    stride: int = 1
    positive: bool = True
    fewest: int = 2  # values in the sample, whatever k

    def high(self, size: Any) -> Any:
        return (size - self.spare) // self.stride

    def depth(self, k: int) -> int:
        return self.stride * k + self.spare

    def within(self, other: "Range") -> "Range":
        return Range(*map(max, self, other))  # type: ignore[arg-type]

    def high_for(self, tail: Tail) -> Array:
        return self.high(tail.positives if self.positive else tail.size)

    def check(self, tail: Tail, k: Ranks) -> None:
        """Record where `k` is out of range for a row."""
        fits = k.span and self.depth(k.span[-1]) <= tail.width and k.span[0] >= self.low
        if tail.ragged or not fits:
            inside = (k.integer >= self.low) & (k.integer <= self.high(tail.size))
            k.faults.require(inside, Status.K_OUT_OF_RANGE)
        if self.positive and not tail.all_positive:
            k.faults.require(k.integer <= self.high(tail.positives), Status.NOT_POSITIVE)
        require_distinct(tail, k)


def require_distinct(tail: Tail, k: Ranks) -> None:
    """Record where the top k + 1 values are all equal, and so say nothing of the tail."""
    largest = tail.values[..., :1]
    if not tail.xp.surely(largest > tail.values[..., 1:2]):
        k.faults.require(largest > tail.at(k, 1), Status.TIES)


class Fit(NamedTuple):
    """An estimate, and what else can be derived from it. The callables run only on demand.

    With a `unit`, `variance` is that of the estimate over the unit, and the interval is normal
    on the scale of log(unit + error); without one, it is the estimate's own.
    """

    value: Array
    gamma: Array  # the tail index or Weibull coefficient behind the value
    variance: Callable[[], Array] | None = None
    unit: Array | None = None
    band: Band | None = None  # the interval, where the error is not normal
    shortfall: Callable[[], "Fit"] | None = None
    endpoint: Callable[[], "Fit"] | None = None


class Mixture(NamedTuple):
    """What a blend of estimators reports of each sample."""

    weights: Arrays | None
    tail_kind: Arrays | None


@dataclass(frozen=True, eq=False)
class Index:
    """An estimator of the tail index, or of the Weibull tail coefficient."""

    name: str
    formula: Callable[[Tail, Ranks], Array]
    variance: Callable[[Tail, Ranks, Array], Array]  # k times the asymptotic variance
    domain: Domain = Domain.HEAVY
    rule: str = "amse"
    ranks: Range | Callable[[Any], Range] = Range()  # noqa: RUF009 - or a function of the settings
    needs: Needs = Needs.NOTHING
    mu: Callable[[Array], Array] | None = None  # its bias over A(n/k), as a function of rho
    best_k: Callable[[Tail], Array] | None = None  # for the amse rule, if not Hill's
    band: Callable[[Tail, Ranks, float], tuple[Array, Array]] | None = None
    power: float | None = None  # the default, for an Lp method that does not choose its own
    options: tuple[str, ...] = ()  # those that it takes, besides those of its needs
    marks: tuple[str, ...] = ()  # which of weights and censored it honours; all honour counts
    likelihood: bool = False  # whether it maximises the generalised Pareto one
    parameters: Callable[[Tail, Ranks], Arrays] = lambda tail, k: {}  # what else it fits at k
    mixture: Callable[[Tail], Mixture] | None = None
    asymptotic: bool = True  # whether its variance is known
    searches: bool = False  # whether each k takes a search for a root

    def __call__(self, tail: Tail, k: Ranks) -> Array:
        return self.formula(tail, k)

    def range(self, settings: Any) -> Range:
        return self.ranks if isinstance(self.ranks, Range) else self.ranks(settings)

    def nearest(self, tail: Tail, k: Ranks, ideal: Array) -> Ranks:
        """The valid ranks nearest to the whole numbers `ideal`, serving the estimates at `k`."""
        xp, valid = tail.xp, self.range(tail.settings)
        high = xp.real(valid.high_for(tail))
        if not tail.whole:
            k.faults.require(~(ideal > high), Status.K_OUT_OF_RANGE)
        ranks = k.moved(xp.clip(xp.fill(ideal, ~xp.isnan(ideal), 1.0), float(valid.low), high))
        require_distinct(tail, ranks)
        return ranks

    def fit(self, tail: Tail, k: Ranks) -> Fit:
        gamma, band = self(tail, k), self.band
        return Fit(
            gamma,
            gamma,
            variance=lambda: tail.variance(
                k,
                Error(
                    self.variance(tail, k, gamma), gamma, decay=gamma if self.likelihood else None
                ),
            ),
            band=band and (lambda confidence: band(tail, k, confidence)),
        )


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """An estimator of a quantile or an expectile at the tail probability exp(log_alpha)."""

    name: str
    formula: Callable[[Tail, Ranks, Array, Index], Fit]
    index: Index  # the default
    domain: Domain = Domain.HEAVY
    ranks: Range = Range()  # noqa: RUF009
    needs: Needs = Needs.NOTHING
    own_index: bool = False  # whether the default index is the only one that it takes
    power: float | None = None
    options: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    mixture: Callable[[Tail], Mixture] | None = None
    asymptotic: Callable[[Index, bool], bool] = lambda index, shortfall: index.asymptotic

    def __call__(self, tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
        return self.formula(tail, k, log_alpha, index)


TAIL_INDICES: dict[str, Index] = {}
WEIBULL_COEFFICIENTS: dict[str, Index] = {}
QUANTILES: dict[str, Extrapolation] = {}
EXPECTILES: dict[str, Extrapolation] = {}


def index_method(**facts: Any) -> Callable[[Callable[[Tail, Ranks], Array]], Index]:
    """Declare the function as the `Index` of the same name."""

    def declare(formula: Callable[[Tail, Ranks], Array]) -> Index:
        index = Index(formula.__name__, per_ranks(formula), **facts)
        table = WEIBULL_COEFFICIENTS if index.domain is Domain.WEIBULL else TAIL_INDICES
        table[index.name] = index
        return index

    return declare


def _extrapolation(table: dict[str, Extrapolation], suffix: str) -> Callable[..., Any]:
    def method(**facts: Any) -> Callable[[Callable[..., Fit]], Extrapolation]:
        def declare(formula: Callable[..., Fit]) -> Extrapolation:
            name = formula.__name__.removesuffix(suffix)
            table[name] = Extrapolation(name, formula, **facts)
            return table[name]

        return declare

    return method


# Each declares the function under its name, less the suffix.
quantile_method = _extrapolation(QUANTILES, "_quantile")
expectile_method = _extrapolation(EXPECTILES, "_expectile")
