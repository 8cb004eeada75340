"""The speed and memory of `simulate`, on the all-k corrected Weissman path of Burr samples."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import xtail as xt
from benchmarks.baselines import corrected_weissman_path
from benchmarks.timing import Ratio, race
from xtail.distributions import Burr

GAMMA, RHO, N, TAIL_PROB = 0.25, -0.5, 500, 1e-3
LAW = Burr(gamma=GAMMA, rho=RHO)
TRUTH = LAW.quantile(TAIL_PROB)
REPLICATIONS = 500_000
PLAIN_CHUNK = 10_000  # 40 MB an array: the whole study at once would need tens of gigabytes


plain_path = partial(corrected_weissman_path, tail_prob=TAIL_PROB)


def statistic(x: Any) -> xt.Estimate:
    return xt.extreme_quantile(x, tail_prob=TAIL_PROB, method="corrected_weissman", k="all")


def study(backend: str, replications: int) -> xt.Study:
    if backend == "jax":
        import jax

        jax.config.update("jax_enable_x64", True)
    return xt.simulate(
        LAW, statistic, n=N, replications=replications, seed=0, truth=TRUTH, backend=backend,
        progress=False, on_failure="ignore",
    )  # fmt: skip


def plain_draws(rng: np.random.Generator, rows: int) -> np.ndarray:
    return (rng.random((rows, N)) ** RHO - 1) ** (-GAMMA / RHO)


def plain_study(replications: int) -> np.ndarray:
    """The sums from which the same measures and standard errors follow."""
    rng, sums = np.random.default_rng(0), np.zeros((6, N - 1))
    for start in range(0, replications, PLAIN_CHUNK):
        error = plain_path(plain_draws(rng, min(PLAIN_CHUNK, replications - start))) - TRUTH
        valid = np.isfinite(error)
        error = np.where(valid, error, 0.0)
        square = error**2
        terms = valid, error, square, square * error, square**2, np.abs(error)
        sums += [term.sum(axis=0) for term in terms]
    return sums


def peak_memory(backend: str, replications: int) -> float:
    """The most resident memory of a new process that runs the study."""
    command = [sys.executable, "-m", "benchmarks.simulation", backend, str(replications)]
    root = Path(__file__).resolve().parents[1]
    return float(subprocess.check_output(command, cwd=root))


def own_peak() -> int:
    try:  # on Linux, getrusage would report the parent's peak if that were higher
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    except FileNotFoundError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def simulation() -> Iterator[Ratio]:
    """Our times are of whole calls, with JAX's compilation. The baseline repeats one chunk's work,
    so it is timed on three chunks and scaled."""
    sample = plain_draws(np.random.default_rng(1), 20)
    np.testing.assert_allclose(plain_path(sample), statistic(sample).value, rtol=1e-6)
    backends = {"NumPy": "numpy", "JAX": "jax"}
    works = [partial(study, backend, REPLICATIONS) for backend in backends.values()]
    plain, *ours = race(partial(plain_study, 3 * PLAIN_CHUNK), *works)
    plain *= REPLICATIONS / (3 * PLAIN_CHUNK)
    (fast, first), (slow, second) = sorted(zip(ours, backends, strict=True))
    job = f"study of {REPLICATIONS:,} all-k `corrected_weissman` paths"
    yield Ratio(f"Speed of a {job}, {first}", "plain vectorised NumPy", plain / fast)
    yield Ratio(f"The same study, {second}", f"xtail on {first}", slow / fast)
    for name, backend in backends.items():
        ratio = peak_memory(backend, 10**6) / peak_memory(backend, 10**5)
        yield Ratio(f"Its memory at 10^6 replications, {name}", "that at 10^5", ratio)


if __name__ == "__main__":  # the process whose memory `peak_memory` reads
    study(sys.argv[1], int(sys.argv[2]))
    print(own_peak())
