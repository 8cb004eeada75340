"""NVIDIA's compiler builds the kernels for an A100. That needs no device, and nothing runs."""

import numpy as np
import pytest

import xtail as xt
from tests.definitions import burr
from tests.gpu import wheel
from xtail._backend.on_numpy import NumPy
from xtail._backend.records import flattened

FAR = {"tail_prob": 1e-4, "on_failure": "ignore"}
CALLS = {
    "path": lambda: xt.extreme_quantile(burr(500), method="corrected_weissman", k="all", **FAR),
    "long path": lambda: xt.extreme_quantile(burr(70_001), method="weissman", k="all", **FAR),
    "search": lambda: xt.extreme_quantile(burr(9000).astype(np.float32), method="gpd", k=50, **FAR),
    "default": lambda: xt.extreme_quantile(burr(500), confidence=0.9, **FAR),
}


def compiled(source, options):
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
    options = [x.encode() for x in (*options, "--gpu-architecture=sm_80")]
    (failed,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    assert not failed, log.decode()
    return nvrtc.nvrtcGetCUBINSize(program)[1]


@pytest.mark.parametrize("name", CALLS)
def test_a_fused_kernel_compiles(name, monkeypatch):
    wheel.imported()
    from xtail._backend.cuda import emit, program

    sizes, plain = [], NumPy.run

    def run(xp, function, plan, *records, cost):
        call = program.Call.of(xp.dtype, function, plan, records, flattened(records))
        sizes.append(compiled(program.Program(call).kernel.source, emit.OPTIONS))
        return plain(xp, function, plan, *records, cost=cost)

    monkeypatch.setattr(NumPy, "run", run)
    CALLS[name]()
    assert min(sizes) > 10_000


def test_the_draws_compile():
    wheel.imported()
    from xtail._backend.variates_cupy import _LAWS, _PHILOX

    body = " + ".join(_LAWS.values())
    kernel = (
        f"__global__ void f(u64 key, u64 stream, u64 low, double a, double *x) {{*x = {body};}}"
    )
    assert compiled(f'{_PHILOX} extern "C" {kernel}', ()) > 1000
