"""The work of a study, cut into blocks that any thread, device or machine can take."""

import contextlib
import functools
import hashlib
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array
from xtail._backend.replication import Runner
from xtail._caution import DataWarning
from xtail._simulation import outputs
from xtail._simulation.outputs import Name, Outputs
from xtail._simulation.probe import Calling, Statistic
from xtail._simulation.sources import Source
from xtail._simulation.tally import Part, summarise
from xtail._status import EstimationWarning

_WORKING_SAMPLES = 16  # about how many copies of a block an estimator holds at once
_WORKING_OUTPUTS = 6
_lock = threading.Lock()


class Block(NamedTuple):
    rows: int
    parts: dict[Name, Part]
    digest: str | None  # of the first block alone: it tells one statistic from another


@dataclass(frozen=True)
class Job:
    """All that decides a study's numbers. Block b is the same whoever draws it."""

    source: Source
    statistic: Statistic
    calling: Calling
    replications: int
    truths: dict[Name, np.ndarray | None]
    sketched: int  # how many replications, from the first, give their values for quantiles

    @property
    def blocks(self) -> int:
        return -(-self.replications // self.source.block)

    @property
    def compiled(self) -> bool:
        return self.source.engine.compiles and self.calling.vectorized

    @property
    def lanes(self) -> int:
        """How many blocks are best run together."""
        return self.source.engine.lanes if self.compiled else 1

    @property
    def block_bytes(self) -> int:
        """About the most memory that one block needs at any time."""
        values = _WORKING_SAMPLES * self.source.drawn + _WORKING_OUTPUTS * cells(self.calling)
        return 8 * self.source.block * values

    def run(self, streams: Sequence[int]) -> list[Block]:
        """Draw, evaluate and reduce at most `lanes` blocks."""
        source = self.source
        with source.engine.active():
            drawn = [source.on_host(i, source.block, self.calling.form) for i in streams]
            if self.compiled:
                results = self._program(streams, drawn)
            else:
                results = list(map(self._evaluate, streams, drawn))
            return list(map(self._reduce, streams, results))

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "_program"}

    @functools.cached_property
    def _program(self) -> Runner:
        def work(stream: Any, from_host: Array | None) -> Outputs:
            values = self._values(stream, from_host)[: self._rows(0)]
            return self.source.engine.mapped(self._call)(values)

        with _lock:  # threads that arrive together must share one program
            return vars(self).setdefault("_program", self.source.engine.compiled(work))

    def _rows(self, stream: int) -> int:
        return min(self.source.block, self.replications - stream * self.source.block)

    def _values(self, stream: Any, from_host: Array | None) -> Array:
        # The last block is drawn whole too, so that a longer study begins as a shorter one.
        return self.source.values(stream, self.source.block, self.calling.form, from_host)

    def _call(self, values: Array) -> Outputs:
        return outputs.flatten(self.statistic(self.source.presented(values, self.calling.form)))

    def _evaluate(self, stream: int, from_host: Array | None) -> Outputs:
        values = self._values(stream, from_host)[: self._rows(stream)]
        if not self.calling.vectorized:
            # Each result is copied, in case the statistic writes them all into one buffer.
            results = (outputs.on_host(self._call(row)) for row in values)
            return outputs.stacked([outputs.each(np.array, result) for result in results])
        result = outputs.on_host(self._call(values))
        for name, fields in self.calling.layout.items():
            expected = (len(values), *fields["value"])
            if name in result and (found := result[name]["value"].shape) != expected:
                raise ValueError(
                    f"a vectorized statistic must return shape {expected} for a batch of "
                    f"{len(values)} samples, got {found}; pass vectorized=False"
                )
        return result

    def _reduce(self, stream: int, result: Outputs) -> Block:
        outputs.require_layout(outputs.layout(result, 1), self.calling.layout)
        rows, wanted = self._rows(stream), self.sketched - stream * self.source.block
        result = outputs.each(lambda x: x[:rows], result)
        parts = {name: summarise(x, self.truths[name], wanted) for name, x in result.items()}
        return Block(rows, parts, _digest(result) if stream == 0 else None)


def cells(calling: Calling) -> int:
    """How many numbers the statistic gives for one sample."""
    return sum(math.prod(fields["value"]) for fields in calling.layout.values())


def _digest(result: Outputs) -> str:
    digest = hashlib.sha256()
    for fields in result.values():
        for field in sorted(fields.keys() & {"value", "low", "high"}):
            x = np.asarray(fields[field], "<f8")
            digest.update(np.where(np.isnan(x), np.nan, x).tobytes())  # one pattern for every NaN
    return digest.hexdigest()


class _Hush:
    """Silence the estimators' warnings while any thread of this process runs a study.

    Python's filters belong to the process, so the first thread in sets them and the last one out
    restores them.
    """

    def __init__(self) -> None:
        self.users, self.stack = 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with _lock:
            if not self.users:
                self.stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", EstimationWarning)
                warnings.simplefilter("ignore", DataWarning)
            self.users += 1
        try:
            yield
        finally:
            with _lock:
                self.users -= 1
                if not self.users:
                    self.stack.close()


hushed = _Hush()
