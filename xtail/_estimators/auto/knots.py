"""The quantile function of a sample with counts, weights or censoring, as lines between knots.

Each value stands in the middle of its own weight, which under censoring is Kaplan and Meier's. If
the largest value is censored, the data do not say where the weight beyond it lies, and a
generalised Pareto law, fitted to the values below, spreads it out.
"""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.auto.sketch import FEWEST, SEAM
from xtail._estimators.gpd import fitted
from xtail._estimators.marked import MarkedTail
from xtail._estimators.tail import Error, Tail, per_tail
from xtail._kernels.functions import box_cox
from xtail._kernels.moments import previous
from xtail._kernels.roots import count_above
from xtail._status import Status

_TOP = 10 * SEAM  # values whose weight sets the grain
_REACH = 4.0  # the hidden law is fitted to this many times as many values as it stands for
# The index beyond a limit differs from that below it: by about this, and more where the fit
# reaches into the body of the law. `benchmarks/coverage.py` shows the effect.
_DRIFT, _BODY = 0.05, 0.2


class Hidden(NamedTuple):
    """The law beyond the largest value, with the standard errors of gamma and log(scale)."""

    mass: Array
    gamma: Array
    scale: Array
    errors: tuple[Array, Array]

    def leaning(self, xp: Backend, z: float) -> "Hidden":
        gamma, scale = self.gamma + z * self.errors[0], self.scale * xp.exp(z * self.errors[1])
        return self._replace(gamma=xp.clip(gamma, -3.0, 4.0), scale=scale)

    def excess(self, xp: Backend, place: Array) -> Array:
        return self.scale * box_cox(xp, self.gamma, self._depth(xp, place))

    def area(self, xp: Backend, place: Array) -> Array:
        """The integral of the excess from `place` inwards."""
        depth, gamma, low = self._depth(xp, place), self.gamma, self.gamma < 0.5
        inside = -xp.expm1(-depth)
        light = inside - xp.exp(-depth) * box_cox(xp, gamma, depth)
        heavy = box_cox(xp, gamma - 1, depth) - inside
        mean = xp.where(low, light, heavy) / xp.where(low, 1 - gamma, gamma)
        return self.mass * self.scale * mean

    def _depth(self, xp: Backend, place: Array) -> Array:
        place = xp.maximum(place, self.mass * xp.eps + xp.tiny)
        return xp.log(xp.maximum(self.mass, place) / place)


class Knots(NamedTuple):
    """A place is a weight, counted from the top."""

    tail: Tail
    places: Array
    whole: Array  # the weight of the sample
    grain: Array  # that of one of its largest values
    weight: Array | None = None  # of an observation at each knot, unless it is 1
    hidden: Hidden | None = None

    def at(self, place: Array) -> Array:
        xp, value = self.tail.xp, self._line(self.tail.values, place)
        return value + self.hidden.excess(xp, place) if self.hidden else value

    def rank(self, place: Array) -> Array:
        """The rank of the value there."""
        return self.tail.xp.floor(self._line(self.tail.ranks().real, place) + 0.25)

    def areas(self, first: Array, *others: Array) -> list[Array]:
        """The integral from the place `first` to each of the others."""
        xp, values, places = self.tail.xp, self.tail.values, self.places
        inner = xp.arange(0, values.shape[-1]) > self._before(first)  # the rest may be huge
        strips = (places - previous(xp, places)) * (values + previous(xp, values)) / 2
        sums, areas = xp.cumsum(xp.where(inner, strips, 0.0)), []
        for place in (first, *others):
            i = self._before(place)
            height = (xp.gather(values, i) + self._line(values, place)) / 2
            area = xp.gather(sums, i) + (place - xp.gather(places, i)) * height
            areas.append(area - self.hidden.area(xp, place) if self.hidden else area)
        return [area - areas[0] for area in areas[1:]]

    def coarseness(self, place: Array) -> Array | float:
        """The variance of the weight above `place`, over that of values which all weigh a grain."""
        tail, xp = self.tail, self.tail.xp
        if self.weight is None or not isinstance(tail, MarkedTail):
            return 1.0
        copies, start = tail.bare.weights(), self.hidden.mass if self.hidden else 0.0
        weights = self.weight if copies is None else copies * self.weight
        sums = xp.cumsum(weights) + start, xp.cumsum(weights * self.weight) + start * self.grain
        mass, squares = (xp.gather(x, self._before(place)) for x in sums)
        above = squares / mass
        if tail.total is not None:
            return above / self.grain
        rest = sums[0][..., -1:] - mass
        below = (sums[1][..., -1:] - squares) / xp.where(rest > 0, rest, 1.0)
        share = xp.where(rest > 0, xp.minimum(place / self.whole, 1.0), 0.0)
        return (above + share * (below - above)) / self.grain

    def _before(self, place: Array) -> Array:
        xp = self.tail.xp
        return xp.maximum(count_above(xp, -xp.constant(self.places), -xp.constant(place)) - 1, 0)

    def _line(self, path: Array, place: Array) -> Array:
        xp, i = self.tail.xp, self._before(place)
        start, upper = xp.gather(self.places, i), xp.gather(path, i)
        gap = xp.gather(self.places, i + 1) - start
        part = xp.clip((place - start) / xp.where(gap > 0, gap, xp.inf), 0.0, 1.0)
        return upper + part * (xp.gather(path, i + 1) - upper)


