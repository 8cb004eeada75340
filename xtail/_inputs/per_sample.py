"""The mark of an argument that has a value for each sample."""

from dataclasses import dataclass
from typing import Any

from xtail._backend import pytree, register_pytrees


@pytree()
@dataclass(frozen=True, eq=False)
class PerSample:
    values: Any


def per_sample(values: Any) -> PerSample:
    """One k, probability or threshold for each sample, where a plain array means all of them for
    every sample.

    A k of 0 or a NaN, as a failed estimate holds, fails its own sample alone.

    Args:
        values: An array with the shape of the batch. Further axes give each sample several
            probabilities or thresholds, or a k for each of those.

    Examples:
        >>> import numpy as np, xtail as xt
        >>> x = np.random.default_rng(0).pareto(2, (3, 1_000))
        >>> fit = xt.tail_index(x)
        >>> xt.tail_index(x, method="hill", k=per_sample(fit.k)).value.shape
        (3,)
    """
    register_pytrees()
    return values if isinstance(values, PerSample) else PerSample(values)
