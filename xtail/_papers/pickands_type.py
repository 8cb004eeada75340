"""The Gardes-Girard index beside three others, on tails of every sign, and its limit law."""

import functools
import math
from collections.abc import Callable, Mapping

import xtail as xt
from xtail._papers.cases import Results, Simulate, by_label, laws, marked
from xtail._papers.figures import Curve, Figure, Panel, curve
from xtail._papers.paper import Paper
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure
from xtail.distributions import (
    Burr,
    Distribution,
    ExtremeValue,
    Frechet,
    Normal,
    ReversedBurr,
    Weibull,
)

_N, _REPLICATIONS = 500, 100
_CORRECTED = {
    **laws(Frechet, 3),
    **laws(Weibull, 2, 1, 2 / 3),
    **laws(ExtremeValue, -1 / 3, -1),
}
_COMPARED = {
    "Figure 2": laws(Burr, (1, -1)) | laws(Normal, (0, 1)) | laws(ExtremeValue, -1 / 4),
    "Figure 3": laws(ExtremeValue, -2),
    "Figure 4": laws(ReversedBurr, (-1, -1), (-1, -1 / 2), (-1, -1 / 3)),
}
_PAIR = "corrected_gardes_girard", "gardes_girard"
_RIVALS = "corrected_gardes_girard", "moment", "pickands", "generalized_zipf"

_LIMIT_LAWS = laws(ExtremeValue, -1, -3 / 2, -2)
_LIMIT_N, _LIMIT_K = 10**6, 10**4
_RATIOS = {f"c = {c}": c for c in (2, 4, 8)}


def run(simulate: Simulate, quick: bool) -> Results:
    size = {"n": _N, "replications": _REPLICATIONS}
    compared = {label: law for group in _COMPARED.values() for label, law in group.items()}
    far = {"n": _LIMIT_N, "top": _LIMIT_K + 1, "replications": 200 if quick else 4000}
    return by_label(
        simulate(_CORRECTED, _paths(_PAIR), **size),
        simulate(compared, _paths(_RIVALS), **size),
        simulate(marked(_LIMIT_LAWS, "limit"), _far, **far),
    )


def _paths(methods: tuple[str, ...]) -> dict[str, Callable[..., xt.Estimate]]:
    return {name: functools.partial(xt.tail_index, method=name, k="all") for name in methods}


def _far(x: xt.OrderStatistics) -> dict[str, xt.Estimate]:
    return {
        column: xt.tail_index(x, method="gardes_girard", k=_LIMIT_K, c=c, on_failure="ignore")
        for column, c in _RATIOS.items()
    }


def tables(results: Results) -> list[Table]:
    def ours(label: str, column: str) -> Measured:
        rate = 2 * (math.sqrt(_LIMIT_K) - 1)
        return measure(results[f"{label} limit"][column], "std", scale=rate)

    limits = {
        (label, column): 2 * abs(law.gamma) * math.sqrt(c - 1) / math.log(c)
        for label, law in _LIMIT_LAWS.items()
        for column, c in _RATIOS.items()
    }
    caption = (
        "The limit 2 |gamma| sqrt(c - 1) / log c, and the standard deviation of\n"
        f"2 (sqrt(k) - 1) (estimate - gamma) at k = {_LIMIT_K:,} and n = {_LIMIT_N:,}."
    )
    return [Table("Theorem 2", caption, compare(limits, ours, Tolerance(0.05)))]


def figures(results: Results) -> list[Figure]:
    means = [_means(label, law, results[label]) for label, law in _CORRECTED.items()]
    rows = [means[:2], means[2:4], means[4:]]
    first = Figure("Figure 1", "The index with and without its bias correction.", rows)
    return [first, *(_comparison(results, name, group) for name, group in _COMPARED.items())]


def _comparison(results: Results, name: str, group: Mapping[str, Distribution]) -> Figure:
    rows = [[_means(x, law, results[x]), _errors(x, results[x])] for x, law in group.items()]
    return Figure(name, "Four indices, each against the number of values that it spans.", rows)


def _means(label: str, law: Distribution, study: xt.Study) -> Panel:
    limits = law.gamma - 1, law.gamma + 0.7
    return Panel(label, "mean", _curves(study, "mean"), law.gamma, limits)


def _errors(label: str, study: xt.Study) -> Panel:
    return Panel(label, "MSE", _curves(study, "mse"), y_range=(3e-3, 5), logarithmic=True)


def _curves(study: xt.Study, what: str) -> dict[str, Curve]:
    curves = {str(name): curve(study[name], getattr(study[name], what)) for name in study}
    if pickands := curves.get("pickands"):  # its k spans 4k values
        spanned = 4 * pickands.x <= _N
        curves["pickands"] = pickands._replace(x=4 * pickands.x[spanned], y=pickands.y[spanned])
    return curves


PAPER = Paper(
    "pickands-type", "A Pickands-type index (Gardes and Girard, 2004)", run, tables, figures
)
