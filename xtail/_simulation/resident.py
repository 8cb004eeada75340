"""Summaries that stay on an accelerator: `tally`'s twins, with no branch on a value."""

from dataclasses import replace
from typing import Any

import numpy as np

from xtail._backend import Array, Arrays, Backend, to_host
from xtail._backend.records import mapped
from xtail._simulation.moments import Moments, careful_moments, merged
from xtail._simulation.sketch import DeviceSketch
from xtail._simulation.tally import CODES, Part, Tally
from xtail._status import Status


def summarise(xp: Backend, fields: Arrays, truth: Array | None, wanted: int) -> Part:
    """Reduce a block, and pass on the values of its first `wanted` rows.

    The cells, which have nothing to do with one another, are the rows of `Backend.run`. So each
    counts the causes of its own failures.
    """
    rows = len(fields["value"])
    cells = {name: xp.matrix_transpose(xp.reshape(x, (rows, -1))) for name, x in fields.items()}
    arrays = (cells.pop("value"), truth), cells
    part = xp.run(_reduced, wanted > 0, *arrays, cost=_codes() * rows)
    if part.values is None:
        return part
    return part._replace(values=xp.matrix_transpose(part.values[:, :wanted]))


def on_host(part: Part) -> Part:
    part = mapped(to_host, part)
    return part._replace(counts=_pooled(part.counts))


class DeviceTally:
    """A `Tally` while it is on a device. Values that are all to be kept go to the host at once."""

    def __init__(self, xp: Backend, tally: Tally, keep: bool) -> None:
        self.xp, self.start, self.first_k = xp, tally, tally.first_k
        self.moments = Moments(
            *(xp.array(x, xp.dtype if x.dtype.kind == "f" else xp.int64) for x in tally.moments)
        )
        self.counts: Arrays = {}  # since the start
        self.sketch: Any = tally.sketch
        if tally.sketch and not keep:
            self.sketch = DeviceSketch(xp, tally.sketch)

    def add(self, part: Part) -> None:
        counts = self.counts or {name: self.xp.zeros_like(x) for name, x in part.counts.items()}
        self.moments, self.counts = self.xp.run(
            _added, None, self.moments, part.moments, counts, part.counts, cost=_codes()
        )
        if self.first_k is None:
            self.first_k = part.first_k
        if self.sketch and part.values is not None:
            self.sketch.add(part.values if self._resident else to_host(part.values))

    def on_host(self) -> Tally:
        earlier, counts = self.start.counts, _pooled(mapped(to_host, self.counts))
        return replace(
            self.start,
            moments=mapped(to_host, self.moments),
            counts=earlier | {name: x + earlier.get(name, 0) for name, x in counts.items()},
            first_k=None if self.first_k is None else to_host(self.first_k),
            sketch=self.sketch.on_host() if self._resident else self.sketch,
        )

    @property
    def _resident(self) -> bool:
        return isinstance(self.sketch, DeviceSketch)


def _reduced(xp: Backend, valued: bool, data: tuple[Array, Array | None], fields: Arrays) -> Part:
    x, truth, counts, first_k = xp.real(data[0]), data[1], {}, None

    def total(terms: Array) -> Array:
        return xp.sum(xp.astype(terms, xp.int64), axis=-1)

    if "status" in fields:
        x = xp.where(fields["status"] != 0, xp.nan, x)
        codes = xp.astype(xp.arange(1, _codes()), xp.int8)
        counts["causes"] = total(fields["status"][:, None, :] == codes[:, None])
    valid = xp.isfinite(x)
    if "k" in fields:
        counts["k"] = total(xp.where(valid, fields["k"], 0))
        first_k = xp.astype(fields["k"][:, 0], xp.int64)
    if "low" in fields and truth is not None:
        counts["covered"] = total(valid & (fields["low"] <= truth) & (truth <= fields["high"]))
    values = xp.where(valid, x, xp.nan) if valued else None
    return Part(careful_moments(xp, x, truth), counts, first_k, values)


def _added(
    xp: Backend, _: None, a: Moments, b: Moments, counts: Arrays, more: Arrays
) -> tuple[Moments, Arrays]:
    return merged(xp, a, b), {name: counts[name] + x for name, x in more.items()}


def _codes() -> int:
    return max(Status) + 1


def _pooled(counts: Arrays) -> Arrays:
    """As the host keeps them: all cells' causes together, with a place for every code."""
    if "causes" not in counts:
        return counts
    return counts | {"causes": np.pad(counts["causes"].sum(axis=0), (1, CODES - _codes()))}
