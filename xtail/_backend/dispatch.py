"""Find the backend that an array belongs to."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import array_api_compat as compat
import numpy as np

from xtail._backend.base import Array, Backend
from xtail._backend.on_numpy import NumPy

_ON_HOST = np.ndarray, np.generic, float, int, str


def is_array(x: object) -> bool:
    """Whether `x` is an array of a library that follows the Array API."""
    return compat.is_array_api_obj(x)


def library_of(x: object) -> str:
    """One of "numpy" (which takes Python's own types too), "jax", "cupy", "torch", "other"."""
    if isinstance(x, _ON_HOST) or not is_array(x):
        return "numpy"
    tests: dict[str, Callable[[object], bool]] = {
        "jax": compat.is_jax_array,
        "cupy": compat.is_cupy_array,
        "torch": compat.is_torch_array,
    }
    return next((name for name, test in tests.items() if test(x)), "other")


def namespace(*arrays: Any) -> Backend:
    """The backend, bound to a floating dtype and a device, in which to work on `arrays`.

    The first array that is not NumPy's decides. Integers are worked on in the library's default
    floating dtype, and half precision in float32.
    """
    if len(arrays) == 1 and type(arrays[0]) is np.ndarray and arrays[0].itemsize == 8:
        return _NUMPY64
    for x in arrays:
        if (library := library_of(x)) != "numpy":
            if library == "jax":
                return _module("jax").backend_for(x.dtype)
            return _device_backend(library, compat.array_namespace(x), x.dtype, _Device(x))
    dtypes = [x.dtype for x in arrays if isinstance(x, np.ndarray | np.generic)]
    single = dtypes and all(dtype.kind == "f" and dtype.itemsize <= 4 for dtype in dtypes)
    return _NUMPY32 if single else _NUMPY64


def to_host(x: Array) -> np.ndarray:
    """A NumPy copy or view of `x`. This waits for the device."""
    return np.asarray(x) if library_of(x) == "numpy" else namespace(x).to_host(x)


_NUMPY32, _NUMPY64 = NumPy(np, np.dtype("float32")), NumPy(np, np.dtype("float64"))


class _Device:
    """An array's device as a cache key: CuPy's devices cannot be hashed."""

    def __init__(self, x: Array) -> None:
        self.device = compat.device(x)

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Device) and self.device == other.device


@functools.cache
def _module(library: str) -> Any:
    return importlib.import_module(f"xtail._backend.on_{library}")


@functools.cache
def _device_backend(library: str, api: Any, dtype: Any, key: _Device) -> Backend:
    if not api.isdtype(dtype, "real floating"):
        defaults = api.__array_namespace_info__().default_dtypes(device=key.device)
        dtype = defaults["real floating"]
    elif api.finfo(dtype).bits < 32:
        dtype = api.float32
    kind = Backend if library == "other" else _module(library).BACKEND
    return kind(api, dtype, key.device)
