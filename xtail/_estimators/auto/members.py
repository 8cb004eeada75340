"""The estimators in the blend, each reduced to three numbers that can be averaged.

Those are the level, scale and index of the generalised Pareto curve through its quantiles at the
pivot, about the tenth largest value, and at two probabilities beyond it.
"""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.gpd import gpd_quantile
from xtail._estimators.hill import corrected_hill, hill
from xtail._estimators.method import Extrapolation, Index, Range
from xtail._estimators.pareto_tail import log_distance
from xtail._estimators.pickands import gardes_girard
from xtail._estimators.second_order import amse_k, second_order
from xtail._estimators.tail import Settings, Tail
from xtail._estimators.weibull import weibull
from xtail._estimators.weissman import corrected_weissman, weissman
from xtail._kernels.functions import box_cox, log_exprel
from xtail._kernels.moments import mean_over_next
from xtail._kernels.ranks import Ranks
from xtail._status import Status

FEWEST = 20  # values in a sample
_FEWEST_POSITIVE = 16  # for the members that take logarithms
_PIVOT = 10
_STEP = 2.0  # between the three probabilities, in their logarithm
_LADDER = (1.0, 0.75, 0.5, 0.25, 0.0)  # the ranks run geometrically from half the sample to 25

Curve = Callable[[Tail, Ranks, Array], Array]


class Frame(NamedTuple):
    """The pivot's rank, and a location and a scale of the sample there."""

    rank: Array
    origin: Array
    unit: Array


class Members(NamedTuple):
    """One entry along the last axis for each member, in the units of the frame."""

    level: Array  # its asinh, which keeps a wild member from swamping an average
    log_scale: Array
    gamma: Array
    valid: Array
    log_k: Array


class Survey(NamedTuple):
    frame: Frame
    members: Members
    names: list[str]  # of each member
    second: tuple[Array, Array]  # rho and the size of the second-order term, or 0 if unknown


def survey(tail: Tail) -> Survey:
    """Fit every member to every row."""
    xp, frame = tail.xp, _frame(tail)
    tail.require_whole('method="auto"', ", or name a method")
    log_alpha = xp.log(xp.real(frame.rank) / tail.n) - _STEP * xp.real([[[0.0], [1.0], [2.0]]])
    any_sign, (positive, usable) = _copy(tail, tail.values), _positive_part(tail)
    ladder = Ranks(xp, _ladder(xp, tail.size))
    longer = Ranks(xp, side_by_side(xp, _ladder(xp, positive.positives), *_more(positive)))

    parts, names = [], []
    for name, (curve, valid_ranks) in _CURVES.items():
        sample, k = (positive, longer) if valid_ranks.positive else (any_sign, ladder)
        k = Ranks(xp, k.integer)
        valid_ranks.check(sample, k)
        if valid_ranks.positive:
            k.faults.require(usable, Status.NOT_POSITIVE)
        parts.append(_reduced(xp, frame, k, curve(sample, k, log_alpha)))
        names += [name] * k.integer.shape[-1]
    members = Members(*(side_by_side(xp, *field) for field in zip(*parts, strict=True)))
    second = second_order(positive)
    known = usable & (positive.faults.codes() == 0)
    rho, size = (xp.where(known, x, 0.0) for x in (second.rho, second.size))
    return Survey(frame, members, names, (rho, size))


def _of_method(method: Extrapolation, index: Index) -> tuple[Curve, Range]:
    valid = index.range(Settings()).within(method.ranks)
    return lambda tail, k, log_alpha: method(tail, k, log_alpha, index).value, valid


def _exponential(tail: Tail, k: Ranks, log_alpha: Array) -> Array:
    """The generalised Pareto fit with its index held at 0."""
    mean_excess = mean_over_next(tail.xp, tail.values, k)
    return tail.at(k, 1) + mean_excess * log_distance(tail, k, log_alpha)


