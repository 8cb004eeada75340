"""Four estimators of an extreme quantile on thirty-six Weibull-type tails."""

from typing import Any

import xtail as xt
from xtail._papers.cases import Results, Simulate, by_label, laws, marked
from xtail._papers.figures import Figure, Panel, curve
from xtail._papers.paper import Paper
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure, published
from xtail.distributions import AbsoluteNormal, DClass, Gamma, Weibull

_NAME, _N = "weibull-tail", 500
_TAIL_PROBS = _N**-2, _N**-4
_LAWS = {
    **laws(DClass, *((i / 4, -j / 2) for i in range(2, 11) for j in range(1, i // 2 + 1))),
    **laws(AbsoluteNormal, 1, 3, 5, 7, 9),
    **laws(Gamma, 4, 6, 8, 10),
    **laws(Weibull, (2, 1 / 2), (1 / 2, 2)),
}
_QUICK_LAWS = laws(DClass, (3 / 2, -1), (3 / 2, -1 / 2)) | laws(Weibull, (1 / 2, 2))
_FIGURES = {
    "Figure 2": laws(DClass, (3 / 2, -1 / 2), (3 / 2, -1), (3 / 2, -3 / 2)),
    "Figure 3": laws(DClass, (1, -1), (3 / 2, -1), (2, -1)),
}

_ESTIMATORS: dict[str, dict[str, Any]] = {
    "RWT": {"method": "refined_weibull"},
    "RSH": {"method": "weibull"},
    "LSE": {"method": "corrected_weibull"},
    "MEF": {"method": "weibull", "index": "mean_excess"},
}
_DRAWN = "RWT", "RSH", "LSE"
_TOLERANCES = dict.fromkeys(_DRAWN, Tolerance(0.1)) | {"MEF": Tolerance(0.2)}
_TABLES = {"Table 4": 0, "Table 5": 1, "Table 6": 0, "Table 7": 1}  # the place in _TAIL_PROBS


def run(simulate: Simulate, quick: bool) -> Results:
    size = {"n": _N, "replications": 64 if quick else 1000}
    drawn = {label: law for group in _FIGURES.values() for label, law in group.items()}
    return by_label(
        simulate(_QUICK_LAWS if quick else _LAWS, _estimates, **size),
        simulate(marked(drawn, "paths"), _paths, keep=True, **size),
    )


def _estimates(x: xt.OrderStatistics) -> dict[str, xt.Estimate]:
    return {name: _quantile(x, name, _TAIL_PROBS, "forest") for name in _ESTIMATORS}


def _paths(x: xt.OrderStatistics) -> dict[str, xt.Estimate]:
    return {name: _quantile(x, name, _TAIL_PROBS[0], "all") for name in _DRAWN}


def _quantile(x: xt.OrderStatistics, name: str, tail_prob: Any, k: str) -> xt.Estimate:
    how = _ESTIMATORS[name]
    return xt.extreme_quantile(x, tail_prob=tail_prob, k=k, on_failure="ignore", **how)


def tables(results: Results) -> list[Table]:
    return [_table(results, name, level) for name, level in _TABLES.items()]


def _table(results: Results, name: str, level: int) -> Table:
    def ours(law: str, estimator: str) -> Measured | None:
        return measure(results[law][estimator], "mare", level) if law in results else None

    caption = f"Mean absolute relative error at tail probability 1 / n^{2 * (level + 1)}."
    return Table(name, caption, compare(published(_NAME, name), ours, _TOLERANCES))


def figures(results: Results) -> list[Figure]:
    caption = "Estimates of the quantile at tail probability 1 / n^2, for DClass(theta, rho)."
    return [
        Figure(name, caption, [_panels(label, results[f"{label} paths"]) for label in drawn])
        for name, drawn in _FIGURES.items()
    ]


def _panels(label: str, study: xt.Study) -> list[Panel]:
    truth = float(study[_DRAWN[0]].truth[0])  # type: ignore[index]
    medians = {name: curve(study[name], study[name].quantile(0.5)) for name in _DRAWN}
    errors = {name: curve(study[name], study[name].mare) for name in _DRAWN}
    return [
        Panel(label, "median", medians, truth, (0, 1.6 * truth)),
        Panel(label, "mean absolute relative error", errors, y_range=(0, 1)),
    ]


PAPER = Paper(
    _NAME, "Quantiles of Weibull-type tails (El Methni and Girard, 2024)", run, tables, figures
)
