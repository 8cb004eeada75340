"""JAX on a CPU: its times over those of the release, and the smooth gradient's over the exact's.

python -m benchmarks.gradients.speed [path] [compiling] [hessian] [smoothing]
"""

import argparse
import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

import xtail as xt
from benchmarks.gradients.models import EQUAL, PORTFOLIOS, TAIL_PROB
from benchmarks.release import RELEASE, ROOT, unpacked
from benchmarks.timing import race

BATCHES = (50, "float64"), (500, "float64"), (50_000, "float64"), (500, "float32")
PATHS = {
    "All-k Hill": functools.partial(xt.tail_index, method="hill", k="all"),
    "All-k `corrected_weissman`": functools.partial(
        xt.extreme_quantile, tail_prob=1e-4, method="corrected_weissman", k="all"
    ),
}


def shortfall(weights: Any, losses: Any, **options: Any) -> Any:
    return xt.expected_shortfall(losses @ weights, tail_prob=TAIL_PROB, **options).value.sum()


def ready(function: Callable[..., Any], *arrays: Any) -> Callable[[], Any]:
    compiled, arrays = jax.jit(function), jax.device_put(arrays)
    return lambda: jax.block_until_ready(compiled(*arrays))


def path() -> Iterator[tuple[str, float]]:
    """Seconds for 5 million values."""
    for n, dtype in BATCHES:
        x = (np.random.default_rng(0).random((5_000_000 // n, n)) ** -0.5 - 0.5).astype(dtype)
        for name, estimate in PATHS.items():
            work = ready(lambda x, estimate=estimate: estimate(x).value, x)
            yield f"{name}, n = {n:,}, {dtype}", race(work, rounds=5)[0]


def compiling(orders: tuple[str, ...] = ("grad",)) -> Iterator[tuple[str, float]]:
    """Seconds of processor time, tracing included, with nothing in any cache."""
    losses = PORTFOLIOS["Student"].draw(np.random.default_rng(0), (5000,))
    for order in orders:
        start = time.process_time()
        ready(getattr(jax, order)(shortfall), EQUAL, losses)()
        yield f"Compiling the default's `{order}`", time.process_time() - start


def hessian() -> Iterator[tuple[str, float]]:
    return compiling(("hessian",))


def smoothing() -> Iterator[tuple[str, float]]:
    for shape in ((500,), (5000,), (100, 5000), (500_000,)):
        losses = PORTFOLIOS["Student"].draw(np.random.default_rng(0), shape)
        for method in ("auto", "gpd"):
            exact, smooth = (
                ready(
                    jax.grad(functools.partial(shortfall, method=method, gradient=g)), EQUAL, losses
                )
                for g in ("exact", "smooth")
            )
            times = race(exact, smooth, rounds=7)
            name = f"`{method}`, {' x '.join(f'{size:,}' for size in shape)}"
            yield f"Smooth over exact ({1e3 * times[0]:.2g} ms), {name}", times[1] / times[0]


def measured(group: str, library: Path | str) -> dict[str, float]:
    """In a process of its own, which imports xtail from `library`."""
    with tempfile.TemporaryDirectory() as cache:
        settings = {"PYTHONPATH": f"{library}{os.pathsep}{ROOT}", "XTAIL_CACHE_DIR": cache}
        command = [sys.executable, "-P", __file__, "--raw", group]
        return json.loads(subprocess.check_output(command, env=os.environ | settings))


def over_release(group: str) -> Iterator[tuple[str, float]]:
    with unpacked() as release:
        old, new = measured(group, release), measured(group, ROOT)
    for name, seconds in new.items():
        yield f"{name} ({seconds:.2g} s), over {RELEASE}", seconds / old[name]


def main() -> None:
    groups = {group.__name__: group for group in (path, compiling, hessian, smoothing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(groups))
    parser.add_argument("--raw", choices=groups, help="print this version's own figures as JSON")
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    if arguments.raw:
        print(json.dumps(dict(groups[arguments.raw]())))
        return
    if unknown := set(arguments.groups) - set(groups):
        parser.error(f"no group is named {unknown.pop()!r}")
    print("| Job | Ratio |\n|---|--:|")
    for group in arguments.groups or groups:
        for name, ratio in smoothing() if group == "smoothing" else over_release(group):
            print(f"| {name} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
