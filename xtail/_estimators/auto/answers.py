"""`method="auto"` as an index, a quantile and an expectile: each is read off the one curve."""

from collections.abc import Callable

from xtail._backend import Array
from xtail._estimators.auto import gate
from xtail._estimators.auto.blend import Blend
from xtail._estimators.auto.crowding import crowding
from xtail._estimators.auto.members import NAMES, THRESHOLDS
from xtail._estimators.auto.observed import Observed, barrier
from xtail._estimators.auto.sketch import FEWEST
from xtail._estimators.marked import EITHER, MarkedTail
from xtail._estimators.method import Domain, Extrapolation, Fit, Index, Mixture, Needs, Range
from xtail._estimators.pareto_tail import with_mean
from xtail._estimators.tail import Tail, per_tail
from xtail._kernels.functions import normal_quantile
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import solve
from xtail._status import Status

Reading = Callable[[Blend, float], Array]  # of a blend, at a z


@per_tail
def plain(tail: Tail) -> Blend:
    """The blend on the data's own scale, which says what kind of tail they have."""
    tail.require_whole('method="auto"', ", or name a method")
    tail.faults.require(tail.size >= FEWEST, Status.TOO_FEW)
    return Blend(Observed(tail))


@per_tail
def _fitted(tail: Tail) -> Blend:
    return plain(tail) if tail.given.bound is None else Blend(Observed(tail, 1.0, barrier(tail)))


@per_tail
def _doubtful(tail: Tail) -> Blend:
    """The blend that sizes the interval: it takes each cluster of extremes for one value."""
    fitted = _fitted(tail)
    if tail.series is None:
        return fitted
    xp, crowd = tail.xp, crowding(tail)
    if xp.usually(crowd == 1):
        return fitted
    # By simulation: a faint crowd, as of volatility, understates the harm at the top, and a long
    # one, as of seasons, overstates it.
    crowd = xp.minimum(xp.minimum(crowd**1.5, 2.2 * crowd**0.6), tail.n / FEWEST)
    return Blend(fitted.observed._replace(crowd=xp.maximum(crowd, 1.0)))


@per_tail
def _at_the_top(tail: Tail) -> tuple[Array, Array]:
    """How many values equal the largest, and whether that is a cap which hides the tail. In
    counts or rounded data the next value is more common still."""
    xp, values = tail.xp, tail.values
    if xp.surely(values[..., :1] > values[..., 1:2]):
        one = xp.filled((1, 1, 1), 1.0)
        return one, one < 0
    tied = tail.rank_of(xp.count(values == values[..., :1]))
    coarse = (tail.after(tied) == tail.after(2 * tied)) & (2 * tied < tail.size)
    capped = (xp.real(tied) > plain(tail).pivot) & ~coarse
    if isinstance(tail, MarkedTail) and tail.censored is not None:
        capped = capped & (tail.censored[..., :1] == 0)
    if tail.given.bound is not None:
        capped = capped & (values[..., :1] < tail.given.bound)
    return xp.real(tied), capped


def _fit(tail: Tail, read: Reading, value: Array) -> Fit:
    def band(confidence: float) -> tuple[Array, Array]:
        return _band(_fitted(tail), _doubtful(tail), read, value, confidence)

    return Fit(value, plain(tail).index(), band=band)


def _band(
    own: Blend, doubtful: Blend, read: Reading, value: Array, confidence: float
) -> tuple[Array, Array]:
    """The doubtful blend's interval, and no less than the sample would get in a random order."""
    xp, z = own.xp, normal_quantile(confidence)
    low, high = _ends(own, read, value, z)
    if doubtful is own:
        return low, high
    lower, higher = _ends(doubtful, read, value, z)
    return xp.minimum(low, lower), xp.maximum(high, higher)


def _ends(blend: Blend, read: Reading, value: Array, z: float) -> tuple[Array, Array]:
    """The blend's interval, with the error of what censoring hides added in quadrature."""
    xp, knots = blend.xp, blend.observed.knots
    ends = [xp.minimum(read(blend, -z), value), xp.maximum(read(blend, z), value)]
    if knots and knots.hidden and not xp.surely(knots.hidden.mass == 0):
        for j, side in enumerate((-1, 1)):
            other = read(blend.leaning(side * z), 0.0)
            reach = xp.hypot(ends[j] - value, xp.maximum(side * (other - value), 0.0))
            either = xp.maximum(ends[j], other) if side > 0 else xp.minimum(ends[j], other)
            wider = xp.where(xp.isfinite(reach), value + side * reach, either)
            if side < 0:  # errors of many times the value would otherwise reach below the data
                wider = xp.maximum(wider, xp.minimum(read(blend.leaning(-z), -z), either))
            ends[j] = xp.where(knots.hidden.mass > 0, wider, ends[j])
    return ends[0], ends[1]


