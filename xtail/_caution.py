"""Why an estimate that could be made may be wrong."""

import enum
import operator
from typing import Any


class Caution(enum.IntFlag):
    """The flags that `Estimate.cautions` sums. Each gives its `cause` and its `remedy` in words.

    Examples:
        >>> [flag.name for flag in Caution(5)]
        ['ISOLATED', 'CLUSTERED']
        >>> Caution.TREND.cause
        'the series drifts in its level or its spread, as with a trend or a random walk'
    """

    ISOLATED = 1
    CAPPED = 2
    CLUSTERED = 4
    TREND = 8
    WRONG_TAIL = 16
    COLLAPSED = 32
    CROSSES_ZERO = 64
    RESAMPLING = 128
    DROPPED = 256
    HIDDEN_TAIL = 512
    UNEVEN_WEIGHTS = 1024

    @classmethod
    def _missing_(cls, value: Any) -> Any:
        """Take one entry of any library's array as well."""
        return super()._missing_(value) if isinstance(value, int) else cls(operator.index(value))

    @property
    def cause(self) -> str:
        """What was seen."""
        return ", and ".join(_WORDS[flag][0] for flag in self) or "no check found a reason to doubt"

    @property
    def remedy(self) -> str:
        """What to do about it."""
        return "; ".join(_WORDS[flag][1] for flag in self) or "nothing needs doing"

    @property
    def message(self) -> str:
        """The cause and the remedy in one line."""
        return f"{self.cause}; {self.remedy}"


_WORDS = {
    Caution.ISOLATED: (
        "the most extreme value lies far beyond the rest",
        "check whether it is a typo or a code for a missing value, and if so leave it out",
    ),
    Caution.CAPPED: (
        "the most extreme value is repeated, as if the data were capped there",
        "if they were, the true tail goes further: trust only levels short of the cap",
    ),
    Caution.CLUSTERED: (
        "the extremes come in clusters, so the sample says less than its size suggests",
        "quote the default method's interval, which allows for that, or fit the clusters' peaks",
    ),
    Caution.TREND: (
        "the series drifts in its level or its spread, as with a trend or a random walk",
        "keep to a steady stretch, model the trend with regression, or for prices fit the returns",
    ),
    Caution.WRONG_TAIL: (
        "the tail is not of the kind that the method is made for",
        'use method="auto", which serves any tail',
    ),
    Caution.COLLAPSED: (
        "the rule for k kept only a handful of values, or was misled by ties",
        'give k yourself, or use method="auto" with no k',
    ),
    Caution.CROSSES_ZERO: (
        "the estimate lies beyond 0, though all the data are on the other side",
        "if 0 is a limit, pass bound=0",
    ),
    Caution.RESAMPLING: (
        "the bootstrap has too few independent extremes to draw on, so its interval is too narrow",
        'use method="auto" with no k, or else a larger k, and for a series the block bootstrap',
    ),
    Caution.DROPPED: (
        "the most extreme value lies in an incomplete block, which was left out",
        "to keep it, lower min_coverage, or fit the series without blocks",
    ),
    Caution.HIDDEN_TAIL: (
        "censoring hides more of the tail than the method can make up for",
        "trust only levels near the data; moment and kaplan_meier_hill do not suit a fixed limit",
    ),
    Caution.UNEVEN_WEIGHTS: (
        "a few values carry nearly all the weight, so its sum is mostly noise",
        "if the weights are exact likelihood ratios, pass normalize=False; else check the largest",
    ),
}


class DataWarning(UserWarning):
    """Some samples have a `Caution`, and `on_failure` is not "ignore"."""
