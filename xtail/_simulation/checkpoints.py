"""Resume a study from its file, and keep that file fresh."""

import time
from typing import Any

import numpy as np

from xtail._simulation import storage
from xtail._simulation.job import Job
from xtail._simulation.storage import Location, Record


class Checkpoint:
    """With no path, this resumes nothing and writes nothing."""

    def __init__(self, path: Location | None, seconds: float) -> None:
        self.path, self.seconds = path, seconds
        self.due, self.written = 0.0, 0  # the first block is written at once, to prove the path

    def resume(self, fresh: Record, job: Job) -> Record:
        saved = None if self.path is None else storage.existing(self.path)
        if saved is None:
            return fresh
        for setting, ours in fresh.settings.items():
            if (theirs := saved.settings.get(setting)) != ours:
                self._refuse(f"it has {setting}={theirs!r}, not {ours!r}")
        if _shapes(saved) != _shapes(fresh):
            self._refuse("its statistic returns other names or shapes")
        for name, tally in fresh.tallies.items():
            if not np.array_equal(tally.truth, saved.tallies[name].truth):  # type: ignore[arg-type]
                self._refuse("its truth is different")
        if saved.settings.get("digest") != job.run([0])[0].digest:
            self._refuse(
                "the first replications come out differently, so the statistic, the sampler or "
                "the arithmetic of the machine has changed"
            )
        self.written = saved.done
        return saved

    def offer(self, record: Record) -> None:
        """Write the record if it is time to."""
        if time.monotonic() >= self.due:
            self.write(record)

    def write(self, record: Record) -> None:
        start = time.monotonic()
        if self.path is not None and record.done > self.written:
            storage.write(self.path, record)
        self.written = record.done
        self.due = start + max(self.seconds, 2 * (time.monotonic() - start))

    def _refuse(self, reason: str) -> None:
        raise ValueError(
            f"checkpoint {self.path} belongs to another study: {reason}; choose another path, "
            "or remove the file to start again"
        )


def _shapes(record: Record) -> list[Any]:
    return [(name, tally.shape) for name, tally in record.tallies.items()]
