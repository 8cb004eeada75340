"""True Lp-quantiles and shortfalls, as integrals of the quantile function over log-odds.

On that scale every law's integrand is smooth, free of units, and decays exponentially.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xtail._backend import Array, namespace
from xtail._kernels.roots import solve

_LAST_ODDS = 700.0  # a little further, probabilities underflow
_TOLERANCE = 1e-10
_BLOCK = 64  # levels integrated at once

# Panels shrink towards the cusp at the start of an integral, and towards the bulk of the law.
_FROM_START = np.concatenate([[0.0], 4.0 ** np.arange(-16, 0), 2.0 ** np.arange(12)])
_FROM_MEDIAN = np.concatenate([-(2.0 ** np.arange(10)), [0.0], 2.0 ** np.arange(10)])


@dataclass(frozen=True)
class Curve:
    """A quantile function of the log-odds, and what is known of its tails."""

    at_odds: Callable[[Array], Array]
    gamma: float
    rho: float | None
    lower_index: float

    def quantile(self, odds: Array) -> Array:
        return np.asarray(self.at_odds(np.asarray(odds)))

    def lp_quantile(self, odds: Array, power: float) -> Array:
        return _in_blocks(lambda block: self._lp_quantile(block, power - 1), odds)

    def shortfall(self, odds: Array) -> Array:
        if self.gamma >= 1:
            return np.full_like(odds, np.inf)
        return _in_blocks(self._shortfall, odds)

    def _lp_quantile(self, odds: Array, order: float) -> Array:
        """Solve for the level at which the plain quantile is the Lp-quantile."""

        def imbalance(start: Array) -> tuple[Array, None]:
            above, below = (self._log_moment(start, order, side)[0] for side in (1, -1))
            return above - below + odds, None

        low, high = -self._reach(-1), self._reach(1)
        root, found = solve(
            namespace(), imbalance, np.clip(odds, low + 1, high - 1), low=low, high=high
        )
        doubt = np.maximum(*(self._log_moment(root, order, side)[1] for side in (1, -1)))
        _require(found & (low + 1e-6 < root) & (root < high - 1e-6) & ~(doubt > _TOLERANCE), odds)
        return self.quantile(root)

    def _shortfall(self, odds: Array) -> Array:
        """Excesses are taken over the median at least: a very low quantile would cancel."""
        start = np.maximum(odds, 0.0)
        anchor, log_tail_prob = self.quantile(start), -np.logaddexp(odds, 0.0)
        above, doubt = self._log_moment(start, 1.0, 1)
        _require((start < self._reach(1)) & ~(doubt > _TOLERANCE), odds)
        below = self._log_integral(start, np.maximum(odds, -self._reach(-1)), anchor, 1.0, -1)
        return anchor + np.exp(above - log_tail_prob) - np.exp(below - log_tail_prob)

    def _index(self, side: int) -> float:
        return max(self.gamma, 0.0) if side > 0 else self.lower_index

    def _reach(self, side: int) -> float:
        """The log-odds up to which neither the probability nor the quantile leaves float64."""
        return _LAST_ODDS / max(self._index(side), 1.0)

    def _log_moment(self, start: Array, order: float, side: int) -> tuple[Array, Array]:
        """log E |X - q|^order over one side of the quantile q at `start`; and the relative error
        to fear from what lies out of reach, which is taken to be a Pareto tail."""
        from scipy.special import hyp2f1

        reach, gamma = self._reach(side), self._index(side)
        anchor, last = self.quantile(start), self.quantile(np.float64(side * reach))
        near = self._log_integral(start, np.full_like(start, side * reach), anchor, order, side)
        far = order * np.log(np.abs(last - anchor)) - reach - np.log1p(-gamma * order)
        error = 1.0
        if gamma > 0 and self.rho is not None and self.rho * reach < -1:
            ratio = anchor / last
            far += np.log(hyp2f1(-order, 1, 1 / gamma - order + 1, ratio / (ratio - 1)))
            error = np.exp(self.rho * reach)
        total = np.logaddexp(near, far)
        return total, error * np.exp(far - total)

    def _log_integral(
        self, start: Array, end: Array, anchor: Array, order: float, side: int
    ) -> Array:
        """log of the integral of |Q - anchor|^order dF, by Gauss-Legendre panels."""
        from scipy.special import logsumexp, roots_legendre

        nodes, weights = roots_legendre(16)
        start, end = start[:, None], end[:, None]
        steps = np.broadcast_to(_FROM_START, (len(start), len(_FROM_START)))
        edges = np.concatenate([steps, side * (_FROM_MEDIAN - start)], axis=-1)
        edges = np.sort(np.clip(edges, 0.0, np.maximum(side * (end - start), 0.0)), axis=-1)
        half = np.diff(edges, axis=-1)[..., None] / 2
        odds = start[..., None] + side * (edges[:, :-1, None] + half * (1 + nodes))
        excess = np.maximum(side * (self.quantile(odds) - anchor[:, None, None]), 0.0)
        log_density = -np.logaddexp(odds, 0.0) - np.logaddexp(-odds, 0.0)
        return logsumexp(order * np.log(excess) + log_density + np.log(half * weights), axis=(1, 2))


def _in_blocks(function: Callable[[Array], Array], odds: Array) -> Array:
    flat, out = np.ravel(odds), np.empty(np.size(odds))
    for start in range(0, flat.size, _BLOCK):
        out[start : start + _BLOCK] = function(flat[start : start + _BLOCK])
    return out.reshape(np.shape(odds))


def _require(accurate: Array, odds: Array) -> None:
    if not accurate.all():
        worst = odds[~accurate][0]
        name = "tail_prob" if worst > 0 else "level"
        raise ValueError(
            f"at {name}={np.exp(-np.logaddexp(abs(worst), 0)):.3g} the result depends on a part of "
            f"the tail beyond the range of float64; use a larger {name} or a lighter tail"
        )
