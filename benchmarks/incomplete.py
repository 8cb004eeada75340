"""What weights, censoring and the Kolmogorov-Smirnov rule cost.

python -m benchmarks marks ks_distance
"""

import contextlib
import functools
import io
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import xtail as xt
from benchmarks.timing import Ratio, Work, race

SOA = Path(__file__).resolve().parents[2] / "shared" / "data" / "soa.csv"


def marks() -> Iterator[Ratio]:
    rng = np.random.default_rng(0)
    for shape, rounded in (((10_000, 500), False), ((1_000_000,), False), ((1_000_000,), True)):
        x, size = rng.random(shape) ** -0.5, " x ".join(f"{length:,}" for length in shape)
        x, size = (x.round(2), f"{size}, rounded") if rounded else (x, size)
        given = {"weights": rng.uniform(1, 3, shape), "censored": rng.random(shape) < 0.2}
        path = functools.partial(
            xt.extreme_quantile, x, tail_prob=1e-7, method="weissman", k="all", on_failure="ignore"
        )
        marked = [functools.partial(path, **{name: mark}) for name, mark in given.items()]
        plain, *others = race(path, *marked, rounds=9)
        for name, taken in zip(given, others, strict=True):
            job = f"`weissman` at every k with `{name}`, {size}"
            yield Ratio(job, "the plain path", taken / plain)


def ks_distance() -> Iterator[Ratio]:
    """On the SOA claims where they are at hand, and else on as many simulated ones."""
    import powerlaw

    if SOA.exists():
        name, x = "the SOA claims", np.genfromtxt(SOA, delimiter=",", names=True)["size"]
    else:
        name, x = "75,789 values", xt.distributions.Burr(0.4, -0.5).sample(75_789, seed=0)
    ours, found = functools.partial(xt.tail_index, x, method="hill", k="ks_distance"), []

    def theirs() -> None:  # its default caps the exponent at 3
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            found.append(powerlaw.Fit(x, parameter_ranges={"alpha": [1, 50]}, verbose=0).xmin)

    ratio = _processor_seconds(theirs) / np.median([_processor_seconds(ours) for _ in range(5)])
    assert found == [np.sort(x)[-ours().k - 1]], found
    yield Ratio(f"powerlaw's threshold for {name}", 'k="ks_distance"', ratio)


def _processor_seconds(work: Work) -> float:
    """For minutes of work on one thread, during which other jobs may come and go."""
    start = time.process_time()
    work()
    return time.process_time() - start


GROUPS = marks, ks_distance
