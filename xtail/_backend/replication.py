"""Where a study runs: an array library, a dtype, and the caller's devices."""

import contextlib
import importlib
import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from xtail._backend import fusing, limits
from xtail._backend.base import Array, Backend
from xtail._backend.on_numpy import keep_freed_memory
from xtail._backend.variates import Random, backend_named, installed, precision_of
from xtail._extras import require

Draw = Callable[[Random, int], Array]  # of a source of draws, and of a number of rows


@dataclass(frozen=True)
class Engine:
    """This class serves NumPy. Each device of a subclass is a lane, and the first is its home.

    Attributes:
        accelerated: Whether the devices have memory of their own, and want large batches.
        devices: None of them stands for the current one of the process that does the work.
    """

    library: str
    dtype: str
    accelerated: bool = False
    devices: tuple[Any, ...] = ()

    compiles: ClassVar[bool] = False

    def portable(self) -> Self:
        """The same engine, for another process."""
        return replace(self, devices=())

    @property
    def lanes(self) -> int:
        return max(1, len(self.devices))

    @property
    def xp(self) -> Backend:
        """The backend of the lane that is active in this thread."""
        return backend_named(self.library, self.dtype)

    @property
    def wide(self) -> Backend:
        """The same in double precision, which needs the context `doubled`."""
        return replace(self, dtype="float64").xp

    def memory(self) -> float:
        """The bytes that this process can have on the smallest device."""
        return limits.memory()

    @contextlib.contextmanager
    def active(self, lane: int = 0) -> Iterator[None]:
        """The lane's device and stream, and the library's settings, which are local to a thread."""
        keep_freed_memory()
        with np.errstate(all="ignore"), contextlib.ExitStack() as stack:
            for context in self._contexts(lane) if self.devices else ():
                stack.enter_context(context)
            yield

    def doubled(self) -> contextlib.AbstractContextManager[Any]:
        """A context in which the library has double precision."""
        return contextlib.nullcontext()

    def at_home(self, x: Array) -> Array:
        """An array that any lane has `finished`, on the first device, which must be active."""
        return x

    def finish(self) -> None:
        """Wait for the active lane, unless the library orders work across devices itself."""

    def fuses(self) -> bool:
        """Whether `Backend.run` would now fuse all that it can."""
        return self.library == "numpy" and fusing.mode() == "always"

    # Drawing

    def key(self, seed: int) -> Any:
        """The seed, in a form that `drawn` takes and that can be a program's argument."""
        return seed

    def drawn(self, draw: Draw, key: Any, first: Any, count: int, rows: int, legacy: bool) -> Array:
        """`rows` rows from each of `count` consecutive streams."""
        random = Random.create(self.library, self.dtype, key, first, count, legacy)
        return draw(random, count * rows)

    # For a library that compiles

    def traced(self, function: Callable[[], Any]) -> Any:
        """The shapes of what `function` returns."""
        raise NotImplementedError

    def mapped(self, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        """`function` of one row, as a function of a batch."""
        raise NotImplementedError

    def program(self, work: Callable[[Any], Any], owner: Any) -> Callable[[Any, int], Any]:
        """`work` as a function of its inputs and a lane. `owner` is the caller's part of it."""
        raise NotImplementedError

    def _contexts(self, lane: int) -> Sequence[contextlib.AbstractContextManager[Any]]:
        return ()


def engine_for(library: str, dtype: Any, devices: Any) -> Engine:
    if library == "numpy":
        if devices is not None:
            raise ValueError('devices goes with backend="jax", "cupy" or "torch", got "numpy"')
        return Engine(library, precision_of(dtype) or "float64")
    if library == "jax":
        require("jax", extra="jax", purpose="backend='jax'")
    installed(library)
    return importlib.import_module(f"{__name__}_{library}").create(dtype, devices)


def chosen(devices: Any, known: Sequence[Any], read: Callable[[Any], Any], kind: str) -> list[Any]:
    """The first of the `known` devices for a count, or else those listed.

    `read` gives the device that an entry of the list names, or None.
    """
    counted = isinstance(devices, numbers.Integral) and not isinstance(devices, bool)
    if counted and 1 <= devices <= len(known):
        return list(known[: int(devices)])
    if isinstance(devices, list | tuple | range):
        listed = list(map(read, devices))
        if None not in listed and 0 < len(listed) == len(set(listed)):
            return listed
    raise ValueError(
        f"devices must be a count from 1 to {len(known)}, or a list of distinct {kind}; "
        f"got {devices!r}"
    )
