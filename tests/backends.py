"""The backends that the suite runs on."""

import contextlib
import functools
import importlib
from dataclasses import dataclass

import numpy as np
import pytest

from tests.gpu import wheel


@functools.cache
def cupy_module():
    """The real CuPy if it is installed, and else cunumpy's stand-in, which checks dispatch only."""
    if wheel.INSTALLED:
        return wheel.runnable()
    cupy = pytest.importorskip("cunumpy._fake_cupy").install()
    for module in (cupy.random, cupy.linalg, cupy.fft):
        module.__file__ = cupy.__file__  # they would answer with a function, which breaks `inspect`
    return cupy


@dataclass(frozen=True)
class Backend:
    library: str
    dtype: str = "float64"
    jit: bool = False

    def __str__(self):
        return "-".join([self.library, *["jit"] * self.jit, self.dtype])

    @property
    def single(self):
        return self.dtype == "float32"

    @property
    def module(self):
        if self.library == "cupy":
            return cupy_module()
        names = {"jax": "jax.numpy", "strict": "array_api_strict"}
        return pytest.importorskip(names.get(self.library, self.library))

    def active(self):
        self.module  # noqa: B018 - skips where the library is missing
        if self.library == "jax":
            return importlib.import_module("jax").enable_x64(not self.single)
        return contextlib.nullcontext()

    def array(self, x, dtype=None):
        x, xp = np.array(x, dtype=dtype or self.dtype), self.module
        if self.library == "strict":  # these devices refuse a copy to the host
            return xp.asarray(x, device=xp.Device("no_float64" if self.single else "device1"))
        return xp.asarray(x)

    def host(self, x):
        if self.library == "strict":
            return np.from_dlpack(x.to_device(self.module.Device("CPU_DEVICE")))
        return x.get() if self.library == "cupy" else np.asarray(x)

    def call(self, function, x, *args, **keywords):
        """`function(x, ...)`, with `x` on this backend and under `jit` if the backend says so."""

        def run(x):
            return function(x, *args, **keywords)

        return (importlib.import_module("jax").jit(run) if self.jit else run)(self.array(x))


BACKENDS = [
    Backend("numpy"),
    Backend("numpy", "float32"),
    Backend("jax"),
    Backend("jax", jit=True),
    Backend("jax", "float32"),
    Backend("jax", "float32", jit=True),
    Backend("strict"),
    Backend("cupy"),
    Backend("torch"),
]
