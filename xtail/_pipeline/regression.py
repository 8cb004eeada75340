"""The numbers behind a regression, and behind its quantiles at new covariates."""

import functools
import operator
from typing import NamedTuple

from xtail._backend import Array, Arrays, Backend
from xtail._backend.records import mapped
from xtail._estimators.method import Fit
from xtail._inputs.batch import Rows
from xtail._intervals.asymptotic import bounds
from xtail._kernels.faults import Faults
from xtail._kernels.functions import box_cox, box_cox_slope
from xtail._pipeline.ordering import Ordering, make_tail
from xtail._pipeline.series import status_of
from xtail._results import SeriesEstimate
from xtail._results.regression import Fitted
from xtail._series import regression
from xtail._series.clusters import first_of
from xtail._series.curves import reach_of
from xtail._status import Status


class Model(NamedTuple):
    """A family, and the labels of each of its parameters' covariates."""

    family: str
    covariates: tuple[tuple[str, ...], ...]
    lower: bool

    @property
    def terms(self) -> dict[str, list[str]]:
        """The names of each parameter's coefficients."""
        pairs = zip(regression.PARAMETERS[self.family], self.covariates, strict=True)
        return {name: [name, *(f"{name}_{label}" for label in labels)] for name, labels in pairs}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for names in self.terms.values() for name in names)


class Plan(NamedTuple):
    ordering: Ordering
    model: Model
    most: int  # exceedances in a row


class Arguments(NamedTuple):
    designs: tuple[Array, ...]
    threshold: Array | None  # in the tail's sign


def evaluate(xp: Backend, plan: Plan, rows: Rows, arguments: Arguments) -> Fitted:
    (designs, threshold), model, faults = arguments, plan.model, Faults(xp)
    tail = make_tail(xp, plan.ordering, rows)
    x, others = tail.series, [d for d in (*designs, threshold) if d is not None]
    assert x is not None
    gaps = (xp.any(xp.isnan(other), axis=1, keepdims=True) for other in others)
    known, n = ~functools.reduce(operator.or_, gaps, xp.isnan(x)), tail.n
    if plan.ordering.omit:
        n = xp.real(xp.count(known))
    else:
        faults.require(xp.all(known, axis=-1, keepdims=True), Status.NAN)

    used, jacobian = known if plan.ordering.omit else None, 0.0
    if threshold is not None:
        above = known & (x > threshold)
        size = max(xp.at_most(count := xp.count(above), plan.most), 2)
        where, used = first_of(xp, above, size), xp.arange(0, size) < count
        x, u, *designs = (_at(xp, y, where) for y in (x, threshold, *designs))  # type: ignore[assignment]
        if model.family == "gpd":
            x = x - u
        else:
            faults.require(xp.all(~used | (u > 0), axis=-1, keepdims=True), Status.NOT_POSITIVE)
            x, u = (xp.where(used & (u > 0), y, 1.0) for y in (x, u))
            x, jacobian = xp.log(x / u), -xp.total(xp.log(x))
    if used is not None:
        x = xp.where(used, x, 0.0)
        designs = tuple(d if d.shape[1] == 1 else _blanked(xp, d, used) for d in designs)
    k = xp.integer(n) if used is None else xp.count(used)
    few = Status.TOO_FEW if threshold is None else Status.FEW_EXTREMES
    faults.require(k >= len(model.names) + 2, few)
    weights, fitting = None if used is None else xp.real(used), Faults(xp)
    bases = [regression.basis_of(xp, design, weights, faults) for design in designs]
    found = regression.fit(xp, model.family, x, weights, bases, fitting)
    found, status = (
        found._replace(log_likelihood=found.log_likelihood + jacobian),
        status_of(tail, faults, fitting),
    )
    found = mapped(lambda x: xp.fill(x, status == 0, xp.nan), found)
    return _named(model, found, status, k, xp.integer(n), threshold)


def _at(xp: Backend, x: Array, positions: Array) -> Array:
    if x.shape[-1] == 1:
        return x
    rows = positions.shape[0]
    return xp.gather(xp.stretch(x, 0, rows), xp.stretch(positions, 1, x.shape[1]))


