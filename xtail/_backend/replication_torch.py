"""A study on PyTorch: on the caller's default device and stream, or on each of several GPUs."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch

from xtail._backend.base import Array
from xtail._backend.replication import Engine, chosen
from xtail._backend.variates import precision_of


@dataclass(frozen=True)
class TorchEngine(Engine):
    """Each of its devices comes with the caller's current stream there, or None if it has none."""

    def memory(self) -> float:
        gpus = [device for device, _ in self.devices if device.type == "cuda"]
        sizes = (torch.cuda.mem_get_info(x)[0] + torch.cuda.memory_reserved(x) for x in gpus)
        return min(sizes, default=super().memory())

    def at_home(self, x: Array) -> Array:
        if x.device == self.xp.device:
            return x
        copy = x.to(self.xp.device)
        self.finish()  # the other device's pool may hand out the memory of x as soon as we return
        return copy

    def finish(self) -> None:
        if self.xp.device.type == "cuda":
            torch.cuda.current_stream().synchronize()

    def _contexts(self, lane: int) -> Sequence[contextlib.AbstractContextManager[Any]]:
        device, stream = self.devices[lane]
        if stream is not None:
            return _default(device), torch.cuda.device(device), torch.cuda.stream(stream)
        # Entering a device slows every call, and the host is a new thread's default already.
        return () if torch.empty(0).device == device else (_default(device),)


def create(dtype: Any, devices: Any) -> Engine:
    current = torch.empty(0).device
    gpus = [torch.device("cuda", i) for i in range(torch.cuda.device_count())]
    known = [current, *(gpu for gpu in gpus if gpu != current)]
    if devices is not None and gpus and current.type == "cpu":
        known = gpus

    def read(device: Any) -> Any:
        try:
            named = torch.device(device)
        except (TypeError, RuntimeError):
            return None
        return named if named in known else None

    kind = f"devices among {', '.join(map(str, known))}"
    places = chosen(1 if devices is None else devices, known, read, kind)
    lanes = tuple((x, torch.cuda.current_stream(x) if x.type == "cuda" else None) for x in places)
    return TorchEngine("torch", precision_of(dtype) or "float64", places[0].type == "cuda", lanes)


def _default(device: Any) -> Any:
    return torch.device(device)  # a new one, since a device as a context holds its own state
