"""`simulate`: check the arguments, run the blocks, and add them up in order."""

import contextlib
import os
import warnings
from collections.abc import Generator
from typing import Any, Literal

import numpy as np

from xtail._backend.replication import Engine, engine_for
from xtail._backend.variates import LIBRARIES
from xtail._inputs.arguments import ResultTooLargeError, integer, number, one_of, require_memory
from xtail._simulation import probe, scheduling
from xtail._simulation.checkpoints import Checkpoint
from xtail._simulation.job import Block, Job, cells, hushed
from xtail._simulation.probe import Statistic
from xtail._simulation.progress import Progress
from xtail._simulation.sources import Form, Source
from xtail._simulation.storage import Location, Record
from xtail._simulation.study import Study
from xtail._simulation.tally import Tally
from xtail._simulation.truths import truths_for
from xtail._status import EstimationWarning

_SKETCH_VALUES = 2**21  # in one run of all the sketches together
_SKETCH_ROWS = 2**8, 2**16  # the least and the most in a run
_FEW_CELLS = 64  # up to here, sketching every replication costs little beside drawing it


def simulate(
    distribution: Any,
    statistic: Statistic,
    *,
    n: int,
    replications: int,
    seed: int,
    backend: str = "numpy",
    truth: Any = None,
    top: int | None = None,
    keep: bool = False,
    quantiles: bool | None = None,
    ordered: bool | None = None,
    vectorized: bool | None = None,
    dtype: Any = None,
    memory: int = 2**30,
    devices: Any = None,
    client: Any = None,
    checkpoint: Location | None = None,
    checkpoint_every: float = 30.0,
    progress: bool | None = None,
    on_failure: Literal["warn", "ignore"] = "warn",
) -> Study:
    """Run a statistic on many samples, and summarise it in bounded memory.

    For a seed and a backend, the result is the same to the last bit whatever the `memory`, the
    threads, the `devices` or the workers, and whether or not it was resumed.

    Args:
        distribution: One of `xtail.distributions`, a frozen `scipy.stats` distribution, or a
            function `sampler(rng, n)` that draws one sample with a NumPy `Generator`.
        statistic: A function from one sample to an array, an `Estimate` or a dict of them.
        n: The size of each sample.
        replications: How many samples to draw.
        seed: A non-negative integer.
        backend: "numpy", "jax", "cupy" or "torch".
        truth: The true value, for the bias, the errors and the coverage: a number, an array that
            broadcasts to the statistic's shape, or a dict of them.
        top: Draw only this many of the largest values of each sample.
        keep: Also hold each replication's value, in `Study.values`.
        quantiles: True takes the quantiles over every replication, and False takes none. By
            default, a statistic of more than 64 numbers has them over its first replications.
        ordered: True draws samples in descending order, and False as independent draws. By
            default they are ordered only if the statistic takes `OrderStatistics`.
        vectorized: Whether the statistic runs on batches of samples. By default it does if a
            trial shows that this changes nothing, or on JAX if it can be traced.
        dtype: "float32" or "float64". The default is float64, or on JAX its own default.
        memory: About how many bytes of samples to work on at once; one block at the least.
        devices: On JAX, a count or a list of the devices to share the work. All, by default.
        client: A `dask.distributed.Client`, whose workers then do the work.
        checkpoint: A file that holds the progress, and from which the same call resumes.
        checkpoint_every: The seconds between writes of that file.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
        on_failure: "warn" mentions failed replications once, at the end; "ignore" does not.

    Examples:
        >>> study = simulate(lambda rng, n: rng.random(n), np.max, n=9, replications=4000, seed=0)
        >>> print(f"{study.mean:.2f}")
        0.90
    """
    if not callable(statistic):
        raise TypeError(f"statistic must be a function of one sample, got {statistic!r:.80}")
    one_of("backend", backend, LIBRARIES)
    one_of("on_failure", on_failure, ("warn", "ignore"))
    _flags(
        keep=keep, quantiles=quantiles, ordered=ordered, vectorized=vectorized, progress=progress
    )
    replications, memory = integer("replications", replications, 1), integer("memory", memory, 1)
    _check_client(client, devices)
    saver = _checkpoint(checkpoint, checkpoint_every)
    engine = engine_for(backend, dtype, devices)
    source = _source(distribution, engine, n, top, seed, ordered)
    ordered = True if top is not None and ordered is None else ordered

    with hushed(), engine.active():
        calling = probe.choose(source, statistic, ordered, vectorized)
        source = source.for_study(replications)
        shapes = {name: fields["value"] for name, fields in calling.layout.items()}
        capacity, sketched = _sketch_size(cells(calling), replications, keep, quantiles)
        job = Job(source, statistic, calling, replications, truths_for(truth, shapes), sketched)
        _require_fit(job.block_bytes, "one block of replications", "return fewer values")
        tallies = {name: Tally.empty(shapes[name], job.truths[name], capacity) for name in shapes}
        record = saver.resume(Record(_settings(job, keep), 0, tallies), job)
        left = range(-(-record.done // source.block), job.blocks)
        if client is None:
            blocks = scheduling.locally(job, left, memory)
        else:
            blocks = scheduling.on_cluster(job, left, memory, client)
        record = _add_up(record, blocks, saver, Progress(replications, record.done, progress))

    study = Study(record)
    if on_failure == "warn" and any(_surprising(x, replications) for x in record.tallies.values()):
        message = f"{study.explain()}\nThey are counted in .failures, and left out of the rest"
        warnings.warn(message, EstimationWarning, stacklevel=2)
    return study


def _add_up(
    record: Record, blocks: Generator[Block, None, None], saver: Checkpoint, bar: Progress
) -> Record:
    """Merge the blocks from left to right. An error or an interrupt saves what was done."""
    whole = True
    with contextlib.closing(bar), contextlib.closing(blocks):
        try:
            for block in blocks:
                whole = False
                for name, part in block.parts.items():
                    record.tallies[name].add(part)
                if block.digest:
                    record.settings["digest"] = block.digest
                record, whole = record._replace(done=record.done + block.rows), True
                saver.offer(record)
                bar.update(record.done)
        finally:
            if whole:
                saver.write(record)
    return record


def _source(law: Any, engine: Engine, n: Any, top: Any, seed: Any, ordered: bool | None) -> Source:
    n = integer("n", n, 1)
    if top is not None:
        if (top := integer("top", top, 1)) > n:
            raise ValueError(f"top must be from 1 to n={n}, got {top}")
        if ordered is False:
            raise ValueError(f"top={top} draws the values in order; leave out ordered=False")
    source = Source(law, engine, n, None if top == n else top, integer("seed", seed, 0))
    remedy = "pass top=m, with a law of xtail's or SciPy's, to draw only the m largest"
    _require_fit(32 * source.drawn, f"a sample of {source.drawn:,} values", remedy)
    return source


def _sketch_size(size: int, rows: int, keep: bool, quantiles: bool | None) -> tuple[int, int]:
    """The capacity of each sketch, and how many replications go into it."""
    if keep:
        remedy = "leave it out (quantile() works without it), or return fewer values"
        _require_fit(8 * size * rows, f"keep=True, for {rows:,} times {size:,} values,", remedy)
        return rows, rows
    if quantiles is False:
        return 0, 0
    capacity = min(rows, int(np.clip(_SKETCH_VALUES // max(1, size), *_SKETCH_ROWS)))
    return capacity, rows if quantiles or size <= _FEW_CELLS else capacity


def _settings(job: Job, keep: bool) -> dict[str, Any]:
    source = job.source
    return {
        "distribution": source.name,
        "n": source.n,
        "top": source.top,
        "replications": job.replications,
        "seed": source.seed,
        "backend": source.engine.library,
        "dtype": source.engine.dtype,
        "block": source.block,
        "keep": bool(keep),
        "sketched": job.sketched,
        "ordered": job.calling.form is not Form.DRAWS,
        "vectorized": bool(job.calling.vectorized),
    }


def _surprising(tally: Tally, replications: int) -> bool:
    """Whether there were failures, other than at the k of a path that no sample can serve."""
    number = tally.moments.number
    return bool(
        np.any((number > 0) & (number < replications)) or (number.size and not number.any())
    )


def _require_fit(size: int, what: str, remedy: str) -> None:
    try:
        require_memory((size,), 1)
    except ResultTooLargeError:
        raise ResultTooLargeError(
            f"{what} needs {size / 2**30:,.1f} GiB, which is more than this machine has; {remedy}"
        ) from None


def _flags(**flags: Any) -> None:
    for name, value in flags.items():
        if not isinstance(value, bool | None):
            raise TypeError(f"{name} must be True or False, got {value!r}")


def _check_client(client: Any, devices: Any) -> None:
    if client is not None and not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise TypeError(f"client must be a dask.distributed.Client, got {client!r:.80}")
    if client is not None and devices is not None:
        raise ValueError("give devices or client, not both: each Dask worker uses its first device")


def _checkpoint(path: Any, seconds: Any) -> Checkpoint:
    if path is not None and not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a file, got {path!r}")
    return Checkpoint(path, 0.0 if seconds == 0 else number("checkpoint_every", seconds, 0))
