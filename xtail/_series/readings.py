"""Read a curve at some periods, or at some levels. Each gives an estimate and its two ends."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._intervals.profile import from_ends
from xtail._kernels.faults import Faults
from xtail._series.curves import Curve, log_chance, reach_of
from xtail._status import Status


class OfMaxima(NamedTuple):
    """Periods, counted in units of which exp(`shift`) make a block, as reaches and back."""

    xp: Backend
    shift: Array

    def reach(self, period: Array) -> Array:
        return reach_of(self.xp, 1 / period) - self.shift

    def period(self, reach: Array) -> Array:
        xp, shift = self
        return from_ends(xp, lambda r: xp.exp(-log_chance(xp, r + shift)), reach, 1.0)

    def require(self, reach: Array, faults: Faults) -> None:
        """Every reach has a level."""


class OfPeaks(NamedTuple):
    """The same, where a peak comes once in exp(`shift`) values."""

    xp: Backend
    shift: Array

    def reach(self, period: Array) -> Array:
        return self.xp.log(period) - self.shift

    def period(self, reach: Array) -> Array:
        xp, shift = self
        return from_ends(xp, lambda r: xp.exp(r + shift), reach, 0.0)

    def require(self, reach: Array, faults: Faults) -> None:
        faults.require(~(reach < 0), Status.BELOW_TAIL)


def levels(
    curve: Curve,
    scale: OfMaxima | OfPeaks,
    period: Array,
    faults: Faults,
    bound: Array | None,
    confidence: float | None,
) -> tuple[Array, Array | None, Array | None]:
    xp, reach = faults.xp, scale.reach(period)
    scale.require(reach, faults)
    value, low, high = curve.level(reach), None, None
    faults.require(xp.isfinite(value), Status.NOT_FINITE)
    if confidence:
        low, high = _or_unbounded(xp, *curve.level_ends(reach, confidence))
    if bound is None:
        return value, low, high
    return mapped(lambda x: xp.minimum(x, bound), (value, low, high))


def periods(
    curve: Curve,
    scale: OfMaxima | OfPeaks,
    level: Array,
    faults: Faults,
    bound: Array | None,
    confidence: float | None,
) -> tuple[Array, Array | None, Array | None]:
    xp, reach, low, high = faults.xp, curve.reach(level), None, None
    scale.require(reach, faults)
    faults.require(~xp.isnan(reach), Status.NOT_CONVERGED)
    if confidence:
        low, high = _or_unbounded(xp, *curve.reach_ends(level, confidence))
        low, high = xp.minimum(low, reach), xp.maximum(high, reach)
    reaches = reach, low, high
    if bound is not None:
        reaches = mapped(lambda x: xp.where(level < bound, x, xp.inf), reaches)
    found = mapped(scale.period, reaches)
    faults.require(found[0] != xp.inf, Status.BEYOND_ENDPOINT)
    return found


def _or_unbounded(xp: Backend, low: Array, high: Array) -> tuple[Array, Array]:
    return xp.fill(low, ~xp.isnan(low), -xp.inf), xp.fill(high, ~xp.isnan(high), xp.inf)
