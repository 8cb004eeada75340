"""Run one function on many random streams in JAX: vmapped, and sharded a stream to a device."""

import contextlib
import numbers
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np

from xtail._backend.base import Array
from xtail._backend.pytrees import register_pytrees
from xtail._backend.replication import Engine, Runner, Work


@dataclass(frozen=True)
class JaxEngine(Engine):
    x64: bool  # the caller's setting, which JAX holds for one thread only
    devices: tuple[Any, ...] | None  # None is the first device of the process that runs the work

    compiles: ClassVar[bool] = True

    def __reduce__(self) -> Any:
        return JaxEngine, (self.library, self.dtype, self.x64, None)

    @property
    def lanes(self) -> int:
        return len(self.devices) if self.devices else 1

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        register_pytrees()
        with super().active(), jax.enable_x64(self.x64):
            yield

    def traced(self, function: Callable[[], Any]) -> Any:
        return jax.eval_shape(function)

    def mapped(self, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        return jax.vmap(function)

    def compiled(self, work: Work) -> Runner:
        return _Shards(work, self.devices or jax.local_devices()[:1])


class _Shards:
    """One program, traced once, of which each device runs a copy on a stream of its own.

    `shard_map` would save compiling the copies, but XLA optimises a program for several devices
    otherwise than for one, and the last bits of the results then depend on their number.
    """

    def __init__(self, work: Work, devices: Sequence[Any]) -> None:
        self.function, self.devices = jax.jit(work), devices
        self.programs: list[Any] = []
        self.lock = threading.Lock()

    def __call__(self, streams: Sequence[int], samples: Sequence[Array | None]) -> list[Any]:
        inputs = [
            jax.device_put((np.uint32(stream), x), device)
            for stream, x, device in zip(streams, samples, self.devices, strict=False)
        ]
        with self.lock:
            if lowered := [self.function.lower(*x) for x in inputs[len(self.programs) :]]:
                with ThreadPoolExecutor() as pool:
                    self.programs += pool.map(lambda program: program.compile(), lowered)
        # Every device is started before any is waited for.
        running = [program(*x) for program, x in zip(self.programs, inputs, strict=False)]
        return jax.device_get(running)


def create(dtype: str, devices: Any) -> Engine:
    x64 = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    return JaxEngine("jax", dtype, x64, _devices(devices))


def _devices(devices: Any) -> tuple[Any, ...]:
    local = jax.local_devices()
    if devices is None:
        return tuple(local)
    if isinstance(devices, numbers.Integral) and 1 <= int(devices) <= len(local):
        return tuple(local[: int(devices)])
    listed = isinstance(devices, list | tuple) and all(isinstance(d, jax.Device) for d in devices)
    if listed and 0 < len(devices) == len(set(devices)):
        return tuple(devices)
    raise ValueError(
        f"devices must be a count from 1 to {len(local)}, or a list of distinct JAX devices; "
        f"got {devices!r}"
    )
