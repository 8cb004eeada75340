"""What an estimator is given: an ordered sample, and the caller's choices."""

import copy
import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from xtail._backend import Array, Arrays, Backend
from xtail._kernels.faults import Faults
from xtail._kernels.ranks import Ranks
from xtail._kernels.sample import Sample

T = TypeVar("T")


class Settings(NamedTuple):
    """The choices that decide which code runs, or a shape. The others are arrays in `given`."""

    tau: float | None = None  # of the estimator of rho; None chooses between 0 and 1
    power: float | None = None  # 1 or 2 if the power is known to be that: both have closed forms
    c: float = 4.0  # of the Gardes-Girard estimator


class Tail(Sample):
    """A sample under estimation.

    Attributes:
        given: The caller's `rho`, `beta`, `order`, `power` and `mu`, where there are any.
        chosen: The values of those that the estimate used, for the result to report.
        faults: What went wrong for a whole row.
    """

    def __init__(
        self,
        xp: Backend,
        values: Array,
        n: Array | int,
        *,
        whole: bool,
        given: Arrays,
        settings: Settings,
    ) -> None:
        super().__init__(xp, values, n, whole=whole)
        self.given, self.settings = given, settings
        self.chosen: Arrays = {}
        self.faults = Faults(xp)
        self.memo: dict[object, object] = {}

    def scratch(self, **given: Array) -> "Tail":
        """A copy for a trial evaluation, which leaves no trace here. Compiled loops need that."""
        twin = copy.copy(self)
        twin.given, twin.chosen = self.given | given, {}
        twin.faults, twin.memo = Faults(self.xp), dict(self.memo)
        return twin

    def require_whole(self, purpose: str, otherwise: str = "") -> None:
        if not self.whole:
            raise ValueError(
                f"{purpose} needs the whole sample, but x holds only its top {self.width} values; "
                f"order all of it{otherwise}"
            )

    def log_fraction(self, k: Ranks) -> Array:
        """log(k / n)."""
        return self.xp.log(k.real / self.n)


def per_tail(function: Callable[[Tail], T]) -> Callable[[Tail], T]:
    """Compute `function` once for each sample."""

    @functools.wraps(function)
    def remembered(tail: Tail) -> T:
        if function not in tail.memo:
            tail.memo[function] = function(tail)
        return tail.memo[function]  # type: ignore[return-value]

    return remembered


def per_ranks(function: Callable[[Tail, Ranks], T]) -> Callable[[Tail, Ranks], T]:
    """Compute `function` once for each set of ranks."""

    @functools.wraps(function)
    def remembered(tail: Tail, k: Ranks) -> T:
        if function not in k.memo:
            k.memo[function] = function(tail, k)
        return k.memo[function]

    return remembered
