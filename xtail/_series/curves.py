"""Each method's return levels, as a curve against the reach: about the logarithm of the period."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._estimators.auto import AUTO, AUTO_INDEX
from xtail._estimators.method import Fit
from xtail._estimators.tail import Tail
from xtail._intervals.asymptotic import bounds
from xtail._intervals.excesses import ExcessFit, with_the_rate
from xtail._intervals.profile import Ends, LikelihoodFit
from xtail._kernels.densities import reduced
from xtail._kernels.faults import Faults
from xtail._kernels.functions import box_cox, normal_quantile
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._series.gev import MaximaFit, from_moments, weighted_moments
from xtail._status import Status

LOWEST_REACH = -3.5  # a maximum lies below this level with a chance of 4e-15


class Curve(NamedTuple):
    """Levels in the data's units. Whatever goes wrong is recorded in the faults it was made with.

    Attributes:
        level, reach: Each is the other's inverse; a reach is infinite outside the support.
        level_ends, reach_ends: Their intervals, at a confidence.
        facts: What else the fit has to report, by the result's names.
        errors: The same, for a call that asks for an interval.
    """

    gamma: Array
    level: Callable[[Array], Array]
    reach: Callable[[Array], Array]
    level_ends: Callable[[Array, float], Ends]
    reach_ends: Callable[[Array, float], Ends]
    facts: Arrays
    errors: Callable[[], Arrays] = dict


def gev(maxima: Tail, faults: Faults, profile: bool) -> Curve:
    fit = MaximaFit(maxima)
    curve = _of_likelihood(fit, fit.origin, fit.unit, maxima.n, faults, profile, LOWEST_REACH)
    return curve._replace(facts=curve.facts | {"location": fit.origin + fit.unit * fit.location})


def gpd(
    xp: Backend, peaks: Array, count: Array, threshold: Array, faults: Faults, profile: bool
) -> Curve:
    """Of the first `count` of the descending `peaks`."""
    present = xp.arange(0, peaks.shape[-1]) < count
    excess = xp.fill(peaks - threshold, present, 0.0)
    unit = xp.constant(xp.gather(excess, count // 2)) / math.log(2)
    unit = xp.fill(unit, (unit > 0) & (unit < xp.inf), 1.0)
    fit = ExcessFit(xp, excess / unit, xp.real(present), xp.zeros_like(unit) + 0.1)
    curve = _of_likelihood(fit, threshold, unit, size := xp.real(count), faults, profile, 1e-3)

    def level_ends(reach: Array, confidence: float) -> Ends:
        ends = curve.level_ends(reach, confidence)
        return with_the_rate(xp, ends, curve.level, reach, size, confidence)

    def reach_ends(level: Array, confidence: float) -> Ends:
        ends = curve.reach_ends(level, confidence)
        return with_the_rate(xp, ends, xp.positive, curve.reach(level), size, confidence)

    return curve._replace(level_ends=level_ends, reach_ends=reach_ends)


def _of_likelihood(
    fit: LikelihoodFit,
    origin: Array,
    unit: Array,
    count: Array,
    faults: Faults,
    profile: bool,
    lowest: float,
) -> Curve:
    xp = fit.xp
    faults.require(fit.found, Status.NO_MAXIMUM)

    def level_ends(reach: Array, confidence: float) -> Ends:
        if profile:
            low, high = fit.level_ends(reach, confidence)
        else:
            level, margin = fit.level(reach), normal_quantile(confidence) * fit.level_error(reach)
            low, high = level - margin, level + margin
        return origin + unit * low, origin + unit * high

    def reach(level: Array) -> Array:
        return fit.reach((level - origin) / unit)

    def reach_ends(level: Array, confidence: float) -> Ends:
        if profile:
            return fit.reach_ends((level - origin) / unit, confidence, lowest)
        return _crossings(
            xp, lambda r: level_ends(r, confidence), level, reach(level), unit, lowest
        )

    def errors() -> Arrays:
        names = ("location", "scale", "index")[-fit.point.shape[-1] :]
        units = (unit, unit * fit.scale, 1.0)[-len(names) :]
        return {
            f"{name}_error": size * xp.sqrt(fit.covariance[..., j, j : j + 1])
            for j, (name, size) in enumerate(zip(names, units, strict=True))
        }

    def level(reach: Array) -> Array:
        return origin + unit * fit.level(reach)

    facts = {"scale": unit * fit.scale, "log_likelihood": -fit.minimum - count * xp.log(unit)}
    return Curve(fit.gamma, level, reach, level_ends, reach_ends, facts, errors)


def gev_pwm(maxima: Tail, faults: Faults, profile: bool = False) -> Curve:
    """Its interval is the jackknife's, on a scale that is logarithmic far from the location."""
    xp, largest = maxima.xp, maxima.xp.constant(maxima.values[..., :1])
    law, exists = from_moments(xp, *weighted_moments(maxima))
    faults.require(exists, Status.TIES)
    origin, unit = law.location, law.scale
    present = maxima.weights()
    without_each = functools.cache(
        lambda: from_moments(xp, *weighted_moments(maxima, leave_one_out=True))
    )

    def level(reach: Array) -> Array:
        return largest + law.location + law.scale * box_cox(xp, law.gamma, reach)

    def reach(level: Array) -> Array:
        z = (level - largest - law.location) / law.scale
        return reduced(xp, z, law.gamma)

    def level_ends(reach: Array, confidence: float) -> Ends:
        (location, scale, gamma), usable = without_each()
        centre = xp.asinh((level(reach) - largest - origin) / unit)
        each = xp.asinh((location + scale * box_cox(xp, gamma, reach) - origin) / unit) - centre
        each = xp.where(usable if present is None else usable & (present > 0), each, 0.0)
        squares = xp.dot(each, each) - xp.total(each) ** 2 / maxima.n
        margin = normal_quantile(confidence) * xp.sqrt(squares * (1 - 1 / maxima.n))
        low, high = (largest + origin + unit * xp.sinh(centre + x) for x in (-margin, margin))
        return low, high

    def reach_ends(level: Array, confidence: float) -> Ends:
        return _crossings(xp, lambda r: level_ends(r, confidence), level, reach(level), unit)

    facts = {"location": largest + law.location, "scale": law.scale}
    return Curve(law.gamma, level, reach, level_ends, reach_ends, facts)


