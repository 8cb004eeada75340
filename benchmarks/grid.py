"""A map of quantiles from a Dask-backed grid, and the peak memory of the process that makes it.

Run with `python -m benchmarks.grid`. Each way of cutting the grid gets a fresh process, whose whole
resident memory counts, the interpreter and the libraries included.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

SHAPE = 10_000, 100, 100
CHUNKS = {"whole series": (10_000, 10, 10), "stretches of time": (100, 100, 100)}
GAMMA, TAIL_PROB = 0.25, 1e-4


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def measure(chunks: tuple[int, ...], method: str, workers: int) -> tuple[int, int, float, float]:
    """The memory before and at the peak, the time, and the median estimate over the truth."""
    import dask.array
    import xarray

    import xtail as xt

    uniform = dask.array.random.default_rng(0).random(SHAPE, chunks=chunks)
    grid = xarray.DataArray(uniform**-GAMMA, dims=("time", "lat", "lon"))
    before, start = peak_bytes(), time.perf_counter()
    fit = xt.extreme_quantile(
        grid, dim="time", tail_prob=TAIL_PROB, method=method, on_failure="ignore"
    )
    quantiles = fit.value.compute(num_workers=workers)
    seconds = time.perf_counter() - start
    return before, peak_bytes(), seconds, float(np.median(quantiles)) * TAIL_PROB**GAMMA


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--workers", type=int, default=2)
    arguments, size = parser.parse_args(), 8 * np.prod(SHAPE)
    print(f"A grid of {SHAPE} in float64, {size / 1e6:.0f} MB; the goal is a share below 0.333\n")
    print("| Chunks | Peak, MB | Of which imports | Share of the grid | Seconds | Over the truth |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, chunks in CHUNKS.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            job = process.submit(measure, chunks, arguments.method, arguments.workers)
            before, peak, seconds, ratio = job.result()
        memory = f"{peak / 1e6:.0f} | {before / 1e6:.0f} | {peak / size:.3f}"
        print(f"| {name} | {memory} | {seconds:.0f} | {ratio:.3f} |", flush=True)


if __name__ == "__main__":
    main()
