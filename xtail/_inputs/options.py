"""The keywords that every estimating function shares."""

from collections.abc import Callable, Collection, Hashable
from typing import Any, Literal, TypedDict

from xtail._results import Side
from xtail._results.failures import OnFailure
from xtail._status import OptionWarning, warn

NanPolicy = Literal["propagate", "omit", "raise"]
Gradient = Literal["exact", "smooth"]


class Options(TypedDict, total=False):
    """The keywords that every estimating function shares.

    One of `rho` to `norm`, or `resamples`, draws an `OptionWarning` if the call has no use for it.

    Attributes:
        axis: The axis along which each sample lies; -1. A data frame is one sample per column.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower". An ordered sample brings its own.
        nan_policy: "propagate", the default, gives a sample with NaN a status; "omit" leaves the
            NaN out, so that each sample has its own size; "raise" raises.
        weights: Each value's survey or importance weight, from 0 up: of the shape of `x`, or 1-D
            along `axis`, as are the next two. k counts the values whose weight is positive.
        counts: How often each value occurred. The result is that of the sample written out.
        censored: True where a value is only a limit that the real one lies beyond, such as a claim
            paid at its policy's limit.
        normalize: False if the weights are exact likelihood ratios, so that a probability is their
            sum over n and not over their total; True.
        on_failure: What a failed estimate does besides setting its status: "warn", the default,
            "raise", or "ignore", which never waits for the device.
        gradient: On JAX and PyTorch, which derivative in the data to give: "exact", the default,
            is the estimate's own; "smooth" estimates the true quantity's, with far less noise.
            The value is the same.
        confidence: The level of the interval, such as 0.95. By default there is no interval.
        interval: "asymptotic", the default, "bootstrap", or "block_bootstrap" for a dependent
            series. For "gpd" also "profile". For Hill and Weissman on a dependent series, also
            "blocks_variance" or "drees_variance".
        resamples: How many resamples a bootstrap interval takes; 999. Without one, how many the
            rule "expected_quantile_discrepancy" does; 100.
        block_length: The length of the blocks of an interval; the square root of n.
        gap: How many values "blocks_variance" skips between blocks; a quarter of their length.
        seed: Fixes the random rules and intervals; 0.
        bound: A limit that the variable cannot pass on the tail's side, such as 0 for low flows; a
            number, or one for each sample. "auto" fits its curve within it, and a named method's
            result is cut off there.
        rho: The second-order shape parameter, in place of its estimate. For the Weibull-tail
            methods it is the assumed one, -1 by default.
        beta: The second-order scale parameter, in place of its estimate.
        order: The order of the mean-of-order-p methods: a number, "optimal" (the default) or
            "stability".
        power: The power of the Lp methods: a number above 1, or "optimal".
        mu: For `refined_weissman`, the index's asymptotic bias over A(n/k). Hill's and Zipf's
            are known.
        c: The ratio k / k' of the Gardes-Girard methods; 4.
        shift_level: The level of the sample quantile that a PORT method takes for its origin; 0.1.
        prior: 1 pulls the index of "gpd_zhang_stephens" towards 1/2 as ten more values would; 0.
        trim: How many of the largest values "trimmed_hill" ignores, or "auto", the default.
        fraction: The share of the sample that the rule "quantile_distance" compares; 0.15.
        norm: Whether that rule takes the "mean" distance, the default, or the "max".
    """

    axis: int
    dim: Hashable | None
    tail: Side | None
    nan_policy: NanPolicy
    weights: Any
    counts: Any
    censored: Any
    normalize: bool
    on_failure: OnFailure
    gradient: Gradient
    confidence: float | None
    interval: Literal[
        "asymptotic", "bootstrap", "block_bootstrap", "profile", "blocks_variance", "drees_variance"
    ]
    resamples: int
    block_length: int | None
    gap: int | None
    seed: int
    bound: Any
    rho: Any
    beta: Any
    order: Any
    power: Any
    mu: Any
    c: float
    shift_level: float
    prior: float
    trim: int | Literal["auto"]
    fraction: float
    norm: Literal["mean", "max"]


DEFAULTS: Options = {
    "axis": -1,
    "dim": None,
    "tail": None,
    "nan_policy": "propagate",
    "weights": None,
    "counts": None,
    "censored": None,
    "normalize": True,
    "on_failure": "warn",
    "gradient": "exact",
    "confidence": None,
    "interval": "asymptotic",
    "resamples": 999,
    "block_length": None,
    "gap": None,
    "seed": 0,
    "bound": None,
    "rho": None,
    "beta": None,
    "order": None,
    "power": None,
    "mu": None,
    "c": 4.0,
    "shift_level": 0.1,
    "prior": 0.0,
    "trim": "auto",
    "fraction": 0.15,
    "norm": "mean",
}
# Those that only a method, rule or interval which declares them reads.
_DECLARED = {
    name: DEFAULTS.get(name)
    for name in (
        "bound",
        "rho",
        "beta",
        "order",
        "power",
        "mu",
        "c",
        "resamples",
        "shift_level",
        "prior",
        "trim",
        "fraction",
        "norm",
    )
}


def with_defaults(options: Options) -> Options:
    complete = DEFAULTS | options
    if len(complete) > len(DEFAULTS):
        unknown = next(name for name in options if name not in DEFAULTS)
        raise TypeError(
            f"unexpected keyword argument {unknown!r}; the shared ones are {', '.join(DEFAULTS)}"
        )
    return complete


def warn_of_unused(options: Options, taken: Callable[[], Collection[str]], method: str) -> None:
    """Warn of the options that were set, though they are not among those `taken`."""
    given = [
        name
        for name, default in _DECLARED.items()
        if (value := options.get(name)) is not default
        and not (isinstance(value, int | float | str) and value == default)
    ]
    if given and (unused := [name for name in given if name not in taken()]):
        warn(
            f"{' and '.join(unused)} {'has' if len(unused) == 1 else 'have'} no effect on "
            f"method={method!r} with this index, k and interval",
            OptionWarning,
        )
