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
    if on_failure == "ignore" or xp.traced(status) or not bool(xp.count_nonzero(status)):
        return
    if whole_path:
        outside = (status == int(Status.K_OUT_OF_RANGE)) | (status == int(Status.NOT_POSITIVE))
        if bool(xp.any(outside)):
            unexpected = ~outside | xp.all(outside, axis=-1, keepdims=True)
            if not bool(xp.any((status := status * xp.astype(unexpected, status.dtype)) != 0)):
                return
    message = ". ".join(filter(None, (explain(status), more)))
    if on_failure == "raise":
        raise EstimationError(message)
    warn(message, EstimationWarning)


def explain(status: Array) -> str:
    xp, size, counts = namespace(status), math.prod(status.shape), {}
    with xp.quiet():
        left = int(xp.count_nonzero(status))
        highest = int(xp.max(status)) if left else 0
        for code in sorted(Status, reverse=True):
            if left and code <= highest:  # each count is a pass over every estimate
                counts[code] = int(xp.count_nonzero(status == int(code)))
                left -= counts[code]
    return ". ".join(
        (f"{count:,} of {size:,} estimates: " if size > 1 else "") + f"{code.message} ({code.name})"
        for code, count in sorted(counts.items())
        if count
    )