@per_tail
def knots(tail: Tail) -> Knots | None:
    """None for a plain sample, whose knots need no search."""
    if not tail.marked and tail.stored is None:
        return None
    xp, ranks = tail.xp, tail.ranks().real
    if not isinstance(tail, MarkedTail):
        return Knots(tail, ranks - 0.5, tail.n, xp.ones_like(tail.n))
    weight = xp.ones_like(tail.values) if tail.weight is None else tail.weight
    start, hidden = 0.0, None
    if tail.censored is not None:
        weight = weight * (1 - tail.censored) * (tail.survivors / tail.cumulative)
        start, hidden = xp.real(tail.leading), _hidden(tail)
    ranks = xp.minimum(ranks, xp.minimum(tail.n, start + _TOP))
    top = weight * (ranks - previous(xp, ranks))
    top = top / xp.maximum(xp.total(top), xp.tiny)
    grain = xp.minimum(xp.dot(top, weight), tail.whole_mass / FEWEST)
    places = tail.survivors - weight / 2
    return Knots(tail, places, tail.whole_mass, xp.fill(grain, grain > 0, 1.0), weight, hidden)


def _hidden(tail: MarkedTail) -> Hidden:
    xp, largest, first = tail.xp, tail.values[..., :1], tail.xp.real(tail.leading)
    mass = tail.censored[..., :1] * tail.survivors[..., :1]
    known = tail.n - first
    tail.faults.require((first == 0) | (known >= FEWEST / 2), Status.CENSORED)
    tail.faults.require(~(2 * mass > tail.whole_mass), Status.CENSORED)  # not even the median shows
    reach = xp.maximum(first + 2 * tail.n ** (2 / 3), _REACH * xp.constant(mass))
    k = tail.ranked(xp.integer(xp.minimum(reach, first + 0.4 * known)))
    strictly = tail.rank_of(count_above(xp, tail.values, tail.at(k, 1)))  # ties mislead the fit
    k = tail.ranked(xp.maximum(strictly, xp.minimum(tail.leading + 3, k.integer)))

    gamma, scale, variance = fitted(tail, k)
    span = largest - tail.at(k, 1)
    found = (k.faults.codes() == 0) & (scale + gamma * span > 0)
    rise = xp.maximum(
        tail.log_fraction(k) - xp.log(xp.maximum(mass, xp.tiny) / tail.whole_mass), 0.1
    )
    gamma, end = xp.where(found, gamma, 0.0), xp.where(found, scale + gamma * span, span / rise)
    end = xp.fill(end, end > 0, 1.0)

    def error(u: Array | float, v: Array | float) -> Array:
        spread = tail.variance(k, Error(variance(u, v), u * gamma + v, None, None, gamma))
        return xp.where(found, xp.sqrt(xp.fill(spread, found & (spread > 0), 1.0)), 0.5)

    drift = _DRIFT + _BODY * xp.exp(tail.log_fraction(k))
    errors = xp.hypot(error(1.0, 0.0), drift), error(span / end, scale / end)
    return Hidden(mass, gamma, end, errors).leaning(xp, 0.0)
