"""The quantile curve of `method="auto"`.

Beyond the pivot it is the blend. Inside, it is the sample's own quantile function, stretched over
the next few dozen values so that the two meet. The weights do not depend on the level, so the
curve rises with it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from xtail._backend import Array
from xtail._estimators.auto import gate
from xtail._estimators.auto.features import features
from xtail._estimators.auto.members import FEWEST, Frame, survey
from xtail._estimators.method import Domain, Extrapolation, Fit, Index, Mixture, Needs, Range
from xtail._estimators.pareto_tail import with_mean
from xtail._estimators.tail import Tail, per_tail
from xtail._kernels.functions import normal_quantile
from xtail._kernels.ranks import Ranks
from xtail._status import Status


@dataclass(frozen=True)
class Blend:
    frame: Frame
    verdict: gate.Verdict
    typical_k: Array
    names: list[str]


@per_tail
def blend(tail: Tail) -> Blend:
    xp, found = tail.xp, survey(tail)
    frame, members, names, _ = found
    tail.faults.require(tail.size >= FEWEST, Status.TOO_FEW)
    tail.faults.require(xp.any(members.valid, axis=-1, keepdims=True), Status.TIES)
    largest = (tail.values[..., :1] - frame.origin) / frame.unit
    verdict = gate.judge(xp, gate.trained(), members, features(tail, found), largest)
    return Blend(frame, verdict, xp.round(xp.exp(xp.dot(verdict.weights, members.log_k))), names)


def mixture(tail: Tail) -> Mixture:
    verdict, names, weights = blend(tail).verdict, blend(tail).names, {}
    for name in dict.fromkeys(names):
        first = names.index(name)
        weights[name] = tail.xp.total(verdict.weights[..., first : first + names.count(name)])
    kinds = {kind: verdict.kinds[..., j : j + 1] for j, kind in enumerate(gate.KINDS)}
    return Mixture(weights, kinds)


class _Curves:
    """The blend's quantiles and shortfalls at the rank n alpha, shifted by z standard errors."""

    def __init__(self, tail: Tail, log_alpha: Array) -> None:
        xp, found = tail.xp, blend(tail)
        self.tail, self.xp, self.frame, self.verdict = tail, xp, found.frame, found.verdict
        self.pivot = xp.real(found.frame.rank)
        log_d = xp.log(self.pivot / tail.n) - log_alpha
        self.outside, self.log_d = log_d >= 0, xp.where(log_d >= 0, log_d, 0.0)
        self.rank = self.pivot * xp.exp(-xp.where(log_d >= 0, 0.0, log_d))
        self.seam = 4 * self.pivot  # the rank at which the stretch ends

    def tail_curve(self, z: float) -> gate.Curve:
        """In the data's units."""
        frame, verdict = self.frame, self.verdict
        level, scale, gamma = verdict.shifted(self.xp, z) if z else verdict.curve
        floor = self._empirical(self._shifted(self.seam, z))
        return gate.Curve(
            self.xp.maximum(frame.origin + frame.unit * level, floor), frame.unit * scale, gamma
        )

    def quantile(self, z: float = 0.0) -> Array:
        xp, curve, inner = self.xp, self.tail_curve(z), self._empirical(self._shifted(self.rank, z))
        floor, stretch = self._stretch(curve, z)
        move = stretch * xp.maximum(inner - floor, 0.0)
        if z:  # the blend narrows the sample's own bound only next to the pivot
            move = xp.where(z * move > 0, move, move * xp.maximum(2 - self.rank / self.pivot, 0.0))
        return xp.where(self.outside, curve.at(xp, self.log_d), inner + move)

    def _beyond(self, z: float) -> Array:
        """The shortfall at the level asked for, or at the pivot if that is further out."""
        xp, curve = self.xp, self.tail_curve(z)
        finite = curve.gamma < 1
        curve = curve._replace(gamma=xp.where(finite, curve.gamma, 0.0))
        excess = curve.scale * xp.exp(curve.gamma * self.log_d) / (1 - curve.gamma)
        return xp.where(finite, curve.at(xp, self.log_d) + excess, xp.inf)

    def shortfall(self) -> Array:
        xp, share, end = self.xp, self.pivot / self.rank, self.xp.minimum(self.rank, self.seam)
        floor, stretch = self._stretch(self.tail_curve(0.0), 0.0)
        start, middle, whole = self._areas(self.pivot, end, self.rank)
        area = whole - start + stretch * (middle - start - floor * (end - self.pivot))
        beyond = self._beyond(0.0)
        return share * xp.where(beyond < xp.inf, beyond, 0.0) + area / self.rank

    def shortfall_bound(self, z: float) -> Array:
        xp, share, value = self.xp, self.pivot / self.rank, self.shortfall()
        of_tail = share * (self._beyond(z) - self._beyond(0.0))
        # The rest is a mean of about exponential excesses, over a threshold that is itself random.
        of_rest = z * (value - self.quantile()) * xp.sqrt(2 * (1 - share) / self.rank)
        return value + (1 if z > 0 else -1) * xp.hypot(of_tail, of_rest)

    def end(self, z: float = 0.0) -> Array:
        xp, (level, scale, gamma) = self.xp, self.tail_curve(z)
        end = xp.maximum(
            level - scale / xp.where(gamma < 0, gamma, -1.0), self.tail.values[..., :1]
        )
        return xp.where(gamma < 0, end, xp.inf)

    def _stretch(self, curve: gate.Curve, z: float) -> tuple[Array, Array]:
        xp = self.xp
        top, floor = (self._empirical(self._shifted(rank, z)) for rank in (self.pivot, self.seam))
        gap = xp.where(top > floor, top - floor, 1.0)
        return floor, xp.where(top > floor, (curve.level - top) / gap, 0.0)

    def _shifted(self, rank: Array, z: float) -> Array:
        """The rank that bounds the quantile at `rank`, whatever the law: a binomial quantile."""
        if not z:
            return rank
        xp, share = self.xp, rank / self.tail.n
        spread = xp.sqrt(rank * xp.maximum(1 - share, xp.eps))
        return rank - z * spread + (1 - 2 * share) * z**2 / 6 - (0.5 if z > 0 else -0.5)

    def _place(self, rank: Array) -> tuple[Array, Array]:
        """Y(i) stands at the rank i - 1/2: the position before `rank`, and the way to the next."""
        place = self.xp.maximum(rank - 0.5, 0.0)
        before = self.xp.floor(place)
        return self.xp.integer(before), place - before

    def _empirical(self, rank: Array) -> Array:
        i, part = self._place(rank)
        upper, lower = (self.xp.gather(self.tail.values, i + step) for step in (0, 1))
        return upper + part * (lower - upper)

    def _areas(self, *ranks: Array) -> list[Array]:
        """The integral of the sample's quantile function up to each rank, less a constant."""
        xp, values = self.xp, self.tail.values
        inner = xp.arange(0, values.shape[-1]) >= self.frame.rank - 1  # the rest may be huge
        sums, areas = xp.cumsum(xp.where(inner, values, 0.0)), []
        for rank in ranks:
            i, part = self._place(rank)
            upper = xp.gather(values, i)
            areas.append(
                xp.gather(sums, i) - upper / 2 + part * (upper + self._empirical(rank)) / 2
            )
        return areas


