"""The interval that a call asks for, and the repetition of a whole plan on resamples."""

import math
from collections.abc import Callable

from xtail._backend import Array, Backend
from xtail._backend.records import mapped
from xtail._estimators.tail import Tail
from xtail._inputs.arguments import integer, number
from xtail._inputs.batch import Batch, Rows
from xtail._inputs.marks import require_spelled_out
from xtail._inputs.options import Options
from xtail._intervals import bootstrap
from xtail._intervals.bootstrap import Scheme, default_block_length
from xtail._kernels.ordering import missing_last
from xtail._pipeline.marking import drawn_from, observations
from xtail._pipeline.plan import Arguments, Plan
from xtail._results import Estimate


def read_interval(batch: Batch, options: Options) -> tuple[float | None, Scheme | None]:
    """The confidence, and how to resample."""
    kind, length = options["interval"], options["block_length"]
    if length is not None and kind != "block_bootstrap":
        raise ValueError(f'block_length goes with interval="block_bootstrap", got {kind!r}')
    if options["confidence"] is None:
        if kind != "asymptotic":
            raise ValueError(f"interval={kind!r} needs a confidence, such as confidence=0.95")
        return None, None
    confidence = number("confidence", options["confidence"], 0, 1)
    if kind == "asymptotic":
        return confidence, None
    if batch.ordered and (kind == "block_bootstrap" or not batch.ordered.whole):
        raise ValueError(f"interval={kind!r} needs the data themselves, got order statistics")
    if kind == "block_bootstrap" and batch.marks and batch.marks.counts is not None:
        raise ValueError('values with counts have no order in time; use interval="bootstrap"')
    require_spelled_out(batch, "a bootstrap", "use the asymptotic interval")
    if kind == "bootstrap":
        length = 1
    length = default_block_length(batch.width) if length is None else length
    if integer("block_length", length, 1) > batch.length // 2:
        raise ValueError(f"block_length must be from 1 to {batch.width // 2}, got {length}")
    fewest = math.ceil(2 / (1 - confidence) - 1.000001)  # so that one resample lies at each end
    resamples = integer("resamples", options["resamples"], fewest)
    return confidence, Scheme(resamples, length, options["seed"])


def resampled_bounds(
    evaluate: Callable[[Backend, Plan, Rows, Arguments], Estimate],
    plan: Plan,
    rows: Rows,
    arguments: Arguments,
    tail: Tail,
    least: Array,
    most: Array,
) -> tuple[Array, Array]:
    """The bootstrap's interval, in the caller's sign, widened to hold `least` and `most`."""
    assert plan.resampling
    assert plan.confidence
    xp, series = tail.xp, tail.xp.constant(tail.xp.real(rows.x))
    length = series.shape[0]
    n, marking = xp.integer(tail.n), plan.ordering.marking
    if marking:
        series, n = observations(xp, rows, marking.length)
    elif plan.ordering.omit:
        series = missing_last(xp, series)
    ordering = plan.ordering._replace(omit=tail.ragged, done=False)
    inner = plan._replace(
        ordering=ordering,
        settings=plan.settings._replace(resamples=0),  # a rule need not resample a resample
        whole_path=False,
        confidence=None,
        resampling=None,
        checked=False,
    )

    def estimate(resamples: Array) -> Array:
        count = resamples.shape[0]
        owner = xp.arange(0, count) // (count // length)
        repeated = mapped(
            lambda x: xp.constant(x if x.shape[0] == 1 else xp.take(x, owner, axis=0)), arguments
        )
        drawn = drawn_from(xp, rows, resamples) if marking else Rows(resamples)
        return xp.stretch(evaluate(xp, inner, drawn, repeated).value, 0, count)

    low, high = bootstrap.bounds(xp, estimate, series, n, plan.resampling, plan.confidence)
    return xp.minimum(low, least), xp.maximum(high, most)
