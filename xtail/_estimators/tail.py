"""What an estimator is given: an ordered sample, and the caller's choices."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from xtail._backend import Array, Backend
from xtail._kernels.counted import held_sum
from xtail._kernels.faults import Faults
from xtail._kernels.lazy import altered, lazy
from xtail._kernels.moments import previous
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import count_above

T = TypeVar("T")
Kind = TypeVar("Kind", bound="Tail")


class Settings(NamedTuple):
    """The choices that decide which code runs, or a shape. The others are arrays in `given`."""

    tau: float | None = None  # of the estimator of rho; None chooses between 0 and 1
    power: float | None = None  # 1 or 2 if the power is known to be that: both have closed forms
    c: float = 4.0  # of the Gardes-Girard estimator
    shift_level: float = 0.1  # of the quantile that a PORT estimate takes for its origin
    prior: float = 0.0  # the strength of the pull on Zhang and Stephens's index
    trim: int | None = None  # None chooses it
    fraction: float = 0.15  # this and the next are of the quantile_distance rule
    norm: str = "mean"
    resamples: int = 100  # of the expected_quantile_discrepancy rule


class Parameters(NamedTuple):
    """The parameters of the methods, where there are any: one number, or one for each row."""

    rho: Array = None
    beta: Array = None
    order: Array = None
    power: Array = None
    mu: Array = None
    bound: Array = None


class Error(NamedTuple):
    """The parts of an estimate's error, each times the root of k. With t the exponential score of
    an excess, the excesses add about `line` (t - 1) and a multiple of t^2 / 2 - 2 t + 1."""

    excesses: Array  # the variance of all that they add
    line: Array
    anchor: Array | None = None  # the multiple of the relative error of k / n
    bend: Array | None = None  # has the sign of that multiple, if it may be negative
    decay: Array | None = None  # g, where exp(-g t) stands in place of t^2, as in a likelihood


class Tail:
    """Y(1) >= Y(2) >= ... in each row. Each derived array is computed once, when first read.

    Attributes:
        values: The stored values. A short row is padded with its smallest value.
        stored: Their ranks, if the values came with counts: then only the first and the last of
            each group are stored. No spacing is lost, so sums of spacings need no change.
        width: How many values are stored.
        length: No row holds more values than this, once the counts are spelled out.
        series: The same rows, whole and in their own order, with NaN where a value is missing;
            None if they came in order.
        n: The size of the whole sample, of which only the top may be stored.
        size: The rank of the last real value that is stored.
        whole: Whether the whole sample is stored.
        ragged: Whether rows may be short.
        given: The caller's parameters.
        status: What was wrong with each row's data, unless surely nothing.
        faults: What has gone wrong for a whole row since.
    """

    marked = False  # whether the values have weights, or may be censored

    def __init__(
        self,
        xp: Backend,
        values: Array,
        n: Array | int,
        *,
        whole: bool,
        given: Parameters = Parameters(),  # noqa: B008 - a named tuple
        settings: Settings = Settings(),  # noqa: B008
        series: Array | None = None,
        status: Array | None = None,
        stored: Array | None = None,
        length: int | None = None,
    ) -> None:
        self.xp, self.whole, self.width = xp, whole, values.shape[-1]
        self.stored, self.length = stored, length or self.width
        self.ragged = not isinstance(n, int)
        if isinstance(n, int):
            self.n = xp.filled((1, 1, 1), float(n))
            self.size = xp.filled((1, 1, 1), min(n, self.width), xp.index_dtype)
        elif stored is not None:
            self.n, self.size = xp.real(n), n
        else:
            self.n = xp.real(n)
            self.size = xp.integer(xp.minimum(n, self.width))
            present = self.ranks().integer <= self.size
            values = xp.fill(values, present, xp.gather(values, self.size - 1))
        self.values = values
        self.given, self.settings, self.series, self.status = given, settings, series, status
        self.faults = Faults(xp)
        self.memo: dict[object, Any] = {}

    def scratch(self, **given: Array) -> "Tail":
        """A copy for a trial evaluation, which leaves no trace here. Compiled loops need that."""
        parameters = self.given._replace(**given) if given else self.given
        return altered(self, given=parameters, faults=Faults(self.xp), memo=dict(self.memo))

    def less(self, origin: Array) -> "Tail":
        """The sample of Y - origin, whose faults are this one's."""
        if (key := ("less", id(origin))) not in self.memo:
            self.memo[key] = self.holding(self.values - origin), origin
        return self.memo[key][0]

    def holding(self, values: Array) -> "Tail":
        """The same sample with other values, in the same order."""
        twin = altered(self, values=values, memo={})
        for name in [name for name in vars(twin) if isinstance(getattr(Tail, name, None), lazy)]:
            delattr(twin, name)
        return twin

    def known(self, function: Callable[["Tail"], T]) -> T | None:
        """What a `per_tail` function has returned for this sample, if it has been called."""
        return self.memo.get(function)

    def require_whole(self, purpose: str, otherwise: str = "") -> None:
        if not self.whole:
            raise ValueError(
                f"{purpose} needs the whole sample, but x holds only its top {self.width} values; "
                f"order all of it{otherwise}"
            )

    def ranked(self, ranks: range | Array, faults: Faults | None = None) -> Ranks:
        """Ranks at which to read this sample."""
        return Ranks(self.xp, ranks, faults, self.stored)

    def ranks(self, spare: int = 0) -> Ranks:
        """Every stored rank but the last `spare`."""
        if self.stored is not None:
            return Ranks(self.xp, self.stored[..., : self.width - spare])
        return Ranks(self.xp, range(1, self.width + 1 - spare))

    def rank_of(self, count: Array) -> Array:
        """How many values the first `count` stored ones stand for."""
        if self.stored is None:
            return count
        return self.xp.where(count > 0, self.xp.gather(self.stored, count - 1), 0)

    def weights(self) -> Array | None:
        """How much each stored value counts, which is 0 for padding; None if surely all count 1."""
        if self.stored is not None:
            return self.xp.real(self.stored - previous(self.xp, self.stored, 0))
        if not self.ragged or self.xp.surely(self.size == self.width):
            return None
        return self.xp.real(self.ranks().integer <= self.size)

    def at(self, k: Ranks, offset: int = 0) -> Array:
        """Y(k + offset)."""
        return k.pick(self.values, offset)

    def after(self, count: Array) -> Array:
        """Y(count + 1), for integers."""
        return (
            self.xp.gather(self.values, count)
            if self.stored is None
            else self.at(self.ranked(count), 1)
        )

    def head(self, count: int) -> Array:
        """Y(1) ... Y(count), or as many of them as there are."""
        return self.at(self.ranked(range(1, min(count, self.length) + 1)))

    # What weights and censoring change: see `MarkedTail`.

    @property
    def bare(self) -> "Tail":
        """The same values, without weights or censoring."""
        return self

    def mass(self, k: Ranks) -> Array:
        """The weight of the top k values."""
        return k.real

    def events(self, k: Ranks) -> Array:
        """The weight of those among them that are not censored."""
        return k.real

    def log_fraction(self, k: Ranks) -> Array:
        """log(k / n), the probability of exceeding Y(k + 1)."""
        return self.xp.log(k.real / self.n)

    def variance(self, k: Ranks, error: Error) -> Array:
        """That of an estimate from the top k values."""
        excesses, anchor = error.excesses, error.anchor
        return (excesses if anchor is None else excesses + anchor**2) / k.real

    def past_censored(self, k: Array) -> Array:
        """A k that was chosen as if nothing were censored, raised by the number that are."""
        return k

    # Logarithms

    @lazy
    def all_positive(self) -> bool:
        """Whether every stored value is known, at no cost, to be positive."""
        return self.xp.usually(self.values[..., -1:] > 0)

    @lazy
    def positives(self) -> Array:
        """The rank of the last positive value that is stored."""
        xp = self.xp
        if self.all_positive:
            return self.size
        # A compiled search is one operation, where a count fills an array as large as the sample.
        count = count_above(xp, self.values, 0.0) if xp.compiles else xp.count(self.values > 0)
        return xp.shared(xp.minimum(self.rank_of(count), self.size))

    @lazy
    def logs(self) -> Array:
        """log(Y(i) / Y(1)), which no change of scale affects. Beyond the positive values it
        stays at its last value."""
        xp, values = self.xp, self.values
        if not self.all_positive:
            least = self.at(self.ranked(self.positives))
            values = xp.where(values > 0, values, xp.where(least > 0, least, 1.0))
        return xp.log(values / values[..., :1])

    @property
    def masses(self) -> Array:
        """The weight of the values above each spacing."""
        return self.ranks(1).real

    def log_spacings(self) -> Array:
        """log(Y(i) / Y(i + 1))."""
        return self.logs[..., :-1] - self.logs[..., 1:]

    @lazy
    def scaled_spacings(self) -> Array:
        """U(i) = i log(Y(i) / Y(i + 1))."""
        return self.log_spacings() * self.masses

    @lazy
    def log_excess_sums(self) -> Array:
        """The sum over i <= k of log(Y(i) / Y(k + 1)). Its terms are positive, so none cancel."""
        return self.xp.cumsum(self.scaled_spacings)

    def mean_log_excess(self, k: Ranks) -> Array:
        """H, the mean over i <= k of log(Y(i) / Y(k + 1)), whether censored or not."""
        return k.pick(self.log_excess_sums) / self.mass(k)

    def log_excess_squares(self, k: Ranks) -> Array:
        """The sum over i <= k of the squared distance of log Y(i) from their mean. Welford's
        updates are all positive."""
        squares, j = self.log_excess_sums**2, self.ranks(1).real
        if self.stored is None:
            return k.pick(self.xp.cumsum(squares / (j * (j + 1))), -1)
        return held_sum(k, squares, lambda a, b: (b - a) / (a * b), -1)


def per_tail(function: Callable[[Tail], T]) -> Callable[[Tail], T]:
    """Compute `function` once for each sample."""

    @functools.wraps(function)
    def remembered(tail: Tail) -> T:
        if remembered not in tail.memo:
            tail.memo[remembered] = function(tail)
        return tail.memo[remembered]

    return remembered


def per_ranks(function: Callable[[Kind, Ranks], T]) -> Callable[[Kind, Ranks], T]:
    """Compute `function` once for each set of ranks."""

    @functools.wraps(function)
    def remembered(tail: Kind, k: Ranks) -> T:
        if function not in k.memo:
            k.memo[function] = function(tail, k)
        return k.memo[function]

    return remembered