def auto(sample: Tail, faults: Faults, profile: bool = False) -> Curve:
    """The default of `extreme_quantile`, for maxima that are about independent."""
    xp = sample.xp
    assert AUTO_INDEX.best_k
    k = Ranks(xp, xp.integer(AUTO_INDEX.best_k(sample)), faults)
    first = AUTO(sample, k.scratch(), sample.log_fraction(k), AUTO_INDEX)
    unit = xp.constant(xp.abs(sample.values[..., :1] - sample.at(k, 1)) / k.real)

    def fit(reach: Array, k: Ranks) -> Fit:
        return AUTO(sample, k, log_chance(xp, reach), AUTO_INDEX)

    def level_ends(reach: Array, confidence: float) -> Ends:
        return bounds(xp, fit(reach, k.scratch()), confidence)

    def reach(level: Array) -> Array:
        guess = xp.log(sample.n)
        (found,) = _crossings(xp, lambda r: (fit(r, k.scratch()).value,), level, guess, unit)
        fit(xp.clip(xp.constant(found), LOWEST_REACH, 50.0), k)  # for its faults
        return found

    def reach_ends(level: Array, confidence: float) -> Ends:
        guess = xp.log(sample.n)
        return _crossings(xp, lambda r: level_ends(r, confidence), level, guess, unit)

    facts = {"k": k.integer}
    return Curve(first.gamma, lambda r: fit(r, k).value, reach, level_ends, reach_ends, facts)


def reach_of(xp: Backend, chance: Array) -> Array:
    """The reach of the level that a maximum exceeds with this chance: Gumbel's variate."""
    return -xp.log(-xp.log1p(-chance))


def log_chance(xp: Backend, reach: Array) -> Array:
    """The logarithm of the inverse of `reach_of`."""
    near = xp.minimum(reach, 30.0)
    return xp.log(-xp.expm1(-xp.exp(-near))) + (near - reach)


def _crossings(
    xp: Backend,
    curves: Callable[[Array], tuple[Array, ...]],
    level: Array,
    guess: Array,
    unit: Array,
    lowest: float = LOWEST_REACH,
) -> tuple[Array, ...]:
    """The reaches at which rising curves pass `level`, the last curve's first. They are infinite
    for a curve that does not."""
    far = -math.log(xp.tiny) / 2
    guess = xp.constant(xp.clip(guess, 1.0, 12.0) + xp.zeros_like(level * unit))
    count = len(curves(guess))  # which also settles, outside the searches, what the curves share

    def crossing(j: int) -> Array:
        def gap(reach: Array) -> tuple[Array, None]:
            value = xp.asinh((level - curves(xp.clip(reach, lowest, far))[j]) / unit) + xp.tiny
            value = xp.where(xp.isnan(value) & (reach > 12), 1.0, xp.clip(value, -1e3, 1e3))
            none = ((reach >= far) & (value > 0)) | ((reach <= lowest) & (value < 0))
            return xp.where(none, 0.0, value), None

        reach, found = solve(xp, gap, guess)
        reach = xp.where(reach >= far, xp.inf, xp.where(reach <= lowest, -xp.inf, reach))
        return xp.where(found, reach, xp.nan)

    return tuple(crossing(j) for j in reversed(range(count)))
