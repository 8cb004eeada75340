"""Times over those of the first release. Each version has a process of its own, and one thread
unless a job says otherwise."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Ratio, Work, race, seconds

ROOT, RELEASE = Path(__file__).resolve().parents[1], "4299afb"
_WORKER = """
import sys, warnings
import numpy as np, xtail as xt

warnings.simplefilter("ignore")
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""
_BURR = "x = ((np.random.default_rng(0).random({}) ** -0.75 - 1) ** (1 / 3)).astype('{}')"
_INDICES = {
    "tail_index": """hill corrected_hill corrected_hill_exp zipf pickands moment generalized_hill
        generalized_zipf mop corrected_mop partially_corrected_mop""",
    "weibull_coefficient": "rescaled_hill mean_excess least_squares",
}
_CURVES = {
    "extreme_quantile": """weissman refined_weissman corrected_weissman corrected_weissman_linear
        moment weibull refined_weibull corrected_weibull""",
    "extreme_expectile": "direct indirect",
}
_DEFAULT = (
    "The default with its interval",
    "xt.extreme_quantile(x, tail_prob=1e-5, confidence=0.95)",
)
_JIT = "import jax; x = jax.numpy.asarray(x); f = jax.jit(lambda x: {})"
_STUDY = (
    "law = xt.distributions.Burr(gamma=0.25, rho=-0.5); study = xt.simulate(law, lambda x: "
    "xt.extreme_quantile(x, tail_prob=1e-3, method='corrected_weissman', k='all'), n=500, "
    "replications=50_000, seed=0, truth=law.quantile(1e-3), backend='{}', progress=False, "
    "on_failure='ignore')"
)
Job = tuple[str, str, tuple[int, ...], str]  # a name, a statement, and the shape and dtype of x


@contextlib.contextmanager
def unpacked() -> Iterator[str]:
    """A folder that holds the release's package."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "xtail"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield folder


def _place(folder: str | Path, threads: str = "1") -> dict[str, object]:
    settings = {"PYTHONPATH": str(folder), "XTAIL_NUM_THREADS": threads}
    settings |= {"PYTHONDONTWRITEBYTECODE": "", "JAX_ENABLE_X64": "1"}
    return {"cwd": folder, "env": os.environ | settings}


def _tell(worker: subprocess.Popen[str], statement: str) -> str:
    """What the statement prints, if it does not end the line."""
    print(statement, file=worker.stdin, flush=True)
    if not (printed := worker.stdout.readline()):
        raise RuntimeError(f"{statement} failed")
    return printed


@contextlib.contextmanager
def _versions(threads: str = "1") -> Iterator[Callable[[str], list[Work]]]:
    """Gives, for a statement, the work of running it in the release and in this version."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    start = partial(subprocess.Popen, [sys.executable, "-c", _WORKER], **pipes)
    with (
        unpacked() as folder,
        start(**_place(folder, threads)) as old,
        start(**_place(ROOT, threads)) as new,
    ):
        yield lambda statement: [partial(_tell, worker, statement) for worker in (old, new)]


def _ratio(name: str, works: Iterable[Work], rounds: int) -> Ratio:
    before, after = race(*works, rounds=rounds)
    return Ratio(f"{name}: {1e3 * after:,.1f} ms", RELEASE, after / before)


def _compare(jobs: Iterable[Job], rounds: int = 7, threads: str = "1") -> Iterator[Ratio]:
    data = None
    with _versions(threads) as both:
        for name, statement, shape, dtype in jobs:
            if data != (shape, dtype):
                data = shape, dtype
                for draw in both(_BURR.format(shape, dtype)):
                    draw()
            size = " x ".join(f"{length:,}" for length in shape)
            yield _ratio(f"{name}, {size} {dtype}", both(statement), rounds)


def _path(function: str, method: str) -> tuple[str, str]:
    level = ", tail_prob=1e-3" * function.startswith("extreme")
    return (
        f"All-k `{method}` of `{function}`",
        f"xt.{function}(x, method='{method}', k='all'{level})",
    )


def _paths(table: dict[str, str]) -> Iterator[Ratio]:
    pairs = ((function, name) for function, names in table.items() for name in names.split())
    return _compare((*_path(*pair), (10_000, 500), "float64") for pair in pairs)


def indices() -> Iterator[Ratio]:
    return _paths(_INDICES)


def curves() -> Iterator[Ratio]:
    return _paths(_CURVES)


