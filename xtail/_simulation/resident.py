"""Summaries that stay on an accelerator: `tally`'s twins, with no branch on a value."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from xtail._backend import Array, Arrays, Backend, namespace, to_host
from xtail._simulation.moments import Moments, careful_moments, merged
from xtail._simulation.sketch import DeviceSketch
from xtail._simulation.tally import CODES, Part, Tally
from xtail._status import Status


def summarise(xp: Backend, fields: Arrays, truth: Array | None, wanted: int) -> Part:
    """Reduce a block, and pass on the values of its first `wanted` rows."""
    arrays = fields if truth is None else fields | {"truth": truth}
    reduced = dict(xp.compiled(_reduced)(wanted > 0, arrays))
    moments = Moments(*map(reduced.pop, Moments._fields))
    first_k, values = reduced.pop("first_k", None), reduced.pop("values", None)
    return Part(moments, reduced, first_k, None if values is None else values[:wanted])


def moved(part: Part, move: Callable[[Array], Array]) -> Part:
    first_k, values = (x if x is None else move(x) for x in (part.first_k, part.values))
    counts = {name: move(x) for name, x in part.counts.items()}
    return Part(Moments(*map(move, part.moments)), counts, first_k, values)


def on_host(part: Part) -> Part:
    part = moved(part, to_host)
    return part._replace(counts=_padded(part.counts))


class DeviceTally:
    """A `Tally` while it is on a device. Values that are all to be kept go to the host at once."""

    def __init__(self, xp: Backend, tally: Tally, keep: bool) -> None:
        self.xp, self.start, self.first_k = xp, tally, tally.first_k
        counts = {
            name: x[: _codes()] if name == "causes" else x for name, x in tally.counts.items()
        }
        self.sums = {
            name: xp.array(x, xp.dtype if x.dtype.kind == "f" else xp.int64)
            for name, x in (tally.moments._asdict() | counts).items()
        }
        self.sketch: Any = tally.sketch
        if tally.sketch and not keep:
            self.sketch = DeviceSketch(xp, tally.sketch)

    def add(self, part: Part) -> None:
        more = part.moments._asdict() | part.counts
        for name in more.keys() - self.sums.keys():
            self.sums[name] = self.xp.zeros_like(more[name])
        arrays = self.sums | {f"more {name}": x for name, x in more.items()}
        self.sums = dict(self.xp.compiled(_added)(tuple(part.counts), arrays))
        if self.first_k is None:
            self.first_k = part.first_k
        if self.sketch and part.values is not None:
            self.sketch.add(part.values if self._resident else to_host(part.values))

    def on_host(self) -> Tally:
        sums = {name: to_host(x) for name, x in self.sums.items()}
        return replace(
            self.start,
            moments=Moments(*map(sums.pop, Moments._fields)),
            counts=_padded(sums),
            first_k=None if self.first_k is None else to_host(self.first_k),
            sketch=self.sketch.on_host() if self._resident else self.sketch,
        )

    @property
    def _resident(self) -> bool:
        return isinstance(self.sketch, DeviceSketch)


def _reduced(valued: bool, arrays: Arrays) -> Arrays:
    narrow, truth = namespace(arrays["value"]), arrays.get("truth")
    rows = arrays["value"].shape[0]
    columns = {name: narrow.reshape(x, (rows, -1)) for name, x in arrays.items() if name != "truth"}
    x = narrow.astype(columns["value"], narrow.float64, copy=False)
    xp, out = namespace(x), {}

    def total(terms: Array, axis: int = 0) -> Array:
        return xp.sum(xp.astype(terms, xp.int64, copy=False), axis=axis)

    if "status" in columns:
        x = xp.where(columns["status"] != 0, xp.nan, x)
        codes = xp.arange(0, _codes())[:, None, None]
        out["causes"] = total(total((columns["status"] == codes) & (codes != 0), 1), 1)
    valid = xp.isfinite(x)
    if "k" in columns:
        out["k"] = total(xp.where(valid, columns["k"], 0))
        out["first_k"] = xp.astype(columns["k"][0, :], xp.int64)
    if "low" in columns and truth is not None:
        out["covered"] = total(valid & (columns["low"] <= truth) & (truth <= columns["high"]))
    if valued:
        out["values"] = xp.where(valid, x, xp.nan)
    return out | careful_moments(xp, x, truth)._asdict()


def _added(counts: tuple[str, ...], arrays: Arrays) -> Arrays:
    a, b = (Moments(*(arrays[side + name] for name in Moments._fields)) for side in ("", "more "))
    return merged(a, b)._asdict() | {name: arrays[name] + arrays[f"more {name}"] for name in counts}


def _codes() -> int:
    return max(Status) + 1


def _padded(counts: Arrays) -> Arrays:
    """As the host keeps them, with a place for every code that a later release may add."""
    if "causes" not in counts:
        return counts
    return counts | {"causes": np.pad(counts["causes"], (0, CODES - len(counts["causes"])))}
