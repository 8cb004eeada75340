"""The one quantile curve behind every answer of `method="auto"`, and the curves that bound it.

Beyond the pivot it is the blend. Inside, it is the sample's own quantile function, stretched as
far as the seam so that the two meet. Nothing in it depends on the level, so each curve rises with
that. Throughout, `z` is 0 for the estimate, and a normal quantile for an end of its interval.
"""

import numpy as np

from xtail._backend import Array
from xtail._estimators.auto import gate
from xtail._estimators.auto.curve import Curve
from xtail._estimators.auto.features import features
from xtail._estimators.auto.members import members
from xtail._estimators.auto.observed import Observed
from xtail._estimators.auto.sketch import SEAM, sketch

_NODES = 48
# Factors on the network's errors, for the lower end and the upper: to 500 values, and from 5,000.
# They even out the coverage over laws of families that it was not trained on.
_MARGINS = (1.0, 1.2), (1.05, 0.91)


class Blend:
    def __init__(self, observed: Observed) -> None:
        xp, network = observed.tail.xp, gate.trained()
        self.xp, self.observed = xp, observed
        self.sketch = seen = sketch(xp, observed.n, observed.at)
        fits = members(xp, seen)
        inputs = gate.standardised(xp, network, features(xp, seen, fits))
        self.verdict = gate.judge(xp, network, inputs, fits, seen.seam, seen.levels[..., :1])
        self.pivot, self.seam = seen.pivot, SEAM * seen.pivot

    def leaning(self, z: float) -> "Blend":
        """The blend, had the law beyond a censored maximum been z standard errors heavier."""
        memo, key = self.observed.tail.memo, (self, z)
        if key not in memo:
            memo[key] = Blend(self.observed._replace(lean=z))
        return memo[key]

    def index(self, z: float = 0.0) -> Array:
        return self._shifted(z).gammas[-1]

    def quantile(self, log_alpha: Array, z: float = 0.0) -> Array:
        xp, (log_d, rank) = self.xp, self._place(log_alpha)
        curve, floor, stretch, lift = self._joined(z)
        own = self.observed.at(self._bounding(rank, z))
        if z:  # the binomial bound holds for any law, so it gives way as late as it can
            way = xp.square((self.seam - rank) / (self.seam - self.pivot))
            joined = xp.minimum(own, curve.level) + lift * way * way
        else:
            joined = floor + stretch * (own - floor)
        inner = xp.where(rank < self.seam, joined, own)
        value = xp.where(log_d > 0, curve.at(xp, log_d), inner)
        return self._in_data_units(self._vouched(value) if z < 0 else value)

    def shortfall(self, log_alpha: Array, z: float = 0.0) -> Array:
        """The mean of the curve beyond alpha; infinite where it has none."""
        xp, (log_d, rank) = self.xp, self._place(log_alpha)
        if self.observed.barrier:
            nodes, weights = np.polynomial.legendre.leggauss(_NODES)
            v = (nodes + 1) / 2  # the tail probability is alpha v^3
            levels = self.quantile(log_alpha + xp.real([[3 * np.log(v)]]), z)
            return xp.dot(levels, xp.real([[1.5 * v**2 * weights]]))
        curve, floor, stretch, _ = self._joined(0.0)
        share, end = self.pivot / rank, xp.minimum(rank, self.seam)
        near, whole = self.observed.areas(self.pivot, end, rank)
        area = whole + (stretch - 1) * (near - floor * (end - self.pivot))
        beyond = curve.mean_beyond(xp, log_d)
        value = share * beyond + area / rank
        if not z:
            return value
        of_tail = share * (self._joined(z)[0].mean_beyond(xp, log_d) - beyond)
        # The rest is a mean of about exponential excesses, over a threshold that is itself random.
        spread = xp.sqrt(2 * (1 - share) * self.observed.coarseness(rank) / rank)
        of_rest = z * (value - self.quantile(log_alpha)) * spread
        end = value + (1 if z > 0 else -1) * xp.hypot(of_tail, of_rest)
        return xp.where(beyond < xp.inf, end, xp.inf if z > 0 else self.quantile(log_alpha, z))

    def end(self, z: float = 0.0) -> Array:
        end = self._in_data_units(self._joined(z)[0].end(self.xp))
        return self.xp.maximum(end, self.observed.tail.values[..., :1])

    def _place(self, log_alpha: Array) -> tuple[Array, Array]:
        """How far beyond the pivot alpha lies, or 0; and its rank, or the pivot."""
        xp = self.xp
        log_d = xp.log(self.pivot / self.observed.n) - log_alpha
        outside = log_d > 0
        return xp.where(outside, log_d, 0.0), self.pivot * xp.exp(-xp.where(outside, 0.0, log_d))

    def _shifted(self, z: float) -> Curve:
        if not z:
            return self.verdict.curve
        xp, (small, large) = self.xp, _MARGINS[z > 0]
        share = xp.clip(xp.log10(self.sketch.size / 500), 0.0, 1.0)
        errors = self.verdict.errors * (small + share * (large - small))
        return self.verdict._replace(errors=errors).shifted(xp, abs(z), z > 0)

    def _vouched(self, low: Array) -> Array:
        """A lower end. Where the largest values are tied, it may be that nothing lies beyond."""
        xp, seen = self.xp, self.sketch
        largest = seen.origin + seen.unit * seen.levels[..., :1]
        apart = xp.minimum(10 * (seen.levels[..., :1] - seen.levels[..., 4:5]), 1.0)
        return low - (1 - apart) * xp.maximum(low - largest, 0.0)

    def _joined(self, z: float) -> tuple[Curve, Array, Array, Array]:
        """The outer curve; the sample's value at the seam; and, to meet the curve, the factor by
        which the sample must be stretched from there, or the height by which it must be lifted."""
        xp, seen, (level, scale, gammas) = self.xp, self.sketch, self._shifted(z)
        ends = self.observed.at(self._bounding(self.pivot * xp.real([[[1.0, SEAM]]]), z))
        floor = ends[..., 1:]
        gap, rise = ends[..., :1] - floor, xp.maximum(seen.origin + seen.unit * level - floor, 0.0)
        stretch, lift = rise / xp.fill(gap, gap > 0, 1.0), xp.maximum(rise - gap, 0.0)
        return Curve(floor + rise, seen.unit * scale, gammas), floor, stretch, lift

    def _bounding(self, rank: Array, z: float) -> Array:
        """The rank that bounds the quantile at `rank`, whatever the law: a binomial quantile."""
        if not z:
            return rank
        xp, share, step = self.xp, rank / self.observed.n, self.observed.coarseness(rank)
        spread = xp.sqrt(step * rank * xp.maximum(1 - share, xp.eps))
        return rank - z * spread + step * ((1 - 2 * share) * z**2 / 6 - (0.5 if z > 0 else -0.5))

    def _in_data_units(self, value: Array) -> Array:
        barrier = self.observed.barrier
        return barrier.back(self.xp, value) if barrier else value
