"""Run one function on many random streams, in a library that executes as it goes."""

import contextlib
import functools
import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xtail._backend.base import Array, Backend
from xtail._backend.on_numpy import keep_freed_memory
from xtail._backend.variates import Random

Work = Callable[[Any, Array | None], Any]  # of a stream, and of its samples if the host drew them
Runner = Callable[[Sequence[int], Sequence[Array | None]], list[Any]]


@dataclass(frozen=True)
class Engine:
    """An array library and a floating dtype, by name so that they can travel to a worker."""

    library: str
    dtype: str

    compiles: ClassVar[bool] = False

    @property
    def lanes(self) -> int:
        """How many streams one call of a runner takes at once."""
        return 1

    @property
    def xp(self) -> Backend:
        return _backend(self.library, self.dtype)

    def active(self) -> contextlib.AbstractContextManager[Any]:
        """The library's settings, which each thread must enter for itself."""
        keep_freed_memory()
        return np.errstate(all="ignore")

    def traced(self, function: Callable[[], Any]) -> Any:
        """The shapes of what `function` returns."""
        raise NotImplementedError

    def mapped(self, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        """`function` of one row, as a function of a batch."""
        raise NotImplementedError

    def compiled(self, work: Work) -> Runner:
        """`work`, on up to `lanes` streams at a time."""
        raise NotImplementedError


def engine_for(library: str, dtype: Any, devices: Any) -> Engine:
    name = f"float{8 * Random.create(library, dtype, 0).xp.itemsize}"
    if library == "jax":
        return importlib.import_module(f"{__name__}_jax").create(name, devices)
    if devices is not None:
        raise ValueError(f'devices goes with backend="jax", got backend={library!r}')
    return Engine(library, name)


@functools.cache
def _backend(library: str, dtype: str) -> Backend:
    return Random.create(library, dtype, 0).xp
