"""One call, from top to bottom."""

from typing import Any

from xtail._estimators.marked import Marks
from xtail._estimators.tail import Parameters
from xtail._inputs.batch import take
from xtail._inputs.levels import Levels
from xtail._inputs.marks import with_marks
from xtail._inputs.options import Options, with_defaults
from xtail._pipeline.building import build
from xtail._pipeline.evaluation import evaluate
from xtail._pipeline.plan import Question
from xtail._pipeline.planning import make_plan
from xtail._pipeline.running import run
from xtail._pipeline.watching import noted
from xtail._results import Estimate


def estimate(x: Any, question: Question, at: Levels | None, k: Any, options: Options) -> Estimate:
    """Answer `question` for each sample of `x`, `at` some probabilities or thresholds."""
    options = with_defaults(options)
    marks = Marks(*map(options.get, Marks._fields))
    batch = take(
        x,
        axis=options["axis"],
        dim=options["dim"],
        tail=options["tail"],
        nan_policy=options["nan_policy"],
        on_failure=options["on_failure"],
        beside=(k, *marks, *(at or ()), *map(options.get, Parameters._fields)),
    )
    with batch.xp.quiet():
        batch = with_marks(batch, marks, normalize=options["normalize"])
        plan, arguments, layout = make_plan(batch, question, at, k, options)
        fit = run(evaluate, plan, batch, arguments, layout, cost=plan.cost(batch.width, arguments))
        return noted(x, question, at, batch.lower, build(fit, batch, layout))
