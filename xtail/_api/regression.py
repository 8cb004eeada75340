"""How does a tail change with covariates?"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from xtail._api.names import FamilyName
from xtail._backend import Array, namespace, pytree
from xtail._backend.records import mapped
from xtail._inputs.arguments import number, one_of
from xtail._inputs.batch import Batch, take
from xtail._inputs.covariates import columns_of, new_columns, read_design, read_points, row_labels
from xtail._inputs.labelled import origin_of_result
from xtail._inputs.levels import Probability
from xtail._inputs.options import NanPolicy
from xtail._inputs.parameters import FINITE, Checker
from xtail._inputs.per_sample import PerSample
from xtail._inputs.series import most_above
from xtail._pipeline import regression as numbers
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering
from xtail._pipeline.regression import Model
from xtail._pipeline.running import run
from xtail._results import SeriesEstimate, Side
from xtail._results.failures import ON_FAILURE, OnFailure
from xtail._results.labels import bare, on_host, with_labels
from xtail._results.layout import Layout, unwrapped
from xtail._results.regression import Fitted, LikelihoodRatio
from xtail._series.regression import PARAMETERS
from xtail._status import in_force


@pytree("family", "model")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Fitted):
    """A fitted regression. Each array has the shape of the batch.

    Attributes:
        coefficients: By name, in the units of the data and of the covariates. "location" is that
            parameter's intercept, and "location_year" its slope in the covariate "year". Covariates
            without names are numbered from 1.
        standard_errors: Under the same names, from the observed information.
        log_likelihood: Its maximum: that of the exceedances, if there is a threshold.
        k: How many values were fitted.
        n: How many there were, over the threshold or not.
        threshold: The threshold, unless it varies along the sample.
        status: 0 where the fit is valid, and otherwise a code of `Status`.
        family: "gev", "gpd" or "pareto".
    """

    family: str
    model: Model = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the coefficients, in the order of `covariance`."""
        return self.model.names

    @property
    def covariance(self) -> Array:
        """That of the coefficients, along two last axes."""
        fit = self.compute()
        errors = [bare(fit.standard_errors[name]) for name in self.names]

        def entry(i: int, j: int) -> Array:
            pairs = ([bare(fit.loadings[f"{x} {m}"]) for x in (i, j)] for m in every[max(i, j) :])
            return errors[i] * errors[j] * sum(a * b for a, b in pairs)

        xp, every = namespace(errors[0]), range(len(errors))
        return xp.stack([xp.stack([entry(i, j) for j in every], axis=-1) for i in every], axis=-2)

    @property
    def aic(self) -> Array:
        """Akaike's criterion. Of fits to the same values, the one with the least is preferred."""
        return 2 * (len(self.names) - self.log_likelihood)

    def quantile(
        self,
        *,
        tail_prob: Any = None,
        level: Any = None,
        return_period: Any = None,
        per_period: Any = None,
        location: Any = None,
        log_scale: Any = None,
        index: Any = None,
        threshold: Any = None,
        confidence: float | None = None,
        on_failure: OnFailure = "warn",
    ) -> SeriesEstimate:
        """The quantile of one value, given its covariates.

        The result has the shape of the batch, then of the probabilities, then of the new points.
        It also holds the parameters there. Over a threshold, the chance of an exceedance is taken
        to be k / n whatever the covariates.

        Args:
            tail_prob: As for `extreme_quantile`, like the next three.
            level: 1 - `tail_prob`.
            return_period: The mean number of periods between more extreme values.
            per_period: The number of observations in a period; 1.
            location: The new values of its covariates: a table with the same columns, in which a
                column may be a single number or `per_sample`. For one covariate, just its values.
            log_scale: The same.
            index: The same.
            threshold: Its value at the new points, if it varied along the sample.
            confidence: The level of the interval, such as 0.95.
            on_failure: "warn", "raise" or "ignore".
        """
        confidence = None if confidence is None else number("confidence", confidence, 0, 1)
        tables = _tables(self.family, location, log_scale, index)
        columns: dict[str, Any] = {}
        for (name, table), labels, names in zip(
            tables.items(), self.model.covariates, self.model.terms.values(), strict=True
        ):
            columns |= dict(zip(names[1:], new_columns(name, table, labels), strict=True))
        if (threshold is None) == (self.family != "gev" and self.threshold is None):
            raise ValueError("give threshold if, and only if, the fitted one varied along x")
        columns |= {} if threshold is None else {"threshold": threshold}

        at = Probability(tail_prob, level, return_period, per_period)
        known = self.compute()
        fit = Fitted(**{x.name: mapped(bare, getattr(known, x.name)) for x in fields(Fitted)})
        xp = namespace(fit.log_likelihood)
        stand_in, origin = xp.real(fit.log_likelihood)[..., None], origin_of_result(self)
        one_of("on_failure", on_failure, ON_FAILURE)
        batch = Batch(xp, stand_in, self.model.lower, False, in_force(on_failure), origin=origin)
        with xp.quiet():
            check, count = batch.checker(), math.prod(batch.shape)
            (log_alpha, layout), (arrays, shape) = (
                at.read(check, batch),
                read_points(check, batch, columns),
            )
            fit = mapped(lambda x: xp.reshape(xp.array(x, x.dtype), (count, 1, 1)), fit)
            point = numbers.Point(fit, arrays, arrays.pop("threshold", fit.threshold), log_alpha)
            layout = layout._replace(
                ranks=shape, rank_name="point", rank_values=row_labels(columns.values())
            )
            cost, plan = math.prod(layout.levels + shape), (self.model, confidence)
            return build(
                run(numbers.quantile, plan, batch, point, layout, cost=cost), batch, layout
            )

    def compare(self, other: "Regression") -> LikelihoodRatio:
        """Test the larger of two fits to the same values against the smaller, which it contains.

        The p-value is computed on the host.
        """
        from scipy.special import chdtrc

        if not isinstance(other, Regression):
            raise TypeError(f"other must be a Regression, got {type(other).__name__}")
        small, large = sorted([self.compute(), other.compute()], key=lambda fit: len(fit.names))
        degrees = len(large.names) - len(small.names)
        if not degrees or (small.family, small.model.lower) != (large.family, large.model.lower):
            raise ValueError(
                "one fit must be the other with more covariates, in the same family and tail; got "
                f"{list(self.names)} and {list(other.names)}. For others, compare their aic"
            )
        if small.k.shape != large.k.shape or np.any(on_host(small.k) != on_host(large.k)):
            raise ValueError("the fits must be to the same values, but their k differ")
        gain = 2 * (large.log_likelihood - small.log_likelihood)
        xp, seen = namespace(bare(gain)), on_host(gain)
        if np.any(seen < -(xp.eps**0.5) * (on_host(large.k) + np.abs(on_host(large.aic)))):
            raise ValueError(
                "the larger model fits worse, so it does not contain the smaller, or the values "
                "differ; compare their aic"
            )
        p_value = unwrapped(xp.real(chdtrc(degrees, np.maximum(seen, 0))))
        first, second = (xp.array(bare(fit.status), xp.int8) for fit in (large, small))
        status = unwrapped(xp.where(first == 0, second, first))
        if hasattr(gain, "dims"):
            p_value = gain.copy(data=p_value).rename("p_value")
            gain, status = gain.rename("statistic"), gain.copy(data=status).rename("status")
        result = LikelihoodRatio(statistic=gain, p_value=p_value, status=status, degrees=degrees)
        return with_labels(result, self._labels)


