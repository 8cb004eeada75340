"""The work of a study, cut into blocks that any thread, device or machine can take."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, fusing
from xtail._backend.replication import Engine
from xtail._simulation import outputs, resident
from xtail._simulation.outputs import Name, Outputs
from xtail._simulation.probe import Calling, Statistic
from xtail._simulation.sources import Inputs, Source
from xtail._simulation.tally import Part, summarise
from xtail._status import failures_counted

_WORKING_SAMPLES = 16  # about how many copies of a run an estimator holds at once
_FUSED_SAMPLES = 4  # the same for a block of several on NumPy, which it takes in pieces
_WORKING_OUTPUTS = 6
_DEVICE_BLOCK, _DEVICE_BATCH = 2**21, 2**25  # values, at the most
# After so many runs, NumPy has blocks of several, and the study has earned its compilation.
_SHORT_BLOCKS, _LONG_BLOCK, _HOST_BLOCK = 8, 8, 2**20
_FUSED_ROWS = 8  # the fewest in a block that fill the lanes of a vector
_lock = threading.Lock()


class Block(NamedTuple):
    rows: range
    parts: dict[Name, Part]
    first: Outputs | None  # in the first block alone


@dataclass(frozen=True)
class Job:
    """All that decides a study's numbers.

    A block is summarised as one, and the summaries are merged in order. Its bounds depend on
    neither the number of replications nor the memory, and nor does the result. A span is what is
    drawn and evaluated at once: a block on the host, and several on an accelerator.
    """

    source: Source
    statistic: Statistic
    calling: Calling
    replications: int
    truths: dict[Name, np.ndarray | None]
    sketched: int  # how many replications, from the first, give their values for quantiles
    memory: int  # for all the spans at work on the host, or for that on one accelerator

    @property
    def engine(self) -> Engine:
        return self.source.engine

    @property
    def resident(self) -> bool:
        """Whether the summaries are made and kept on the device."""
        return self.engine.accelerated and self.calling.vectorized

    @functools.cached_property
    def block(self) -> int:
        """The replications in a block, once the study is under way."""
        run = self.source.run
        if self.resident:
            return max(run, _power_of_two(_DEVICE_BLOCK // self._row_values))
        if self.engine.library != "numpy" or not self.source.on_device:
            return run
        return max(run, min(_LONG_BLOCK * run, _power_of_two(_HOST_BLOCK // self._row_values)))

    @functools.cached_property
    def span(self) -> int:
        """The most replications that are evaluated at once."""
        if not self.resident:
            return self.block
        fitting = min(self.memory // self.bytes_for(1), _DEVICE_BATCH // self._row_values)
        return max(
            self.block, min(_power_of_two(fitting), _power_of_two(2 * self.replications - 1))
        )

    def bytes_for(self, rows: int) -> int:
        """About the most memory that so many replications need at any time."""
        pieces = self.engine.library == "numpy" and rows > self.source.run
        copies = _FUSED_SAMPLES if pieces else _WORKING_SAMPLES
        return 8 * rows * (copies * self.source.drawn + _WORKING_OUTPUTS * cells(self.calling))

    def block_at(self, row: int) -> range:
        """The block that holds this replication, whether or not the study reaches its end."""
        short = not self.resident and row < _SHORT_BLOCKS * self.source.run
        size = self.source.run if short else self.block
        return range(row - row % size, row - row % size + size)

    def spans(self, start: int) -> Iterator[range]:
        while start < self.replications:
            stop = min(self.block_at(start).stop + self.span - self.block, self.replications)
            yield range(start, stop)
            start = stop

    def run(self, span: range, lane: int = 0) -> list[Block]:
        """Draw, evaluate and reduce a span."""
        blocks, start = [], span.start
        with self.engine.active(lane), self._fusing(span):
            result = self.evaluate(span, lane)
            while start < span.stop:
                rows = range(start, min(self.block_at(start).stop, span.stop))
                blocks.append(self._reduce(rows, _cut(result, rows, span.start), lane))
                start = rows.stop
            if self.resident and self.engine.lanes > 1:
                self.engine.finish()
        return blocks

    def evaluate(self, span: range, lane: int = 0) -> Outputs:
        """The outputs of these replications, on the device if the summaries stay there."""
        # A run is drawn whole, so that a longer study begins as a shorter one.
        source, form, run = self.source, self.calling.form, self.source.run
        start = self.block_at(span.start).start
        if self.engine.compiles and self.calling.vectorized:
            streams = range(start // run, start // run + self._program_runs)
            result = self._program(source.inputs(streams, run, form), lane)
            result = _cut(result if self.resident else outputs.on_host(result), span, start)
        else:
            streams = range(span.start // run, -(-span.stop // run))
            values = source.values(source.inputs(streams, run, form), len(streams), run, form)
            result = self._on_samples(values[span.start % run :][: len(span)])
        outputs.require_layout(outputs.layout(result, 1), self.calling.layout)
        return result

    def portable(self) -> "Job":
        """The same job, for another process."""
        return replace(self, source=replace(self.source, engine=self.engine.portable()))

    def _fusing(self, span: range) -> contextlib.AbstractContextManager[None]:
        """The fused path rounds otherwise, so only a block's place may decide whether it runs."""
        long = span.start >= _SHORT_BLOCKS * self.source.run and self.block >= _FUSED_ROWS
        batched = self.engine.library == "numpy" and self.calling.vectorized
        return fusing.forced(True) if long and batched else contextlib.nullcontext()

    @property
    def _row_values(self) -> int:
        return max(self.source.drawn, cells(self.calling))

    @property
    def _program_runs(self) -> int:
        return -(-min(self.span, self.replications) // self.source.run)

    @functools.cached_property
    def _program(self) -> Callable[[Inputs, int], Outputs]:
        source, form = self.source, self.calling.form

        def work(inputs: Inputs) -> Outputs:
            values = source.values(inputs, self._program_runs, source.run, form)
            return self.engine.mapped(self._call)(values[: self.replications])

        with _lock:  # threads that arrive together must share one program
            return vars(self).setdefault("_program", self.engine.program(work, self.statistic))

    @functools.cached_property
    def _uploaded(self) -> dict[tuple[Name, int], Array]:
        return {}

    def _call(self, values: Array) -> Outputs:
        return outputs.flatten(self.statistic(self.source.presented(values, self.calling.form)))

    def _on_samples(self, values: Array) -> Outputs:
        if not self.calling.vectorized:
            # Each result is copied, in case the statistic writes them all into one buffer.
            results = (outputs.on_host(self._call(row)) for row in values)
            return outputs.stacked([outputs.each(np.array, result) for result in results])
        with failures_counted():
            result = self._call(values)
        for name, fields in self.calling.layout.items():
            expected = (len(values), *fields["value"])
            if name in result and (found := tuple(result[name]["value"].shape)) != expected:
                raise ValueError(
                    f"a vectorized statistic must return shape {expected} for a batch of "
                    f"{len(values)} samples, got {found}; pass vectorized=False"
                )
        return (
            outputs.on_device(self.engine.xp, result) if self.resident else outputs.on_host(result)
        )

    def _reduce(self, rows: range, result: Outputs, lane: int) -> Block:
        wanted, first = self.sketched - rows.start, None if rows.start else outputs.head(result)
        if not self.resident:
            parts = {name: summarise(x, self.truths[name], wanted) for name, x in result.items()}
            return Block(rows, parts, first)
        with self.engine.doubled():
            xp = self.engine.wide
            for name, truth in self.truths.items():
                if (name, lane) not in self._uploaded:
                    self._uploaded[name, lane] = None if truth is None else xp.real(truth[:, None])
            parts = {
                name: resident.summarise(xp, x, self._uploaded[name, lane], wanted)
                for name, x in result.items()
            }
        return Block(rows, parts, first)


def cells(calling: Calling) -> int:
    """How many numbers the statistic gives for one sample."""
    return sum(math.prod(fields["value"]) for fields in calling.layout.values())


def _cut(result: Outputs, rows: range, start: int) -> Outputs:
    """Of outputs that begin at the replication `start`, those of `rows`."""

    def cut(x: Any) -> Any:
        return x if len(x) == len(rows) else x[rows.start - start : rows.stop - start]

    return outputs.each(cut, result)


def _power_of_two(size: int) -> int:
    return 2 ** (max(1, size).bit_length() - 1)
