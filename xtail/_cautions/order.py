"""What the order of the data shows: clusters of extremes, or a drift."""

import math

from xtail._backend import Array, Backend
from xtail._cautions.top import Body
from xtail._estimators.auto.crowding import crowding, timeline
from xtail._estimators.tail import Tail

FEWEST = 36  # values, below which the order is not judged
_CROWD = 1.5  # extremes that count as one: fewer widen an interval by less than a quarter
_STRETCHES = 12
_CENTRED = [i - (_STRETCHES - 1) / 2 for i in range(_STRETCHES)]
_LINE = [x / math.hypot(*_CENTRED) for x in _CENTRED]
_LINE_EVIDENCE = 13.0  # a slope's squared t statistic
_LEAST_SLOPE = 0.01  # the share must vary by about a tenth of itself
_WANDER_SHARE = 0.48  # of the variance, that lies between the stretches
_WANDER_EVIDENCE = 36.0  # chi-squared


def examine_order(tail: Tail, body: Body) -> tuple[Array, Array]:
    """Where the extremes are clustered, and where the series drifts. A drift gathers the extremes
    too, and is then named alone."""
    xp, (series, is_sorted) = tail.xp, timeline(tail)
    high = xp.gather(tail.values, xp.integer(tail.n ** (2 / 3)))
    above = series > xp.concat([high, body.median], axis=1)
    judged, drifts = ~is_sorted & (tail.n >= FEWEST), _drifts(tail, above)
    return judged & ~drifts & (crowding(tail) > _CROWD + 40 / tail.n), judged & drifts


def _drifts(tail: Tail, above: Array) -> Array:
    """Where the share of values `above` either level differs between stretches of the series:
    along a line, or by so much that a stretch lies mostly on one side.

    Only ranks are read, so the chance of a false alarm does not depend on the law.
    """
    xp, length = tail.xp, tail.xp.floor(tail.n / _STRETCHES)
    counts = _counts(xp, above, length if tail.ragged else None)
    mean = xp.total(counts) / _STRETCHES
    errors = (counts - mean) / xp.sqrt(mean * (1 - mean / length))  # about standard normal
    squares, line = xp.dot(errors, errors), xp.dot(errors, xp.real([[_LINE]])) ** 2
    noise = xp.maximum((squares - line) / (_STRETCHES - 2), 1.0)  # more, if values are dependent
    slopes = line > xp.maximum(_LINE_EVIDENCE * noise, _LEAST_SLOPE * _STRETCHES * mean)
    wanders = squares > xp.maximum(_WANDER_SHARE * tail.n, _WANDER_EVIDENCE)
    return xp.any(slopes | wanders, axis=1, keepdims=True)


def _counts(xp: Backend, above: Array, length: Array | None) -> Array:
    """How many values exceed each level in each stretch. Full rows need no `length`."""
    if length is None:
        size = above.shape[-1] // _STRETCHES
        stretches = xp.reshape(
            above[..., : size * _STRETCHES], (*above.shape[:2], _STRETCHES, size)
        )
        return xp.real(xp.count(stretches)[..., 0])
    ends = xp.integer(length) * xp.arange(1, _STRETCHES + 1)[None, None, :]
    so_far = xp.real(xp.gather(xp.cumsum(xp.integer(above)), ends - 1))
    return xp.concat([so_far[..., :1], so_far[..., 1:] - so_far[..., :-1]], axis=-1)
