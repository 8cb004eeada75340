"""Print the figures of docs/performance.md.

python -m benchmarks                  # everything
python -m benchmarks yardstick peers  # only these groups
python -m benchmarks jobs             # times and memory on each backend, a GPU's included
"""

import argparse
import os
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import distributions
from pathlib import Path

from benchmarks import incomplete, jobs, peers, release, simulation, yardstick
from benchmarks.timing import Goal

_OTHERS = *incomplete.GROUPS, simulation.simulation, simulation.studies
GROUPS = {
    group.__name__: group for group in (*yardstick.GROUPS, *release.GROUPS, *peers.GROUPS, *_OTHERS)
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    vectors = " with AVX-512" if any("avx512f" in line for line in lines) else " without AVX-512"
    processor = names[0] + vectors if names else platform.machine()
    wanted = "NumPy", "SciPy", "llvmlite", "JAX", "tailestim"
    libraries = ", ".join(f"{x.name} {x.version}" for n in wanted for x in distributions(name=n))
    software = f"Python {platform.python_version()}, {libraries}"
    return f"Measured on {os.cpu_count()} cores of {processor}; {software}."


def goal_table(measured: Iterable[Goal]) -> Iterator[str]:
    yield "| Job | Over | Ratio |\n|---|---|--:|"
    for goal in measured:
        yield f"| {goal.job} | {goal.baseline} | {_short(goal.ratio, 3)} |"


def job_table() -> Iterator[str]:
    measures = " | ".join(f"{unit} at n | at 10 n" for unit in ("ms", "Sorts", "MB"))
    yield f"| Job and input | Done by | {measures} | Compiling, s |"
    yield "|---|---" + "|--:" * 7 + "|"
    for job in jobs.JOBS:
        rows = list(jobs.measure(job))
        label = f"{job.name}, {' x '.join(f'{size:,}' for size in job.shape)}"
        for row in rows:
            sorts = [ours / floor for ours, floor in zip(row.seconds, rows[0].seconds, strict=True)]
            figures = [*(1e3 * s for s in row.seconds), *sorts, *(b / 1e6 for b in row.peak_bytes)]
            cells = [_short(x) for x in (*figures, row.compile_seconds)]
            yield f"| {label if row is rows[0] else ''} | {row.way} | {' | '.join(cells)} |"


def _short(x: float | None, digits: int = 2) -> str:
    return "" if x is None else f"{x:,.0f}" if x >= 10 ** (digits - 1) else f"{x:.{digits}g}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    names = [*GROUPS, "jobs"]
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(names))
    chosen = parser.parse_args().groups or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no group is named {unknown.pop()!r}; choose from {', '.join(names)}")
    print(machine())
    for name in chosen:
        print()
        for line in job_table() if name == "jobs" else goal_table(GROUPS[name]()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
