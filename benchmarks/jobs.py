"""The main jobs on each backend and on the peers, at two sizes."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import xtail as xt
from benchmarks import baselines
from benchmarks.peers import hill_path, quantile, weissman_path
from benchmarks.timing import Work, peak_bytes, race, seconds

Function = Callable[[Any], Any]


class Job(NamedTuple):
    name: str
    shape: tuple[int, ...]  # at the smaller size; the larger has ten times the last axis
    ours: Function
    peers: dict[str, Function]


class Row(NamedTuple):
    """One way to do one job. The lists hold the smaller size and the larger."""

    way: str
    seconds: list[float]
    peak_bytes: list[float]
    compile_seconds: float | None


def _tailestim(estimator: str) -> dict[str, Function]:
    return {"tailestim": partial(baselines.tailestim_paths, estimator=estimator)}


JOBS = [
    Job(
        "All-k Hill",
        (2000, 500),
        hill_path,
        {"plain NumPy": baselines.hill_path, **_tailestim("hill")},
    ),
    Job("All-k `moment`", (2000, 500), partial(hill_path, method="moment"), _tailestim("moments")),
    Job(
        "All-k `pickands`",
        (2000, 500),
        partial(hill_path, method="pickands"),
        _tailestim("pickands"),
    ),
    Job(
        "All-k `corrected_weissman`",
        (2000, 500),
        weissman_path,
        {"plain NumPy": partial(baselines.corrected_weissman_path, tail_prob=1e-3)},
    ),
    Job(
        "Hill at k = 1,000",
        (10**6,),
        partial(hill_path, k=1000),
        {"plain NumPy": partial(baselines.hill_at, k=1000)},
    ),
    Job(
        "Hill by the forest rule",
        (100, 500),
        partial(hill_path, k="forest"),
        {"plain NumPy": baselines.forest_walk},
    ),
    Job(
        "Hill by the double bootstrap",
        (7500,),
        partial(hill_path, k="double_bootstrap"),
        {"tailestim": baselines.tailestim_double_bootstrap},
    ),
    Job(
        "`gpd` at k = 100",
        (100, 500),
        partial(hill_path, method="gpd", k=100),
        {"SciPy": partial(baselines.gpd_loop, k=100)},
    ),
    Job(
        "`expectile`",
        (10**5,),
        partial(xt.expectile, level=0.99),
        {"SciPy": partial(stats.expectile, alpha=0.99)},
    ),
    Job(
        "`corrected_composite` at 500 k",
        (7500,),
        partial(quantile, method="corrected_composite", k=np.arange(10, 510), power=1.95),
        {},
    ),
    Job("The default quantile and interval", (200, 500), partial(quantile, confidence=0.95), {}),
]


class _Run(NamedTuple):
    work: Work
    peak: Callable[[], float]
    compile_seconds: float | None = None


def _on_host(function: Function, x: np.ndarray) -> _Run:
    return _Run(partial(function, x), partial(peak_bytes, partial(function, x)))


def _on_jax(function: Function, x: np.ndarray, device: Any) -> _Run:
    import jax

    def fields(x: Any) -> Any:
        result = function(x)
        return (
            (result.value, result.low, result.high) if isinstance(result, xt.Estimate) else result
        )

    array, programs = jax.device_put(x, device), []
    taken = seconds(lambda: programs.append(jax.jit(fields).lower(array).compile()))
    sizes = programs[0].memory_analysis()
    peak = sizes.temp_size_in_bytes + sizes.output_size_in_bytes
    return _Run(lambda: jax.block_until_ready(programs[0](array)), lambda: peak, taken)


def _on_cupy(function: Function, x: np.ndarray) -> _Run:
    import cupy

    array, pool = cupy.asarray(x), cupy.get_default_memory_pool()

    def work() -> None:
        function(array)
        cupy.cuda.Device().synchronize()

    def peak() -> float:
        pool.free_all_blocks()
        before = pool.total_bytes()
        work()
        return pool.total_bytes() - before

    return _Run(work, peak)


def backends() -> dict[str, Callable[[Function, np.ndarray], _Run]]:
    """NumPy, JAX on the CPU, and whatever GPU is here."""
    import jax

    jax.config.update("jax_enable_x64", True)
    found = {"NumPy": _on_host, "JAX": partial(_on_jax, device=jax.devices("cpu")[0])}
    if jax.default_backend() != "cpu":
        found[f"JAX, {jax.devices()[0].device_kind}"] = partial(_on_jax, device=jax.devices()[0])
    if importlib.util.find_spec("cupy") and importlib.import_module("cupy").is_available():
        found["CuPy"] = _on_cupy
    return found


def measure(job: Job) -> Iterator[Row]:
    """The floor first, then xtail on each backend, then the peers."""
    ways = {"`np.sort`": partial(_on_host, np.sort)}
    ways |= {f"xtail, {name}": partial(on, job.ours) for name, on in backends().items()}
    ways |= {name: partial(_on_host, peer) for name, peer in job.peers.items()}
    times, peaks = [], []
    for factor in (1, 10):
        x = baselines.burr(*job.shape[:-1], factor * job.shape[-1])
        runs = [prepare(x) for prepare in ways.values()]
        times.append(race(*(run.work for run in runs), rounds=5))
        peaks.append([run.peak() for run in runs])
    for i, (way, run) in enumerate(zip(ways, runs, strict=True)):
        yield Row(way, [t[i] for t in times], [p[i] for p in peaks], run.compile_seconds)