def _auto(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    xp, curves, gamma = tail.xp, _Curves(tail, log_alpha), index(tail, k)

    def fit(value: Array, bound: Callable[[float], Array]) -> Fit:
        def band(confidence: float) -> tuple[Array, Array]:
            z = normal_quantile(confidence)
            return xp.minimum(bound(-z), value), xp.maximum(bound(z), value)

        return Fit(value, gamma, band=band, shortfall=shortfall, endpoint=endpoint)

    def shortfall() -> Fit:
        with_mean(k, gamma)
        return fit(curves.shortfall(), curves.shortfall_bound)

    def endpoint() -> Fit:
        # A light tail often has a slightly negative index as far as the data reach.
        bounded = (gamma < 0) & (curves.verdict.kinds[..., 2:] > 0.5)
        k.faults.require(bounded, Status.UNBOUNDED)
        return fit(xp.where(bounded, curves.end(), xp.inf), curves.end)

    return fit(curves.quantile(), curves.quantile)


_BLENDED = Index(
    "auto",
    lambda tail, k: blend(tail).verdict.curve.gamma,
    variance=lambda tail, k, gamma: (1 + tail.xp.abs(gamma)) ** 2,
    domain=Domain.ANY,
    ranks=Range(positive=False, fewest=FEWEST),
    needs=Needs.WHOLE,
    best_k=lambda tail: blend(tail).typical_k,
)
AUTO = Extrapolation("auto", _auto, _BLENDED, Domain.ANY, Range(positive=False), mixture=mixture)
