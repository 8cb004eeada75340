"""The speed and memory of `simulate`, on the all-k corrected Weissman path of Burr samples."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import xtail as xt
from xtail._simulation import Study, simulate
from xtail.distributions import Burr

GAMMA, RHO, N, TAIL_PROB = 0.25, -0.5, 500, 1e-3
LAW = Burr(gamma=GAMMA, rho=RHO)
TRUTH = LAW.quantile(TAIL_PROB)
REPLICATIONS = 300_000
PLAIN_CHUNK = 10_000  # 40 MB an array: the whole study at once would need tens of gigabytes


def statistic(x: Any) -> xt.Estimate:
    return xt.extreme_quantile(x, tail_prob=TAIL_PROB, method="corrected_weissman", k="all")


def study(backend: str, replications: int) -> Study:
    if backend == "jax":
        import jax

        jax.config.update("jax_enable_x64", True)
    return simulate(
        LAW, statistic, n=N, replications=replications, seed=0, truth=TRUTH, backend=backend,
        progress=False, on_failure="ignore",
    )  # fmt: skip


def plain_rho(logs: np.ndarray) -> np.ndarray:
    """The steadier of the tau = 0 and tau = 1 paths over the default window, at its last k."""
    k = np.arange(int(N**0.995), int(N**0.999) + 1)
    a = logs[:, k]
    s1, s2, s3 = (np.cumsum(x, axis=1)[:, k - 1] / k for x in (logs, logs**2, logs**2 * logs))
    m1 = s1 - a
    m2 = np.sqrt((s2 - 2 * a * s1 + a**2) / 2)
    m3 = np.cbrt((s3 - 3 * a * s2 + 3 * a**2 * s1 - a**2 * a) / 6)
    ratios = np.log(m1 / m2) / np.log(m2 / m3), (m1 - m2) / (m2 - m3)
    paths = [-np.abs(3 * (t - 1) / (t - 3)) for t in ratios]
    spread = [np.sum((x - np.median(x, axis=1, keepdims=True)) ** 2, axis=1) for x in paths]
    return np.where(spread[1] < spread[0], paths[1][:, -1], paths[0][:, -1])[:, None]


def plain_path(x: np.ndarray) -> np.ndarray:
    """Sort each row, and estimate at every k."""
    y = np.sort(x, axis=1)[:, ::-1]
    logs, k, last = np.log(y), np.arange(1, N), int(N**0.999)
    rho = plain_rho(logs)
    spacings = k[:last] * (logs[:, :last] - logs[:, 1 : last + 1])
    weights = (k[:last] / last) ** -rho
    terms = weights, spacings, weights * spacings, weights**2 * spacings
    d, d0, d1, d2 = (term.mean(axis=1, keepdims=True) for term in terms)
    beta = (last / N) ** rho * (d * d0 - d1) / (d * d1 - d2)
    hill = np.cumsum(logs[:, :-1], axis=1) / k - logs[:, 1:]
    term, distance = beta * (k / N) ** -rho, k / (N * TAIL_PROB)
    gamma = hill * (1 - term / (1 - rho))
    return y[:, 1:] * distance**gamma * np.exp(gamma * term * (distance**rho - 1) / rho)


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


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_memory(backend: str, replications: int) -> float:
    """The most resident memory of a new process that runs the study."""
    command = [sys.executable, __file__, backend, str(replications)]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def own_peak() -> int:
    try:  # on Linux, getrusage would report the parent's peak if that were higher
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    except FileNotFoundError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def row(job: str, baseline: str, ratio: float, sense: str, goal: float) -> dict[str, Any]:
    return {"job": job, "baseline": baseline, "ratio": ratio, "goal": goal, "sense": sense}


def measure() -> list[dict[str, Any]]:
    """Our times are of whole calls, with JAX's compilation. The baseline repeats one chunk's work,
    so it is timed on five chunks and scaled."""
    sample = plain_draws(np.random.default_rng(1), 20)
    np.testing.assert_allclose(plain_path(sample), statistic(sample).value, rtol=1e-6)
    plain = seconds(lambda: plain_study(5 * PLAIN_CHUNK)) * REPLICATIONS / (5 * PLAIN_CHUNK)
    times = {}
    for backend in ("numpy", "jax"):
        study(backend, 1)  # imports
        times[backend] = seconds(lambda backend=backend: study(backend, REPLICATIONS))
    fast, slow = sorted(times, key=times.__getitem__)
    job = f"study of {REPLICATIONS:,} corrected Weissman paths"
    rows = [
        row(
            f"speed of a {job}, {fast}",
            "plain vectorised NumPy",
            plain / times[fast],
            "at least",
            5,
        ),
        row(
            f"time of a {job}, {slow}",
            f"the same on {fast}",
            times[slow] / times[fast],
            "at most",
            2,
        ),
    ]
    for backend in times:
        ratio = peak_memory(backend, 10**6) / peak_memory(backend, 10**5)
        job = f"peak memory at 10^6 replications, {backend}"
        rows.append(row(job, "the same at 10^5", ratio, "at most", 1.2))
    return rows


if __name__ == "__main__":
    if len(sys.argv) == 3:
        study(sys.argv[1], int(sys.argv[2]))
        print(own_peak())
    else:
        for result in measure():
            print("{job}, over {baseline}: {ratio:.2f} (goal: {sense} {goal})".format(**result))
