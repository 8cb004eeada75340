"""How everything here is timed and weighed."""

import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Work = Callable[[], object]


class Ratio(NamedTuple):
    """A measure of a job over that of its baseline, from one run."""

    job: str
    baseline: str
    value: float


def seconds(work: Work, repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def race(*works: Work, rounds: int = 21) -> list[float]:
    """The median time of each, after one run to warm up. They take turns, so that a change in the
    machine's speed reaches them all, and a quick one is repeated to fill 50 ms."""
    first = [seconds(work) for work in works]
    rounds = min(rounds, max(3, int(12 / sum(first))))
    repeats = [
        max(1, int(0.05 / min(taken, seconds(work)))) if taken < 0.05 else 1
        for work, taken in zip(works, first, strict=True)
    ]
    times = [list(map(seconds, works, repeats)) for _ in range(rounds)]
    return np.median(times, axis=0).tolist()


def peak_bytes(work: Work) -> int:
    """The most that Python and NumPy hold at once during `work`, its result included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
