"""Random draws on each library, and the special functions that only the laws need."""

import importlib
from typing import Any

import numpy as np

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
    """A stream of draws on one backend. Each call gives fresh ones.

    This class serves the generators with NumPy's interface. It draws in float64 and rounds, since
    their float32 draws are coarse near 0 and reach it.
    """

    def __init__(self, xp: Backend, source: Any) -> None:
        self.xp, self._source = xp, source

    @staticmethod
    def create(backend: str, dtype: Any, seed: Any, stream: Any = 0) -> "Random":
        """The same draws for the same seed and stream, and independent ones otherwise.

        `seed` is a non-negative integer, or what `is_generator` accepts. On JAX, `stream` may be
        traced.
        """
        precision = _precision(dtype)
        if backend == "jax":
            require("jax", extra="jax", purpose="backend='jax'")
            return importlib.import_module(f"{__name__}_jax").create(precision, seed, stream)
        library = np if backend == "numpy" else _library(backend)
        xp = namespace(library.empty(0, dtype=getattr(library, precision or "float64")))
        if isinstance(seed, np.random.Generator) and backend != "cupy":
            return Random(xp, seed)
        sequence = seed_sequence(seed, int(stream))
        if backend == "cupy":
            return Random(xp, library.random.default_rng(int(sequence.generate_state(1, "u8")[0])))
        keep_freed_memory()
        return Random(xp, np.random.Generator(np.random.SFC64(sequence)))

    @property
    def native(self) -> Any:
        """The library's own generator, or on JAX a fresh key."""
        return self._source

    def uniform(self, shape: Shape) -> Array:
        """Draws strictly between 0 and 1."""
        xp = self.xp
        return xp.clip(xp.real(self._source.random(size=shape)), xp.tiny, 1 - xp.eps / 2)

    def exponential(self, shape: Shape) -> Array:
        return self.xp.real(self._source.standard_exponential(size=shape))

    def normal(self, shape: Shape) -> Array:
        return self.xp.real(self._source.standard_normal(size=shape))

    def gamma(self, a: Any, shape: Shape) -> Array:
        """Draws from the gamma law with shape parameter `a` and unit scale."""
        return self.xp.real(self._source.standard_gamma(a, size=shape))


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


def _library(name: str) -> Any:
    if name not in LIBRARIES:
        raise ValueError(f"backend must be one of {', '.join(LIBRARIES)}; got {name!r}")
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"backend={name!r} needs {name}; install the build that suits this machine", name=name
        ) from error


def _precision(dtype: Any) -> str | None:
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
