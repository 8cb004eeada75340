"""The fused path beside hand-written C, on more cores, and at its first call."""

import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import xtail as xt
from benchmarks.baselines import burr
from benchmarks.timing import Ratio, Work, race
from xtail._backend.native import compiler
from xtail._backend.threads import in_stretches

SOURCE = Path(__file__).resolve().parents[2] / "shared" / "tools" / "yardstick.c"
HILL = partial(xt.tail_index, method="hill", k="all")
WEISSMAN = partial(xt.extreme_quantile, tail_prob=1e-3, method="corrected_weissman", k="all")
_FIRST_CALL = """
import time, numpy as np, xtail as xt
x = np.random.default_rng(0).pareto(2, (10_000, 500))
start = time.perf_counter()
xt.extreme_quantile(x, tail_prob=1e-3, on_failure="ignore", {})
print(time.perf_counter() - start)
"""


def _built(lanes: int) -> Callable[[np.ndarray, float], np.ndarray]:
    flags = "-O3", "-march=native", "-w", "-Wno-psabi", "-shared", "-fPIC"
    flags += ("-mprefer-vector-width=512",) * (compiler.machine().vectors == "AVX-512")
    with tempfile.TemporaryDirectory() as folder:
        source = SOURCE.read_bytes().replace(b"LANES = 8", b"LANES = %d" % lanes)
        command = "gcc", *flags, "-x", "c", "-", "-o", f"{folder}/paths.so", "-lm"
        subprocess.run(command, input=source, check=True)
        paths = ctypes.CDLL(f"{folder}/paths.so").paths
    paths.argtypes = *[ctypes.c_void_p] * 2, ctypes.c_int64, ctypes.c_int, ctypes.c_double

    def run(x: np.ndarray, tail_prob: float) -> np.ndarray:
        out = np.empty((len(x), x.shape[1] - 1))
        paths(x.ctypes.data, out.ctypes.data, *x.shape, tail_prob)
        return out

    return run


def _on(threads: int, function: Callable[[np.ndarray], object], x: np.ndarray) -> Work:
    def work() -> None:
        setting = mock.patch.dict(os.environ, XTAIL_NUM_THREADS=str(threads))
        with setting, warnings.catch_warnings(action="ignore"):
            function(x)

    return work


def yardstick() -> Iterator[Ratio]:
    """The C is written for eight lanes. Where a register holds four, it is also built for four."""
    if not (SOURCE.exists() and shutil.which("gcc") and compiler.machine()):
        return
    built = {n: _built(n) for n in sorted({8, compiler.machine().lanes(np.dtype(float))})}
    x, pareto = burr(10_000, 500), np.random.default_rng(0).random((10_000, 500)) ** -0.5
    jobs = [
        ("All-k Hill", HILL, x, 0.0),
        ("All-k `corrected_weissman`", WEISSMAN, x, 1e-3),
        ("The same on Pareto samples, with its warning", WEISSMAN, pareto, 1e-3),
    ]
    for name, function, data, tail_prob in jobs:
        peers = [partial(run, data, tail_prob) for run in built.values()]
        ours, *theirs = race(_on(1, function, data), *peers, rounds=7)
        for (lanes, run), seconds in zip(built.items(), theirs, strict=True):
            np.testing.assert_allclose(run(x[:8], tail_prob), function(x[:8]).value, rtol=1e-9)
            each = f"{1e9 * ours / x.size:.1f} ns", f"{1e9 * seconds / x.size:.1f} ns"
            yield Ratio(f"{name}: {each[0]}", f"C on {lanes} lanes: {each[1]}", ours / seconds)


def _sort(x: np.ndarray) -> None:
    in_stretches(np.sort, np.array_split(x, 40))


def cores() -> Iterator[Ratio]:
    """NumPy's sort shows how much the machine's second core can give."""
    x = burr(10_000, 500)
    jobs = {
        "all-k Hill": HILL,
        "all-k `corrected_weissman`": WEISSMAN,
        "`np.sort` in blocks": _sort,
    }
    times = race(*(_on(threads, function, x) for function in jobs.values() for threads in (1, 2)))
    for name, one, two in zip(jobs, times[::2], times[1::2], strict=True):
        yield Ratio(f"Speed of {name} on two threads", "one thread", one / two)


def _first_call(keywords: str, mode: str, cache: str) -> float:
    settings = {"XTAIL_CACHE_DIR": cache, "XTAIL_FUSED": mode, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", _FIRST_CALL.format(keywords)]
    return float(subprocess.check_output(command, env=os.environ | settings))


def first_calls() -> Iterator[Ratio]:
    for keywords in "method='weissman', k='all'", "confidence=0.95":
        with tempfile.TemporaryDirectory() as cache:
            empty = _first_call(keywords, "auto", cache)
            rounds = [
                [_first_call(keywords, x, cache) for x in ("never", "auto")] for _ in range(5)
            ]
        plain, filled = np.median(rounds, axis=0)
        for name, taken in ("empty", empty), ("filled", filled):
            job = f"A process's first call with `{keywords}`, cache {name}: {taken:.2f} s"
            yield Ratio(job, f"the plain path: {plain:.2f} s", taken / plain)


GROUPS = yardstick, cores, first_calls
