"""Check the arguments of a study, try its statistic, and lay out its work."""

import functools
import os
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import xtail
from xtail._backend import limits
from xtail._backend.replication import Engine, engine_for
from xtail._backend.variates import LIBRARIES
from xtail._inputs.arguments import ResultTooLargeError, integer, number, one_of
from xtail._simulation import probe, traps
from xtail._simulation.fingerprint import fingerprint, settled
from xtail._simulation.job import Job, cells
from xtail._simulation.probe import Statistic
from xtail._simulation.sources import Form, Source, name_of
from xtail._simulation.storage import Location, Record
from xtail._simulation.tally import Tally
from xtail._simulation.truths import truths_for, worked_out

_SKETCH_VALUES = 2**21  # in one run of all the sketches together
_SKETCH_ROWS = 2**8, 2**16  # the least and the most in a run
_FEW_CELLS = 64  # up to here, sketching every replication costs little beside drawing it
_HOST_MEMORY = 2**30
_SHARE = 4  # by default a study takes at most one part in so many of the memory


class Case(NamedTuple):
    """What differs between the studies of a grid."""

    distribution: Any
    statistic: Statistic
    n: Any
    seed: Any
    truth: Any
    strict: bool = True  # whether truth="auto" must find some truth


@dataclass(frozen=True, kw_only=True)
class Options:
    """What they share; see `simulate`."""

    replications: int
    backend: str = "numpy"
    top: int | None = None
    keep: bool = False
    quantiles: bool | None = None
    ordered: bool | None = None
    vectorized: bool | None = None
    dtype: Any = None
    memory: int | None = None
    devices: Any = None
    client: Any = None
    checkpoint: Location | None = None
    checkpoint_every: float = 30.0
    resume: str = "check"
    progress: bool | None = None
    on_failure: str = "warn"

    def __post_init__(self) -> None:
        one_of("backend", self.backend, LIBRARIES)
        one_of("on_failure", self.on_failure, ("warn", "ignore"))
        one_of("resume", self.resume, ("check", "force"))
        for name in ("keep", "quantiles", "ordered", "vectorized", "progress"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise TypeError(f"{name} must be True or False, got {value!r}")
        for name in ("replications", "memory", "top"):
            if (value := getattr(self, name)) is not None or name == "replications":
                object.__setattr__(self, name, integer(name, value, 1))
        if self.top and self.ordered is False:
            raise ValueError(f"top={self.top} draws the values in order; leave out ordered=False")
        if (client := self.client) is not None:
            if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
                raise TypeError(f"client must be a dask.distributed.Client, got {client!r:.80}")
            if self.devices is not None:
                raise ValueError(
                    "give devices or client, not both: each Dask worker uses its first device"
                )
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be the path of a file, got {self.checkpoint!r}")
        if self.checkpoint_every != 0:
            number("checkpoint_every", self.checkpoint_every, 0)

    @functools.cached_property
    def engine(self) -> Engine:
        return engine_for(self.backend, self.dtype, self.devices)


def planned(case: Case, options: Options, saved: Record | None) -> tuple[Job, Record]:
    """The job, and its record before any replication. A saved study decides how it is drawn."""
    if not callable(case.statistic):
        raise TypeError(f"statistic must be a function of one sample, got {case.statistic!r:.80}")
    before, earlier = _code(case, options), saved.settings if saved else {}
    source = _source(case, options, earlier)
    ordered = True if options.top and options.ordered is None else options.ordered
    looped = options.vectorized is None and earlier.get("vectorized") is False
    vectorized = False if looped else options.vectorized
    calling = probe.choose(source, case.statistic, ordered, vectorized, earlier.get("ordered"))
    traps.check(source, case.statistic, calling, options.ordered)
    shapes = {name: fields["value"] for name, fields in calling.layout.items()}
    truths = truths_for(
        worked_out(case.truth, source, case.statistic, calling, case.strict), shapes
    )
    capacity, sketched = _sketch_size(cells(calling), options)
    resident = source.engine.accelerated and calling.vectorized
    room = source.engine.memory() if resident else limits.memory()
    memory = options.memory or int(min(room / _SHARE, np.inf if resident else _HOST_MEMORY))
    job = Job(source, case.statistic, calling, options.replications, truths, sketched, memory)
    least = job.bytes_for(len(job.block_at(options.replications - 1)))
    _require_fit(least, room, "one block of replications", "return fewer values")
    tallies = {name: Tally.empty(shapes[name], truths[name], capacity) for name in shapes}
    settings = _settings(job, options.keep)
    if options.checkpoint is not None:
        settings["code"] = settled(before, _code(case, options))
    return job, Record(settings, 0, tallies)


def _code(case: Case, options: Options) -> dict[str, str]:
    if options.checkpoint is None:
        return {}
    law = case.distribution
    named = type(law).__module__.startswith("xtail.")  # the settings hold all of it
    return fingerprint(statistic=case.statistic, distribution=None if named else law)


def _source(case: Case, options: Options, earlier: dict[str, Any]) -> Source:
    n, top, engine = integer("n", case.n, 1), options.top, options.engine
    if top and top > n:
        raise ValueError(f"top must be from 1 to n={n}, got {top}")
    legacy = earlier.get("legacy", False)
    seed = integer("seed", case.seed, 0)
    source = Source(case.distribution, engine, n, None if top == n else top, seed, legacy)
    size = n if source.serial and not source.on_device else source.drawn
    remedy = "pass top=m, with an independent law of xtail's or SciPy's, to draw the m largest"
    room = engine.memory() if source.on_device else limits.memory()
    _require_fit(32 * size, room, f"a sample of {size:,} values", remedy)
    if source.variables and (top or options.ordered):
        raise ValueError(
            "a sample of several variables has no order; leave out top and ordered=True, and sort "
            "in the statistic"
        )
    return source


def _sketch_size(size: int, options: Options) -> tuple[int, int]:
    """The capacity of each sketch, and how many replications go into it."""
    rows = options.replications
    if options.keep:
        what = f"keep=True, for {rows:,} times {size:,} values,"
        remedy = "leave it out (quantile() works without it), or return fewer values"
        _require_fit(8 * size * rows, limits.memory(), what, remedy)
        return rows, rows
    if options.quantiles is False:
        return 0, 0
    capacity = min(rows, int(np.clip(_SKETCH_VALUES // max(1, size), *_SKETCH_ROWS)))
    return capacity, rows if options.quantiles or size <= _FEW_CELLS else capacity


def _settings(job: Job, keep: bool) -> dict[str, Any]:
    source = job.source
    return {
        "distribution": name_of(source.distribution),
        "n": source.n,
        "top": source.top,
        "replications": job.replications,
        "seed": source.seed,
        "backend": source.engine.library,
        "dtype": source.engine.dtype,
        "block": len(job.block_at(0)),
        "keep": bool(keep),
        "sketched": job.sketched,
        "ordered": job.calling.form is not Form.DRAWS,
        "vectorized": bool(job.calling.vectorized),
        "legacy": source.legacy,
        "xtail": xtail.__version__,
        "python": "{}.{}".format(*sys.version_info),
    }


def _require_fit(size: int, room: float, what: str, remedy: str) -> None:
    if size > room:
        raise ResultTooLargeError(
            f"{what} needs {size / 2**30:,.1f} GiB, which is more than the {room / 2**30:,.1f} GiB "
            f"that this process can have; {remedy}"
        )
