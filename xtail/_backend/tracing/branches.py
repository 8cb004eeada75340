"""Trace a function for the usual rows and for all others, and let each row choose."""

import functools
import operator
from collections.abc import Callable

import numpy as np

from xtail._backend.base import Arrays
from xtail._backend.tracing.graph import Graph, Loop, Node, Untraceable, closing, inside, reached
from xtail._backend.tracing.tracer import Tracer


def either_way(xp: Tracer, function: Callable[[], Arrays]) -> Arrays:
    """What `function` gives. Where the conditions that it finds to hold `usually` do hold, that
    comes from the shorter graph which assumes them."""
    graph, assumed = xp.graph, list[Node]()
    xp.assumed = assumed
    short = function()
    xp.assumed = None
    if not assumed:
        return short
    usual = functools.reduce(operator.and_, assumed)
    unusual = ~usual
    before = set(reached([unusual], None))
    first = _enclosed(graph, before, Loop(0, 1, done=unusual))
    general = function()
    if {name: x.dtype for name, x in short.items()} != {n: x.dtype for n, x in general.items()}:
        raise Untraceable("the results depend on a shortcut")

    results, merged = {}, {}
    for name, b in general.items():
        known = isinstance(a := short[name], np.ndarray) and isinstance(b, np.ndarray)
        if known and np.array_equal(a, b, equal_nan=True):
            results[name] = a
            continue
        a, b = graph.node(a), graph.node(b)
        if (a, b) not in merged:
            merged[a, b] = graph.buffer(np.broadcast_shapes(a.shape, b.shape), a.dtype)
        results[name] = merged[a, b]
    first.body = [graph.put(a, inside(first, place)) for (a, _), place in merged.items()]
    ran = closing(first)
    second = _enclosed(graph, set(reached([ran], None)), Loop(0, 1, done=usual))
    for (_, b), place in merged.items():
        place = inside(second, place.after(ran))
        second.body.append(graph.put(np.where(usual, place, b), place))
    ran = closing(second)
    return {name: x.after(ran) if isinstance(x, Node) else x for name, x in results.items()}


def _enclosed(graph: Graph, before: set[Node], branch: Loop) -> Loop:
    """Move what has been traced into the branch, but for what comes `before` it."""
    for key, node in list(graph.known.items()):
        if node not in before and node.op not in ("input", "constant", "buffer"):
            node.scope = node.scope or branch
            del graph.known[key]
    return branch