def _through_maximum(tail: Tail, k: Ranks, log_alpha: Array) -> Array:
    """The curve of the Gardes-Girard index through Y(k) and Y(1). It serves below -1 too."""
    xp, gamma = tail.xp, gardes_girard(tail, k)
    share = box_cox(xp, gamma, log_distance(tail, k, log_alpha)) / box_cox(xp, gamma, k.log)
    return tail.at(k) + (tail.values[..., :1] - tail.at(k)) * share


_CURVES: dict[str, tuple[Curve, Range]] = {
    "gpd": _of_method(gpd_quantile, gpd_quantile.index),
    "gardes_girard": (_through_maximum, gardes_girard.range(Settings())),
    "exponential": (_exponential, Range(positive=False)),
    "weibull": _of_method(weibull, weibull.index),
    "weissman": _of_method(weissman, hill),
    "corrected_hill": _of_method(weissman, corrected_hill),
    "corrected_weissman": _of_method(corrected_weissman, corrected_hill),
}


def _frame(tail: Tail) -> Frame:
    xp, values = tail.xp, tail.values
    rank = xp.clip(tail.size // 8, 1, _PIVOT)
    inner, origin, outer = (xp.gather(values, i) for i in (rank // 2, rank, 4 * rank - 1))
    tail.faults.require(values[..., :1] > origin, Status.TIES)
    unit = xp.where(inner > outer, inner - outer, values[..., :1] - outer) / 2
    return Frame(rank, origin, xp.where(unit > 0, unit, 1.0))


def _copy(tail: Tail, values: Array) -> Tail:
    """A sample whose faults are a member's own, and which ignores the caller's parameters."""
    n = tail.n if tail.ragged else tail.width
    return Tail(tail.xp, values, n, whole=True)


def _positive_part(tail: Tail) -> tuple[Tail, Array]:
    """The sample for the members that take logarithms, and where they can use it. Elsewhere it is
    a harmless one, so that no NaN reaches the gradient."""
    usable = tail.positives >= _FEWEST_POSITIVE
    return _copy(tail, tail.xp.fill(tail.values, usable, tail.ranks().real ** -0.5)), usable


def _ladder(xp: Backend, size: Array) -> Array:
    half = xp.maximum(xp.real(size) / 2, 8.0)
    least = xp.clip(half / 2, 8.0, 25.0)
    return xp.integer(least * (half / least) ** xp.real(_LADDER) + 0.01)


def _more(tail: Tail) -> tuple[Array, Array]:
    """Two more ranks for the heavy-tail members: the amse k, and nearly all of the sample."""
    xp, high = tail.xp, tail.xp.real(tail.positives - 1)
    best = xp.constant(amse_k(tail))
    best = xp.clip(xp.fill(best, ~xp.isnan(best), 0.0), 4.0, high)
    return xp.integer(best), 9 * tail.positives // 10


def side_by_side(xp: Backend, *arrays: Array) -> Array:
    """Joined along the last axis, though some may have one row for all."""
    rows = min(x.shape[0] for x in arrays) and max(x.shape[0] for x in arrays)
    return xp.concat([xp.stretch(x, 0, rows) for x in arrays], axis=-1)


def _reduced(xp: Backend, frame: Frame, k: Ranks, quantiles: Array) -> Members:
    z = (quantiles - frame.origin) / frame.unit
    level, near, far = z[:, :1, :], z[:, 1:2, :] - z[:, :1, :], z[:, 2:, :] - z[:, 1:2, :]
    valid = (k.faults.codes() == 0) & (near > 0) & (far > 0) & (far < xp.inf)
    near, far = xp.where(valid, near, 1.0), xp.where(valid, far, 1.0)
    gamma = xp.log(far / near) / _STEP
    log_scale = xp.log(near / _STEP) - log_exprel(xp, gamma * _STEP)[0]
    return Members(xp.asinh(xp.where(valid, level, 0.0)), log_scale, gamma, valid, k.log)
