"""Exceedances in time order, the extremal index, and the clusters with their peaks."""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend


class Exceedances:
    """The values of each row that are above its threshold, in their order, then padding.

    Attributes:
        rows: Where each lies in the series.
        count: How many there are.
        times: How many observations lie between each and the next, plus 1; 0 for padding.
        waits: The same by the clock, which also runs while nothing is observed.
    """

    def __init__(
        self,
        xp: Backend,
        series: Array,
        threshold: Array,
        most: int,
        *,
        ragged: bool,
        clock: Array | None = None,
    ) -> None:
        self.xp, above, width = xp, series > threshold, series.shape[-1]
        self.count = xp.count(above)
        size = max(xp.at_most(self.count, most), 2)
        self.rows = first_of(xp, above, size)
        self.present = xp.arange(0, size) < self.count
        self.values = xp.where(self.present, xp.gather(series, self.rows), -xp.inf)
        seen, self.n = self.rows + 1, xp.filled((1, 1, 1), width, xp.index_dtype)
        if ragged:
            so_far = xp.cumsum(xp.integer(~xp.isnan(series)))
            seen, self.n = xp.gather(so_far, self.rows), so_far[..., -1:]
        self.seen, self.times = seen, self._steps(seen)
        self.waits = self._steps(self.rows if clock is None else xp.gather(clock, self.rows))

    def _steps(self, places: Array) -> Array:
        return self.xp.where(self.present[..., 1:], places[..., 1:] - places[..., :-1], 0)


def first_of(xp: Backend, chosen: Array, size: int) -> Array:
    """The first `size` positions at which `chosen` holds; then the length of the axis."""
    width = chosen.shape[-1]
    return -xp.descending(xp.where(chosen, -xp.arange(0, width), -width), size)


class Theta(NamedTuple):
    value: Array
    variance: Callable[[], Array]


def intervals(e: Exceedances, run: Array | None = None, ends: bool = False) -> Theta:
    """From the first two moments of the times between exceedances (Ferro and Segers, 2003)."""
    xp, times, valid = e.xp, e.xp.real(e.times), e.xp.real(e.present[..., 1:])
    shift = xp.real(xp.any(times > 2, axis=-1, keepdims=True))
    first = (times - shift) * valid
    second, count = first * (first - shift), xp.real(e.count - 1)
    sums = xp.total(first), xp.total(second)
    theta = xp.minimum(2 * sums[0] ** 2 / (count * sums[1]), 1.0)

    def variance() -> Array:
        influence = 2 * first / sums[0] - second / sums[1] - valid / count
        return theta**2 * xp.dot(influence, influence)

    return Theta(theta, variance)


def runs(e: Exceedances, run: Array, ends: bool = False) -> Theta:
    """The number of clusters over that of the exceedances (Smith and Weissman, 1994)."""
    xp, count = e.xp, e.xp.real(e.count)
    theta = xp.real(1 + xp.count(e.waits > run)) / count
    return Theta(theta, lambda: theta * (1 - theta + 1 / count) / count)


def k_gaps(e: Exceedances, run: Array, ends: bool = False) -> Theta:
    """By the likelihood of the times less `run` (Süveges and Davison, 2010)."""
    xp, gaps = e.xp, e.xp.maximum(e.times - run, 0)
    positive = xp.count(gaps > 0)
    a, b, total = xp.real(e.count - 1 - positive), xp.real(2 * positive), xp.total(gaps)
    if ends:
        for quiet in (e.seen[..., :1] - 1, e.n - xp.gather(e.seen, e.count - 1)):
            b, total = b + xp.real(quiet > run), total + xp.maximum(quiet - run, 0)
    c = xp.real(e.count) / xp.real(e.n) * xp.real(total)
    t = a + b + c
    theta = xp.minimum(2 * b / (t + xp.sqrt(xp.maximum(t * t - 4 * b * c, 0.0))), 1.0)
    return Theta(theta, lambda: 1 / (a / xp.maximum(1 - theta, xp.eps) ** 2 + b / theta**2))


EXTREMAL_INDICES: dict[str, Callable[[Exceedances, Array, bool], Theta]] = {
    "intervals": intervals,
    "runs": runs,
    "k_gaps": k_gaps,
}


def automatic_run(e: Exceedances) -> Array:
    """The run length that leaves about theta N clusters; 0 where theta is 1."""
    xp, theta = e.xp, intervals(e).value
    wanted = xp.ceil(xp.fill(theta, theta > 0, 1.0) * xp.real(e.count) * (1 - 4 * xp.eps))
    rank = xp.integer(wanted)
    return xp.where(rank < e.count, xp.gather(xp.descending(e.waits), rank - 1), 0)


class Runs(NamedTuple):
    """Each array has an entry for each exceedance."""

    last: Array  # whether it ends a cluster
    peak: Array  # which exceedance is the first largest of its cluster so far


def cluster(e: Exceedances, run: Array) -> Runs:
    """A wait longer than `run` starts a new cluster."""
    xp, place = e.xp, e.xp.arange(0, e.rows.shape[-1])
    apart = (e.waits > run) | ~e.present[..., 1:]
    edge = xp.ones_like(apart[..., :1])
    age = place - xp.cummax(xp.where(xp.concat([edge, apart], axis=-1), place, 0))
    values = xp.constant(e.values)

    def widen(state: tuple[Array, Array]) -> tuple[Array, Array]:
        peak, reach = state
        earlier = xp.gather(peak, xp.reshape(place - reach, (1, 1, -1)))
        better = (age >= reach) & (xp.gather(values, earlier) >= xp.gather(values, peak))
        return xp.where(better, earlier, peak), 2 * reach

    rounds = xp.at_most(age, age.shape[-1]).bit_length()
    peak, _ = xp.repeat(widen, (place + xp.zeros_like(age), xp.integer(1)), rounds)
    return Runs(xp.concat([apart, edge], axis=-1) & e.present, peak)
