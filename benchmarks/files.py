"""The whole command on a large file, beside a process that only calls `pandas.read_csv`.

python -m benchmarks.files [claims] [series]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Ratio

_ROWS, _ROUNDS = 3_000_000, 3
# A child's peak memory starts from its parent's, so a small process does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""

Columns = dict[str, np.ndarray]


def _claims(rows: np.ndarray, rng: np.random.Generator) -> Columns:
    return {
        "id": rows,
        "date": np.datetime64("2000-01-01") + rng.integers(9000, size=len(rows)),
        "region": rng.choice(["North", "South", "East", "West"], len(rows)),
        "paid": (1000 * rng.pareto(2, len(rows))).round(2),
    }


def _gauge(rows: np.ndarray, rng: np.random.Generator) -> Columns:
    return {
        "time": np.datetime64("1970-01-01T00:00:00") + 600 * rows,
        "flow": (100 * rng.weibull(1.5, len(rows))).round(6),
    }


FILES: dict[str, tuple[Callable[[np.ndarray, np.random.Generator], Columns], str]] = {
    "claims": (_claims, "--tail-prob 1e-7"),
    "series": (_gauge, "--return-period 100y"),
}


def write(path: Path, kind: str, size: int) -> Path:
    import polars

    columns = FILES[kind][0](np.arange(size), np.random.default_rng(0))
    frame = {name: x.astype("M8[ms]") if x.dtype == "M8[s]" else x for name, x in columns.items()}
    polars.DataFrame(frame).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path


def _race(folder: Path, *commands: list[str]) -> np.ndarray:
    """The median seconds and peak bytes of each. They take turns, with compiled modules cached."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}

    def run(command: list[str]) -> list[float]:
        line = [sys.executable, "-c", _MEASURE, sys.executable, *command]
        return list(map(float, subprocess.check_output(line, env=environment).split()))

    run(["-c", "import pandas, xtail._cli"])
    return np.median([list(map(run, commands)) for _ in range(_ROUNDS)], axis=0)


def files(*kinds: str) -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind in kinds or FILES:
            flags = FILES[kind][1]
            large, small = (write(folder / f"{n}.csv", kind, n) for n in (_ROWS, _ROWS // 10))
            ours, tenth, pandas = _race(
                folder,
                *(["-m", "xtail", "estimate", str(x), *flags.split()] for x in (large, small)),
                ["-c", f"import pandas; pandas.read_csv({str(large)!r})"],
            )
            size = large.stat().st_size
            job = f"`xtail estimate`, {kind}, 3 million rows, {size / 1e6:.0f} MB"
            peer = f"a process of `pandas.read_csv` ({pandas[0]:.1f} s)"
            yield Ratio(job, peer, ours[0] / pandas[0])
            yield Ratio(f"{job}: memory", "the file's size", ours[1] / size)
            yield Ratio(job, "a tenth of the rows", ours[0] / tenth[0])


if __name__ == "__main__":
    for job, baseline, ratio in files(*sys.argv[1:]):
        print(f"{job}, over {baseline}: {ratio:.2f}")
