"""A known limit on the tail's side. The default fits with it; here every method is held to it."""

from collections.abc import Callable

from xtail._backend import Array
from xtail._estimators.method import Fit
from xtail._estimators.tail import Tail
from xtail._intervals.asymptotic import bounds
from xtail._kernels.ranks import Ranks
from xtail._status import Status


def within_bound(tail: Tail, k: Ranks, fit: Fit) -> Fit:
    """The fit, with its level, shortfall, endpoint and their intervals cut off at the bound."""
    xp, bound = tail.xp, tail.given.bound
    if bound is None:
        return fit

    def band(confidence: float) -> tuple[Array, Array]:
        low, high = bounds(xp, fit, confidence)
        return xp.minimum(low, bound), xp.minimum(high, bound)

    def held(derive: Callable[[], Fit] | None) -> Callable[[], Fit] | None:
        def derived() -> Fit:
            assert derive
            found = derive()
            k.faults.waive(Status.UNBOUNDED)
            return within_bound(tail, k, found)

        return derive and derived

    value = xp.minimum(fit.value, bound)
    return Fit(
        value, fit.gamma, band=band, shortfall=held(fit.shortfall), endpoint=held(fit.endpoint)
    )
