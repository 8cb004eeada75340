"""A sample whose values have weights, or are censored.

The weight W(j) of the top j values takes the place of the rank j in the cumulative sums. Weights of
1 and no censoring give back the plain sample's numbers, variances included.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.tail import Error, Tail, per_ranks
from xtail._kernels.lazy import altered, lazy
from xtail._kernels.moments import excess_sums, previous
from xtail._kernels.ranks import Ranks
from xtail._status import Status

EITHER = "weights", "censored"  # the `marks` of a method that honours both
Between = Callable[[Callable[[Array], Array], Array, Array], Array]


class Marks(NamedTuple):
    """What a caller may say of each value."""

    weights: Array = None
    counts: Array = None
    censored: Array = None  # 1 where the true value is more extreme than the recorded one


class MarkedTail(Tail):
    """A `Tail` with these further attributes, each an array beside `values`, or None.

    Attributes:
        weight: That of one observation of the value. It is positive, except in a weighting by a
            kernel, and finite in padding.
        censored: 1 or 0, and 0 in padding. Among equal values the censored ones come first.
        total: The weight of the whole sample, if that is known without adding it up.
    """

    marked = True

    def __init__(
        self, bare: Tail, weight: Array | None, censored: Array | None, total: Array | None = None
    ) -> None:
        vars(self).update(vars(bare), memo={})
        for name in ("scaled_spacings", "log_excess_sums"):
            vars(self).pop(name, None)
        self.weight: Array = weight
        self.censored: Array = censored
        self.total, self._bare = total, bare

    def scratch(self, **given: Array) -> Tail:
        bare = self._bare.scratch(**given)
        return altered(self, _bare=bare, given=bare.given, faults=bare.faults, memo=dict(self.memo))

    @property
    def bare(self) -> Tail:
        return self._bare

    def weights(self) -> Array | None:
        copies = self._bare.weights()
        if self.weight is None or copies is None:
            return copies if self.weight is None else self.weight
        return copies * self.weight

    @lazy
    def cumulative(self) -> Array:
        """W at each stored value."""
        return self.ranks().real if self.weight is None else self.xp.cumsum(self.weights())

    @lazy
    def whole_mass(self) -> Array:
        if self.total is not None:
            return self.total
        return self.n if self.weight is None else self.cumulative[..., -1:]

    @property
    def masses(self) -> Array:
        return self.cumulative[..., :-1]

    def mass(self, k: Ranks) -> Array:
        if self.weight is None:
            return k.real
        if self.stored is None:
            return k.pick(self.cumulative)
        rest = k.integer - k.pick(self.stored)
        return k.pick(self.cumulative) + k.pick(self.weight) * self.xp.real(rest)

    def events(self, k: Ranks) -> Array:
        return self.mass(k) if self.censored is None else _events(self, k)

    def log_fraction(self, k: Ranks) -> Array:
        """With censoring, that of the Kaplan-Meier estimate."""
        fraction = self.xp.log(self.mass(k) / self.whole_mass)
        if self.censored is None:
            return fraction
        return fraction + self._lost[..., -1:] - self.accrued(k, self._lost, self._lost_between)

    def log_excess_squares(self, k: Ranks) -> Array:
        if self.weight is None:
            return super().log_excess_squares(k)
        return self.spread(k, self.log_excess_sums, 1.0)

    def spread(self, k: Ranks, sums: Array, counted: Array | float) -> Array:
        """Welford's sum of squares from `sums` of excesses, with each update times `counted`."""
        xp = self.xp
        squares = xp.concat([xp.zeros_like(sums[..., :1]), sums**2], axis=-1) * counted

        def between(read: Callable[[Array], Array], before: Array, after: Array) -> Array:
            return read(squares) * ((after - before) / after) / before

        return self.accrued(k, self.running(between), between)

    def variance(self, k: Ranks, error: Error) -> Array:
        xp, anchor = self.xp, error.anchor
        if anchor is not None and self.censored is not None:
            anchor = anchor * xp.sqrt(self._greenwood(k))
        if self.weight is None:
            return super().variance(k, error._replace(anchor=anchor))
        terms, moments = _influence(xp, error), _score_moments(self, k)
        squares = (a * b * moments[p + q] for p, a in enumerate(terms) for q, b in enumerate(terms))
        variance = xp.maximum(sum(squares), 0.0)
        if anchor is None:
            return variance
        shared = 2 * sum(a * moment for a, moment in zip(terms, moments, strict=False))
        if self.total is not None:
            return variance + anchor * (shared + anchor * moments[0])
        # The whole weight errs too. As for a plain sample, the -1 / n that this brings is left out.
        whole = self.whole_mass
        share = self.mass(k) / whole
        others = xp.dot(self.weights(), self.weight) / whole**2 - moments[0] * share**2
        own = moments[0] * (1 - share) ** 2 + xp.maximum(others, 0.0) + 1 / self.n
        return variance + anchor * (shared * (1 - share) + anchor * own)

    def past_censored(self, k: Array) -> Array:
        if self.censored is None:
            return k
        xp, plain, first = self.xp, self._unweighted, self.leading
        reach = self.ranked(xp.minimum(first + k, self.size))
        hidden = reach.integer - xp.integer(xp.round(plain.events(reach)))
        return xp.maximum(k, xp.minimum(k + hidden, first + (self.size - first + 1) // 2))

    @lazy
    def leading(self) -> Array:
        """How many censored values come before the first that is not."""
        first = self.xp.count(self.xp.cumsum(self._unweighted.observed) == 0)
        return self.xp.minimum(self.rank_of(first), self.size)

    @lazy
    def survivors(self) -> Array:
        """W, once each censored value has passed its weight on to those beyond it (Kaplan and
        Meier, 1958). What no value is left to take stays with the largest."""
        if self.censored is None:
            return self.cumulative
        return self.cumulative * self.xp.exp(self._lost[..., -1:] - self._lost)

    @lazy
    def observed(self) -> Array:
        """`weights`, with 0 for a censored value."""
        weights = self.weights()
        return 1 - self.censored if weights is None else weights * (1 - self.censored)

    # Sums over the observations, of which a stored value may stand for many

    def running(self, between: Between) -> Array:
        """At each stored value, the sum of `between(read, W before, W after)` over the values so
        far, but for the first. `read` takes an array beside `values` to the entries in question."""
        xp, after = self.xp, self.cumulative
        before = previous(xp, after, after[..., :1])
        if not xp.surely(after[..., :1] > 0):
            before, after = (xp.where(before > 0, x, 1.0) for x in (before, after))
        return xp.cumsum(between(lambda x: x, before, after))

    def accrued(self, k: Ranks, running: Array, between: Between) -> Array:
        """That sum at any rank."""
        if self.stored is None:
            return k.pick(running)

        def read(x: Array) -> Array:  # the rest of a group is like its last value
            return self.xp.gather(x, k.position() + 1)

        return k.pick(running) + between(read, k.pick(self.cumulative), self.mass(k))

    def _lost_between(self, read: Callable[[Array], Array], before: Array, after: Array) -> Array:
        return read(self.censored) * self.xp.log(after / before)

    @lazy
    def _lost(self) -> Array:
        return self.running(self._lost_between)

    @lazy
    def _unweighted(self) -> "MarkedTail":
        return self if self.weight is None else MarkedTail(self._bare, None, self.censored)

    def _greenwood(self, k: Ranks) -> Array:
        """The variance of the Kaplan-Meier estimate's logarithm, over that without censoring."""
        plain = self._unweighted

        def between(read: Callable[[Array], Array], before: Array, after: Array) -> Array:
            return read(self.censored) * ((after - before) / after) / before

        running = plain.running(between)
        saved = running[..., -1:] - plain.accrued(k, running, between)
        return self.xp.maximum(1 - k.real * saved, 1 / k.real)


@per_ranks
def _events(tail: MarkedTail, k: Ranks) -> Array:
    events = k.pick(tail.xp.cumsum(tail.observed))
    if tail.stored is not None:
        events = events + (1 - k.pick(tail.censored)) * (tail.mass(k) - k.pick(tail.cumulative))
    return k.faults.guard(events, events > 0, Status.CENSORED, 1.0)


def _influence(xp: Backend, error: Error) -> list[Array]:
    """What an excess adds to the error, as a cubic in its score t. Laguerre's polynomials are
    orthonormal under its law, so their multiples share out the variance."""
    excesses, line, _, bend, decay = error
    share = xp.minimum(line**2 / xp.maximum(excesses, xp.tiny), 1 - xp.eps)
    size = xp.sqrt(excesses)
    first, rest = -xp.sign(line) * size * xp.sqrt(share + xp.tiny), size * xp.sqrt(1 - share)
    second = rest if bend is None else xp.where(bend < 0, -rest, rest)
    if decay is None:
        return [first + second, -first - 2 * second, second / 2]
    # The third brings it as near as it can to the true value at t = 0, where weights may be large.
    edge = xp.clip(1 + 2 * decay, 0.1, 1.95)
    second, third = (second * (xp.sqrt(edge) + x * xp.sqrt(2 - edge)) / 2 for x in (1, -1))
    return [
        first + second + third,
        -first - 2 * second - 3 * third,
        (second + 3 * third) / 2,
        -third / 6,
    ]


@per_ranks
def _score_moments(tail: MarkedTail, k: Ranks) -> list[Array]:
    """The integrals of w t^p over the top k values' weight, over its square, for p = 0 ... 6, where
    t = log(W(k) / W). Summed by parts, they are exact for equal weights."""
    xp, weight, mass = tail.xp, tail.weight, tail.mass(k)
    before, after = tail.masses, tail.cumulative[..., 1:]
    gaps = xp.log(xp.fill(after, before > 0, 1.0) / xp.fill(before, before > 0, 1.0))
    steps = xp.cumsum((weight[..., :-1] - weight[..., 1:]) * before)
    paths = [steps, *excess_sums(xp, gaps, steps, (0.0,) * 6)]
    sums = [k.pick(xp.concat([xp.zeros_like(x[..., :1]), x], axis=-1)) for x in paths]
    if tail.stored is not None:
        gap = xp.log(mass / k.pick(tail.cumulative))
        sums = [
            sum(math.comb(p, q) * sums[q] * gap ** (p - q) for q in range(p)) + sums[p]
            for p in range(7)
        ]
    moments = [(k.pick(weight) + sums[0] / mass) / mass]
    for p in range(1, 7):
        moments.append(p * moments[-1] + sums[p] / mass / mass)
    return moments
