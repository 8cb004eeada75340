"""A study on JAX: one vmapped program, of which each device runs a copy."""

import collections
import contextlib
import hashlib
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np

from xtail._backend.base import Array, Backend
from xtail._backend.pytrees import register_pytrees
from xtail._backend.replication import Draw, Engine, chosen
from xtail._backend.variates import Random
from xtail._backend.variates_jax import checked_backend, key_of, words_of

_KEPT = 32  # compiled programs
_programs: collections.OrderedDict[Any, tuple[Any, Any]] = collections.OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class JaxEngine(Engine):
    x64: bool = False  # the caller's setting, which JAX holds for one thread only

    compiles: ClassVar[bool] = True

    @property
    def xp(self) -> Backend:
        return checked_backend(self.dtype)

    def memory(self) -> float:
        sizes = [(device.memory_stats() or {}).get("bytes_limit") for device in self.devices]
        return min(filter(None, sizes), default=super().memory())

    @contextlib.contextmanager
    def active(self, lane: int = 0) -> Iterator[None]:
        register_pytrees()
        with super().active(lane), jax.enable_x64(self.x64):
            yield

    def doubled(self) -> contextlib.AbstractContextManager[Any]:
        return jax.enable_x64(True)

    def at_home(self, x: Array) -> Array:
        return jax.device_put(x, self.devices[0]) if self.devices else x

    def key(self, seed: int) -> Any:
        return words_of(seed)

    def drawn(self, draw: Draw, key: Any, first: Any, count: int, rows: int, legacy: bool) -> Array:
        def run(stream: Array) -> Array:
            return draw(Random.create("jax", self.dtype, key_of(key), stream), rows)

        if count == 1:
            return run(first)
        return jax.lax.collapse(jax.vmap(run)(first + jax.lax.iota(np.uint32, count)), 0, 2)

    def traced(self, function: Callable[[], Any]) -> Any:
        return jax.eval_shape(function)

    def mapped(self, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        return jax.vmap(function)

    def program(self, work: Callable[[Any], Any], owner: Any) -> Callable[[Any, int], Any]:
        return _Copies(work, owner, self.devices or jax.local_devices()[:1], self.accelerated)

    def _contexts(self, lane: int) -> Sequence[contextlib.AbstractContextManager[Any]]:
        return (jax.default_device(self.devices[lane]),)


class _Copies:
    """A function that is traced once, and compiled for each device that has not met it before.

    `shard_map` would save compiling the copies, but XLA optimises a program for several devices
    otherwise than for one, and the last bits of the results then depend on their number.
    """

    def __init__(
        self, work: Callable[[Any], Any], owner: Any, devices: Sequence[Any], paced: bool
    ) -> None:
        self.function, self.owner, self.devices, self.paced = jax.jit(work), owner, devices, paced
        self.traced: Any = None
        self.copies: dict[int, Any] = {}
        self.latest: dict[int, Array] = {}
        self.tracing, self.compiling = threading.Lock(), [threading.Lock() for _ in devices]

    def __call__(self, inputs: Any, lane: int) -> Any:
        with self.compiling[lane]:
            if lane not in self.copies:
                self.copies[lane] = self._compiled(inputs, self.devices[lane])
        jax.block_until_ready(self.latest.pop(lane, None))  # or the queue would fill the memory
        results = self.copies[lane](jax.device_put(inputs, self.devices[lane]))
        if self.paced:
            self.latest[lane] = min(jax.tree.leaves(results), key=lambda x: x.nbytes)
        return results

    def _compiled(self, inputs: Any, device: Any) -> Any:
        # The default device is part of the key under which JAX keeps a trace.
        with self.tracing, jax.default_device(self.devices[0]):
            traced = self.function.trace(jax.device_put(inputs, device))
            lowered = traced.lower()
            text = lowered.as_text()
        # Tracing afresh sees every closed-over value as it is now; the text shows all of them.
        # It does not show which Python function a callback calls, so those stay with their owner.
        key: Any = hashlib.sha256(text.encode()).digest(), lowered.in_tree, lowered.out_tree, device
        key = key, id(self.owner) if _calls_back(text, traced) else None
        with _lock:
            known = _programs.pop(key, None)
        program = known[0] if known else lowered.compile()
        with _lock:
            _programs[key] = program, self.owner if key[1] else None
            while len(_programs) > _KEPT:
                _programs.popitem(last=False)
        return program


def _calls_back(text: str, traced: Any) -> bool:
    """Whether a program calls any Python function but xtail's own sampler."""
    if not (kinds := set(re.findall(r"@\w*callback", text))):
        return False
    others = re.search(r"callback=(?!<function _fill_gamma )", str(traced.jaxpr))
    return bool(others) or any("buffer" not in kind for kind in kinds)


def create(dtype: Any, devices: Any) -> Engine:
    name, x64 = checked_backend(dtype).dtype.name, checked_backend(None).itemsize == 8
    default = jax.config.jax_default_device
    known = jax.local_devices(backend=getattr(default, "platform", default))
    if isinstance(default, jax.Device):
        known = [default, *(device for device in known if device != default)]
        devices = 1 if devices is None else devices

    def read(device: Any) -> Any:
        return device if isinstance(device, jax.Device) else None

    places = chosen(len(known) if devices is None else devices, known, read, "JAX devices")
    return JaxEngine("jax", name, places[0].platform == "gpu", tuple(places), x64)
