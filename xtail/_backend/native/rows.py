"""Move rows of a matrix into the lanes of an array of vectors, and back."""

import numpy as np

from xtail._backend.native.ir import Function, Module, Value


def mover(module: Module, itemsize: int, lanes: int, *, inwards: bool) -> Function:
    """`move(vectors, first_row, stride, rows, width)`, where `stride` is in bytes.

    If there are fewer rows than lanes, the last row stands in for the rest.
    """
    name = f"{'read' if inwards else 'write'}_rows_{itemsize}_{lanes}"
    if name in module.parts:
        return module.parts[name]
    f, dtype = module.function(name, "ppiii"), np.dtype(f"i{itemsize}")
    vectors, first, stride, count, width = f.arguments
    rows = [(first + f.minimum(lane, count - 1) * stride).of(dtype) for lane in range(lanes)]
    with f.when(width < lanes), f.loop(0, width) as i:
        for lane, row in enumerate(rows):
            place = vectors.of(dtype) + (i * lanes + lane)
            source, target = (row + i, place) if inwards else (place, row + i)
            target[0] = source[0]
    with f.when(width >= lanes), f.loop(0, width, lanes) as start:
        i = f.minimum(start, width - lanes)  # the last square overlaps the one before
        in_rows = [(row + i).of(dtype, lanes) for row in rows]
        in_lanes = [vectors.of(dtype, lanes) + i + j for j in range(lanes)]
        sources, targets = (in_rows, in_lanes) if inwards else (in_lanes, in_rows)
        for target, x in zip(targets, _transposed([x[0] for x in sources]), strict=True):
            target[0] = x
    return f


def _transposed(square: list[Value]) -> list[Value]:
    """Swap the off-diagonal blocks of size 1, 2, 4 ..."""
    size = len(square)
    for step in (2**j for j in range(size.bit_length() - 1)):
        low = [size + j - step if j & step else j for j in range(size)]
        for i in (i for i in range(size) if not i & step):
            a, b = square[i], square[i + step]
            square[i], square[i + step] = a.shuffle(b, low), a.shuffle(b, [j + step for j in low])
    return square
