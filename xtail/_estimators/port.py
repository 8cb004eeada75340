"""Hill's estimator on the excesses over a low sample quantile, which no shift of the data changes
(Araujo Santos, Fraga Alves and Gomes, 2006)."""

from collections.abc import Callable

from xtail._backend import Array
from xtail._estimators.custom import declaration, index_estimator, listed
from xtail._estimators.hill import corrected_hill, hill
from xtail._estimators.method import QUANTILES, Extrapolation, Fit, Index, Needs
from xtail._estimators.sample import Sample, tail_of
from xtail._estimators.second_order import amse_k
from xtail._estimators.tail import Tail, per_tail
from xtail._estimators.weissman import weissman
from xtail._kernels.ranks import Ranks


@per_tail
def _origin(tail: Tail) -> Array:
    """Y(n - floor(n shift_level))."""
    tail.require_whole("a PORT estimate")
    return tail.after(tail.size - 1 - tail.xp.integer(tail.n * tail.settings.shift_level))


def _shifted(tail: Tail) -> Tail:
    return tail.less(_origin(tail))


def _declare(name: str, plain: Index, options: tuple[str, ...]) -> None:
    def formula(sample: Sample, k: Array) -> Array:
        return sample.less(_origin(tail_of(sample))).index(plain.name, k)

    def quantile(tail: Tail, k: Ranks, log_alpha: Array, index: Index) -> Fit:
        index(tail, k)  # for its faults
        fit = weissman(_shifted(tail), k.afresh(), log_alpha, plain)
        return _moved(fit, _origin(tail))

    formula.__name__ = name
    estimator = index_estimator(variance=lambda sample, k, gamma: gamma**2 / k, positive=False)
    facts = {"needs": Needs.WHOLE, "best_k": lambda tail: amse_k(_shifted(tail))}
    index = declaration(listed(options=options, **facts)(estimator(formula)))
    ranks = index.range(None)
    QUANTILES[name] = Extrapolation(name, quantile, index, ranks=ranks, own_index=True)


def _moved(fit: Fit, origin: Array) -> Fit:
    shortfall: Callable[[], Fit] | None = fit.shortfall
    moved = shortfall and (lambda: _moved(shortfall(), origin))
    return fit._replace(value=fit.value + origin, shortfall=moved)


_declare("port_hill", hill, ("shift_level", "rho", "beta"))
_declare("corrected_port_hill", corrected_hill, ("shift_level", "rho", "beta"))
