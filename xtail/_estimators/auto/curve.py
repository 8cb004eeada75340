"""A quantile curve from the pivot outwards, in generalised Pareto pieces that join smoothly.

Its argument is log d, where d is the tail probability at the pivot over the one asked for. An
index for each piece lets it follow a tail that tapers, or nears its limit slowly.
"""

from typing import NamedTuple

from xtail._backend import Array, Backend
from xtail._kernels.functions import box_cox

_LENGTHS = 2.3, 3.0  # of all pieces but the last: from a pivot of 10, to the ranks 1 and 1/20


class Curve(NamedTuple):
    level: Array
    scale: Array  # the slope at the pivot
    gammas: tuple[Array, ...]  # the last is the tail index

    def at(self, xp: Backend, log_d: Array) -> Array:
        return self._walk(xp, log_d)[0]

    def mean_beyond(self, xp: Backend, log_d: Array) -> Array:
        """The mean of the levels beyond `log_d`; infinite where the tail index is 1 or more."""
        finite = self.gammas[-1] < 1
        safe = self._replace(gammas=(*self.gammas[:-1], xp.where(finite, self.gammas[-1], 0.0)))
        total, slope, start = *safe._walk(xp, log_d), 0.0
        for gamma, length in zip(safe.gammas, _LENGTHS, strict=False):
            start += length
            left = xp.clip(start - log_d, 0.0, length)
            total, slope = (
                total + slope * box_cox(xp, gamma - 1, left),
                slope * xp.exp((gamma - 1) * left),
            )
        return xp.where(finite, total + slope / (1 - safe.gammas[-1]), xp.inf)

    def end(self, xp: Backend) -> Array:
        gamma, (level, slope) = self.gammas[-1], self.last_joint(xp)
        return xp.where(gamma < 0, level - slope / xp.where(gamma < 0, gamma, -1.0), xp.inf)

    def last_joint(self, xp: Backend) -> tuple[Array, Array]:
        """The level and the slope at which the last piece starts."""
        return self.through(xp, _LENGTHS)

    def through(self, xp: Backend, steps: tuple[Array, ...]) -> tuple[Array, Array]:
        """The level and the slope after a step of that length on each piece."""
        level, slope = self.level, self.scale
        for gamma, step in zip(self.gammas, steps, strict=False):
            level, slope = level + slope * box_cox(xp, gamma, step), slope * xp.exp(gamma * step)
        return level, slope

    def _walk(self, xp: Backend, log_d: Array) -> tuple[Array, Array]:
        steps = []
        for length in _LENGTHS:
            steps.append(xp.where(log_d < length, log_d, length))
            log_d = log_d - steps[-1]
        return self.through(xp, (*steps, log_d))
