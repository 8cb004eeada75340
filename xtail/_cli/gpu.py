"""Check every method on this machine's GPU against NumPy, and print the speed."""

import argparse
import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import xtail as xt
from xtail import _estimators as declared
from xtail._backend import to_host
from xtail._backend.replication import Engine, engine_for
from xtail._cli.terminal import print_table, say

Call = Callable[[Any], Any]

_LAW = xt.distributions.Burr(gamma=0.25, rho=-0.5)
_FAR: dict[str, Any] = {"tail_prob": 1e-4, "on_failure": "ignore"}
_PATH = functools.partial(xt.extreme_quantile, method="corrected_weissman", k="all", **_FAR)
_DEFAULT = functools.partial(xt.extreme_quantile, **_FAR)
_FEW = functools.partial(xt.tail_index, method="hill", k=100, on_failure="ignore")
_N, _LONG = 500, 2**16
_TOLERANCES = {"float64": 1e-7, "float32": 2e-2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--backend", choices=("cupy", "jax", "torch"), default="cupy", help="cupy by default"
    )
    parser.add_argument("--quick", action="store_true", help="a few methods, on small inputs")


def run(args: argparse.Namespace) -> None:
    engine = engine_for(args.backend, None, 1)
    if not engine.accelerated:
        say(f"Warning: {args.backend} sees no GPU, so this runs on the CPU.")
    print(f"{args.backend} in {engine.dtype}: the largest relative difference from NumPy\n")
    wrong = []
    with engine.active():
        for name, call, shape in _checks(args.quick):
            gap = _difference(engine, call, _LAW.sample(shape, seed=0, dtype=engine.dtype))
            wrong += [name] * (not gap <= _TOLERANCES[engine.dtype])
            print(f"{gap:7.0e}  {name}{'  WRONG' * (name in wrong)}", flush=True)
        if not _study_is_right(args.backend):
            wrong.append("a study")
        if wrong:
            raise ValueError(f"{args.backend} disagrees with NumPy on {', '.join(wrong)}")
        print("\nAll agree, and a study has its exact mean and variance.\n", flush=True)
        heading = "Million values a second", args.backend, "numpy"
        print_table([heading, *_speeds(engine, 2**16 if args.quick else 2**24)], "<>>")


def _checks(quick: bool) -> Iterator[tuple[str, Call, tuple[int, ...]]]:
    yield "corrected_weissman at every k", _PATH, (4, _N)
    yield "the same on one long row", _PATH, (_LONG,)
    yield "hill at one k on one long row", _FEW, (_LONG,)
    tables: list[tuple[Any, Any]] = [
        (functools.partial(xt.tail_index, on_failure="ignore"), declared.TAIL_INDICES),
        (
            functools.partial(xt.weibull_coefficient, on_failure="ignore"),
            declared.WEIBULL_COEFFICIENTS,
        ),
        (functools.partial(xt.extreme_quantile, **_FAR), declared.QUANTILES),
        (functools.partial(xt.extreme_expectile, **_FAR), declared.EXPECTILES),
    ]
    if not quick:
        yield "the default", _DEFAULT, (4, _N)
        for function, methods in tables:
            for method in methods:
                call = functools.partial(function, method=method, k=[40, 100])
                yield f"{function.func.__name__}, {method}", call, (4, _N)


def _difference(engine: Engine, call: Call, x: np.ndarray) -> float:
    ours, theirs = call(engine.xp.real(x)), call(x)
    if not np.array_equal(to_host(ours.status), theirs.status):
        return np.inf
    return float(
        np.max(np.abs(to_host(ours.value) / theirs.value - 1)[theirs.status == 0], initial=0)
    )


def _study_is_right(backend: str) -> bool:
    """On Pareto samples, k times Hill's estimate has a gamma law."""
    law = xt.distributions.Pareto(1.0)
    study = xt.simulate(law, _FEW, n=128, replications=1024, seed=0, backend=backend, devices=1)
    errors = (study.mean - 1, "mean"), (study.variance - 1 / 100, "variance")
    return all(abs(error) < 5 * study.standard_error(name) for error, name in errors)


def _speeds(engine: Engine, size: int) -> Iterator[tuple[str, ...]]:
    def estimating(call: Call, shape: tuple[int, ...], where: Engine) -> Callable[[], Any]:
        x = where.xp.real(_LAW.sample(shape, seed=0, dtype=engine.dtype))
        return lambda: to_host(call(x).value[(-1,) * len(shape[:-1])])

    def studying(where: Engine) -> Callable[[], Any]:
        return lambda: xt.simulate(
            _LAW, _PATH, n=_N, replications=size // _N, seed=0, backend=where.library,
            dtype=engine.dtype, progress=False, on_failure="ignore",
        )  # fmt: skip

    batch = size // _N, _N
    jobs: dict[str, Callable[[Engine], Callable[[], Any]]] = {
        "corrected_weissman at every k": functools.partial(estimating, _PATH, batch),
        "hill at one k on one long row": functools.partial(estimating, _FEW, (size,)),
        "a study of the first": studying,
    }
    if size > _LONG:
        jobs["the default"] = functools.partial(estimating, _DEFAULT, batch)
    for name, job in jobs.items():
        sides = engine, engine_for("numpy", engine.dtype, None)
        yield name, *(f"{size / _seconds(job(side)) / 1e6:,.1f}" for side in sides)


def _seconds(work: Callable[[], Any]) -> float:
    """Of a second run: the first compiles."""
    work()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