@chunkwise
def regression(
    x: Any,
    *,
    family: FamilyName | str,
    location: Any = None,
    log_scale: Any = None,
    index: Any = None,
    threshold: Any = None,
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
) -> Regression:
    """Fit a tail whose parameters are linear in covariates, by maximum likelihood.

    Each parameter has an intercept, and takes a table of covariates in any units: a frame, a dict
    of columns, an array with a row for each value, or a single column. A column of a dict may have
    the shape of `x`, so that each sample has its own.

    Args:
        x: A sample, or a batch of them.
        family: "gev" for maxima; "gpd" or "pareto" for the values over a threshold.
        location: The covariates of the location, for "gev".
        log_scale: Those of the logarithm of the scale, for "gev" and "gpd".
        index: Those of the tail index; for "pareto", of its logarithm.
        threshold: A number, `per_sample`, or one for each value.
        axis: See `Options`, as for the other keywords.
        dim: The sample's dimension in an xarray object.
        tail: "upper", the default, or "lower".
        nan_policy: "omit" leaves out each value that is missing, or whose covariate is.
        on_failure: "warn", "raise" or "ignore".

    Examples:
        >>> year = np.arange(1900, 2020)
        >>> maxima = 0.02 * year + np.random.default_rng(0).gumbel(size=120)
        >>> fit = regression(maxima, family="gev", location={"year": year})
        >>> print(fit.coefficients["location_year"].round(2))
        0.02
        >>> print(fit.compare(regression(maxima, family="gev")).p_value < 0.001)
        True
    """
    one_of("family", family, PARAMETERS)
    tables = _tables(family, location, log_scale, index)
    if (threshold is None) != (family == "gev"):
        need = "takes maxima, and no threshold" if family == "gev" else "needs a threshold"
        raise ValueError(f"family={family!r} {need}")
    beside = [
        threshold,
        *(c for t in tables.values() for c in (t.values() if type(t) is dict else [t])),
    ]
    batch = take(
        x,
        axis=axis,
        dim=dim,
        tail=tail,
        nan_policy=nan_policy,
        on_failure=on_failure,
        beside=beside,
    )
    if batch.ordered:
        raise TypeError("x must be the data in their own order, got OrderStatistics")
    columns = {name: columns_of(name, t, batch.shape, batch.width) for name, t in tables.items()}
    model = Model(family, tuple(map(tuple, columns.values())), batch.lower)
    if batch.width < (fewest := len(model.names) + 2):
        raise ValueError(f"x needs at least {fewest} values for this model, got {batch.width}")
    with batch.xp.quiet():
        check, most = batch.checker(), batch.width
        designs = tuple(read_design(check, batch, *named) for named in columns.items())
        if threshold is not None:
            threshold = _threshold(check, batch, threshold, dim)
            most = most_above(check, batch, threshold)
        plan = numbers.Plan(Ordering.of(batch, 1), model, most)
        arguments, cost = numbers.Arguments(designs, threshold), batch.width + most * fewest
        fit = run(numbers.evaluate, plan, batch, arguments, Layout(), cost=cost)
        arrays = {x.name: getattr(fit, x.name) for x in fields(fit)}
        return build(Regression(**arrays, family=family, model=model), batch, Layout())


def _tables(family: str, location: Any, log_scale: Any, index: Any) -> dict[str, Any]:
    """Those of the family's parameters."""
    tables = {"location": location, "log_scale": log_scale, "index": index}
    for name in list(tables)[: -len(PARAMETERS[family])]:
        if tables.pop(name) is not None:
            raise ValueError(f"family={family!r} has no {name}, but its covariates were given")
    return tables


def _threshold(check: Checker, batch: Batch, value: Any, dim: Hashable | None) -> Array:
    """With three axes, in the tail's sign."""
    across = dim is not None and dim not in getattr(value, "dims", [dim])
    if across or isinstance(value, PerSample) or not np.ndim(value):
        threshold = batch.for_each_sample(check, "threshold", value, FINITE)
    else:
        threshold = batch.for_each_value(check, "threshold", value, FINITE.or_nan())
    return -threshold if batch.lower else threshold
