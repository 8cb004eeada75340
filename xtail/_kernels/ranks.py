"""The values of k at which an estimator is evaluated."""

from typing import Any

from xtail._backend import Array, Backend
from xtail._kernels.faults import Faults
from xtail._kernels.lazy import altered, lazy
from xtail._kernels.roots import count_above


class Ranks:
    """Ranks counted from 1 at the largest value: a `range`, or an integer array with three axes.

    A range is known before the data are, so reading a path at it is a slice and copies nothing.
    Whatever goes wrong at these ranks is recorded in `faults`.

    Where values have counts, a path has entries only at the ranks `stored`, and holds each until
    the next.
    """

    def __init__(
        self,
        xp: Backend,
        ranks: range | Array,
        faults: Faults | None = None,
        stored: Array | None = None,
    ) -> None:
        self.xp, self.stored = xp, stored
        self.faults = faults or Faults(xp)
        self.memo: dict[Any, Any] = {}
        self.span = ranks if isinstance(ranks, range) else None
        if self.span is None:
            self.integer = ranks

    @lazy
    def integer(self) -> Array:
        assert self.span is not None
        return self.xp.arange(self.span.start, self.span.stop)[None, None, :]

    @lazy
    def real(self) -> Array:
        if self.span is None:
            return self.xp.real(self.integer)
        return self.xp.arange(self.span.start, self.span.stop, real=True)[None, None, :]

    @lazy
    def log(self) -> Array:
        return self.xp.log(self.real)

    def pick(self, path: Array, offset: int = 0) -> Array:
        """Entry k + offset of `path`, whose first entry is for k = 1."""
        if self.span is not None and self.stored is None:
            return path[..., self.span.start - 1 + offset : self.span.stop - 1 + offset]
        return self.xp.gather(path, self.position(offset))

    def position(self, offset: int = 0) -> Array:
        """Where a path holds its entry k + offset."""
        if self.stored is None:
            return self.integer + (offset - 1)
        if offset not in self.memo:
            self.memo[offset] = count_above(self.xp, -self.stored, -self.integer - (offset + 1)) - 1
        return self.memo[offset]

    def moved(self, ranks: Array) -> "Ranks":
        """Other ranks that serve the same estimates, and so share their faults."""
        return Ranks(self.xp, self.xp.integer(ranks), self.faults, self.stored)

    def afresh(self) -> "Ranks":
        """The same ranks and faults, at which to read another sample of the same counts."""
        return altered(self, memo={})

    def scratch(self) -> "Ranks":
        """The same ranks, for a trial evaluation whose faults do not count."""
        return altered(self, faults=Faults(self.xp), memo=dict(self.memo))
