"""The time of the all-k study over that of the first release, on one thread.

python -m benchmarks.study [REPLICATIONS]
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE, ROUNDS = "4299afb", 3
ROOT = Path(__file__).resolve().parents[1]
WORKER = """
import sys, time
import xtail as xt

law = xt.distributions.Burr(gamma=0.25, rho=-0.5)

def path(x):
    return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k="all")

for line in sys.stdin:
    start = time.perf_counter()
    study = xt.simulate(
        law, path, n=500, replications=int(line), seed=0, truth=law.quantile(1e-3),
        progress=False, on_failure="ignore",
    )
    print(time.perf_counter() - start, study.relative_mse[100], flush=True)
"""


def worker(folder: str | Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(folder), "XTAIL_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=folder, env=environment, **pipes)


def run(process: subprocess.Popen[str], replications: int) -> list[float]:
    print(replications, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def main(replications: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "xtail"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with worker(folder) as old, worker(ROOT) as new:
            for process in (old, new):
                run(process, 4096)  # to import and to compile
            rounds = [(run(old, replications), run(new, replications)) for _ in range(ROUNDS)]
    for (before, expected), (after, found) in rounds:
        assert abs(found / expected - 1) < 1e-10
        print(f"{after:.2f} s over {before:.2f} s")
    ratio = statistics.median(after / before for (before, _), (after, _) in rounds)
    print(f"{replications:,} replications take {ratio:.2f} of the time at {RELEASE}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
