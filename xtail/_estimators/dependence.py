"""How often two variables are extreme together (Coles, Heffernan and Tawn, 1999; Ledford and Tawn,
1996). Only their ranks are read."""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._estimators.method import Fit
from xtail._kernels.faults import Faults
from xtail._kernels.functions import normal_quantile
from xtail._kernels.moments import previous
from xtail._status import Status

METHODS = "chi", "chi_bar", "chi_log", "eta"


class Ranked(NamedTuple):
    """Each value's place in its sample, counted from the smallest; -1 where it is missing."""

    below: Array  # how many values are smaller
    middle: Array  # its rank, averaged over its ties


def ranked(xp: Backend, x: Array) -> Ranked:
    x = xp.constant(x)
    order = xp.integer(xp.sorting_order(x))
    rising, place, back = (
        xp.gather(x, order),
        xp.arange(0, x.shape[-1]),
        xp.sorting_order(xp.real(order)),
    )

    def before_its_ties(y: Array) -> Array:
        return xp.cummax(xp.where(y != previous(xp, y), place, 0))

    below = before_its_ties(rising)
    up_to = x.shape[-1] - xp.flip(before_its_ties(xp.flip(rising, axis=-1)), axis=-1)
    places = xp.real(below), xp.real(below + up_to + 1) / 2
    return Ranked(*(xp.where(xp.isnan(x), -1.0, xp.gather(y, xp.integer(back))) for y in places))


def dependence(
    xp: Backend, method: str, both: Ranked, n: Array, level: Array, faults: Faults
) -> tuple[Fit, Array]:
    """The estimate from the smaller of each pair's places, with eta for its index; and how many
    pairs are extreme."""
    beyond = 1 - level
    faults.require((n * beyond >= 1 - 4 * xp.eps) & (n * level >= 1), Status.TOO_FEW)
    if method == "eta":
        excesses = xp.log(beyond * (n + 1) / (n + 1 - both.middle))
        count = xp.count(extreme := both.middle / (n + 1) > level)
        m = faults.guard(xp.real(count), count > 0, Status.FEW_EXTREMES, 1.0)
        eta = xp.total(xp.where(extreme, excesses, 0.0)) / m
        return Fit(eta, eta, lambda: 1 / m, unit=eta), count
    if method == "chi_log":  # which is given the larger of the ranks instead
        neither = xp.real(xp.count((both.middle > 0) & (both.middle / (n + 1) < level))) / n
        joint = xp.clip(neither - 1 + 2 * beyond, 0.0, beyond)
        value = 2 - xp.log(neither) / xp.log(level)
    else:
        joint = xp.real(xp.count(both.below >= xp.floor(n * level))) / n

    def measure(joint: Array, method: str = method) -> Array:
        if method == "chi":
            return joint / beyond
        if method == "chi_bar":
            return 2 * xp.log(beyond) / xp.log(joint) - 1
        return 2 - xp.log(xp.maximum(joint + 1 - 2 * beyond, 0.0)) / xp.log(level)

    if method != "chi_log":
        value = measure(joint)

    def band(confidence: float) -> tuple[Array, Array]:
        """Wilson's. With the margins fixed by their ranks, chi has 1 - chi / 2 times the variance
        of a share."""
        chi, z = xp.minimum(joint / beyond, 1.0), normal_quantile(confidence)
        size = n * beyond / (1 - chi / 2)
        reach = z * xp.sqrt(chi * (1 - chi) * size + z * z / 4)
        low, high = ((chi * size + z * z / 2 + x) / (size + z * z) for x in (-reach, reach))
        low, high = measure(xp.maximum(low, 0.0) * beyond), measure(high * beyond)
        return xp.minimum(low, value), xp.maximum(high, value)

    return Fit(value, (measure(joint, "chi_bar") + 1) / 2, band=band), xp.integer(
        xp.round(joint * n)
    )
