"""Share a job's spans among threads, devices or Dask workers, and hand back blocks in order."""

import collections
import functools
import itertools
import pickle
import threading
import uuid
from collections.abc import Generator, Sequence
from typing import Any

from xtail._backend.threads import map_on, thread_count
from xtail._extras import require
from xtail._simulation import resident
from xtail._simulation.hushing import hushed
from xtail._simulation.job import Block, Job

Blocks = Generator[Block, None, None]

_WIDE = 2**14  # from this many values, a loop over samples spends its time outside Python
_MOST_PER_TASK = 32  # spans: enough to hide the scheduler's cost, and little to lose
_loading = threading.Lock()


def locally(job: Job, start: int) -> Blocks:
    lanes = job.engine.lanes
    if job.resident:
        workers = lanes
    elif job.calling.vectorized or job.source.width >= _WIDE:
        workers = max(lanes, min(thread_count(), job.memory // job.bytes_for(job.span)))
    else:
        workers = 1
    alone = next(job.spans(start), range(0)).stop == job.replications
    tasks = zip(job.spans(start), itertools.cycle(range(lanes)))
    for blocks in map_on(1 if alone else workers, lambda task: job.run(*task), tasks):
        yield from blocks


def on_cluster(job: Job, start: int, client: Any) -> Blocks:
    """The job travels once, as the result of a task, which Dask repeats if its workers are lost."""
    payload = require("cloudpickle", extra="dask", purpose="client").dumps(job.portable())
    ahead, label, spans = _tasks_ahead(client), uuid.uuid4().hex, job.spans(start)
    fair = (job.replications - start) // (job.span * ahead)
    size = max(1, min(_MOST_PER_TASK, fair, job.memory // job.bytes_for(job.span)))
    sent = client.submit(bytes, payload, key=("xtail-job", label))
    futures: collections.deque[Any] = collections.deque()
    try:
        while some := tuple(itertools.islice(spans, size)):
            first = some[0].start
            key = "xtail-simulate", label, first
            futures.append(client.submit(_task, sent, some, key=key, priority=-first))
            while len(futures) > ahead:
                yield from futures.popleft().result()
                ahead = _tasks_ahead(client)  # workers come and go
        while futures:
            yield from futures.popleft().result()
    finally:
        for future in (*futures, sent):
            future.release()


def _tasks_ahead(client: Any) -> int:
    return 4 * max(1, sum(client.nthreads().values()))


def _task(payload: bytes, spans: Sequence[range]) -> list[Block]:
    with _loading:
        job = _unpickled(payload)
    with hushed():
        blocks = [block for span in spans for block in job.run(span)]
        return [fetched(block) for block in blocks] if job.resident else blocks


def fetched(block: Block) -> Block:
    return block._replace(parts={name: resident.on_host(x) for name, x in block.parts.items()})


@functools.lru_cache(maxsize=4)
def _unpickled(payload: bytes) -> Job:
    """A worker keeps the job between tasks, and with it the compiled program."""
    return pickle.loads(payload)
