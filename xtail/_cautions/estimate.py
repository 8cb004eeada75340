"""What the estimate itself shows: its k, its sign, and whether resampling can do it justice."""

from xtail._backend import Array
from xtail._estimators.auto.crowding import crowding
from xtail._estimators.tail import Tail

_TIED = 16.0  # values equal to the anchor, below which their share says nothing
_FEW = 10  # extremes, too few to resample for any method
_MANY = 100  # independent extremes, enough to resample whatever is fitted to them
_INSIDE = 5  # a quantile with as many values beyond it is well inside the sample


def handful(tail: Tail, k: Array) -> Array:
    """Where a rule kept next to nothing."""
    return tail.xp.real(k) <= tail.xp.clip(tail.xp.sqrt(tail.n) / 3, 3.0, 9.0)


def far_from_hill(tail: Tail, gamma: Array) -> Array:
    """Where an index is under a third of Hill's at the root of n, or over thrice that."""
    xp, k = tail.xp, tail.xp.floor(tail.xp.sqrt(tail.n))
    hill = tail.mean_log_excess(tail.ranked(xp.integer(k)))
    return (3 * gamma < hill) | (gamma > 3 * hill)


def among_ties(tail: Tail, k: Array, *, reads_path: bool) -> Array:
    """Where a rule anchored the fit in a large group of equal values.

    Ties make the path of estimates a sawtooth, which misleads a rule that reads the path long
    before it spoils the estimate at any other k.
    """
    xp, count = tail.xp, tail.xp.real(k)
    anchor = tail.after(k)
    # Of a group of this size, half lies on one side of the anchor.
    half = xp.integer(xp.maximum((0.14 if reads_path else 0.5) * count, _TIED)) // 2
    above = (k >= half) & (tail.after(k - half) == anchor)
    below = (k + half < tail.size) & (tail.after(k + half) == anchor)
    return above | below


def crosses_zero(tail: Tail, value: Array) -> Array:
    """Where the data approach 0 from one side, and `value`, in their sign, is on the other."""
    return (tail.values[..., :1] <= 0) & (value > 0) & (value < tail.xp.inf)


def too_few_to_resample(tail: Tail, k: Array, dependent: Array | None, *, blocks: bool) -> Array:
    """Where the k extremes are few, or come in clusters that are few or that resampling splits."""
    if dependent is None:
        return k < _FEW
    return (k < _FEW) | (dependent & (k < _MANY * crowding(tail)) if blocks else dependent)


def leans_on_the_top(tail: Tail, k: Array, gamma: Array, tail_prob: Array | None) -> Array:
    """Where a fitted scale and shape depend on the last few values, which resamples only lose.

    An estimate at a `tail_prob` well inside the sample is safe.
    """
    leans = (k < _MANY) | (gamma < 0)
    return leans if tail_prob is None else leans & (tail_prob * tail.n < _INSIDE)
