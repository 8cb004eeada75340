"""Share a job's blocks among threads or Dask workers, and hand them back in order."""

import collections
import functools
import pickle
import threading
import uuid
from collections.abc import Generator, Sequence
from typing import Any

from xtail._backend.threads import thread_count, threaded_map
from xtail._extras import require
from xtail._simulation.job import Block, Job, hushed

_WIDE = 2**14  # from this many values, a loop over samples spends its time outside Python
_MOST_PER_TASK = 32  # blocks: enough to hide the scheduler's cost, and little to lose
_loading = threading.Lock()


def locally(job: Job, blocks: range, memory: int) -> Generator[Block, None, None]:
    lanes = job.lanes
    at_once = max(1, memory // (lanes * job.block_bytes))
    starts = blocks[::lanes]
    if not job.calling.vectorized and job.source.width < _WIDE:
        at_once = 1
    elif at_once >= thread_count():
        at_once = max(1, len(starts))

    def run(start: int) -> list[Block]:
        return job.run(range(start, min(start + lanes, blocks.stop)))

    for first in range(0, len(starts), at_once):
        for results in threaded_map(run, starts[first : first + at_once]):
            yield from results


def on_cluster(job: Job, blocks: range, memory: int, client: Any) -> Generator[Block, None, None]:
    """Each task holds all that it needs, so Dask can repeat it when a worker is lost."""
    payload = require("cloudpickle", extra="dask", purpose="client").dumps(job)
    ahead, label = _tasks_ahead(client), uuid.uuid4().hex
    size = max(1, min(_MOST_PER_TASK, len(blocks) // ahead, memory // job.block_bytes))
    futures: collections.deque[Any] = collections.deque()
    try:
        for first in range(0, len(blocks), size):
            streams, key = blocks[first : first + size], ("xtail-simulate", label, first)
            futures.append(client.submit(_task, payload, streams, key=key, priority=-first))
            while len(futures) > ahead:
                yield from futures.popleft().result()
                ahead = _tasks_ahead(client)  # workers come and go
        while futures:
            yield from futures.popleft().result()
    finally:
        for future in futures:
            future.release()


def _tasks_ahead(client: Any) -> int:
    return 4 * max(1, sum(client.nthreads().values()))


def _task(payload: bytes, streams: Sequence[int]) -> list[Block]:
    with _loading:
        job = _unpickled(payload)
    with hushed():
        return [block for stream in streams for block in job.run([stream])]


@functools.lru_cache(maxsize=4)
def _unpickled(payload: bytes) -> Job:
    """A worker keeps the job between tasks, and with it the compiled program."""
    return pickle.loads(payload)
