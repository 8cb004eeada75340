"""The sample's own quantile function. The default reads the ordered values through this alone."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.auto.knots import Knots, knots
from xtail._estimators.tail import Tail


class Barrier(NamedTuple):
    """The scale -log(distance to a known bound), on which a tail has no limit.

    Its zero is the data's, so that a bound far from positive data changes nothing.
    """

    bound: Array
    margin: Array  # keeps a value on the bound finite

    def forth(self, xp: Backend, x: Array) -> Array:
        width = xp.maximum(self.bound, 0.0) + self.margin
        near = xp.log((xp.maximum(self.bound - x, 0.0) + self.margin) / width)
        share = (xp.minimum(self.bound, 0.0) - x) / width
        return -xp.where(share < -0.5, near, xp.log1p(xp.maximum(share, -0.5)))

    def back(self, xp: Backend, y: Array) -> Array:
        width = xp.maximum(self.bound, 0.0) + self.margin
        return xp.minimum(xp.minimum(self.bound, 0.0) - width * xp.expm1(-y), self.bound)


class Observed(NamedTuple):
    """Y(i) stands at the rank i - 1/2, and lines join them.

    With a `crowd`, that many values count as one: the law is the same, and the sample smaller.
    With weights, a rank counts multiples of the weight of one of the largest values.
    """

    tail: Tail
    crowd: Array | float = 1.0
    barrier: Barrier | None = None
    lean: float = 0.0  # standard errors by which the law beyond a censored maximum is moved

    @property
    def knots(self) -> Knots | None:
        known = knots(self.tail)
        if known and known.hidden and self.lean:
            return known._replace(hidden=known.hidden.leaning(self.tail.xp, self.lean))
        return known

    @property
    def n(self) -> Array:
        known = self.knots
        return (known.whole / known.grain if known else self.tail.n) / self.crowd

    def coarseness(self, rank: Array) -> Array | float:
        """The variance of the rank of a given value, over that in a plain sample."""
        known = self.knots
        return known.coarseness(rank * self.crowd * known.grain) if known else 1.0

    def at(self, rank: Array) -> Array:
        known = self.knots
        value = known.at(rank * self.crowd * known.grain) if known else self._between(rank)[0]
        return self.barrier.forth(self.tail.xp, value) if self.barrier else value

    def areas(self, first: Array, *others: Array) -> list[Array]:
        """The integral from the rank `first` to each of the others, where there is no barrier."""
        if known := self.knots:
            unit = self.crowd * known.grain
            return [area / unit for area in known.areas(*(r * unit for r in (first, *others)))]
        xp, values = self.tail.xp, self.tail.values
        inner = xp.arange(0, values.shape[-1]) >= self._between(first)[1]  # the rest may be huge
        sums, areas = xp.cumsum(xp.where(inner, values, 0.0)), []
        for rank in (first, *others):
            value, i, part = self._between(rank)
            upper, last = xp.gather(values, i), self.tail.size - 1
            beyond = xp.real(xp.maximum(i - last, 0)) * upper
            whole = xp.gather(sums, xp.minimum(i, last)) + beyond - upper / 2
            areas.append(whole + part * (upper + value) / 2)
        return [(area - areas[0]) / self.crowd for area in areas[1:]]

    def _between(self, rank: Array) -> tuple[Array, Array, Array]:
        """The value at a rank, the position before it, and the part of the way to the next."""
        xp, values = self.tail.xp, self.tail.values
        place = xp.maximum(rank * self.crowd - 0.5, 0.0)
        before = xp.floor(place)
        i, part = xp.integer(before), place - before
        upper, lower = xp.gather(values, i), xp.gather(values, i + 1)
        return upper + part * (lower - upper), i, part


def barrier(tail: Tail) -> Barrier | None:
    if (bound := tail.given.bound) is None:
        return None
    xp, observed = tail.xp, Observed(tail)
    ranks = xp.minimum(observed.n / 8, 10.0), observed.n
    near, far = (xp.maximum(bound - observed.at(rank), 0.0) for rank in ranks)
    margin = near / 100 + far * 1e-5
    return Barrier(bound, xp.fill(margin, margin > 0, 1.0))
