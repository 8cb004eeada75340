"""Hand a result to the caller."""

from typing import TypeVar

from xtail._caution import DataWarning
from xtail._inputs.batch import Batch
from xtail._pipeline.naming import named
from xtail._results import Cautioned, Result
from xtail._results.failures import report
from xtail._results.labels import bare
from xtail._results.layout import Layout
from xtail._status import warn

R = TypeVar("R", bound=Result)


def build(result: R, batch: Batch, layout: Layout) -> R:
    """`result` with its labels, once its failures and cautions have been acted on."""
    status, result = result.status, named(result, batch.origin, batch.shape, layout)
    if batch.on_failure == "ignore":
        return result
    if isinstance(result, Cautioned) and result.evidence is not None:
        _report_both(result, batch, layout)
    else:
        report(batch.xp, status, batch.on_failure, whole_path=layout.whole_path)
    return result


def _report_both(result: Cautioned, batch: Batch, layout: Layout) -> None:
    xp, status, cautions = batch.xp, bare(result.status), bare(result.cautions)
    if xp.traced(status) or xp.traced(cautions):
        return
    if not bool(xp.any(status != 0) | xp.any(cautions != 0)):  # one wait for the device
        return
    text = result.caution_text()
    # Where there is no number to doubt, the cautions go to explain the failure.
    doubted = bool(text) and bool(xp.any(status == 0))
    report(xp, status, batch.on_failure, whole_path=layout.whole_path, more=text * (not doubted))
    if doubted:
        warn(text, DataWarning)
