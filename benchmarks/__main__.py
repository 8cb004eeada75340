"""Run the benchmarks, and write their tables into docs/performance.md.

python -m benchmarks            # everything
python -m benchmarks lp rules   # only these groups of goals, printed and not written
"""

import argparse
import os
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

from benchmarks import goals, incomplete, jobs, simulation
from benchmarks.timing import Goal

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
MARKER = "<!-- python -m benchmarks writes everything below this line -->\n"
GROUPS = {
    group.__name__: group
    for group in (*goals.GROUPS, *incomplete.GROUPS, simulation.simulation, simulation.studies)
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    vectors = " with AVX-512" if any("avx512f" in line for line in lines) else " without AVX-512"
    processor = names[0] + vectors if names else platform.machine()
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("NumPy", "SciPy", "JAX", "tailestim")
    )
    software = f"Python {platform.python_version()}, {libraries}"
    return f"Measured on {os.cpu_count()} cores of {processor}; {software}."


def goal_table(measured: Iterable[Goal]) -> Iterator[str]:
    yield "| Job | Over | Ratio | Goal | |\n|---|---|--:|---|---|"
    for goal in measured:
        verdict = f"{goal.sense} {goal.goal:g}", "met" if goal.met else "**missed**"
        cells = (
            goal.job,
            goal.baseline,
            _short(goal.ratio, 3),
            *(verdict if goal.sense else ("", "")),
        )
        yield f"| {' | '.join(cells)} |"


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


def page() -> Iterator[str]:
    yield from ("", machine(), "", "## Goals", "")
    yield from goal_table(goal for group in GROUPS.values() for goal in group())
    yield from ("", "## Jobs", "")
    yield from job_table()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    chosen = parser.parse_args().groups
    if unknown := set(chosen) - set(GROUPS):
        parser.error(f"no group is named {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    lines = []
    for line in (
        goal_table(goal for name in chosen for goal in GROUPS[name]()) if chosen else page()
    ):
        print(line, flush=True)
        lines.append(line)
    if not chosen:
        PAGE.write_text(PAGE.read_text().partition(MARKER)[0] + MARKER + "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
