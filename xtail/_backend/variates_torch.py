"""Random draws on a GPU under PyTorch: those of `variates_cupy`, in integer tensors."""

import math
from typing import Any

import numpy as np
import torch

from xtail._backend.base import Array, Backend
from xtail._backend.variates import Random, Shape

_LOW = 2**32 - 1


class Philox(Random):
    def __init__(self, xp: Backend, seed: np.random.SeedSequence, streams: range) -> None:
        self.xp, self._streams, self._calls = xp, streams, 0
        self._key = int(seed.generate_state(1, "u8")[0])

    def _draw(self, law: str, shape: Shape, a: Any = 0.0) -> Array:
        size = math.prod(shape)
        each, i = max(1, size // len(self._streams)), self.xp.arange(0, size)
        stream, low = self._streams.start + i // each, (self._calls << 48) + i % each
        self._calls += 1
        if law == "standard_gamma":
            x = self._gamma(stream, low, float(a))
        else:
            u, v = self._pair(stream, low, 0)
            x = u if law == "random" else _normal(u, v) if law == "standard_normal" else -u.log()
        return self.xp.real(x.reshape(shape))

    def _pair(self, stream: Array, low: Array, attempt: int) -> tuple[Array, Array]:
        """Two uniforms. A product of two words wraps around in 64 bits, and loses none of them."""
        a, b, c, d = low & _LOW, (low >> 32) + (attempt << 24), stream & _LOW, stream >> 32
        for turn in range(10):
            k, m = self._key + turn * 0x9E3779B9, (self._key >> 32) + turn * 0xBB67AE85
            p, q = 0xD2511F53 * a, 0xCD9E8D57 * c
            a, c = ((q >> 32) ^ b ^ (k & _LOW)) & _LOW, ((p >> 32) ^ d ^ (m & _LOW)) & _LOW
            b, d = q, p
        return _uniform(b, a), _uniform(d, c)

    def _gamma(self, stream: Array, low: Array, a: float) -> Array:
        """Marsaglia and Tsang (2000). Each round waits, to learn which draws were rejected."""
        d = (a + 1 if a < 1 else a) - 1 / 3
        x, left = torch.full_like(low, d, dtype=torch.float64), self.xp.arange(0, len(low))
        for attempt in range(0, 256, 2):
            place = stream[left], low[left]
            z, (u, spare) = _normal(*self._pair(*place, attempt)), self._pair(*place, attempt + 1)
            v = (1 + z / math.sqrt(9 * d)) ** 3
            x[left] = d * v * spare ** (1 / a) if a < 1 else d * v
            left = left[~(u.log() < z * z / 2 + d * (1 - v + v.log()))]
            if not len(left):
                break
        return x


def _uniform(high: Array, low: Array) -> Array:
    return ((((high & _LOW) << 20) | (low >> 12)).double() + 0.5) * 2.0**-52


def _normal(u: Array, v: Array) -> Array:
    return (-2 * u.log()).sqrt() * (2 * math.pi * v).cos()
