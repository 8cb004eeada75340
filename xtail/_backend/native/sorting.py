"""Sort each lane of an array of vectors, by Batcher's bitonic network.

A network makes the same comparisons whatever the data, so each is one maximum and one minimum for
all the lanes. Several levels of it are done at once in registers, and depth first for the cache.
"""

from collections.abc import Iterator

import numpy as np

from xtail._backend.native.ir import Function, Module, Pointer
from xtail._backend.native.operations import neutral

Others = tuple[int, ...]

_LEAF = 16  # values that are sorted in registers
_LEVELS = 3  # of a merge, in one pass: more streams than 8 would collide in the cache


def padded(count: int) -> int:
    """The room that sorting `count` values takes."""
    return max(_LEAF, 1 << (count - 1).bit_length())


def sorter(module: Module, dtype: np.dtype, lanes: int, others: Others = ()) -> Function:
    """`sort(keys, count, size, top)` puts the `top` largest of `count` numbers first, descending.

    None may be NaN. `size` is `padded(count)`, for which `keys` has room; `top` is `padded` too.
    The entries at the offsets `others` move with each key and break its ties; `top` is then `size`.
    """
    name = f"sort_{dtype.name}_{lanes}" + "".join(f"_{offset}" for offset in others)
    if name in module.parts:
        return module.parts[name]
    f = module.function(name, "piii")
    keys, count, size, top = f.arguments
    with f.loop(count, size) as i:
        for offset in (0, *others):
            (keys.of(dtype, lanes) + offset)[i] = neutral("maximum", dtype)
    f.call(_halves(module, name, dtype, lanes, others), keys, count, size, top)
    return f


def _halves(module: Module, name: str, dtype: np.dtype, lanes: int, others: Others) -> Function:
    """Sort both halves and merge them. Whatever lies beyond `count` is in its place already."""
    merge = _merger(module, name + "_merge", dtype, lanes, others, None)
    first_merge = _merger(module, name + "_mirror", dtype, lanes, others, merge)
    f = module.function(name + "_halves", "piii")
    keys, count, size, top = f.arguments
    keys, half = keys.of(dtype, lanes), size >> 1
    with f.when(size == _LEAF):
        _exchange(f, others, [keys + j for j in range(_LEAF)], _odd_even(_LEAF))
    with f.when(size > _LEAF):
        f.call(f, keys, count, half, top)
        with f.when(count > half):
            f.call(f, keys + half, count - half, half, top)
            with f.when(size <= top):
                f.call(first_merge, keys, count, size)
            with f.when(size > top):
                with f.loop(0, top) as i:
                    keys[i] = f.maximum(keys[i], keys[half + top - 1 - i])
                f.call(merge, keys, top, top)
    return f


def _merger(
    module: Module, name: str, dtype: np.dtype, lanes: int, others: Others, inner: Function | None
) -> Function:
    """Sort a bitonic run; or, given the function that does, merge two sorted halves."""
    f = module.function(name, "pii")
    keys, count, size = f.arguments
    keys = keys.of(dtype, lanes)
    if inner is None:
        with f.when(size == _LEAF):
            _exchange(f, others, [keys + j for j in range(_LEAF)], _bitonic(_LEAF, False))
    for levels in range(1, _LEVELS + 1):
        ways = 1 << levels
        with f.when(size >= _LEAF * ways if levels == _LEVELS else size == _LEAF * ways):
            step = size >> levels
            with f.loop(0, step) as i:
                later = i if inner is None else step - 1 - i
                places = [keys + (step * j + (i if 2 * j < ways else later)) for j in range(ways)]
                _exchange(f, others, places, _bitonic(ways, inner is not None))
            with f.loop(0, f.minimum(count, size), step) as start:
                f.call(inner or f, keys + start, count - start, step)
    return f


def _exchange(
    f: Function, others: Others, places: list[Pointer], pairs: Iterator[tuple[int, int]]
) -> None:
    held = [[place[offset] for offset in (0, *others)] for place in places]
    for i, j in pairs:
        (a, *after_a), (b, *after_b) = held[i], held[j]
        if others:
            swap = after_a[-1] < after_b[-1]
            for x, y in zip(held[i][-2::-1], held[j][-2::-1], strict=True):
                swap = (x < y) | ((x == y) & swap)
        moved = [
            (f.where(swap, y, x), f.where(swap, x, y))
            for x, y in zip(after_a, after_b, strict=True)
        ]
        held[i] = [f.maximum(a, b), *(pair[0] for pair in moved)]
        held[j] = [f.minimum(b, a), *(pair[1] for pair in moved)]
    for place, entries in zip(places, held, strict=True):
        for offset, x in zip((0, *others), entries, strict=True):
            place[offset] = x


def _bitonic(size: int, mirrored: bool) -> Iterator[tuple[int, int]]:
    distance = size
    while distance := distance // 2:
        flip = size - 1 if mirrored and 2 * distance == size else distance
        yield from ((i, i ^ flip) for i in range(size) if not i & distance)


def _odd_even(size: int) -> Iterator[tuple[int, int]]:
    """Batcher's other network, which is shorter but less regular."""
    for run in (2**j for j in range(size.bit_length() - 1)):
        distance = 2 * run
        while distance := distance // 2:
            for start in range(distance % run, size - distance, 2 * distance):
                for i in range(start, start + distance):
                    if i // (2 * run) == (i + distance) // (2 * run):
                        yield i, i + distance
