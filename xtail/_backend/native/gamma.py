"""Gamma variates for XLA to call: those of `Generator(SFC64(words))`, drawn by NumPy's own C."""

import ctypes
import functools
import itertools
from collections.abc import Callable

import numpy as np

from xtail._backend.native import compiler
from xtail._backend.native.ir import INT, Module, Value
from xtail._backend.native.xla import Kernel, call, number_of, on_stack

_WORD, _DOUBLE = np.dtype(np.uint32), np.dtype(np.float64)
_POOL, _WARM_UP = 4, 12  # the words of a seed sequence, and the draws that SFC64 discards


def gamma(dtype: np.dtype, words: int, size: int) -> Kernel | None:
    """A row has `words` of seed and one shape parameter, and gets `size` draws."""
    try:
        draw = ctypes.CDLL(np.random._generator.__file__).random_standard_gamma
    except (AttributeError, OSError):
        return None
    source = np.random.SFC64(0).ctypes
    functions = draw, source.next_uint64, source.next_uint32, source.next_double
    table = np.array([ctypes.cast(x, ctypes.c_void_p).value for x in functions], INT)
    run = _library(dtype, words).address("gamma")
    return Kernel(f"gamma {dtype} {words}", run, table, 0, 32 * size)


@functools.cache
def _library(dtype: np.dtype, words: int) -> compiler.Library:
    module = Module()
    f = module.function("gamma", "ppppii")
    table, addresses, strides, _, first, stop = f.arguments
    state, source = on_stack(f, 5), on_stack(f, 5)  # NumPy's sfc64_state and bitgen_t
    source[0] = number_of(state)
    for i in (1, 2, 3):
        source[i] = table.of(INT)[i]
    with f.loop(first, stop) as row:
        seed, shape, out = (addresses.pointer(i) + row * strides.of(INT)[i] for i in range(3))
        entropy = [seed.of(_WORD)[i] if i < words else f.number(0, _WORD) for i in range(_POOL)]
        for i, word in enumerate(_expanded(entropy, 6)):
            state.of(_WORD)[i] = word
        state[3], state[4] = 1, 0
        with f.loop(0, _WARM_UP):
            call(f, table.pointer(1), state)
        a = shape.of(dtype)[0].to(_DOUBLE)
        with f.loop(0, strides.of(INT)[2] // dtype.itemsize) as place:
            out.of(dtype)[place] = np.nan
            with f.when(a > 0):  # a traced parameter has not been checked
                draw = f"call double {table.pointer(0).name}({source}, {a})"
                out.of(dtype)[place] = f.value(draw, _DOUBLE)
    return compiler.load(module)


def _expanded(entropy: list[Value], count: int) -> list[Value]:
    """`SeedSequence(entropy).generate_state(count)`, which is O'Neill's seed_seq_fe."""
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = list(map(hashed, entropy))
    for source, target in itertools.permutations(range(_POOL), 2):
        pool[target] = _folded(pool[target] * 0xCA01F9DD - hashed(pool[source]) * 0x4973F715)
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    return [hashed(pool[i % _POOL]) for i in range(count)]


def _hasher(start: int, factor: int) -> Callable[[Value], Value]:
    keys = itertools.pairwise(start * factor**i % 2**32 for i in itertools.count())

    def hashed(x: Value) -> Value:
        mask, multiplier = next(keys)
        return _folded((x ^ mask) * multiplier)

    return hashed


def _folded(x: Value) -> Value:
    return x ^ (x >> 16)
