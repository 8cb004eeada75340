"""Which assets make a portfolio's tail risk?"""

from typing import Any, Literal

from xtail._api.extremes import expectile_question, quantile_question
from xtail._api.names import AnyIndex, AnyK, AnyQuantile, ExpectileName
from xtail._inputs.arguments import number, one_of
from xtail._inputs.levels import Probability
from xtail._inputs.options import with_defaults
from xtail._inputs.portfolio import take_portfolio
from xtail._pipeline import contributions, targets
from xtail._pipeline.building import build
from xtail._pipeline.planning import make_plan
from xtail._pipeline.running import run
from xtail._results import RiskContributions

_TARGETS = {"quantile": targets.LEVEL, "shortfall": targets.SHORTFALL}
_REFUSED = "bound", "counts", "censored"


def risk_contributions(
    losses: Any,
    weights: Any = None,
    *,
    measure: Literal["quantile", "shortfall", "expectile"] = "shortfall",
    tail_prob: Any = None,
    level: Any = None,
    return_period: Any = None,
    per_period: Any = None,
    method: AnyQuantile | ExpectileName = "auto",
    index: AnyIndex | None = None,
    k: AnyK = "auto",
    axis: int | None = None,
    **options: Any,
) -> RiskContributions:
    """Allocate the extreme risk of `losses @ weights` to the assets, with standard errors.

    An asset's contribution is its weight times the derivative of the risk in that weight (Euler's
    rule), so the contributions sum to the risk. The derivative is that of `gradient="smooth"`, on
    every backend.

    Args:
        losses: A row for each observation and a column for each asset, or a batch of such tables.
            For returns, pass `tail="lower"`.
        weights: The holding of each asset, of any sign; 1 for each by default. With more axes,
            they are a batch of portfolios. A series is matched to a frame's columns by label.
        measure: The risk, as `extreme_quantile`, `expected_shortfall` or `extreme_expectile`
            gives it. The probability, `method` and `index` are as for that function.
        tail_prob: The probability of a more extreme loss; a number or an array.
        level: 1 - `tail_prob`.
        return_period: The mean number of periods between more extreme losses.
        per_period: The number of observations in a period; 1.
        method: "auto" serves any tail.
        index: The method of the index to extrapolate with.
        k: One integer, or a rule.
        axis: The axis of the observations; by default the last but one. The assets lie along the
            last of the others.
        **options: The shared keywords, but for `bound`, `counts` and `censored`; see `Options`.

    Examples:
        >>> import numpy as np
        >>> rng = np.random.default_rng(1)
        >>> losses = rng.normal(size=(20_000, 2)) / np.sqrt(rng.chisquare(4, (20_000, 1)))
        >>> risk_contributions(losses, [1, 2], tail_prob=1e-4).share.round(1)
        array([0.2, 0.8])
    """
    one_of("measure", measure, (*_TARGETS, "expectile"))
    if refused := [name for name in _REFUSED if options.get(name) is not None]:
        raise ValueError(f"risk_contributions takes no {refused[0]}")
    shared, at = with_defaults(options), Probability(tail_prob, level, return_period, per_period)  # type: ignore[arg-type]
    if measure == "expectile":
        question = expectile_question(method, index, k, shared)
    else:
        question = quantile_question(method, index, k, _TARGETS[measure])
    if (confidence := shared["confidence"]) is not None:
        confidence = number("confidence", confidence, 0, 1)
    batch, table, holdings, assets = take_portfolio(losses, weights, axis, shared, beside=(k, *at))
    with batch.xp.quiet():
        shared |= {"confidence": confidence or contributions.ONE_SIGMA}
        plan, arguments, layout = make_plan(batch, question, at, k, shared)
        if layout.ranks:
            raise ValueError(f"k must be one integer or a rule, got {k!r:.60}")
        plans = plan._replace(confidence=contributions.ONE_SIGMA), confidence
        layout = layout._replace(
            ranks=(assets.size,), rank_name=assets.name, rank_values=assets.labels
        )
        portfolio = contributions.Portfolio(arguments, table, holdings)
        cost = max(plan.cost(batch.width, arguments), batch.width * assets.size)
        result = run(contributions.evaluate, plans, batch, portfolio, layout, cost=cost)
        return build(result, batch, layout)
