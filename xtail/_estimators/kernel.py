"""The kernel-type estimator of a tail index of any sign (Groeneboom, Lopuhaa and de Wolf, 2003),
with the biweight kernel K(t) = 15 / 8 (1 - t^2)^2 and t = j / k."""

from xtail._backend import Array
from xtail._estimators.custom import index_estimator, listed
from xtail._estimators.method import Needs
from xtail._estimators.sample import Sample
from xtail._status import Status

_A = 0.6
_KERNEL = {0: 15 / 8, 2: -15 / 4, 4: 15 / 8}  # the coefficient of each power of t


def _variance(sample: Sample, k: Array, gamma: Array) -> Array:
    """The integral of the squared weight of an exponential spacing. It has a pole at t = 0, and so
    nears its limit far too slowly unless it starts at the first spacing."""
    heavy, light = sample.xp.maximum(gamma, 0.0), _A - sample.xp.minimum(gamma, 0.0)

    def integral(power: Array | float) -> Array:  # of t^(power - 1)
        return (1 - (2 * k) ** -power) / power

    norm = sum(c * integral(light + p) for p, c in _KERNEL.items())
    terms = [(heavy * c, p + 0.5) for p, c in _KERNEL.items()]
    terms += [(c * (_A + p) / norm, light + p - 0.5) for p, c in _KERNEL.items()]
    return sum(a * b * integral(p + q) for a, p in terms for b, q in terms) / k


@listed(needs=Needs.NOTHING)
@index_estimator(variance=_variance, tails="any", min_k=3)
def kernel(sample: Sample, k: Array) -> Array:
    """A kernel-weighted Hill estimate, less 1, plus a ratio that tends to 1 + min(gamma, 0)."""
    unit = sample.xp.sqrt(sample.n)  # keeps the powers within single precision

    def spacings(power: float) -> Array:
        return sample.spacings(lambda j: (j / unit) ** power, k) * (unit / k) ** power

    heavy = sum(c * spacings(1 + p) for p, c in _KERNEL.items())
    terms = {p: c * spacings(_A + p) for p, c in _KERNEL.items()}
    distinct = sample.require(sample.at(1) > sample.at(k), Status.TIES)
    bottom = sample.xp.where(distinct, sum(terms.values()), 1.0)
    return heavy - 1 + sum((1 + _A + p) * term for p, term in terms.items()) / bottom
