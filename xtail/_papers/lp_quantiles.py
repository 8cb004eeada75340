"""Composite Lp estimators of extreme quantiles and expectiles, and their rivals, on six models."""

import functools
from collections.abc import Callable
from typing import Any

import xtail as xt
from xtail._papers.cases import Results, Simulate, by_label
from xtail._papers.figures import Boxes, Figure, Panel
from xtail._papers.paper import Paper
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure, published
from xtail.distributions import (
    AbsoluteStudent,
    Burr,
    Distribution,
    Frechet,
    GeneralizedPareto,
    InverseGamma,
)

_NAME, _N = "lp-quantiles", 1000
_TAIL_PROB = 1 / _N
_GAMMAS = {f"gamma = {gamma}": gamma for gamma in (0.1, 0.3, 0.5, 0.7)}
_MODELS: dict[str, Callable[[float], Distribution]] = {
    "A": functools.partial(Burr, rho=-1),
    "B": Frechet,
    "C": functools.partial(Burr, rho=-0.5),
    "D": InverseGamma,
    "E": AbsoluteStudent,
    "F": GeneralizedPareto,
}
_QUICK_MODELS = "A", "F"
_KEY = "A: Burr, rho = -1. B: Frechet. C: Burr, rho = -0.5. D: inverse gamma. E: Student. F: GPD."

_FUNCTIONS = {"quantile": xt.extreme_quantile, "expectile": xt.extreme_expectile}
_METHODS = {
    "quantile": ("weissman", "corrected_weissman_linear", "corrected_composite", "composite"),
    "expectile": ("direct", "corrected_direct", "corrected_composite", "composite"),
    "index": ("corrected_hill", "corrected_lp"),
}
_TABLES = {
    "Table 1 mean": ("mean", "The mean", Tolerance(0.03, relative=False)),
    "Table 1 sd": ("std", "The standard deviation", Tolerance(0.15)),
}


def run(simulate: Simulate, quick: bool) -> Results:
    chosen = {
        f"{model}, {column}": _MODELS[model](gamma)
        for model in (_QUICK_MODELS if quick else _MODELS)
        for column, gamma in _GAMMAS.items()
    }
    replications = 32 if quick else 500
    return by_label(simulate(chosen, _estimates, n=_N, replications=replications, keep=True))


def _estimates(x: xt.OrderStatistics) -> dict[str, Any]:
    second = xt.second_order(x, on_failure="ignore")
    shared: xt.Options = {"rho": second.rho, "beta": second.beta, "on_failure": "ignore"}
    indices = {
        f"index {name}": xt.tail_index(x, method=name, **shared) for name in _METHODS["index"]
    }
    power = indices["index corrected_lp"].power

    def estimate(target: str, method: str) -> xt.Estimate:
        own = method == "corrected_composite"
        how: Any = {"power": power} if own else {"index": "corrected_hill"}
        return _FUNCTIONS[target](x, tail_prob=_TAIL_PROB, method=method, **how, **shared)

    extremes = {f"{y} {method}": estimate(y, method) for y in _FUNCTIONS for method in _METHODS[y]}
    return {"power": power, **indices, **extremes}


def _by_model(results: Results, column: str) -> Results:
    return {x: results[label] for x in _MODELS if (label := f"{x}, {column}") in results}


def tables(results: Results) -> list[Table]:
    return [_table(results, name, *how) for name, how in _TABLES.items()]


def _table(results: Results, name: str, what: str, words: str, tolerance: Tolerance) -> Table:
    def ours(model: str, column: str) -> Measured | None:
        study = _by_model(results, column).get(model)
        return None if study is None else measure(study["power"], what)

    cells = compare(published(_NAME, name), ours, tolerance)
    return Table(name, f"{words} of the chosen power p*.\n{_KEY}", cells)


def figures(results: Results) -> list[Figure]:
    where = f"at tail probability {_TAIL_PROB:g}"
    return [
        _figure(results, "Figure 3", "quantile", f"Quantiles {where}"),
        _figure(results, "Figure 4", "expectile", f"Expectiles {where}"),
        _figure(results, "Figure 5", "index", "Tail indices"),
    ]


def _figure(results: Results, name: str, target: str, words: str) -> Figure:
    def panel(column: str) -> Panel:
        studies = _by_model(results, column)
        series = {method: _boxes(studies, f"{target} {method}") for method in _METHODS[target]}
        return Panel(column, "relative error", series, 0, x_label="model")

    panels = [panel(column) for column in _GAMMAS]
    return Figure(name, f"{words}; outliers are not drawn.\n{_KEY}", [panels[:2], panels[2:]])


def _boxes(studies: Results, output: str) -> Boxes:
    return Boxes({model: x[output].values / x[output].truth - 1 for model, x in studies.items()})


PAPER = Paper(
    _NAME,
    "Composite Lp-quantile estimators (Stupfler and Usseglio-Carleve, 2023)",
    run,
    tables,
    figures,
)
