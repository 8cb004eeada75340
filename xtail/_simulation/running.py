"""Run one study or many, under one progress bar and one checkpoint."""

import contextlib
from collections.abc import Iterator, Mapping

from xtail._simulation import checkpoints
from xtail._simulation.checkpoints import Checkpoint
from xtail._simulation.hushing import hushed
from xtail._simulation.job import Job
from xtail._simulation.ledger import Ledger
from xtail._simulation.planning import Case, Options, planned
from xtail._simulation.progress import Progress
from xtail._simulation.resuming import Outdated, Resumption, announce
from xtail._simulation.storage import Key, Record


def run(cases: Mapping[Key, Case], options: Options) -> dict[Key, Record]:
    """Every case is tried and checked before the first is begun."""
    file = checkpoints.opened(options.checkpoint, options.checkpoint_every, None not in cases)
    with hushed(), options.engine.active(), file as checkpoint:
        jobs, records, remarks = {}, {}, []
        for key, case in cases.items():
            with _naming(key):
                jobs[key], records[key], remark = _begin(key, case, options, checkpoint)
                remarks.append(remark)

        total = len(cases) * options.replications
        if done := sum(x.done for key, x in checkpoint.records.items() if key in cases):
            remark = next((f"; {x}" for x in remarks if x), "")
            announce(f"Resuming {checkpoint}: {done:,} of {total:,} replications are done{remark}")
        with contextlib.closing(Progress(total, done, options.progress)) as bar:
            try:
                for key in cases:
                    others = sum(x.done for other, x in records.items() if other != key)
                    with _naming(key):
                        records[key] = _finish(
                            key, jobs.pop(key), records[key], options, checkpoint, bar, others
                        )
            finally:
                checkpoint.write()
    return records


def _begin(key: Key, case: Case, options: Options, file: Checkpoint) -> tuple[Job, Record, str]:
    """The job, the record that it goes on from, and what the caller should know about that."""
    job, fresh = planned(case, options, saved := file.records.get(key))
    if saved is None:
        return job, fresh, ""
    check = Resumption(str(file), job, fresh, saved, options.client)
    try:
        return job, *check.start(options.resume == "force")
    except Outdated:
        announce(
            f'Starting {file} again: it holds the method="auto" of release 0.1.0, which has been '
            f"replaced. Those replications are kept in {file.set_aside()}"
        )
        return _begin(key, case, options, file)


def _finish(
    key: Key,
    job: Job,
    start: Record,
    options: Options,
    file: Checkpoint,
    bar: Progress,
    others: int,
) -> Record:
    """An error or an interrupt keeps what was done."""
    if start.done == job.replications:
        return start
    ledger = Ledger(job, start, options.client)

    def after_each() -> None:
        if file.due:
            file.put(key, ledger.record())
        bar.update(others + ledger.done)

    try:
        ledger.run(after_each)
    except BaseException:
        if not ledger.whole:
            file.stale = False  # the record there shares arrays with the half-added block
        elif file.path is not None and ledger.done > start.done:
            file.put(key, ledger.record())
        raise
    file.put(key, record := ledger.record())
    return record


@contextlib.contextmanager
def _naming(key: Key) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if key is not None:
            error.add_note(f"This is in the study of {key[0]} at n={key[1]:,}")
        raise
