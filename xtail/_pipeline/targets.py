"""The questions that a method's quantile curve answers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from xtail._backend import Array
from xtail._estimators.method import Extrapolation, Fit, Index
from xtail._estimators.tail import Tail
from xtail._estimators.truncated import p_value
from xtail._intervals.asymptotic import bounds
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._pipeline.bound import within_bound
from xtail._status import Status


class Target(NamedTuple):
    """What is asked of a method."""

    fit: Callable[[Tail, Ranks, Array, Extrapolation, Index], Fit]
    in_data_units: bool
    steers_k: bool  # whether rules look at its path, and not at the index's


def _level(tail: Tail, k: Ranks, log_alpha: Array, method: Extrapolation, index: Index) -> Fit:
    return within_bound(tail, k, method(tail, k, log_alpha, index))


def _shortfall(tail: Tail, k: Ranks, log_alpha: Array, method: Extrapolation, index: Index) -> Fit:
    shortfall = _level(tail, k, log_alpha, method, index).shortfall
    assert shortfall is not None
    return shortfall()


def _endpoint(tail: Tail, k: Ranks, _: None, method: Extrapolation, index: Index) -> Fit:
    endpoint = _level(tail, k, tail.log_fraction(k), method, index).endpoint
    assert endpoint is not None
    return endpoint()


def _exceedance(tail: Tail, k: Ranks, threshold: Array, method: Extrapolation, index: Index) -> Fit:
    """The tail probability at which the quantile is the threshold. Its interval runs between the
    probabilities at which the two ends of the quantile's interval are."""
    xp, start = tail.xp, tail.log_fraction(k)
    first = method(tail, k, start, index)  # settles all that does not depend on the probability
    anchor = xp.constant(first.value)
    unit = xp.constant(xp.abs(tail.values[..., :1] - tail.at(k, 1)) / k.real)
    goal = xp.asinh((threshold - anchor) / unit)  # like a logarithm, but for either sign
    floor = math.log(xp.tiny)

    def crossing(guess: Array, side: int | None = None, confidence: float = 0.0) -> Any:
        def gap(log_alpha: Array) -> tuple[Array, None]:
            fit = _level(tail.scratch(), k.scratch(), xp.maximum(log_alpha, floor), method, index)
            level = fit.value if side is None else bounds(xp, fit, confidence)[side]
            # Where the curve is flat, as among ties, an equal level is not beyond the threshold.
            above = xp.asinh((level - anchor) / unit) - goal - xp.tiny
            # A curve that never reaches the threshold crosses it where probabilities underflow.
            return xp.where(log_alpha > floor, above, 1.0), None

        return solve(xp, gap, xp.zeros_like(goal) + xp.constant(guess), high=0.0)

    def probability(log_alpha: Array) -> Array:
        return xp.where(log_alpha > floor + 1, xp.exp(log_alpha), 0.0)

    log_alpha, found = crossing(start)
    k.faults.require(found, Status.NOT_CONVERGED)
    k.faults.require(log_alpha > floor + 1, Status.BEYOND_ENDPOINT)
    k.faults.require(log_alpha < -1e-4, Status.BELOW_TAIL)
    value = probability(log_alpha)

    def band(confidence: float) -> tuple[Array, Array]:
        bounds(xp, first, confidence)  # settles what the ends need, outside the searches
        inside = xp.where(value > 0, xp.minimum(log_alpha, start), start)
        (low, low_found), (high, high_found) = (crossing(inside, j, confidence) for j in (0, 1))
        low = xp.where(low_found, probability(low), 0.0)
        high = xp.where(high_found, probability(high), 1.0)
        return xp.minimum(low, value), xp.maximum(high, value)

    return Fit(value, method(tail, k, log_alpha, index).gamma, band=band)


def _truncation(tail: Tail, k: Ranks, _: None, method: Extrapolation, index: Index) -> Fit:
    return p_value(tail, k, index)


TRUNCATION = Target(_truncation, in_data_units=False, steers_k=False)
LEVEL = Target(_level, in_data_units=True, steers_k=True)
SHORTFALL = Target(_shortfall, in_data_units=True, steers_k=True)
ENDPOINT = Target(_endpoint, in_data_units=True, steers_k=False)
EXCEEDANCE = Target(_exceedance, in_data_units=False, steers_k=False)
