"""Intervals from an estimator's limit law."""

from xtail._backend import Array, Backend
from xtail._estimators.method import Fit
from xtail._kernels.functions import normal_quantile


def bounds(xp: Backend, fit: Fit, confidence: float) -> tuple[Array, Array]:
    """The two-sided interval. Where the variance does not exist or overflows, it is unbounded."""
    low, high = _ends(xp, fit, confidence)
    return xp.fill(low, ~xp.isnan(low), -xp.inf), xp.fill(high, ~xp.isnan(high), xp.inf)


def _ends(xp: Backend, fit: Fit, confidence: float) -> tuple[Array, Array]:
    if fit.band is not None:
        return fit.band(confidence)
    assert fit.variance is not None
    reach = normal_quantile(confidence) * xp.sqrt(fit.variance())
    if fit.unit is None:
        return fit.value - reach, fit.value + reach
    origin = fit.value - fit.unit
    return origin + fit.unit * xp.exp(-reach), origin + fit.unit * xp.exp(reach)
