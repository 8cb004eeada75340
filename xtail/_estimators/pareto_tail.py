"""What the heavy-tail extrapolations share: a positive index, a variance and a shortfall."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from xtail._backend import Array
from xtail._estimators.method import Fit, Index
from xtail._estimators.tail import Error, Tail
from xtail._kernels.ranks import Ranks
from xtail._status import Status


def log_distance(tail: Tail, k: Ranks, log_alpha: Array) -> Array:
    """log d, where d = k / (n alpha) is how far the estimate reaches beyond its anchor."""
    return tail.log_fraction(k) - log_alpha


def positive_index(tail: Tail, k: Ranks, index: Index) -> Array:
    gamma = index(tail, k)
    return k.faults.guard(gamma, ~(gamma <= 0), Status.NOT_HEAVY, 0.25)


def with_mean(k: Ranks, gamma: Array) -> Array:
    """`gamma`, where the tail has a mean."""
    return k.faults.guard(gamma, ~(gamma >= 1), Status.NO_MOMENT, 0.25)


def correction(k: Ranks, factor: Array) -> Array:
    """A bias-correcting factor, where it is positive."""
    return k.faults.guard(factor, ~(factor <= 0), Status.CORRECTION, 1.0)


@dataclass(frozen=True)
class ParetoTail:
    """An estimate of the form anchor * exp(slope * gamma), with what its error is made of."""

    tail: Tail
    k: Ranks
    index: Index
    gamma: Array
    slope: Array
    index_k: Ranks | None = None  # the ranks behind gamma, if they are not the anchor's
    anchor_variance: Callable[[], Array] | None = None  # over gamma^2 / k, if it is not 1

    def fit(self, value: Array, excess: Callable[[Array], Array] | None = None) -> Fit:
        """`excess(gamma)` is the second-order part of the shortfall over the quantile."""

        def shortfall() -> Fit:
            gamma = with_mean(self.k, self.gamma)
            ratio = correction(self.k, 1 + excess(gamma)) if excess else 1.0
            steeper = replace(self, slope=self.slope + 1 / (1 - gamma))
            return steeper.fit(value * ratio / (1 - gamma))

        return Fit(value, self.gamma, self.variance, unit=value, shortfall=shortfall)

    def variance(self) -> Array:
        # The anchor's term vanishes in the limit, but not at the distances met in practice.
        tail, k, gamma = self.tail, self.k, self.gamma
        of_index = self.index.variance(tail, self.index_k or k, gamma)
        if self.index_k:
            of_index = of_index * (k.real / self.index_k.real)
        anchor = gamma * tail.xp.sqrt(self.anchor_variance()) if self.anchor_variance else gamma
        return tail.variance(k, Error(self.slope**2 * of_index, self.slope * gamma, anchor))
