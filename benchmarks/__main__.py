"""Print the figures of docs/performance.md.

python -m benchmarks                  # everything
python -m benchmarks yardstick peers  # only these groups
"""

import argparse
import os
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import distributions
from pathlib import Path

from benchmarks import incomplete, peers, release, simulation, yardstick
from benchmarks.timing import Ratio

_OTHERS = *incomplete.GROUPS, simulation.simulation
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


def table(ratios: Iterable[Ratio]) -> Iterator[str]:
    yield "| Job | Over | Ratio |\n|---|---|--:|"
    for job, baseline, ratio in ratios:
        yield f"| {job} | {baseline} | {ratio:{',.0f' if ratio >= 100 else '.3g'}} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    names = list(GROUPS)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(names))
    chosen = parser.parse_args().groups or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no group is named {unknown.pop()!r}; choose from {', '.join(names)}")
    print(machine())
    for name in chosen:
        print()
        for line in table(GROUPS[name]()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
