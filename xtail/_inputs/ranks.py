"""The k that a caller asks for: a rule, the whole path, or given ranks."""

from typing import Any

import numpy as np

from xtail._backend import Array, library_of, namespace
from xtail._estimators.method import Range
from xtail._inputs.above import Above, count_beyond, largest_of, read_thresholds
from xtail._inputs.arguments import one_of
from xtail._inputs.batch import Batch
from xtail._inputs.marks import require_spelled_out
from xtail._inputs.methods import find_rule
from xtail._inputs.parameters import Checker, Constraint
from xtail._inputs.per_sample import PerSample
from xtail._results.layout import Layout
from xtail._rules import RULES, Rule


def read_ranks(
    check: Checker, batch: Batch, k: Any, valid: Range, method: str, layout: Layout
) -> tuple[range | Rule | None, int | None, Layout]:
    """The ranks for a plan, or None if it is to read them from the layout's `k`; the largest that
    they can be, if that is known; and `layout`, completed."""
    xp, width = batch.xp, batch.length
    if width < (fewest := max(valid.fewest, valid.depth(valid.low))):
        raise ValueError(f"x needs at least {fewest} values for method={method!r}, got {width}")
    if callable(k):
        return find_rule(k), None, layout
    if isinstance(k, Rule):
        return k, None, layout
    if isinstance(k, str):
        one_of("k", k, ("all", "auto", *RULES), ", an integer or a 1-D array")
        if k != "all":
            return RULES[k], None, layout
        require_spelled_out(batch, 'k="all"', "give the k that you want")
        layout = layout._replace(ranks=(width - 1,), k=range(1, width), whole_path=True)
        return range(valid.low, valid.high(width) + 1), None, layout

    if isinstance(k, Above):
        thresholds, layout = read_thresholds(check, batch, k.threshold, layout)
        each = (thresholds[..., j : j + 1] for j in range(thresholds.shape[-1]))
        array = xp.concat([count_beyond(batch, u) for u in each], axis=-1)
        largest = max(largest_of(check, array, valid.high(width)), valid.low)
        span, layout = None, layout._replace(k=array)
    elif isinstance(k := batch.marked("k", k), PerSample):
        array, largest = ranks_by_row(check, batch, k.values, valid, method, layout.levels)
        span, layout = None, layout._replace(k=array)
    else:
        array, largest = given_ranks(check, k, valid, width, method)
        on_host = isinstance(array, np.ndarray)
        consecutive = on_host and (array.size == 1 or np.all(np.diff(array) == 1))
        span = range(largest - array.size + 1, largest + 1) if consecutive else None
        folded = xp.reshape(xp.integer(array), (1, 1, -1))
        layout = layout._replace(ranks=tuple(array.shape), k=folded)
    if xp.compiles:  # as an array, and with a rounded depth, a new k needs no new program
        return None, 2 ** largest.bit_length(), layout
    return span, largest, layout


def given_ranks(check: Checker, k: Any, valid: Range, width: int, method: str) -> tuple[Array, int]:
    """Integer `k`, and the largest that it can be."""
    high = valid.high(width)
    if type(k) is int and valid.low <= k <= high:
        return np.asarray(k), k
    inside = _inside(valid, width, method)
    if type(k) is int:
        raise ValueError(f"k must be {inside.words}, got {k}")
    array = np.asarray(k) if library_of(k) == "numpy" else check.here("k", k)
    if 0 in array.shape or array.ndim > 1:
        raise ValueError(
            f"k must be one integer or a 1-D array, got shape {tuple(array.shape)}; "
            "for one k to each sample, pass per_sample(k)"
        )
    if not namespace(array).isdtype(array.dtype, "integral"):
        raise TypeError(f'k must be an integer, a 1-D array of them, "all" or a rule, got {k!r}')
    check.require("k", namespace(array).real(array), inside)
    return array, int(array.max()) if library_of(array) == "numpy" else high


def ranks_by_row(
    check: Checker, batch: Batch, k: Any, valid: Range, method: str, levels: tuple[int, ...]
) -> tuple[Array, int]:
    """A k for each sample, and perhaps each of its levels; and the largest that they can be."""
    k = batch.matched("k", k)
    array = np.asarray(k) if library_of(k) == "numpy" else check.here("k", k)
    if not namespace(array).isdtype(array.dtype, "integral"):
        raise TypeError(f"k must hold integers, got dtype {array.dtype}")
    inside = _inside(valid, batch.length, method)
    or_failed = Constraint(inside.words, lambda k: inside.holds(k) | (k == 0))
    check.require("k", namespace(array).real(array), or_failed)
    on_host = library_of(array) == "numpy"
    largest = int(array.max(initial=valid.low)) if on_host else valid.high(batch.length)
    array, further = batch.by_row("k", batch.xp.integer(array))
    if further not in ((), levels):
        shapes = " or ".join(map(str, dict.fromkeys([batch.shape, batch.shape + levels])))
        raise ValueError(f"per_sample(k) must have the shape {shapes}, got {batch.shape + further}")
    return array, largest


def _inside(valid: Range, width: int, method: str) -> Constraint:
    low, high = valid.low, valid.high(width)
    words = f"from {low} to {high} for {method} on {width} values"
    return Constraint(words, lambda k: (k >= low) & (k <= high))