def _require_tail(tail: Tail, k: Ranks) -> None:
    k.faults.require(~_at_the_top(tail)[1], Status.TIES)


def _with_mean(tail: Tail, k: Ranks) -> Blend:
    _require_tail(tail, k)
    if tail.given.bound is None:
        with_mean(k, plain(tail).index())
    return _fitted(tail)


def _quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    xp, (tied, capped) = tail.xp, _at_the_top(tail)
    hidden = tail.log_fraction(tail.ranked(xp.integer(tied))) + xp.log1p(0.5 / tied)
    k.faults.require(~capped | (log_alpha > hidden), Status.TIES)

    def shortfall() -> Fit:
        value = _with_mean(tail, k).shortfall(log_alpha)
        return _fit(tail, lambda blend, z: blend.shortfall(log_alpha, z), value)

    def endpoint() -> Fit:
        _require_tail(tail, k)
        value = _fitted(tail).end()
        k.faults.require(value != xp.inf, Status.UNBOUNDED)
        return _fit(tail, Blend.end, value)

    value = _fitted(tail).quantile(log_alpha)
    fit = _fit(tail, lambda blend, z: blend.quantile(log_alpha, z), value)
    return fit._replace(shortfall=shortfall, endpoint=endpoint)


def _expectile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
    """The expectile is the greatest, over p, of a mixture of the mean and the shortfall at p
    (Bellini, Klar, Mueller and Rosazza Gianin, 2014). There it equals the quantile at p."""
    xp, fitted, alpha = tail.xp, _with_mean(tail, k), tail.xp.exp(log_alpha)
    everything = xp.filled((1, 1, 1), 0.0)

    def mixed(blend: Blend, log_p: Array, mean: Array, z: float = 0.0) -> Array:
        odds = xp.exp(log_p - log_alpha) * xp.maximum(1 - 2 * alpha, xp.tiny)
        return (mean + odds * blend.shortfall(log_p, z)) / (1 + odds)

    mean, unit = fitted.shortfall(everything), xp.constant(plain(tail).sketch.unit)

    def gap(log_p: Array) -> tuple[Array, None]:
        log_p = xp.where(xp.isnan(log_p), 0.0, log_p)
        pair = fitted.quantile(log_p), mixed(fitted, log_p, mean)
        quantile, candidate = (xp.asinh((x - mean) / unit) for x in pair)
        return quantile - candidate, None

    start = xp.constant(xp.zeros_like(mean) + log_alpha)
    log_p, found = solve(xp, gap, start, low=start - 30, high=0.0)
    k.faults.require(found, Status.NOT_CONVERGED)
    return _fit(
        tail,
        lambda blend, z: mixed(blend, log_p, blend.shortfall(everything, z), z),
        mixed(fitted, log_p, mean),
    )


def _index(tail: Tail, k: Ranks) -> Array:
    _require_tail(tail, k)
    return plain(tail).index()


def _index_band(tail: Tail, k: Ranks, confidence: float) -> tuple[Array, Array]:
    blend = _doubtful(tail) if tail.given.bound is None else plain(tail)
    return _band(plain(tail), blend, Blend.index, plain(tail).index(), confidence)


def _typical_k(tail: Tail) -> Array:
    """The weighted geometric mean of the members' k, and more than are tied at the top."""
    xp, blend = tail.xp, _fitted(tail)
    logs = xp.log(xp.gather(blend.sketch.ranks, xp.integer([[list(THRESHOLDS * len(NAMES))]])))
    typical = xp.round(xp.exp(xp.dot(blend.verdict.weights, logs)))
    if knots := blend.observed.knots:
        typical = knots.rank((typical - 0.5) * knots.grain)
    return xp.maximum(typical, _at_the_top(tail)[0] + 1)


def mixture(tail: Tail) -> Mixture:
    xp, kinds = tail.xp, plain(tail).verdict.kinds
    weights = xp.total(xp.reshape(_fitted(tail).verdict.weights, (-1, len(NAMES), len(THRESHOLDS))))
    return Mixture(
        {name: weights[:, j : j + 1, :] for j, name in enumerate(NAMES)},
        {kind: kinds[..., j : j + 1] for j, kind in enumerate(gate.KINDS)},
    )


AUTO_INDEX = Index(
    "auto",
    _index,
    variance=lambda tail, k, gamma: (1 + tail.xp.abs(gamma)) ** 2,
    domain=Domain.ANY,
    ranks=Range(positive=False, fewest=FEWEST),
    needs=Needs.WHOLE,
    best_k=_typical_k,
    band=_index_band,
    marks=EITHER,
    mixture=mixture,
)
AUTO, AUTO_EXPECTILE = (
    Extrapolation(
        "auto",
        formula,
        AUTO_INDEX,
        Domain.ANY,
        Range(positive=False),
        mixture=mixture,
        marks=EITHER,
    )
    for formula in (_quantile, _expectile)
)
