"""The one root solver behind every inversion."""

from collections.abc import Callable
from typing import NamedTuple

from xtail._backend import Array, Backend

_MOST_STEPS = 200

Function = Callable[[Array], tuple[Array, Array | None]]


class _Search(NamedTuple):
    x: Array
    low: Array
    high: Array
    last_x: Array
    last_f: Array
    step_before_last: Array
    reach: Array
    found: Array
    done: Array


def solve(
    xp: Backend,
    function: Function,
    guess: Array,
    *,
    low: Array | float = -float("inf"),
    high: Array | float = float("inf"),
    scale: Array | float = 1.0,
    residual: Callable[[Array], Array] | None = None,
) -> tuple[Array, Array]:
    """Find, elementwise, where a falling function crosses zero. Returns the root and `found`.

    Newton's steps are kept inside a bracket, and give way to bisection when they stall. A side
    with no bound is searched by doubling. A sign change with no zero counts as a root, so a
    caller that bounds the search must check whether the root lies on the bound.

    Args:
        xp: The backend.
        function: Gives a dimensionless value, positive to the left of the root, and its slope.
            Where the slope is None, secants stand in for it. It is passed NaN for the entries
            that are finished, and may skip those.
        guess: The start, which has the shape of the result.
        low, high: What is known of the root's place.
        scale: A typical size of x. Roots smaller than this are found to an absolute precision.
        residual: A differentiable function with the same root, if `function` is not one. The
            root's derivatives follow from it by the implicit function theorem.
    """

    def search() -> tuple[Array, Array]:
        zero = xp.zeros_like(guess)
        never = zero != 0
        start = _Search(
            guess, zero + low, zero + high, zero + xp.inf, zero + xp.nan, zero + xp.inf,
            zero + scale, never, never,
        )  # fmt: skip
        end = xp.until(
            lambda s: s.done, lambda s: _step(xp, function, s, scale), start, _MOST_STEPS
        )
        return end.x, end.found

    return xp.implicit_root(residual or (lambda x: function(x)[0]), search)


def _step(xp: Backend, function: Function, s: _Search, scale: Array | float) -> _Search:
    f, slope = function(xp.where(s.done, xp.nan, s.x))
    last_step = s.x - s.last_x
    if slope is None:
        slope = (f - s.last_f) / last_step
    rightward = f > 0
    low, high = xp.where(rightward, s.x, s.low), xp.where(rightward, s.high, s.x)
    size = xp.abs(s.x) + scale
    newton = -f / slope
    length = xp.abs(newton)

    # One more Newton step squares an error this small. A steep cusp also makes steps short, so
    # the value has to be small too.
    close = (xp.abs(f) <= xp.eps ** (2 / 3)) & (length <= xp.eps**0.5 * size)
    found = close | (f == 0) | (high - low <= 4 * xp.eps * size)
    root = xp.where(close, xp.clip(s.x + newton, low, high), s.x)

    # A step below the resolution is lengthened, so that it crosses the root and ends the search.
    length = xp.maximum(length, 2 * xp.eps * size)
    room = high - low
    unbounded = xp.isinf(room)
    brisk = xp.where(unbounded, length < s.reach, 2 * length <= s.step_before_last)
    trusted = (slope < 0) & (length < room) & brisk
    length = xp.where(trusted, length, xp.where(unbounded, s.reach, room / 2))
    x = s.x + xp.where(rightward, length, -length)

    failed = xp.isnan(f)
    x = xp.where(s.done | failed, s.x, xp.where(found, root, x))
    found = xp.where(s.done, s.found, found & ~failed)
    reach = xp.where(trusted, s.reach, 2 * s.reach)
    return _Search(x, low, high, s.x, f, xp.abs(last_step), reach, found, s.done | found | failed)


def count_above(xp: Backend, descending: Array, targets: Array) -> Array:
    """How many entries of each descending row exceed each target, by bisection."""
    width = descending.shape[-1]
    steps = width.bit_length()

    def halve(state: tuple[Array, Array]) -> tuple[Array, Array]:
        count, stride = state
        trial = count + stride
        above = (trial <= width) & (xp.gather(descending, trial - 1) > targets)
        return xp.where(above, trial, count), stride // 2

    start = xp.zeros_like(xp.integer(descending[..., :1] > targets))
    return xp.repeat(halve, (start, xp.integer(2 ** (steps - 1))), steps)[0]
