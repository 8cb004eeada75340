"""Weissman's estimator and two with less bias, each at its best k, on Frechet samples."""

import math
from typing import Any

import numpy as np

import xtail as xt
from xtail._papers.cases import Results, Simulate, by_label
from xtail._papers.figures import Curve, Figure, Panel, curve
from xtail._papers.paper import Paper
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure, published
from xtail.distributions import Frechet, GeneralizedPareto

_NAME, _LAW = "reduced-bias-quantiles", Frechet(0.25)
_SIZES = 100, 500, 1000, 5000
_LEVELS = "1 / n", "1 / (n log n)"
_ESTIMATORS: dict[str, dict[str, Any]] = {
    "H": {"method": "weissman"},
    "CH": {"method": "corrected_weissman_linear", "index": "corrected_hill"},
    "CH exp": {"method": "corrected_weissman_linear", "index": "corrected_hill_exp"},
}
_TABLES = {
    "Table 2 RMSE": ("rmse", "The root mean squared error", Tolerance(0.05)),
    "Table 2 mean": ("mean", "The mean", Tolerance(0.02, relative=False)),
}

_RHO_N, _RHO = 25_000, -0.5
_RHO_K = np.arange(100, _RHO_N, 100)


def run(simulate: Simulate, quick: bool) -> Results:
    sizes, replications = (_SIZES[:3], 500) if quick else (_SIZES, 5000)
    # A label for each size gives it samples of its own.
    tabled = [simulate({f"n = {n}": _LAW}, _paths, n=n, replications=replications) for n in sizes]
    rho = simulate({"rho": GeneralizedPareto(-_RHO)}, _rho_paths, n=_RHO_N, replications=1)
    return by_label(*tabled, rho)


def _paths(x: xt.OrderStatistics, n: int) -> dict[str, xt.Estimate]:
    tail_probs = 1 / n, 1 / (n * math.log(n))
    second = xt.second_order(x, tau=0, k=int(n**0.995), on_failure="ignore")
    shared: xt.Options = {"rho": second.rho, "beta": second.beta, "on_failure": "ignore"}
    return {
        name: xt.extreme_quantile(x, tail_prob=tail_probs, k="all", **how, **shared)
        for name, how in _ESTIMATORS.items()
    }


def _rho_paths(x: xt.OrderStatistics) -> dict[str, Any]:
    return {
        f"tau = {tau:.2g}": xt.second_order(x, tau=tau, k=_RHO_K, on_failure="ignore").rho
        for tau in (0.0, float(xt.theory.tau_0(_RHO, 1)))
    }


def tables(results: Results) -> list[Table]:
    return [_table(results, name, *how) for name, how in _TABLES.items()]


def _table(results: Results, name: str, what: str, words: str, tolerance: Tolerance) -> Table:
    def ours(row: str, size: str) -> Measured | None:
        if size not in results:
            return None
        estimator, level = row.split(" at ")
        study, place = results[size][estimator], _LEVELS.index(level)
        best = place, int(np.nanargmin(curve(study, study.rmse, place).y))
        return measure(study, what, best, scale=1 / np.asarray(study.truth)[best])

    caption = f"{words} of the estimate over the true quantile, at the k with the least error."
    return Table(name, caption, compare(published(_NAME, name), ours, tolerance))


def figures(results: Results) -> list[Figure]:
    paths = {name: Curve(_RHO_K, results["rho"][name].mean) for name in results["rho"]}
    panel = Panel("GeneralizedPareto(0.5)", "rho", paths, _RHO, (-2, 0))  # type: ignore[arg-type]
    return [
        Figure("Figure 2", f"The estimates of rho on one sample of {_RHO_N:,}.", [[panel]]),
        _figure(results["n = 1000"], "Figure 3", 0),
        _figure(results["n = 1000"], "Figure 4", 1),
    ]


def _figure(study: xt.Study, name: str, place: int) -> Figure:
    def relative(what: str) -> dict[str, Curve]:
        parts = {estimator: study[estimator] for estimator in _ESTIMATORS}
        return {key: curve(x, getattr(x, what) / x.truth, place) for key, x in parts.items()}

    title = "Frechet(0.25), n = 1000"
    panels = [
        Panel(title, "mean", relative("mean"), 1, (0.7, 1.5)),
        Panel(title, "root mean squared error", relative("rmse"), y_range=(0, 0.5)),
    ]
    caption = f"The estimate over the true quantile at tail probability {_LEVELS[place]}."
    return Figure(name, caption, [panels])


PAPER = Paper(_NAME, "Reduced-bias high quantiles (Caeiro and Gomes, 2008)", run, tables, figures)
