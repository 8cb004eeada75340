"""The scale on which laws are inverted, and ordered exponential draws.

A probability near 1 has lost its digits, so a level F is carried as its log-odds, log(F / (1 - F)),
called `odds` throughout, or as its cumulative hazard, -log(1 - F). Both are exact at either end.
"""

from xtail._backend import Array, Backend
from xtail._backend.variates import Random, Shape


def hazard_of(xp: Backend, odds: Array) -> Array:
    return xp.logaddexp(odds, xp.zeros_like(odds))


def odds_of(xp: Backend, hazard: Array) -> Array:
    return hazard + xp.log(-xp.expm1(-hazard))


def smallest_exponentials(random: Random, batch: Shape, n: int, count: int) -> Array:
    """The `count` smallest of n exponential draws, ascending (Renyi, 1953).

    Read as -log F, they are the levels of the largest values of any law. The gap before the j-th
    is an exponential draw over n - j + 1, so the cost does not depend on n.
    """
    xp = random.xp
    left = xp.arange(0, count, real=True)
    # Counting up from the last divisor keeps the small ones exact in float32.
    divisors = float(n - count + 1) + xp.flip(left)
    return xp.cumsum(random.exponential((*batch, count)) * (1 / divisors))
