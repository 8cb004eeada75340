"""The public face of a `Tail`: the few ways in which a user's own formula reads the sample.

They speak of observations and their ranks, never of how those are stored.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from xtail._backend import Array, Backend
from xtail._estimators.method import TAIL_INDICES, WEIBULL_COEFFICIENTS
from xtail._estimators.second_order import second_order, shape_of
from xtail._estimators.tail import Tail
from xtail._kernels.moments import excess_sums
from xtail._kernels.ranks import Ranks
from xtail._status import Status

_TERMS = 2**18  # held at once, where a sum's terms depend on k
_STEPS = 2**16  # of a loop, beyond which it is worth looking whether it is done
_CONSTANTS = "e inf nan pi"
_FUNCTIONS = """abs acos acosh asin asinh atan atan2 atanh ceil clip copysign cos cosh digamma exp
expm1 floor gammaln hypot isfinite isinf isnan log log10 log1p log2 logaddexp maximum minimum pow
round sign sin sinh sqrt square tan tanh trunc where"""


class Elementwise:
    """The functions that keep one sample, and one k, apart from the others."""

    def __init__(self, xp: Backend) -> None:
        self._xp = xp

    def __getattr__(self, name: str) -> Any:
        if name in _CONSTANTS.split():
            return getattr(self._xp, name)
        if name not in _FUNCTIONS.split():
            raise AttributeError(
                f"sample.xp has no {name!r}; sums are the sample's own mean, moment and spacings, "
                f"and xp has the elementwise {', '.join(_FUNCTIONS.split())}"
            )
        xp = self._xp
        return lambda *arguments: getattr(xp, name)(
            *(xp.real(x) if isinstance(x, int | float) else x for x in arguments)
        )


class Sample:
    """The ordered data Y(1) >= Y(2) >= ..., as your own estimator or rule is given them.

    A formula is written as if for one sample and one k. It is in fact given arrays that hold many
    of both, so it uses operators and `xp`'s elementwise functions, and `xp.where` in place of `if`.
    A rank is a real array, or a number, and is rounded down.

    Attributes:
        xp: The Array API's elementwise functions, such as `log`, for the data's own library; also
            `where`, `gammaln` and `digamma`.
        n: The size of the sample.
    """

    def __init__(self, tail: Tail, k: Ranks | None, positive: bool) -> None:
        self.xp: Any = Elementwise(tail.xp)
        self.n: Array = tail.n
        self._tail, self._k, self._positive = tail, k, positive and not tail.all_positive

    @property
    def rho(self) -> Array:
        """The second-order shape parameter: the caller's, or else that of `second_order`."""
        return shape_of(self._tail)

    @property
    def beta(self) -> Array:
        """The second-order scale parameter, likewise."""
        return second_order(self._tail).beta

    def at(self, k: Any) -> Array:
        """Y(k), the k-th largest value."""
        ranks, valid = self._ranks(k, 0)
        value = self._tail.at(ranks)
        if self._positive:  # a stand-in, which keeps NaN out of the valid estimates' gradients
            value = self._tail.xp.where(value > 0, value, 1.0)
        return self._where_valid(value, valid)

    def share(self, k: Any) -> Array:
        """The share of the sample that its top k values make up: k / n."""
        ranks, valid = self._ranks(k, 0)
        return self._where_valid(self._tail.xp.exp(self._tail.log_fraction(ranks)), valid)

    def mean(self, function: Callable[[Array], Array], k: Any) -> Array:
        """The mean of `function(Y(j))` over j = 1 ... k.

        A whole path costs one pass, unless the function itself depends on k.
        """
        ranks, valid = self._ranks(k, 0)
        values = self._tail.values
        if self._positive:
            values = self._tail.xp.where(values > 0, values, values[..., :1])
        tail = self._tail
        if tail.stored is None:
            total = self._sum(function, values, None, ranks)
        else:
            rest = ranks.real - ranks.pick(tail.ranks().real)
            total = self._sum(function, values, tail.weights(), ranks)
            total = total + rest * with_three_axes(tail.xp, function(ranks.pick(values)), "a term")
        return self._where_valid(total / ranks.real, valid)

    def moment(self, order: int, k: Any, *, log: bool = True) -> Array:
        """The mean of log(Y(j) / Y(k + 1)) ** order over j = 1 ... k, for a whole order from 1.

        Without `log`, of (Y(j) - Y(k + 1)) ** order. A whole path costs a few passes.
        """
        if type(order) is not int or order < 1:
            raise ValueError(
                f"order must be an integer from 1, got {order!r}; mean takes any other"
            )
        tail, (gaps, ranks, valid) = self._tail, self._gaps(k, log)
        sums = excess_sums(tail.xp, gaps, tail.ranks(1).real, [0.0] * order)[-1]
        return self._where_valid(ranks.pick(sums) / ranks.real, valid)

    def spacings(self, weight: Callable[[Array], Array], k: Any, *, log: bool = True) -> Array:
        """The sum of `weight(j) * log(Y(j) / Y(j + 1))` over j = 1 ... k, at the cost of `mean`.

        Without `log`, the spacings are Y(j) - Y(j + 1).
        """
        gaps, ranks, valid = self._gaps(k, log)
        return self._where_valid(self._sum(weight, self._tail.ranks(1).real, gaps, ranks), valid)

    def index(self, method: str, k: Any) -> Array:
        """The estimate at k by a named method of `tail_index` or `weibull_coefficient`."""
        known = TAIL_INDICES | WEIBULL_COEFFICIENTS
        if method not in known:
            raise ValueError(f"method must be one of {', '.join(sorted(known))}; got {method!r}")
        tail, index, (ranks, valid) = self._tail, known[method], self._ranks(k, 0)
        if index.power and tail.given.power is None:
            tail = tail.scratch(power=tail.xp.filled((1, 1, 1), index.power))
        index.range(tail.settings).check(tail, ranks)
        gamma = index(tail, ranks)
        if self._k is None:
            valid = self._require(valid, ranks.faults.codes() == 0, Status.NOT_FINITE)
        return self._where_valid(gamma, valid)

    def less(self, origin: Any) -> "Sample":
        """The sample of Y - origin, for an origin that does not depend on k."""
        tail, origin = self._tail, with_three_axes(self._tail.xp, origin, "an origin")
        if tuple(origin.shape[1:]) != (1, 1):
            raise ValueError("an origin must not depend on k; subtract it inside mean instead")
        return Sample(tail.less(origin), self._k and self._k.afresh(), positive=False)

    def require(self, condition: Array, status: Status) -> Array:
        """Give `status` to the estimates where `condition` fails, and return the condition. A rule
        fails where it holds for no k."""
        if self._k is not None:
            self._k.faults.require(condition, status)
        else:
            self._tail.faults.require(
                self._tail.xp.any(condition, axis=(1, 2), keepdims=True), status
            )
        return condition

    def fold(
        self,
        step: Callable[[Array, tuple[Array, ...]], tuple[Array, ...]],
        state: tuple[Any, ...],
        times: Callable[[Any], Any],
        size: Array,
    ) -> tuple[Array, ...]:
        """A loop: `state = step(i, state)` for i = 1 ... `times(size)`, rounded down.

        `size` is k or n. `times` must rise with it, and take a plain number too.
        """
        xp, count = self._tail.xp, self._tail.xp.floor(times(size))
        most = times(float(xp.at_most(xp.integer(size), self._tail.length)))

        def advance(now: tuple[Array, tuple[Array, ...]]) -> tuple[Array, tuple[Array, ...]]:
            i, old = now
            new = step(xp.clip(count, 1.0, i), old)
            return i + 1, tuple(xp.where(i <= count, *pair) for pair in zip(new, old, strict=True))

        start = advance(
            (xp.filled((1, 1, 1), 1.0), tuple(with_three_axes(xp, x, "a state") for x in state))
        )
        with self._unrecorded():
            if most > _STEPS:  # as where counts on a device hide the size
                return xp.until(lambda now: ~(now[0] <= count), advance, start, int(most))[1]
            return xp.repeat(advance, start, max(int(most), 0))[1]

    def _gaps(self, k: Any, log: bool) -> tuple[Array, Ranks, Array | None]:
        tail, (ranks, valid) = self._tail, self._ranks(k, 1)
        if not log:
            return tail.values[..., :-1] - tail.values[..., 1:], ranks, valid
        if not tail.all_positive:
            valid = self._require(valid, ranks.integer < tail.positives, Status.NOT_POSITIVE)
        return tail.log_spacings(), ranks, valid

    def _ranks(self, k: Any, spare: int) -> tuple[Ranks, Array | None]:
        """`k` as ranks with `spare` values beyond them, and for a rule, where there are such."""
        xp, tail, own = self._tail.xp, self._tail, self._k
        if own is not None and k is own.real:  # checked already, and perhaps a range
            return own, None
        k = xp.floor(xp.constant(with_three_axes(xp, k, "a rank")))
        valid = self._require(
            None, (k >= 1) & (k + spare <= xp.real(tail.size)), Status.K_OUT_OF_RANGE
        )
        if self._positive:
            valid = self._require(valid, k + spare <= xp.real(tail.positives), Status.NOT_POSITIVE)
        k = xp.integer(xp.clip(xp.fill(k, k >= 1, 1.0), 1.0, float(tail.length - spare)))
        return tail.ranked(k) if own is None else own.moved(k), valid

    def _require(self, valid: Array | None, condition: Array, status: Status) -> Array | None:
        """An estimator's failure gets its status, and a rule's becomes NaN."""
        if self._k is None:
            return condition if valid is None else valid & condition
        self._k.faults.require(condition, status)
        return None

    def _where_valid(self, x: Array, valid: Array | None) -> Array:
        return x if valid is None else self._tail.xp.fill(x, valid, self._tail.xp.nan)

    def _sum(
        self, function: Callable[[Array], Array], x: Array, factors: Array | None, k: Ranks
    ) -> Array:
        """The sum of the first k of `function(x) * factors`."""
        xp = self._tail.xp
        k = k if k.stored is None else Ranks(xp, k.position() + 1)
        depth = k.span[-1] if k.span else xp.at_most(k.integer, x.shape[-1])
        x, first = x[..., :depth], x[..., :1]
        probe = with_three_axes(xp, function(first), "a term")
        if probe.shape[-1] == 1:
            if not k.span:  # the terms beyond k may be NaN
                needed = xp.max(k.integer, axis=-1, keepdims=True)
                x = xp.fill(x, xp.arange(0, depth) < needed, first)
            terms = xp.stretch(with_three_axes(xp, function(x), "a term"), -1, depth)
            return k.pick(xp.cumsum(terms if factors is None else terms * factors[..., :depth]))

        # The terms get an axis of their own, in front, so that they broadcast against each k.
        rows = self._tail.values.shape[0]
        size = max(1, min(depth, _TERMS // max(1, rows * probe.shape[1] * probe.shape[2])))

        def part(step: Any) -> tuple[Array]:
            position = xp.arange(0, size) + step * size

            def in_front(y: Array) -> Array:
                return xp.permute_dims(xp.gather(y, position[None, None, :]), (2, 0, 1))[..., None]

            inside = position[:, None, None, None] < k.integer
            terms = function(xp.where(inside, in_front(x), first))
            terms = terms if factors is None else terms * in_front(factors)
            return (xp.sum(xp.where(inside, terms, 0.0), axis=0),)

        with self._unrecorded():
            return xp.accumulate(part, -(-depth // size))[0]

    @contextlib.contextmanager
    def _unrecorded(self) -> Iterator[None]:
        """For repeating a function whose faults are known: none may outlive a compiled loop."""
        kept = self._tail, self._k
        self._tail, self._k = kept[0].scratch(), kept[1] and kept[1].scratch()
        try:
            yield
        finally:
            self._tail, self._k = kept


def tail_of(sample: Sample) -> Tail:
    """For a formula of the library's own, to read the caller's options."""
    return sample._tail


def with_three_axes(xp: Any, x: Any, what: str) -> Array:
    """What a user's formula computed, as the kernels hold it."""
    if isinstance(x, int | float):
        return xp.filled((1, 1, 1), float(x))
    if not hasattr(x, "shape"):
        raise TypeError(f"{what} must be a number or an array, got {x!r:.60}")
    if len(x.shape) not in (0, 3):
        raise ValueError(
            f"{what} has the shape {tuple(x.shape)}, and so has lost or gained an axis; "
            "use elementwise operations, and the sample's own mean, moment and spacings for sums"
        )
    return xp.real(x) if x.shape else xp.reshape(xp.real(x), (1, 1, 1))
