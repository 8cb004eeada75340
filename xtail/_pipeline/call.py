"""One call, from top to bottom."""

import functools
from typing import Any

import numpy as np

from xtail._backend import Backend
from xtail._estimators.marked import Marks
from xtail._estimators.tail import Parameters
from xtail._inputs.batch import Batch, take
from xtail._inputs.levels import Levels
from xtail._inputs.marks import with_marks
from xtail._inputs.options import Options, with_defaults
from xtail._pipeline.building import build
from xtail._pipeline.evaluation import evaluate
from xtail._pipeline.plan import Arguments, Plan, Question
from xtail._pipeline.planning import make_plan
from xtail._pipeline.running import run
from xtail._pipeline.watching import noted
from xtail._results import Estimate
from xtail._results.layout import ESTIMATES, Layout

_ARRAYS = *Marks._fields, *Parameters._fields
_COMMON = {"tail", "nan_policy", "on_failure", "confidence"}
_SCALARS = {int, float, str, type(None)}


def estimate(x: Any, question: Question, at: Levels | None, k: Any, options: Options) -> Estimate:
    """Answer `question` for each sample of `x`, `at` some probabilities or thresholds."""
    ordinary = type(x) is np.ndarray and x.ndim == 1 and options.keys() <= _COMMON
    ordinary = ordinary and {*map(type, (k, options.get("confidence"), *(at or ())))} <= _SCALARS
    options = with_defaults(options)
    batch = take(
        x,
        axis=options["axis"],
        dim=options["dim"],
        tail=options["tail"],
        nan_policy=options["nan_policy"],
        on_failure=options["on_failure"],
        beside=() if ordinary else (k, *(at or ()), *map(options.get, _ARRAYS)),
    )
    with batch.xp.quiet():
        if ordinary:
            sample = batch.xp, len(x), batch.lower, batch.omit
            asked: tuple[Any, ...] = question, k, options["confidence"], type(at), *(at or ())
            plan, arguments, layout = _ordinary_plan(*sample, *asked)
        else:
            marks = Marks(*map(options.get, Marks._fields))
            batch = with_marks(batch, marks, normalize=options["normalize"])
            plan, arguments, layout = make_plan(batch, question, at, k, options)
        fit = run(evaluate, plan, batch, arguments, layout, cost=plan.cost(batch.width, arguments))
        if batch.origin and question.target and question.target.in_data_units:
            layout = layout._replace(measured=ESTIMATES)
        return noted(x, question, at, batch.lower, build(fit, batch, layout))


@functools.lru_cache(maxsize=256, typed=True)
def _ordinary_plan(
    xp: Backend,
    width: int,
    lower: bool,
    omit: bool,
    question: Question,
    k: int | str,
    confidence: float | None,
    kind: type,
    *at: float | None,
) -> tuple[Plan, Arguments, Layout]:
    """For one sample and plain numbers, where planning takes as long as a closed form does."""
    batch = Batch(xp, xp.broadcast_to(xp.real(0), (width,)), lower, omit, "warn")
    options = with_defaults({"confidence": confidence})
    return make_plan(batch, question, kind(*at) if at else None, k, options)
