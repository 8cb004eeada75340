"""Whether the tail is clearly of another kind than a method assumes."""

from typing import NamedTuple

from xtail._backend import Array
from xtail._cautions.top import Body
from xtail._estimators.tail import Tail

_FEWEST = 10  # excesses
_DEEPEST = 2**16  # values that are read, where counts make a sample vast
_BOUNDED = -0.27  # no Weibull-type tail has a spread below this; a uniform one has -0.41


class _Shape(NamedTuple):
    """How the excesses of the top k values vary."""

    k: Array
    spread: Array  # log(mean square / 2 mean^2): 0 if exponential, and near 0 about the index
    hill: Array  # about Hill's estimate there: the mean excess over the mean


def _depth(tail: Tail) -> int:
    depth = min(tail.length - 1, int(3 * tail.length ** (2 / 3)) + 1)
    return depth if tail.stored is None else min(depth, _DEEPEST)


def _shape(tail: Tail, body: Body) -> _Shape:
    xp, depth = tail.xp, _depth(tail)
    top = tail.head(depth)
    wanted = xp.minimum(xp.minimum(body.above * 0.6, 3 * tail.n ** (2 / 3)), float(depth))
    above = top > tail.after(xp.integer(wanted))
    # The excesses are over the middle of a gap, so that rounding hardly changes their shape.
    count = xp.count(above)
    sides = tail.after(count + xp.arange(-1, 1)[None, None, :])
    k, lowest = xp.real(count), xp.total(sides / 2)
    unit = top[..., :1] - lowest
    excess = xp.where(above, (top - lowest) / unit, 0.0)
    mean = xp.total(excess) / k
    spread = xp.log(xp.dot(excess, excess) / (2 * k * mean * mean))
    return _Shape(k, spread, mean / (mean + xp.maximum(lowest, 0.0) / unit))


def not_heavy(tail: Tail, body: Body) -> Array:
    """Where the tail is clearly no power law, since its excesses vary too little.

    The limit is what Student's law with 4 degrees shows at that depth, or less if the sample
    itself claims a smaller index.
    """
    xp, shape = tail.xp, _shape(tail, body)
    limit = xp.minimum(0.09 - 0.15 * shape.k / body.above, 0.6 * shape.hill)
    return (shape.k >= _FEWEST) & (shape.spread + 2 / xp.sqrt(shape.k) < limit)


def not_weibull(tail: Tail, body: Body) -> Array:
    """Where the tail is clearly bounded, or clearly a power law.

    On a Weibull-type tail, i log(Y(i) / Y(i + 1)) log(n / i) is about exponential, with one mean
    for all i. On a power law, the mean grows as log(n / i).
    """
    xp, shape, depth = tail.xp, _shape(tail, body), _depth(tail)
    values, i = tail.head(depth + 1), xp.arange(1, depth + 1, real=True)
    used = (i < 0.5 * shape.k) & (values[..., 1:] > 0)
    count, height = xp.real(xp.count(used)), xp.where(used, xp.log(tail.n / i), 1.0)
    spacings = xp.log(xp.where(used, values[..., :-1] / values[..., 1:], 1.0)) * i * height
    score = xp.log(height)
    score = xp.where(used, score - xp.total(score) / count, 0.0)
    z = xp.dot(spacings, score) * count / xp.total(spacings) / xp.sqrt(xp.dot(score, score))
    error = 1 / xp.sqrt(shape.k)
    heavy, bounded = (z > 2.5) & (shape.spread > error), shape.spread + 1.2 * error < _BOUNDED
    return (shape.k >= _FEWEST) & (heavy | bounded)