def _at_each_size(
    *jobs: tuple[str, str], rows: tuple[int, ...], rounds: int = 5
) -> Iterator[Ratio]:
    kinds = (50, "float64"), (500, "float64"), (500, "float32"), (50_000, "float64")
    batches = [((count, n), dtype) for count, (n, dtype) in zip(rows, kinds, strict=False)]
    return _compare(((*job, *batch) for batch in batches for job in jobs), rounds)


def sizes() -> Iterator[Ratio]:
    paths = _path("tail_index", "hill"), _path("extreme_quantile", "corrected_weissman")
    return _at_each_size(*paths, rows=(100_000, 10_000, 10_000, 96))


def default() -> Iterator[Ratio]:
    return _at_each_size(_DEFAULT, rows=(4000, 4000, 4000, 96))


def forest() -> Iterator[Ratio]:
    job = "The forest rule", "xt.tail_index(x, method='hill', k='forest')"
    return _at_each_size(job, rows=(4000, 800, 800, 32))


def searches() -> Iterator[Ratio]:
    paths = _path("tail_index", "gpd"), _path("tail_index", "lp")
    return _at_each_size(*paths, rows=(1024, 32, 32))


def long_searches() -> Iterator[Ratio]:
    """Each takes many seconds, and runs once."""
    with _versions() as both:
        for draw in both(_BURR.format((8, 50_000), "float64")):
            draw()
        for name, call in _path("tail_index", "gpd"), _path("tail_index", "lp"):
            before, after = map(seconds, both(call))
            yield Ratio(f"{name}, 8 x 50,000 float64: {after:.1f} s", RELEASE, after / before)


def study() -> Iterator[Ratio]:
    with _versions() as both:
        printing = f"{_STUDY.format('numpy')}; print(study.relative_mse[100], end='')"
        expected, found = (float(work()) for work in both(printing))
        assert abs(found / expected - 1) < 1e-10
        yield _ratio("The all-k study, 50,000 replications", both(_STUDY.format("numpy")), 5)


def jax() -> Iterator[Ratio]:
    """Under `jit`, on every core. A study's time includes its compilation."""
    jobs = _path("tail_index", "hill"), _path("extreme_quantile", "corrected_weissman"), _DEFAULT
    with _versions(threads="") as both:
        for name, call in jobs:
            rows = 2000 if call == _DEFAULT[1] else 10_000
            data, timed = _BURR.format((rows, 500), "float64"), "jax.block_until_ready(f(x))"
            for prepare in both(f"{data}; {_JIT.format(call)}"):
                prepare()
            first = [seconds(work) for work in both(timed)]
            yield _ratio(f"{name} on JAX, {rows:,} x 500", both(timed), 7)
            yield Ratio(f"Its first call: {first[1]:.1f} s", RELEASE, first[1] / first[0])
        yield _ratio("The all-k study on JAX, 50,000 replications", both(_STUDY.format("jax")), 3)


def small_calls() -> Iterator[Ratio]:
    """A call that chooses its k also examines the data for cautions, as the release did not."""
    quantile = "xt.extreme_quantile(x, tail_prob=1e-4, method={})".format
    calls = {
        "Hill at one k": "xt.tail_index(x, method='hill', k=50)",
        "`corrected_weissman` at one k": quantile("'corrected_weissman', k=50"),
        "`corrected_weissman` at its own k": quantile("'corrected_weissman'"),
        "the default": quantile("'auto'"),
    }
    jobs = (
        (f"100 calls of {name}", f"for _ in range(100): {call}", (n,), "float64")
        for n in (500, 5000)
        for name, call in calls.items()
    )
    return _compare(jobs, rounds=11)


def long_rows() -> Iterator[Ratio]:
    weissman = "xt.extreme_quantile(x, tail_prob=1e-8, method='corrected_weissman')"
    jobs = _path("tail_index", "hill"), ("`corrected_weissman` at its own k", weissman)
    for threads, words in ("1", "one thread"), ("", "every core"):
        sized = ((f"{name} on {words}", call, (10**7,), "float64") for name, call in jobs)
        yield from _compare(sized, 5, threads)


def starting() -> Iterator[Ratio]:
    commands = {"`import xtail`": ["-c", "import xtail"], "`xtail demo`": ["-m", "xtail", "demo"]}
    with unpacked() as folder:
        for name, words in commands.items():
            run = partial(subprocess.check_output, [sys.executable, *words])
            yield _ratio(name, (partial(run, **_place(x)) for x in (folder, ROOT)), 11)


GROUPS = (
    *(indices, curves, sizes, default, forest, searches, long_searches, study, jax),
    *(small_calls, long_rows, starting),
)
