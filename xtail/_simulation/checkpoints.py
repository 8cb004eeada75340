"""Hold the file of a study or a grid for one run, and keep it fresh."""

import contextlib
import itertools
import os
import shutil
import time
from collections.abc import Iterator

from xtail._simulation import storage
from xtail._simulation.locking import locked
from xtail._simulation.storage import Key, Location, Record


class Checkpoint:
    """With no path, this holds nothing and writes nothing.

    Attributes:
        records: What the file holds, or will at the next write.
    """

    def __init__(self, path: Location | None, seconds: float, grid: bool) -> None:
        self.path, self.seconds, self.stamp = path, seconds, _stamp(path)
        self.records = {} if path is None else storage.existing(path, grid)
        self.next, self.stale = 0.0, False  # the first block is written at once, to prove the path

    def __str__(self) -> str:
        return f"checkpoint {os.fspath(self.path or '')}"

    def set_aside(self) -> str:
        """Give a file of version 1 a name that is not taken, and go on as if there were none."""
        assert self.path is not None
        names = (f"{os.fspath(self.path)}.version1{f'-{i}' * (i > 1)}" for i in itertools.count(1))
        name = next(name for name in names if not os.path.lexists(name))
        shutil.move(os.path.realpath(self.path), name)
        self.records = {}
        return name

    @property
    def due(self) -> bool:
        return self.path is not None and time.monotonic() >= self.next

    def put(self, key: Key, record: Record) -> None:
        """Keep the record if it has gone further than the file, and write if it is time to."""
        if key not in self.records or record.done > self.records[key].done:
            self.records[key], self.stale = record, True
        if self.due:
            self.write()

    def write(self) -> None:
        if self.path is None or not self.stale:
            return
        start, self.stale = time.monotonic(), False
        if _stamp(self.path) not in (self.stamp, None):  # the last guard, where locks do not work
            raise BlockingIOError(
                f"{os.fspath(self.path)} was written by another run meanwhile, and was left as it "
                "is; give each run a path of its own"
            )
        try:
            storage.write(self.path, self.records)
        except KeyboardInterrupt:
            self.stale = True
            raise
        finally:
            self.stamp = _stamp(self.path)
        self.next = start + max(self.seconds, 2 * (time.monotonic() - start))


@contextlib.contextmanager
def opened(path: Location | None, seconds: float, grid: bool) -> Iterator[Checkpoint]:
    with contextlib.nullcontext() if path is None else locked(path):
        yield Checkpoint(path, seconds, grid)


def _stamp(path: Location | None) -> tuple[int, int] | None:
    if path is None or not os.path.exists(path):
        return None
    status = os.stat(path)
    return status.st_mtime_ns, status.st_size
