"""How do the extremes of two variables go together?"""

from collections.abc import Hashable
from typing import Any, Literal

from xtail._api.names import AnyK
from xtail._backend import Array
from xtail._estimators.dependence import METHODS, ranked
from xtail._estimators.hill import hill
from xtail._inputs.above import Above
from xtail._inputs.arguments import number, one_of, require_memory
from xtail._inputs.batch import Batch, take
from xtail._inputs.labelled import Origin
from xtail._inputs.levels import Probability
from xtail._inputs.marks import per_value
from xtail._inputs.options import NanPolicy, with_defaults
from xtail._inputs.parameters import PROBABILITY, Constraint
from xtail._pipeline import pairs
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.plan import Question
from xtail._pipeline.planning import make_plan
from xtail._pipeline.running import run
from xtail._results import Estimate, Side
from xtail._results.failures import OnFailure
from xtail._results.labels import Axis, unused
from xtail._results.layout import Layout
from xtail._rules.formulas import MODERATE, SHALLOW


@chunkwise
def tail_dependence(
    x: Any,
    y: Any = None,
    *,
    level: Any = 0.95,
    method: Literal["chi", "chi_bar", "chi_log", "eta"] = "chi",
    confidence: float | None = None,
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
) -> Estimate:
    """Estimate how strongly two variables are extreme together, from their ranks.

    The result's `k` counts the pairs in which both are, and its `index` is an estimate of eta.

    Args:
        x: A sample, or a batch of them.
        y: The other variable: of the shape of `x`, or 1-D along its axis. Without it, `x` is a
            table, and the result has an entry for every pair of its samples.
        level: Beyond its quantile at this level a variable is extreme; a number or an array. For
            the lower tail, 0.05 and 0.95 mean the same.
        method: "chi" is the chance that one is extreme given that the other is, and "chi_log" has
            the same limit. Where that is 0, "chi_bar" tells what is left: from 0 for independence
            to 1. So does "eta", from 1/2 to 1.
        confidence: See `Options`, as for the other keywords.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower", for both variables.
        nan_policy: "propagate", "raise", or "omit", which leaves out a pair with a missing value.
        on_failure: "warn", "raise" or "ignore".

    Examples:
        >>> import numpy as np
        >>> a, b = np.random.default_rng(0).pareto(1, (2, 100_000))
        >>> tail_dependence([a, b, a + b], level=0.999).value.round(1)
        array([[1. , 0. , 0.5],
               [0. , 1. , 0.5],
               [0.5, 0.5, 1. ]])
    """
    one_of("method", method, METHODS)
    batch = take(
        x,
        axis=axis,
        dim=dim,
        tail=tail,
        nan_policy=nan_policy,
        on_failure=on_failure,
        beside=(y, level),
    )
    xp, check = batch.xp, batch.checker()
    with xp.quiet():
        values, partners = _partners(batch, "y", y, nan_policy)
        values = -values if batch.lower else values
        levels = check.real("level", level, PROBABILITY)
        if 0 in (shape := tuple(levels.shape)):
            raise ValueError(f"level must hold a number, got the shape {shape}")
        levels = xp.reshape(xp.real(levels), (1, 1, -1))
        levels = xp.maximum(levels, 1 - levels) if batch.lower else levels
        require_memory(batch.shape + partners + shape, 8 * xp.itemsize)
        shared = ranked(xp, values) if partners and not batch.omit else None
        plan = pairs.Dependence(method, batch.lower, batch.omit, _confidence(confidence))
        arguments, cost = pairs.Partners(values, shared, levels), 2 * values.shape[1] * batch.width
        fit = run(
            pairs.evaluate_dependence,
            plan,
            batch,
            arguments,
            Layout(partners, ranks=shape),
            cost=cost,
        )
        return build(fit, _of_pairs(batch, partners, "other"), Layout(shape, "level", level))


