"""The end of the forest rule's walk. Its twin is `_median_outcome` in `_rules/forest.py`.

Each row of the table is made from earlier ones. Here it is filled in place, where the Array API
must copy it, and the median comes from counts.
"""

import numpy as np

from xtail._backend.native.ir import INT, Function, Module, Pointer, Value
from xtail._backend.tracing.graph import Node, kernel

_SMALL = np.dtype(np.int32)


def median_outcome(path: Node, a: Node, span: Node, tie: Node, longest: int) -> Node:
    length = path.size
    memory = [
        (2 * length, path.dtype),
        ((longest // 2 + 2) * length, path.dtype),
        ((max(longest, 3) + 1) * length, _SMALL),
        (length, _SMALL),
        (1, INT),
    ]
    return kernel(_function, [path, a, span, tie], memory, (length, longest, a.size))[None, :]


def _function(module: Module, arrays: list[np.dtype], lanes: int) -> Function:
    f = module.function(f"forest{len(module.parts)}", "p" * len(arrays) + "iii")
    pointers = (x.of(dtype, lanes) for x, dtype in zip(f.arguments, arrays, strict=False))
    path, a, span, tie, sums, variances, table, counts, median = pointers
    length, longest, trees = f.arguments[-3:]
    _variances(f, path, sums, variances, length, (longest + 1) >> 1)
    _outcomes(f, variances, table, length, longest, tie[0])

    with f.loop(0, length) as i:
        counts[i] = 0
    with f.loop(0, trees * lanes, lanes) as tree:
        for lane in range(lanes):
            start, steps = (x.of(INT)[tree + lane] for x in (a, span))
            slot = f.minimum(f.maximum(steps, 0), longest) * length
            slot += f.minimum(f.maximum(start, 0), length - 1)
            end = table.of(_SMALL)[slot * lanes + lane].to(INT)
            end = f.minimum(f.maximum(end, 0), length - 1)  # whatever a failed row holds
            count = counts.of(_SMALL) + (end * lanes + lane)
            count[0] = count[0] + 1
    so_far, middles = (f.variable(f.number(0, INT, lanes)) for _ in range(2))
    with f.loop(0, length) as i:
        so_far[0] = seen = so_far[0] + counts[i]
        middles[0] = middles[0] + (seen < (trees >> 1)) + (seen <= (trees >> 1))
    median[0] = middles[0] >> 1
    return f


def _variances(
    f: Function, path: Pointer, sums: Pointer, out: Pointer, length: Value, longest: Value
) -> None:
    with f.loop(0, 2 * length) as i:
        sums[i] = 0
    with f.loop(1, longest + 1) as h:
        share, row = 1 / (h + 1).to(path.dtype), out + h * length
        with f.loop(0, length - h) as s:
            offset, pair = path[s + h] - path[s], sums + 2 * s
            pair[0], pair[1] = total, squares = pair[0] + offset, pair[1] + offset * offset
            mean = total * share
            row[s] = squares * share - mean * mean


def _outcomes(
    f: Function, variances: Pointer, table: Pointer, length: Value, longest: Value, tie: Value
) -> None:
    with f.loop(0, 4) as span, f.loop(0, length) as s:
        table[span * length + s] = s + (span >> 1)
    with f.loop(4, longest + 1) as span:
        half, row = span >> 1, table + span * length
        left, right = half * length, (span - half) * length + half
        with f.loop(0, length - span) as s:
            keep_left = variances[left + s] < variances[right + s] * tie
            row[s] = f.where(keep_left, table[left + s], table[right + s])
