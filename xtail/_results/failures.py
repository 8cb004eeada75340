"""Act on a result's failures."""

import math
from typing import Literal

from xtail._backend import Array, Backend, namespace
from xtail._status import EstimationError, EstimationWarning, Status, warn

OnFailure = Literal["warn", "raise", "ignore"]
ON_FAILURE = "warn", "raise", "ignore"


def report(
    xp: Backend, status: Array, on_failure: str, *, whole_path: bool = False, more: str = ""
) -> None:
    """Warn once, or raise, if any status is not 0. `more` is added to the message.

    On a whole path, the k outside the method's range are expected, unless they are all there is.
    """
    if on_failure == "ignore" or xp.traced(status) or xp.surely(status == 0):
        return
    if whole_path:
        outside = (status == int(Status.K_OUT_OF_RANGE)) | (status == int(Status.NOT_POSITIVE))
        expected = outside & ~xp.all(outside, axis=-1, keepdims=True)
        status = xp.where(expected, xp.zeros_like(status), status)
    if not bool(xp.any(status != 0)):
        return
    message = ". ".join(filter(None, (explain(status), more)))
    if on_failure == "raise":
        raise EstimationError(message)
    warn(message, EstimationWarning)


def explain(status: Array) -> str:
    xp = namespace(status)
    counts = {code: int(xp.sum(xp.integer(status == int(code)))) for code in Status if code}
    size = math.prod(status.shape)
    return ". ".join(
        (f"{count:,} of {size:,} estimates: " if size > 1 else "") + f"{code.message} ({code.name})"
        for code, count in counts.items()
        if count
    )