@chunkwise
def marginal_expected_shortfall(
    x: Any,
    given: Any = None,
    *,
    tail_prob: Any = None,
    level: Any = None,
    k: AnyK = "auto",
    index_k: AnyK | None = None,
    confidence: float | None = None,
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
) -> Estimate:
    """Estimate the mean of `x` where `given` is beyond its quantile at a small tail probability.

    `x` must have a heavy tail with an index below 1, and be extreme together with `given`: see
    `tail_dependence`. Its values on the other side of 0 count as 0.

    Args:
        x: A sample, or a batch of them.
        given: The other variable: of the shape of `x`, or 1-D along its axis. Without it, `x` is a
            table, and entry i, j of the result is for sample i given sample j.
        tail_prob: The probability, at most 0.5; a number or an array.
        level: 1 - `tail_prob`.
        k: How many extremes of `given` to use, as for `tail_index`. A rule chooses it for Hill's
            estimator on `x`; "auto" is that of "amse", but at most the root of n.
        index_k: The k of that estimator, if it is another: one integer, or a rule. Beside
            k="auto" it is that of "amse", but at most n^(2/3).
        confidence: See `Options`, as for the other keywords.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower", for both variables.
        nan_policy: "propagate", "raise", or "omit", which leaves out a pair with a missing value.
        on_failure: "warn", "raise" or "ignore".

    Examples:
        >>> import numpy as np
        >>> market = np.random.default_rng(0).random(100_000) ** -0.25
        >>> fit = marginal_expected_shortfall(3 * market, market, tail_prob=1e-4, k=50_000)
        >>> print(fit.value.round(-1))
        40.0
    """
    beside = given, tail_prob, level, k, index_k
    usual = isinstance(k, str) and k == "auto"
    rule, index_rule = SHALLOW if usual else k, MODERATE if usual and index_k is None else index_k
    batch = take(
        x,
        axis=axis,
        dim=dim,
        tail=tail,
        nan_policy=nan_policy,
        on_failure=on_failure,
        beside=beside,
    )
    xp, question, options = batch.xp, Question(hill), with_defaults({})
    with xp.quiet():
        values, partners = _partners(batch, "given", given, nan_policy)
        log_alpha, layout = Probability(tail_prob, level).read(batch.checker(), batch)
        counted = batch
        if isinstance(k, Above):  # the threshold is one of `given`
            if partners:
                raise ValueError("k=above(...) is a threshold of given, so it needs one")
            counted = batch._replace(values=xp.reshape(values, tuple(batch.values.shape)))
        ranks, arguments, own = make_plan(counted, question, None, rule, options)
        index, of_index = None, None
        if index_rule is not None:
            index, of_index, single = make_plan(batch, question, None, index_rule, options)
            if single.ranks:
                raise ValueError(f"index_k must be one integer or a rule, got {index_k!r:.60}")
        layout = own._replace(
            levels=layout.levels, level_name=layout.level_name, level_values=layout.level_values
        )
        require_memory(batch.shape + partners + layout.levels + layout.ranks, 8 * xp.itemsize)
        plan = pairs.Shortfall(
            ranks._replace(checked=False),
            index and index._replace(checked=False),
            _confidence(confidence),
        )
        fit = run(
            pairs.evaluate_shortfall,
            plan,
            batch,
            pairs.Given(values, log_alpha, arguments, of_index),
            layout._replace(levels=partners + layout.levels, k=None),
            cost=values.shape[1] * log_alpha.shape[1] * ranks.cost(batch.width, arguments),
        )
        return build(fit, _of_pairs(batch, partners, "given"), layout)


def _partners(
    batch: Batch, name: str, value: Any, nan_policy: str
) -> tuple[Array, tuple[int, ...]]:
    """Each row's partners along the middle axis, and the shape that they add to the result."""
    xp, check = batch.xp, batch.checker()
    if batch.ordered:
        raise ValueError("pairs need the data in their own order, got order statistics")
    if value is not None:
        values = per_value(check, batch, name, value)
        if nan_policy == "raise":
            check.require(name, values, Constraint("free of NaN", lambda y: y == y))
        return xp.real(values), ()
    if len(batch.shape) != 1:
        raise ValueError(
            f"give {name}, or a table of samples for all their pairs; "
            f"got x of shape {tuple(batch.values.shape)}"
        )
    return xp.real(batch.values)[None, ...], batch.shape


def _of_pairs(batch: Batch, partners: tuple[int, ...], name: str) -> Batch:
    """The batch whose labels the result takes."""
    if not partners:
        return batch
    (size,) = partners
    axis = batch.origin.axes[0] if batch.origin else Axis("sample", size)
    labels = axis.labels.rename(name) if getattr(axis.labels, "nlevels", 0) == 1 else axis.labels
    values = batch.xp.broadcast_to(batch.values, (size, size, batch.width))
    axes = axis, Axis(unused(name, [axis.name]), size, labels)
    origin = batch.origin._replace(axes=axes) if batch.origin else Origin(axes)
    return batch._replace(values=values, origin=origin)


def _confidence(confidence: float | None) -> float | None:
    return None if confidence is None else number("confidence", confidence, 0, 1)
