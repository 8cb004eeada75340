"""A study on CuPy: on the caller's device and stream, or on each of several GPUs."""

import contextlib
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cupy

from xtail._backend.base import Array
from xtail._backend.cuda.runtime import device_memory
from xtail._backend.replication import Engine, chosen
from xtail._backend.variates import precision_of


@dataclass(frozen=True)
class CuPyEngine(Engine):
    """Each of its devices is a number, with the stream that the caller had made current there."""

    def memory(self) -> float:
        places = [number for number, _ in self.devices] or [cupy.cuda.runtime.getDevice()]
        return min(map(device_memory, places))

    def at_home(self, x: Array) -> Array:
        if x.device.id == cupy.cuda.runtime.getDevice():
            return x
        extent = (
            1
            + sum((n - 1) * step for n, step in zip(x.shape, x.strides, strict=True)) // x.itemsize
        )
        copy = cupy.empty(extent, x.dtype)
        copy.data.copy_from_device_async(x.data, copy.nbytes)
        self.finish()  # the other device's pool may hand out the memory of x as soon as we return
        return cupy.ndarray(x.shape, x.dtype, copy.data, x.strides)

    def fuses(self) -> bool:
        return True

    def finish(self) -> None:
        cupy.cuda.get_current_stream().synchronize()

    def _contexts(self, lane: int) -> Sequence[contextlib.AbstractContextManager[Any]]:
        number, stream = self.devices[lane]
        return cupy.cuda.Device(number), stream


def create(dtype: Any, devices: Any) -> Engine:
    try:
        current, count = cupy.cuda.runtime.getDevice(), cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise OSError(f"CuPy finds no GPU ({error}); check the driver with nvidia-smi") from error
    known = [current, *(number for number in range(count) if number != current)]

    def read(device: Any) -> int | None:
        number: Any = device.id if isinstance(device, cupy.cuda.Device) else device
        return known[known.index(number)] if _is_integer(number) and number in known else None

    kind = f"CuPy devices or their numbers, from 0 to {count - 1}"
    places = chosen(1 if devices is None else devices, known, read, kind)
    return CuPyEngine("cupy", precision_of(dtype) or "float64", True, tuple(map(_lane, places)))


def _is_integer(x: Any) -> bool:
    return isinstance(x, numbers.Integral) and not isinstance(x, bool)


def _lane(number: int) -> tuple[int, Any]:
    with cupy.cuda.Device(number):
        return number, cupy.cuda.get_current_stream()
