"""What a GPU would be asked to do: counts and compiled programs, and never a time.

python -m benchmarks.devices cupy   # needs the CuPy wheel
python -m benchmarks.devices jax    # needs XLA's CUDA plugin and nvcc's wheel

Both need ../shared/tools.
"""

import collections
import dataclasses
import functools
import os
import re
import runpy
import sys
from pathlib import Path
from typing import Any

import xtail as xt

TOOLS = Path(__file__).resolve().parents[2] / "shared" / "tools"
LAW = xt.distributions.Burr(gamma=0.25, rho=-0.5)
default = functools.partial(xt.extreme_quantile, tail_prob=1e-4)
path = functools.partial(default, method="corrected_weissman", k="all")


def on_cupy() -> None:
    sys.path.append(str(TOOLS / "cupy_on_cpu"))
    import cupy_on_cpu as gpu

    def show(name: str, work: Any, per: float = 1) -> None:
        work()
        gpu.count.clear()
        work()
        print(
            f"{name}: {gpu.count.pop('launch') / per:.3g} launches, {dict(gpu.count)}", flush=True
        )

    for name, call in (("path", path), ("default", default)):
        for shape in (4, 1000), (10**6,):
            x = gpu.cupy.asarray(LAW.sample(shape))
            show(f"{name} on {shape}", functools.partial(call, x))
    gpu.DRY = True  # a study has no branch on a value, so its kernels need not run
    for size in (10**5, 10**6):
        study = functools.partial(
            xt.simulate, LAW, path, n=500, replications=size, seed=0, backend="cupy",
            truth=LAW.quantile(1e-4), vectorized=True, on_failure="ignore",
        )  # fmt: skip
        show(f"study of {size:,} paths, for each million values", study, size * 500 / 1e6)


def on_jax() -> None:
    del sys.argv[1:]
    a100 = runpy.run_path(str(TOOLS / "compile_for_a100.py"))["sh"]
    import jax

    from xtail._simulation import planning, resident

    jax.config.update("jax_enable_x64", True)
    options = planning.Options(replications=10**6, backend="jax", memory=2**34)
    vars(options)["engine"] = dataclasses.replace(options.engine, accelerated=True)
    for law in (LAW, xt.distributions.Student(0.25)):
        with options.engine.active():
            job, _ = planning.planned(planning.Case(law, path, 500, 0, 1.0), options, None)

        def study(inputs: Any, job: Any = job) -> Any:
            block = {
                name: x[: job.block] for name, x in job._program.function(inputs)[None].items()
            }
            return resident.summarise(job.engine.wide, block, job.truths[None][:, None], 1)

        inputs = job.source.inputs(range(1), job.source.run, job.calling.form)
        shapes = jax.tree.map(
            lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=a100), inputs
        )
        text = jax.jit(study).lower(shapes).compile().as_text()
        calls = collections.Counter(re.findall(r'custom_call_target="([^"]+)"', text))
        assert not any("callback" in name for name in calls)
        print(
            f"{law}: {job.span * 500:,} values at once, {text.count(' fusion(')} fusions, {calls}"
        )


if __name__ == "__main__":
    if not TOOLS.exists():
        sys.exit(f"{os.path.relpath(TOOLS)} is absent")
    {"cupy": on_cupy, "jax": on_jax}[sys.argv[1]]()
