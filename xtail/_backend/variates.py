"""Random draws on each library, and the special functions that only the laws need."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from xtail._backend import fusing
from xtail._backend.base import Array, Backend
from xtail._backend.dispatch import library_of, namespace
from xtail._backend.on_numpy import keep_freed_memory
from xtail._extras import require

LIBRARIES = ("numpy", "jax", "cupy", "torch")

_SPECIAL = {
    "numpy": "scipy.special",
    "jax": "jax.scipy.special",
    "cupy": "cupyx.scipy.special",
    "torch": "torch.special",
}

Shape = tuple[int, ...]


class Random:
    """Draws on one backend, from one stream or several. Each call gives fresh ones.

    Several streams share the first axis of a draw equally, and each gives what it would alone.
    This class serves the generators with NumPy's interface. It draws in float64 and rounds, since
    their float32 draws are coarse near 0 and reach it.
    """

    def __init__(self, xp: Backend, sources: Sequence[Any]) -> None:
        self.xp, self._sources = xp, sources

    @staticmethod
    def create(
        backend: str, dtype: Any, seed: Any, stream: Any = 0, count: int = 1, legacy: bool = False
    ) -> "Random":
        """The same draws for the same seed and stream, and independent ones otherwise.

        Args:
            seed: A non-negative integer, or what `is_generator` accepts.
            stream: The number of the first stream. On JAX it may be traced.
            count: How many streams; on JAX, one.
            legacy: On a GPU, draw as the first release did: with cuRAND, or on the host.
        """
        if backend == "jax":
            require("jax", extra="jax", purpose="backend='jax'")
            return importlib.import_module(f"{__name__}_jax").create(dtype, seed, stream)
        xp, streams = backend_named(backend, dtype), range(int(stream), int(stream) + count)
        if backend == "cupy":
            return importlib.import_module(f"{__name__}_cupy").create(xp, seed, streams, legacy)
        if backend == "torch" and xp.device.type == "cuda" and not legacy:
            philox = importlib.import_module(f"{__name__}_torch").Philox
            return philox(xp, seed_sequence(seed), streams)
        if isinstance(seed, np.random.Generator):
            return Random(xp, [seed])
        keep_freed_memory()
        bits = [np.random.SFC64(seed_sequence(seed, i)) for i in streams]
        return Random(xp, list(map(np.random.Generator, bits)))

    def uniform(self, shape: Shape) -> Array:
        """Draws strictly between 0 and 1."""
        xp = self.xp
        return xp.clip(self._draw("random", shape), xp.tiny, 1 - xp.eps / 2)

    def exponential(self, shape: Shape) -> Array:
        return self._draw("standard_exponential", shape)

    def normal(self, shape: Shape) -> Array:
        return self._draw("standard_normal", shape)

    def gamma(self, a: Any, shape: Shape) -> Array:
        """Draws from the gamma law with shape parameter `a` and unit scale."""
        return self._draw("standard_gamma", shape, a)

    def _draw(self, law: str, shape: Shape, *parameters: Any) -> Array:
        out = np.empty(shape)
        for source, part in zip(self._sources, out.reshape(len(self._sources), -1), strict=True):
            if law == "standard_exponential" and _is_fused(source):
                from xtail._backend.native_draws import fill_exponential

                fill_exponential(source.bit_generator, part)
            else:
                getattr(source, law)(*parameters, out=part)
        return self.xp.real(out)


def _is_fused(source: np.random.Generator) -> bool:
    if fusing.mode() != "always" or not isinstance(source.bit_generator, np.random.SFC64):
        return False
    from xtail._backend.native import compiler

    return compiler.machine() is not None


def backend_named(library: str, dtype: Any) -> Backend:
    """The backend on this thread's current device, for any library but JAX."""
    module = np if library == "numpy" else installed(library)
    return namespace(module.empty(0, dtype=getattr(module, precision_of(dtype) or "float64")))


def seed_sequence(seed: Any, *path: int) -> np.random.SeedSequence:
    """The spawn key keeps samples independent of a bootstrap or a rule given the same seed."""
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    return np.random.SeedSequence(seed, spawn_key=(1, *path))


def is_generator(seed: Any, backend: str) -> bool:
    """Whether `seed` is a NumPy generator or, for the JAX backend, a key."""
    if backend == "jax" and library_of(seed) == "jax":
        return importlib.import_module(f"{__name__}_jax").is_key(seed)
    return isinstance(seed, np.random.Generator)


def special(xp: Backend) -> Any:
    """The library's module with `erfc`, `ndtri`, `gammainc` and `gammaincc`."""
    return importlib.import_module(_SPECIAL[library_of(xp.real(0.0))])


def power(xp: Backend, x: Array, exponent: Array) -> Array:
    """x^exponent for x >= 0. XLA vectorises exp and log on a CPU, but not the power."""
    return xp.exp(exponent * xp.log(x)) if xp.compiles else x**exponent


def installed(name: str) -> Any:
    if name not in LIBRARIES:
        raise ValueError(f"backend must be one of {', '.join(LIBRARIES)}; got {name!r}")
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        extra = ", such as xtail's extra cuda12 or cuda13" * (name == "cupy")
        raise ModuleNotFoundError(
            f"backend={name!r} needs {name}; install the build that suits this machine{extra}",
            name=name,
        ) from error


def precision_of(dtype: Any) -> str | None:
    """The name of any library's float32 or float64."""
    if dtype is None:
        return None
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = str(dtype).removeprefix("torch.")
    if name not in ("float32", "float64"):
        raise ValueError(f"dtype must be float32 or float64, got {dtype!r}")
    return name
