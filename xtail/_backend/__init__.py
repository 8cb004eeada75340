"""The only layer that knows NumPy from JAX from CuPy from PyTorch."""

from xtail._backend.base import Array, Arrays, Backend
from xtail._backend.dispatch import is_array, library_of, namespace, to_host
from xtail._backend.pytrees import pytree, register_pytrees

__all__ = [
    "Array",
    "Arrays",
    "Backend",
    "is_array",
    "library_of",
    "namespace",
    "pytree",
    "register_pytrees",
    "to_host",
]
