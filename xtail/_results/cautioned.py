"""Results that carry cautions, and those cautions in words."""

import math
from dataclasses import dataclass, field

import numpy as np

from xtail._backend import Array, Arrays, namespace
from xtail._backend.records import mapped
from xtail._caution import Caution
from xtail._results.base import OF_SAMPLE, Result, rebuildable
from xtail._results.exports import plain
from xtail._results.labels import Axis, bare, labels_of

_BY_CHANCE = 0.015  # about the share of sound samples that draw any one flag, at most


class Cautioned(Result):
    """A result with `cautions`."""

    cautions: Array
    evidence: Arrays | None

    def doubts(self) -> dict[Caution, str]:
        """The cause of each caution that is raised, with the suspect value where there is one.

        For a batch, it says how many samples are concerned, and describes the first.
        """
        result, axes = mapped(bare, self.compute()), labels_of(self).axes[: self.cautions.ndim]
        xp, size, found = namespace(result.cautions), math.prod(result.cautions.shape), {}
        cautions = xp.reshape(result.cautions, (-1,))
        for flag in Caution:
            raised = xp.integer(cautions & int(flag) != 0)
            if count := int(xp.sum(raised)):
                first = int(xp.argmax(raised))
                share = _share(count, first, axes) if size > 1 else ""
                found[flag] = share + result._cause(flag, first)
        return found

    def caution_text(self) -> str:
        """Each caution's cause and remedy, as the `DataWarning` gives them; empty if none."""
        doubts = self.doubts().items()
        return ". ".join(f"{cause}; {flag.remedy} ({flag.name})" for flag, cause in doubts)

    def _cause(self, flag: Caution, row: int) -> str:
        if self.evidence is None or flag not in Caution.ISOLATED | Caution.CAPPED:
            return flag.cause
        figures = (self.evidence[name] for name in ("extreme", "count", "next"))
        largest, count, following = (float(namespace(x).reshape(x, (-1,))[row]) for x in figures)
        extreme, rest = _as_typed(largest), _as_typed(following)
        if flag is Caution.CAPPED:
            return (
                f"the most extreme value, {extreme}, occurs {count:,.0f} times, "
                "as if the data were capped there"
            )
        suspects = f"the most extreme value, {extreme}, lies"
        if count > 1:
            suspects = f"{count:,.0f} values, of which the most extreme is {extreme}, lie"
        return f"{suspects} far beyond the rest, which end at {rest}"


def _as_typed(value: float) -> str:
    """With no separators, so that it can be searched for in the data."""
    return f"{value + 0.0:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value + 0.0:.7g}"


def _share(count: int, first: int, axes: tuple[Axis, ...]) -> str:
    shape = [axis.size for axis in axes]
    labels = (x.values()[i] for x, i in zip(axes, np.unravel_index(first, shape), strict=True))
    size, index = math.prod(shape), ", ".join(repr(plain(label)) for label in labels)
    chance = ", a share that chance can give" if count <= _BY_CHANCE * size else ""
    return f"{count:,} of {size:,} samples{chance}, first at [{index}]: "


@rebuildable()
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnosis(Cautioned):
    """What `diagnose` found in each sample. Its arrays have the shape of the batch.

    Attributes:
        cautions: 0, or a sum of `Caution` flags.
        evidence: The most "extreme" value, the "count" of the values that are isolated or that
            equal it, and the "next" value after those.
        status: 0 for each sample that could be checked, and otherwise a code of `Status`.
    """

    cautions: Array = field(metadata=OF_SAMPLE)
    evidence: Arrays | None = field(metadata=OF_SAMPLE, repr=False)
    status: Array = field(metadata=OF_SAMPLE)

    def explain(self) -> str:
        """Each failure and each caution, with its remedy; empty if there is none."""
        return ". ".join(filter(None, (super().explain(), self.caution_text())))
