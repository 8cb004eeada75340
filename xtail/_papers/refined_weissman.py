"""Eight estimators of an extreme quantile on forty heavy tails, under two rules for k."""

import itertools
from typing import Any

import numpy as np

import xtail as xt
from xtail._papers.cases import Results, Simulate, by_label, laws, marked
from xtail._papers.figures import Curve, Figure, Panel, curve
from xtail._papers.paper import Paper
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure, published
from xtail.distributions import (
    AbsoluteStudent,
    Burr,
    Fisher,
    Frechet,
    GeneralizedPareto,
    InverseGamma,
)

_NAME, _N = "refined-weissman", 500
_TAIL_PROBS = 1 / _N, 1 / (2 * _N)
_GAMMAS = 1 / 8, 1 / 4, 1 / 2, 1
_ILLUSTRATED = laws(Burr, (1 / 4, -2), (1 / 4, -3 / 4))
_LAWS = {
    **laws(Burr, *itertools.product(_GAMMAS, (-1 / 8, -1 / 4, -1 / 2, -1, -2))),
    **_ILLUSTRATED,
    **laws(Frechet, *_GAMMAS),
    **laws(Fisher, *_GAMMAS),
    **laws(GeneralizedPareto, *_GAMMAS),
    **laws(InverseGamma, *_GAMMAS),
    **laws(AbsoluteStudent, *_GAMMAS),
}
_QUICK_LAWS = laws(Burr, (1 / 8, -1), (1 / 4, -1 / 2)) | laws(Frechet, 1 / 4)

_ESTIMATORS: dict[str, dict[str, Any]] = {
    "W": {"method": "weissman"},
    "RW": {"method": "refined_weissman"},
    "CW": {"method": "corrected_weissman"},
    "CH": {"method": "weissman", "index": "corrected_hill"},
    "CHp*": {"method": "weissman", "index": "corrected_mop"},
    "PRBp*": {"method": "weissman", "index": "partially_corrected_mop"},
}
_RULES = {
    "stability": _ESTIMATORS
    | {name: _ESTIMATORS[f"{name}*"] | {"order": "stability"} for name in ("CHp", "PRBp")},
    "forest": _ESTIMATORS,
}
# The variant of the stability rule behind Tables 2 to 5 is not published, hence their wide margin.
_TOLERANCES = {"stability": Tolerance(0.35), "forest": Tolerance(0.25, below=0.5)}
_TABLES = {  # the rule, and the place in _TAIL_PROBS
    "Table 2": ("stability", 0),
    "Table 3": ("stability", 0),
    "Table 4": ("stability", 1),
    "Table 5": ("stability", 1),
    "Forest 1": ("forest", 0),
    "Forest 2": ("forest", 1),
}


def run(simulate: Simulate, quick: bool) -> Results:
    size = {"n": _N, "replications": 64 if quick else 1000}
    return by_label(
        simulate(_QUICK_LAWS if quick else _LAWS, _estimates, **size),
        simulate(marked(_ILLUSTRATED, "paths"), _paths, keep=True, **size),
    )


def _estimates(x: xt.OrderStatistics) -> dict[str, xt.Estimate]:
    second = xt.second_order(x, on_failure="ignore")
    shared: xt.Options = {"rho": second.rho, "beta": second.beta, "on_failure": "ignore"}
    return {
        f"{name} {rule}": xt.extreme_quantile(x, tail_prob=_TAIL_PROBS, k=rule, **how, **shared)
        for rule, estimators in _RULES.items()
        for name, how in estimators.items()
    }


def _paths(x: xt.OrderStatistics) -> dict[str, Any]:
    fits = {
        name: xt.extreme_quantile(
            x, tail_prob=_TAIL_PROBS[1], k="all", on_failure="ignore", **_ESTIMATORS[name]
        )
        for name in ("W", "RW")
    }
    return fits | {f"{name} index": fit.index for name, fit in fits.items()}


def tables(results: Results) -> list[Table]:
    return [_table(results, name, *how) for name, how in _TABLES.items()]


def _table(results: Results, name: str, rule: str, level: int) -> Table:
    def ours(law: str, estimator: str) -> Measured | None:
        if law not in results:
            return None
        return measure(results[law][f"{estimator} {rule}"], "relative_mse", level)

    caption = f"Relative MSE at tail probability {_TAIL_PROBS[level]:g}, k by the {rule} rule."
    return Table(name, caption, compare(published(_NAME, name), ours, _TOLERANCES[rule]))


def figures(results: Results) -> list[Figure]:
    rows = [_panels(label, results[f"{label} paths"]) for label in _ILLUSTRATED]
    caption = "The index behind W and RW, and their error at tail probability 0.001."
    return [Figure("Figure 2", caption, rows)]


def _panels(label: str, study: xt.Study) -> list[Panel]:
    names, gamma = ("W", "RW"), _ILLUSTRATED[label].gamma
    indices = {name: Curve(np.arange(1, _N), study[f"{name} index"].values[0]) for name in names}
    errors = {name: curve(study[name], study[name].relative_mse) for name in names}
    return [
        Panel(label, "Hill's index on one sample", indices, gamma, (0, 0.6)),
        Panel(label, "relative MSE", errors, y_range=(0.01, 10), logarithmic=True),
    ]


PAPER = Paper(
    _NAME, "The refined Weissman estimator (El Methni and Girard, 2021)", run, tables, figures
)
