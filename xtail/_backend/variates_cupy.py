"""Random draws on CuPy, from Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

A draw is a function of the seed, which is the key, and of a counter that holds the stream, the
call and the place. So there is no state to set up, one launch serves any number of streams, no two
streams share a counter, and the numbers do not depend on the GPU.
"""

import functools
import math
from typing import Any

import cupy
import numpy as np

from xtail._backend.base import Array, Backend
from xtail._backend.cuda.runtime import can_compile
from xtail._backend.variates import Random, Shape, seed_sequence

_PHILOX = """
typedef unsigned long long u64;
struct Pair { double u, v; };

// The counter's low half: 48 bits for the place, 8 for the call and 8 for the attempt.
__device__ Pair philox(u64 key, u64 stream, u64 low, u64 attempt) {
    low += attempt << 56;
    unsigned a = low, b = low >> 32, c = stream, d = stream >> 32, k = key, l = key >> 32;
    for (int turn = 0; turn < 10; turn++, k += 0x9E3779B9u, l += 0xBB67AE85u) {
        u64 p = 0xD2511F53ull * a, q = 0xCD9E8D57ull * c;
        a = (unsigned)(q >> 32) ^ b ^ k, b = q, c = (unsigned)(p >> 32) ^ d ^ l, d = p;
    }
    const double step = 1.0 / 4503599627370496.0;  // 52 bits, so that neither 0 nor 1 arises
    Pair x = {((((u64)b << 32 | a) >> 12) + 0.5) * step, ((((u64)d << 32 | c) >> 12) + 0.5) * step};
    return x;
}

__device__ double box_muller(Pair x) { return sqrt(-2 * log(x.u)) * cos(6.283185307179586 * x.v); }

// Marsaglia and Tsang (2000). An attempt succeeds at least 19 times in 20.
__device__ double gamma_draw(u64 key, u64 stream, u64 low, double a) {
    double d = (a < 1 ? a + 1 : a) - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (u64 attempt = 0; attempt < 256; attempt += 2) {
        double z = box_muller(philox(key, stream, low, attempt)), v = 1 + c * z;
        Pair x = philox(key, stream, low, attempt + 1);
        v = v * v * v;
        if (v > 0 && log(x.u) < z * z / 2 + d * (1 - v + log(v)))
            return a < 1 ? d * v * pow(x.v, 1 / a) : d * v;
    }
    return d;
}
"""
_LAWS = {
    "random": "philox(key, stream, low, 0).u",
    "standard_exponential": "-log(philox(key, stream, low, 0).u)",
    "standard_normal": "box_muller(philox(key, stream, low, 0))",
    "standard_gamma": "gamma_draw(key, stream, low, a)",
}
_MOST_CALLS = 2**8


def create(xp: Backend, seed: Any, streams: range, legacy: bool) -> Random:
    if not legacy and can_compile():
        return Philox(xp, seed_sequence(seed), streams)
    seeds = [int(seed_sequence(seed, i).generate_state(1, "u8")[0]) for i in streams]
    return CuRand(xp, list(map(cupy.random.default_rng, seeds)))


class Philox(Random):
    def __init__(self, xp: Backend, seed: np.random.SeedSequence, streams: range) -> None:
        self.xp, self._streams, self._calls = xp, streams, 0
        self._key = seed.generate_state(1, "u8")[0]

    def _draw(self, law: str, shape: Shape, a: Any = 0.0) -> Array:
        assert self._calls < _MOST_CALLS
        each = max(1, math.prod(shape) // len(self._streams))
        counter = map(np.uint64, (self._streams.start, self._calls << 48, each))
        self._calls += 1
        return _kernel(law)(self._key, *counter, float(a), cupy.empty(shape, self.xp.dtype))


class CuRand(Random):
    """CuPy's own generators, which keep 32 bits of a seed and depend on the model of GPU."""

    def _draw(self, law: str, shape: Shape, *parameters: Any) -> Array:
        if len(self._sources) == 1:
            return self.xp.real(getattr(self._sources[0], law)(*parameters, size=shape))
        share = shape[0] // len(self._sources), *shape[1:]
        parts = [getattr(source, law)(*parameters, size=share) for source in self._sources]
        return self.xp.real(cupy.concatenate(parts))


@functools.cache
def _kernel(law: str) -> Any:
    return cupy.ElementwiseKernel(
        "uint64 key, uint64 first, uint64 call, uint64 each, float64 a",
        "T x",
        f"u64 stream = first + i / each, low = call + i % each; x = {_LAWS[law]}",
        f"xtail_{law}",
        preamble=_PHILOX,
    )
