"""Calls have kernels, and NVIDIA's compiler builds them for an A100. Nothing runs."""

import functools

import numpy as np
import pytest

import xtail as xt
from tests.definitions import burr
from tests.gpu import wheel
from tests.methods import METHODS
from xtail._backend.cuda import emit
from xtail._backend.cuda.calls import Call, Traced
from xtail._backend.on_numpy import NumPy
from xtail._backend.records import flattened

FAR = {"tail_prob": 1e-4, "on_failure": "ignore"}
CALLS = {
    "path": lambda: xt.extreme_quantile(burr(500), method="corrected_weissman", k="all", **FAR),
    "long path": lambda: xt.extreme_quantile(burr(70_001), method="weissman", k="all", **FAR),
    "search": lambda: xt.extreme_quantile(burr(9000).astype(np.float32), method="gpd", k=50, **FAR),
    "default": lambda: xt.extreme_quantile(burr(500), confidence=0.9, **FAR),
}
OTHERS = {str(x): functools.partial(x, burr(200), k=[20, 45], on_failure="ignore") for x in METHODS}
OTHERS |= {
    rule: functools.partial(xt.tail_index, burr(200), k=rule, on_failure="ignore")
    for rule in ("amse", "forest", "stability")
}
OTHERS["weights"] = lambda: xt.tail_index(burr(200), method="hill", k=20, weights=burr(200))


def compiled(source, options):
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
    options = [x.encode() for x in (*options, "--gpu-architecture=sm_80")]
    (failed,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    assert not failed, log.decode()
    return nvrtc.nvrtcGetCUBINSize(program)[1]


@pytest.fixture
def kernels(monkeypatch):
    """The CUDA kernel of each call on NumPy. What cannot have one raises."""
    found, plain = [], NumPy.run

    def run(xp, function, plan, *records, cost):
        found.append(Traced(Call.of(xp.dtype, function, plan, records, flattened(records))).kernel)
        return plain(xp, function, plan, *records, cost=cost)

    monkeypatch.setattr(NumPy, "run", run)
    return found


@pytest.mark.parametrize("name", CALLS | OTHERS)
def test_a_call_has_a_kernel_with_few_stages(name, kernels):
    (CALLS | OTHERS)[name]()
    assert 0 < sum(len(kernel.stages) for kernel in kernels) <= 40


@pytest.mark.parametrize("name", CALLS)
def test_a_fused_kernel_compiles(name, kernels):
    wheel.imported()
    CALLS[name]()
    assert min(compiled(kernel.source, emit.OPTIONS) for kernel in kernels) > 10_000


def test_the_draws_compile():
    wheel.imported()
    from xtail._backend.variates_cupy import _LAWS, _PHILOX

    body = " + ".join(_LAWS.values())
    kernel = (
        f"__global__ void f(u64 key, u64 stream, u64 low, double a, double *x) {{*x = {body};}}"
    )
    assert compiled(f'{_PHILOX} extern "C" {kernel}', ()) > 1000
