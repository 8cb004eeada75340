"""Hand a result to the caller."""

from typing import TypeVar

from xtail._inputs.batch import Batch
from xtail._results import Result
from xtail._results.failures import report
from xtail._results.layout import Layout

R = TypeVar("R", bound=Result)


def build(result: R, batch: Batch, layout: Layout) -> R:
    """`result`, once its failures have been acted on."""
    report(batch.xp, result.status, batch.on_failure, whole_path=layout.whole_path)
    return result
