"""Cumulative moments along a path, arranged so that no large terms cancel."""

import math
from collections.abc import Callable, Sequence

from xtail._backend import Array, Backend
from xtail._kernels.ranks import Ranks


def previous(xp: Backend, path: Array, first: Array | float = 0.0) -> Array:
    """`path` moved one place later, with `first` in front."""
    return xp.concat([xp.zeros_like(path[..., :1]) + first, path[..., :-1]], axis=-1)


def excess_sums(xp: Backend, gaps: Array, k: Array, before: Sequence[Array | float]) -> list[Array]:
    """The sums over i <= k of (z(i) - z(k + 1))^j, for j = 1 ... len(before).

    `gaps` is z(k) - z(k + 1) at consecutive k, and `before` holds the sums at the k before the
    first. Lowering the threshold by one gap adds a binomial expansion with positive terms.
    """
    earlier, sums = [k], []
    for power, start in enumerate(before, 1):
        growth = k * gaps
        for j in range(1, power):
            growth = (growth + math.comb(power, j) * earlier[j]) * gaps
        sums.append(xp.cumsum(growth) + start)
        if power < len(before):
            earlier.append(previous(xp, sums[-1], start))
    return sums


def long_sums(
    xp: Backend, terms: Callable[[Ranks], tuple[Array, ...]], length: int, *, cheap: bool = False
) -> tuple[Array, ...]:
    """Add up the sums that `terms` forms over stretches of the ranks 1 ... length.

    `cheap` terms take less time than handing them to a thread does.
    """
    stretches = [range(i.start + 1, i.stop + 1) for i in xp.spans(length)]
    if len(stretches) == 1:
        return terms(Ranks(xp, stretches[0]))
    parts = (map if cheap else xp.map)(lambda span: terms(Ranks(xp, span)), stretches)
    return tuple(sum(rest, first) for first, *rest in zip(*parts, strict=True))
