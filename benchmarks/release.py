"""Times over those of the first release, on one thread. Each version has a process of its own."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Goal, race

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
Job = tuple[str, str, tuple[int, ...], str]  # a name, a statement, and the shape and dtype of x


@contextlib.contextmanager
def unpacked() -> Iterator[str]:
    """A folder that holds the release's package."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "xtail"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield folder


def _place(folder: str | Path) -> dict[str, object]:
    settings = {"PYTHONPATH": str(folder), "XTAIL_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    return {"cwd": folder, "env": os.environ | settings}


def _tell(worker: subprocess.Popen[str], statement: str) -> None:
    print(statement, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise RuntimeError(f"{statement} failed")


def _compare(jobs: Iterable[Job], rounds: int = 3) -> Iterator[Goal]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    start, data = partial(subprocess.Popen, [sys.executable, "-c", _WORKER], **pipes), None
    with unpacked() as folder, start(**_place(folder)) as old, start(**_place(ROOT)) as new:
        for name, statement, shape, dtype in jobs:
            for worker in (old, new) if data != (data := (shape, dtype)) else ():
                _tell(worker, _BURR.format(shape, dtype))
            before, after = race(*(partial(_tell, w, statement) for w in (old, new)), rounds=rounds)
            size = " x ".join(f"{length:,}" for length in shape)
            yield Goal(f"{name}, {size} {dtype}: {1e3 * after:,.1f} ms", RELEASE, after / before)


def _path(function: str, method: str) -> tuple[str, str]:
    level = ", tail_prob=1e-3" * function.startswith("extreme")
    return (
        f"All-k `{method}` of `{function}`",
        f"xt.{function}(x, method='{method}', k='all'{level})",
    )


def _paths(table: dict[str, str]) -> Iterator[Goal]:
    pairs = ((function, name) for function, names in table.items() for name in names.split())
    return _compare((*_path(*pair), (10_000, 500), "float64") for pair in pairs)


def indices() -> Iterator[Goal]:
    return _paths(_INDICES)


def curves() -> Iterator[Goal]:
    return _paths(_CURVES)


def _at_each_size(*jobs: tuple[str, str], rows: tuple[int, ...], rounds: int = 3) -> Iterator[Goal]:
    kinds = (50, "float64"), (500, "float64"), (500, "float32"), (50_000, "float64")
    batches = [((count, n), dtype) for count, (n, dtype) in zip(rows, kinds, strict=False)]
    return _compare(((*job, *batch) for batch in batches for job in jobs), rounds)


def sizes() -> Iterator[Goal]:
    paths = _path("tail_index", "hill"), _path("extreme_quantile", "corrected_weissman")
    return _at_each_size(*paths, rows=(100_000, 10_000, 10_000, 96))


def default() -> Iterator[Goal]:
    job = "The default with its interval", "xt.extreme_quantile(x, tail_prob=1e-5, confidence=0.95)"
    return _at_each_size(job, rows=(4000, 4000, 4000, 96))


def forest() -> Iterator[Goal]:
    job = "The forest rule", "xt.tail_index(x, method='hill', k='forest')"
    return _at_each_size(job, rows=(4000, 800, 800, 32))


def searches() -> Iterator[Goal]:
    paths = _path("tail_index", "gpd"), _path("tail_index", "lp")
    return _at_each_size(*paths, rows=(1024, 32, 32))


def long_searches() -> Iterator[Goal]:
    jobs = ((*_path("tail_index", name), (4, 50_000), "float64") for name in ("gpd", "lp"))
    return _compare(jobs, rounds=1)


def single_rows() -> Iterator[Goal]:
    """What the fused path leaves to the plain one."""
    small = "for _ in range(100): xt.tail_index(x, method='hill', k=50)"
    weissman = "xt.extreme_quantile(x, tail_prob=1e-8, method='corrected_weissman')"
    yield from _compare([("100 calls of Hill at one k", small, (500,), "float64")], rounds=21)
    long = _path("tail_index", "hill"), ("`corrected_weissman` at its own k", weissman)
    yield from _compare((*job, (10**7,), "float64") for job in long)
    commands = {"`import xtail`": ["-c", "import xtail"], "`xtail demo`": ["-m", "xtail", "demo"]}
    with unpacked() as folder:
        for name, words in commands.items():
            run = partial(subprocess.check_output, [sys.executable, *words])
            before, after = race(*(partial(run, **_place(x)) for x in (folder, ROOT)), rounds=7)
            yield Goal(f"{name}: {1e3 * after:,.0f} ms", RELEASE, after / before)


GROUPS = indices, curves, sizes, default, forest, searches, long_searches, single_rows