def _blanked(xp: Backend, design: Array, used: Array) -> Array:
    return xp.where(used | (xp.arange(0, design.shape[1])[:, None] == 0), design, 0.0)


def _named(
    model: Model,
    found: regression.Coefficients,
    status: Array,
    k: Array,
    n: Array,
    threshold: Array | None,
) -> Fitted:
    """In the caller's sign."""
    names, sign = model.names, -1 if model.lower else 1
    signs = [sign if name in model.terms.get("location", ()) else 1 for name in names]
    return Fitted(
        coefficients={
            name: signs[j] * found.values[..., j : j + 1] for j, name in enumerate(names)
        },
        standard_errors={name: found.errors[..., j : j + 1] for j, name in enumerate(names)},
        loadings={
            f"{i} {j}": signs[i] * found.loadings[:, i : i + 1, j : j + 1]
            for j in range(len(names))
            for i in range(j + 1)
        },
        log_likelihood=found.log_likelihood,
        k=k,
        n=n,
        threshold=None if threshold is None or threshold.shape[-1] > 1 else sign * threshold,
        status=status,
    )


class Point(NamedTuple):
    """Where a fit is read."""

    fit: Fitted
    covariates: Arrays  # by the name of their coefficient
    threshold: Array | None
    log_alpha: Array


def quantile(
    xp: Backend, plan: tuple[Model, float | None], rows: Rows, point: Point
) -> SeriesEstimate:
    """Its interval is the delta method's, on a scale that is logarithmic far out."""
    (model, confidence), fit, faults = plan, point.fit, Faults(xp)
    sign, ok = -1 if model.lower else 1, fit.status == 0
    fit = mapped(lambda x: xp.fill(x, ok, xp.ones_like(x)), fit)
    at = {
        parameter: sum(fit.coefficients[name] * point.covariates.get(name, 1.0) for name in names)
        for parameter, names in model.terms.items()
    }
    share = xp.real(fit.k) / xp.real(fit.n)
    if model.family == "gev":
        origin, reach = sign * at["location"], reach_of(xp, xp.exp(point.log_alpha))
    else:
        origin, reach = sign * point.threshold, xp.log(share) - point.log_alpha  # type: ignore[operator]
        faults.require(~(reach < 0), Status.BELOW_TAIL)
    if model.family == "pareto":
        gamma, scale = xp.exp(at["log_index"]), None
        faults.require(~(origin <= 0), Status.NOT_POSITIVE)
        unit = value = origin * xp.exp(gamma * reach)
        slopes, by_reach = {"log_index": gamma * reach}, gamma
    else:
        gamma, scale = at["index"], xp.exp(at["log_scale"])
        h = box_cox(xp, gamma, reach)
        value, span = origin + scale * h, 1 + xp.abs(h)
        unit, by_reach = scale * span, (1 + gamma * h) / span
        slopes = {"location": sign / unit, "log_scale": h / span}
        slopes["index"] = box_cox_slope(xp, gamma, reach) / span

    def variance() -> Array:
        parts = [
            slopes[parameter] * (fit.standard_errors[name] * point.covariates.get(name, 1.0))
            for parameter, names in model.terms.items()
            for name in names
        ]
        total = sum(
            sum(parts[i] * fit.loadings[f"{i} {j}"] for i in range(j + 1)) ** 2
            for j in range(len(parts))
        )
        return total + by_reach**2 * (1 - share) / xp.real(fit.k)

    low, high = (
        bounds(xp, Fit(value, gamma, variance, unit), confidence) if confidence else (None,) * 2
    )
    if model.lower:
        value, low, high = mapped(operator.neg, (value, high, low))
    faults.require(~xp.isnan(value), Status.BAD_ARGUMENT)
    faults.require(xp.isfinite(value), Status.NOT_FINITE)
    status = faults.codes(point.fit.status)
    numbers = {"value": value, "low": low, "high": high, "index": gamma, "scale": scale}
    numbers |= {"location": at.get("location"), "threshold": point.threshold}
    return SeriesEstimate(
        **mapped(lambda x: xp.fill(x, status == 0, xp.nan), numbers),
        k=point.fit.k,
        status=status,
        cautions=xp.filled((1, 1, 1), 0, xp.index_dtype),
        method=f"{model.family}_regression",
        confidence=confidence,
    )
