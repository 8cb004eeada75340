"""Give a result its shape, and act on its failures."""

import math
import os
import sys
import warnings
from typing import Any, Literal

from xtail._api.results import explain
from xtail._backend import Array, Backend
from xtail._status import EstimationError, EstimationWarning, Status

OnFailure = Literal["warn", "raise", "ignore"]
Parts = tuple[tuple[int, ...], ...]  # the shapes of the batch, the probabilities and the ranks
ON_FAILURE = "warn", "raise", "ignore"

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def shaped(xp: Backend, x: Array, parts: Parts, dtype: Any | None = None) -> Array:
    """An array with the kernels' three axes, each stretched and unfolded into its part."""
    sizes = math.prod(parts[0]), math.prod(parts[1]), math.prod(parts[2])
    if dtype is not None and dtype != xp.dtype and x.dtype == xp.dtype:
        x = xp.astype(x, dtype)
    if x.shape != sizes:
        x = xp.broadcast_to(x, sizes)
    return unwrapped(xp.reshape(x, sum(parts, ())))


def unwrapped(x: Array) -> Array:
    """`x`, as a scalar if it has no axes and its library has scalars."""
    return x if x.ndim else x[()]


def report(xp: Backend, status: Array, on_failure: str, *, whole_path: bool = False) -> None:
    """Warn once, or raise, if any status is not 0.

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
    if on_failure == "raise":
        raise EstimationError(explain(status))
    warnings.warn(explain(status), EstimationWarning, stacklevel=_caller_depth())


def _caller_depth() -> int:
    """The stack level, as the caller of this function counts, of the first frame outside xtail."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    return depth
