"""Why an estimate could not be made."""

import contextlib
import contextvars
import enum
import os
import sys
import warnings
from collections.abc import Callable, Iterator

_PACKAGE = os.path.dirname(__file__) + os.sep
_counted = contextvars.ContextVar("counted", default=False)

Rewording = Callable[[str, type[Warning]], str | None]
_rewording: contextvars.ContextVar[Rewording | None] = contextvars.ContextVar(
    "rewording", default=None
)


class Status(enum.IntEnum):
    """The codes in `Estimate.status`. Each member gives its `cause` and its `remedy` in words.

    Examples:
        >>> Status(1).name, Status(1).cause
        ('NAN', 'the sample holds NaN')
    """

    cause: str
    remedy: str

    def __new__(cls, code: int, cause: str = "", remedy: str = "") -> "Status":
        member = int.__new__(cls, code)
        member._value_, member.cause, member.remedy = code, cause, remedy
        return member

    OK = 0, "the estimate is valid", "nothing needs doing"
    NAN = 1, "the sample holds NaN", 'pass nan_policy="omit" to leave missing values out'
    INFINITE = 2, "the sample holds an infinite value", "remove it, or correct it at its source"
    CONSTANT = 3, "the data are constant", "check that these are the intended data"
    TOO_FEW = 4, "too few values are left in the sample", "supply a larger sample"
    BAD_ARGUMENT = (
        5,
        "an argument is NaN for this sample, or was out of range and could not be read in advance",
        'check the per-sample arguments, or repeat the call outside jit with on_failure="raise"',
    )
    K_OUT_OF_RANGE = 6, "k is outside the method's range for this sample", "choose another k"
    NOT_POSITIVE = (
        7,
        "the method takes logarithms, and too few values in the tail are positive",
        'choose a smaller k, or a method such as "gpd" that accepts any sign',
    )
    TIES = (
        8,
        "the extreme values that the method compares are tied",
        "check whether the data are capped or coarsely rounded, or name a method and a larger k",
    )
    SECOND_ORDER = (
        9,
        "the second-order parameters cannot be estimated from this sample",
        "pass rho and beta, or use an uncorrected method with a given k",
    )
    NOT_HEAVY = (
        10,
        "the method needs a heavy tail, but the estimated index is not positive",
        'use a method for any tail, such as "gpd" or "moment"',
    )
    NO_MOMENT = (
        11,
        "the tail is so heavy that the moment this estimate needs does not exist",
        "estimate a quantile instead, or lower the power of an Lp method",
    )
    NOT_CONVERGED = 12, "the root search did not converge", "try another k or another method"
    NO_MAXIMUM = (
        13,
        "the likelihood has no maximum, as when the index is below -1 or many values are tied",
        'fit more values, or use method="auto"',
    )
    UNBOUNDED = (
        14,
        "the fitted tail is not bounded, so its endpoint is infinite",
        "estimate an extreme quantile instead",
    )
    BEYOND_ENDPOINT = (
        15,
        "the threshold is beyond the end of the fitted tail, so its probability is 0",
        "ask for an interval, which shows how large the probability may still be",
    )
    BELOW_TAIL = (
        16,
        "the threshold is too far inside the sample for the fitted tail to describe it",
        "count the observations beyond it instead",
    )
    CORRECTION = (
        17,
        "the bias correction is larger than the estimate that it corrects",
        "choose a smaller k, or an uncorrected method",
    )
    NOT_FINITE = (
        18,
        "the formula overflows or is undefined for this sample",
        "try another k, a less extreme probability, or float64",
    )
    BEYOND_BOUND = (
        19,
        "a value in the sample lies beyond the bound",
        "correct the value, or check that the bound is on the side of the tail",
    )
    FEW_EXTREMES = (
        20,
        "the series has too few exceedances, clusters or complete blocks",
        "choose a less extreme threshold, a shorter run or block, or a lower min_coverage",
    )
    COLLINEAR = (
        21,
        "a covariate is constant, or follows from the others, among the values that are fitted",
        "leave it out; each parameter has an intercept already",
    )
    CENSORED = (
        22,
        "too few of the extreme values are free of censoring",
        "check that censored is true only where a value is a limit, or fit with a larger k",
    )

    @property
    def message(self) -> str:
        """The cause and the remedy in one line."""
        return f"{self.cause}; {self.remedy}"


class EstimationWarning(UserWarning):
    """Some estimates could not be made, and `on_failure` is "warn"."""


class EstimationError(ValueError):
    """Some estimates could not be made, and `on_failure` is "raise"."""


class OptionWarning(UserWarning):
    """An argument is likely a mistake: an option that the method, its rule and its interval do not
    read, or a grid with no `dim`."""


@contextlib.contextmanager
def failures_counted() -> Iterator[None]:
    """Make "warn" act as "ignore", for a study: it counts the failures, with no wait for a GPU."""
    token = _counted.set(True)
    try:
        yield
    finally:
        _counted.reset(token)


def in_force(on_failure: str) -> str:
    return "ignore" if on_failure == "warn" and _counted.get() else on_failure


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, in the name of the first caller outside xtail."""
    if (reword := _rewording.get()) and not (message := reword(message, category) or ""):
        return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


@contextlib.contextmanager
def rewording(function: Rewording) -> Iterator[None]:
    """In this thread, `function(message, category)` gives each warning's words, if any."""
    token = _rewording.set(function)
    try:
        yield
    finally:
        _rewording.reset(token)
