"""Run one function on many random streams in JAX: vmapped, compiled once, a stream to a device."""

import contextlib
import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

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
        # Each device runs the same program on one stream, however many devices there are: a
        # program for a larger batch could be fused differently, and round differently.
        mesh = Mesh(self.devices or jax.local_devices()[:1], ("streams",))
        spec = PartitionSpec("streams")
        sharded = jax.shard_map(
            lambda stream, samples: work(stream[0], samples),
            mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False,
        )  # fmt: skip
        program = jax.jit(sharded, in_shardings=NamedSharding(mesh, spec))

        def run(streams: Sequence[int], samples: Sequence[Array | None]) -> list[Any]:
            lanes = [min(lane, len(streams) - 1) for lane in range(self.lanes)]
            numbers = np.array([streams[lane] for lane in lanes], np.uint32)
            data = None if samples[0] is None else np.concatenate([samples[i] for i in lanes])
            leaves, tree = jax.tree.flatten(program(numbers, data))
            parts = [_shards(x, mesh) for x in leaves]
            return [tree.unflatten([part[i] for part in parts]) for i in range(len(streams))]

        return run


def _shards(x: Array, mesh: Mesh) -> list[np.ndarray]:
    by_device = {shard.device: shard.data for shard in x.addressable_shards}
    return [np.asarray(by_device[device]) for device in mesh.devices]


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
