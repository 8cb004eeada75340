"""How likely are the data, under parameters that come from elsewhere?"""

from typing import Any

from xtail._api.names import FamilyName
from xtail._backend import Array, Backend, library_of, namespace
from xtail._inputs.arguments import one_of
from xtail._inputs.arrays import as_real
from xtail._inputs.parameters import FINITE, POSITIVE, Checker
from xtail._kernels.densities import hazard
from xtail._pipeline.elementwise import elementwise
from xtail._results.layout import unwrapped

_TAKES = {
    "gev": {"location": FINITE, "log_scale": FINITE, "index": FINITE},
    "gpd": {"threshold": FINITE, "log_scale": FINITE, "index": FINITE},
    "pareto": {"threshold": POSITIVE, "index": POSITIVE},
}


@elementwise
def log_likelihood(
    x: Any,
    *,
    family: FamilyName | str,
    index: Any,
    location: Any = None,
    log_scale: Any = None,
    threshold: Any = None,
) -> Array:
    """What each value adds to a log-likelihood, differentiable in every argument.

    The arguments broadcast, so a network can give each value its own parameters. A value that does
    not exceed the threshold adds 0. One outside the law's support adds minus infinity, with a
    derivative of 0. Labelled arguments are matched by their labels, which the result keeps.

    Args:
        x: The values.
        family: "gev", "gpd" or "pareto".
        index: The tail index: positive for a heavy tail, as it must be for "pareto".
        location: For "gev".
        log_scale: The logarithm of the scale, for "gev" and "gpd".
        threshold: For "gpd" and "pareto".

    Examples:
        >>> log_likelihood([-1.0, 2.0, 5.0], family="gpd", threshold=0, log_scale=0, index=-0.25)
        array([ 0.        , -2.07944154,        -inf])
    """
    one_of("family", family, _TAKES)
    given = {"location": location, "log_scale": log_scale, "threshold": threshold, "index": index}
    given = {name: value for name, value in given.items() if value is not None}
    if given.keys() != _TAKES[family].keys():
        raise TypeError(f"family={family!r} takes {list(_TAKES[family])}, got {list(given)}")
    x = as_real("x", x)
    xp = namespace(x, *(value for value in given.values() if library_of(value) != "numpy"))
    with xp.quiet():
        check = Checker(xp, wait=False)
        arrays = {"x": check.here("x", x)}
        arrays |= {
            name: check.real(name, given[name], rule) for name, rule in _TAKES[family].items()
        }
        try:
            x, origin, *others = xp.broadcast_arrays(*map(xp.real, arrays.values()))
        except (ValueError, RuntimeError):
            shapes = {name: tuple(array.shape) for name, array in arrays.items()}
            raise ValueError(f"the arguments must broadcast, got the shapes {shapes}") from None
        counted = (family == "gev") | ~(x <= origin)
        if family == "pareto":
            x, gamma = xp.where(counted, x, origin), others[0]
            value = -xp.log(gamma * x) - xp.log(x / origin) / gamma
        else:
            excess, (log_scale, gamma) = xp.where(counted, x - origin, 0.0), others
            value = _generalized(xp, excess, log_scale, gamma, family == "gev")
        return unwrapped(xp.where(counted, value, 0.0))


def _generalized(xp: Backend, excess: Array, log_scale: Array, gamma: Array, gev: bool) -> Array:
    outside = (gamma * excess * xp.exp(-log_scale) <= -1) | xp.isinf(excess)
    h = hazard(xp, xp.where(outside, 0.0, excess) * xp.exp(-log_scale), gamma)
    if gev:  # so far down, the density underflows
        outside = outside | (xp.exp(-h) == xp.inf)
        h = xp.where(outside, 0.0, h)
    return xp.where(outside, -xp.inf, -log_scale - (1 + gamma) * h - (xp.exp(-h) if gev else 0.0))
