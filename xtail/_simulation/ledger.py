"""Merge a study's blocks from left to right, on the host or on the first device."""

import contextlib
from collections.abc import Callable
from typing import Any

from xtail._backend.records import mapped
from xtail._simulation import resident, scheduling
from xtail._simulation.job import Block, Job
from xtail._simulation.storage import Record


class Ledger:
    """A study under way.

    Attributes:
        done: How many replications it holds.
        whole: False while a block is half added, when it must not be saved.
    """

    def __init__(self, job: Job, start: Record, client: Any) -> None:
        self.job, self.client, self.start = job, client, start
        self.done, self.first, self.whole = start.done, start.first, True
        self.short: Block | None = None
        self.resident = job.resident and client is None
        self.tallies: dict[Any, Any] = start.tallies
        if self.resident:
            with job.engine.doubled():
                xp, keep = job.engine.wide, start.settings["keep"]
                self.tallies = {
                    name: resident.DeviceTally(xp, x, keep) for name, x in start.tallies.items()
                }

    def run(self, after_each: Callable[[], None] = lambda: None) -> None:
        if self.client is None:
            blocks = scheduling.locally(self.job, self.done)
        else:
            blocks = scheduling.on_cluster(self.job, self.done, self.client)
        with contextlib.closing(blocks):
            for block in blocks:
                self.whole = False
                self._add(block)
                self.done, self.first, self.whole = block.rows.stop, block.first or self.first, True
                after_each()

    def record(self) -> Record:
        """The study so far. It shares arrays with the ledger, so it lasts until the next block."""
        with self.job.engine.doubled():
            tallies = {name: tally.on_host() for name, tally in self.tallies.items()}
        if self.short is None:
            return Record(self.start.settings, self.done, tallies, self.first)
        settled = Record({}, self.short.rows.start, tallies)
        tallies = {name: tallies[name].plus(part) for name, part in self.short.parts.items()}
        return Record(self.start.settings, self.done, tallies, self.first, settled)

    def _add(self, block: Block) -> None:
        engine = self.job.engine
        with engine.doubled():
            if block.rows.stop < self.job.block_at(block.rows.start).stop:
                self.short = scheduling.fetched(block) if self.resident else block
                return
            for name, part in block.parts.items():
                self.tallies[name].add(mapped(engine.at_home, part) if self.resident else part)
