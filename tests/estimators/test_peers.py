"""Figures from R and Python packages, on real data: incomplete data, more estimators and rules."""

import csv

import numpy as np
import pytest

import xtail as xt
from tests.shared_data import SHARED, shared_file
from xtail._backend import namespace
from xtail._estimators.tail import Settings, Tail
from xtail._rules.discrepancy import discrepancy

REFERENCE = "reference/more_values.csv"
COLUMNS = "x", "y", "given", "covariate", "censored", "weights", "counts"


def named(index):
    """The quantities of a method of the index, and of its own quantile."""

    def quantity(name, x, tail_prob=None, at=None, threshold=None, **options):
        options |= {"k": xt.above(threshold)} if threshold else {}
        if name == "index":
            return xt.tail_index(x, method=index, **options).value
        if name in ("quantile", "parent_quantile"):
            which = {"index": index} if name == "quantile" else {"method": f"{index}_parent"}
            return xt.extreme_quantile(x, tail_prob=tail_prob, **which, **options).value
        if name == "probability":
            value = xt.exceedance_probability(x, at, index=index, **options).value
            k, n = options["k"], len(x)  # ReIns has (k + 1) / (n + 1) for k / n
            return value * (k + 1) / (n + 1) / (k / n) if index == "epd" else value
        if name in ("endpoint", "p_value"):
            function = xt.endpoint if name == "endpoint" else xt.truncation_test
            return function(x, method=index, **options).value
        return xt.tail_index(x, method=index, **options).parameters[name]

    return quantity


def censored_gpd(name, x, censored, k, tail_prob):
    """The plain fit over the uncensored share, which xtail leaves to the caller."""
    plain = xt.tail_index(x, method="gpd", k=k)
    known = xt.extreme_quantile(x, tail_prob=tail_prob, index="hill", k=k, censored=censored)
    share, u = xt.tail_index(x, method="hill", k=k).value / known.index, np.sort(x)[-k - 1]
    gamma, d = plain.value / share, (known.value / u) ** (1 / known.index)
    return (
        gamma if name == "index" else u + plain.parameters["scale"] / share * (d**gamma - 1) / gamma
    )


def ks_distance(name, x):
    fit = xt.tail_index(x, method="hill", k="ks_distance")
    top, exponent = np.sort(x)[-fit.k - 1 :], (fit.k + 1) / fit.k / fit.value
    gaps = np.searchsorted(top, top) / len(top) - 1 + (top / top[0]) ** -exponent
    return {"threshold": top[0], "exponent": 1 + exponent, "distance": abs(gaps).max()}[name]


def quantile_discrepancy(name, x, threshold, resamples):
    values = np.sort(x)[None, None, ::-1]
    tail = Tail(namespace(x), values, len(x), whole=True, settings=Settings(resamples=resamples))
    with np.errstate(all="ignore"):
        return discrepancy(tail, np.sum(values > threshold, -1, keepdims=True), threshold, 0).item()


def conditional(name, x, covariate, at, **options):
    if name == "index":
        return xt.conditional_tail_index(x, covariate, at, **options).value
    if name == "anchor":
        return xt.conditional_quantile(x, covariate, at, tail_prob=0.1, **options).value
    return xt.conditional_expectile(x, covariate, at, **options).value


OURS = {
    "conditional_hill": conditional,
    "conditional_expectile": conditional,
    "marginal_expected_shortfall": lambda name, **given: (
        xt.marginal_expected_shortfall(**given).value
    ),
    "chi": lambda name, **given: xt.tail_dependence(method=name, **given).value,
    "chi_log": lambda name, **given: xt.tail_dependence(method="chi_log", **given).value,
    "eta": lambda name, **given: xt.tail_dependence(method=name, **given).value,
    "censored_hill": named("hill"),
    "censored_moment": named("moment"),
    "censored_gpd": censored_gpd,
    "censored_gpd_likelihood": named("gpd"),
    "weighted_hill": named("hill"),
    "weighted_gpd": named("gpd"),
    "weighted_quantile": lambda name, x, weights, tail_prob: xt.lp_quantile(
        x, 1 - tail_prob, power=1, weights=weights
    ),
    "ks_distance": ks_distance,
    "quantile_distance": lambda name, x, **options: (
        xt.tail_index(x, method="hill", k="quantile_distance", on_failure="ignore", **options).k
    ),
    "expected_quantile_discrepancy": quantile_discrepancy,
}
for method in (
    "kaplan_meier_hill",
    "truncated_hill",
    "truncated_gpd",
    "trimmed_hill",
    "port_hill",
    "kernel",
    "epd",
    "gpd_pwm",
    "gpd_zhang_stephens",
):
    OURS[method] = named(method)


def rows():
    if not (SHARED / REFERENCE).exists():
        return [pytest.param(None, marks=pytest.mark.skip(f"../shared/{REFERENCE} is absent"))]
    with (SHARED / REFERENCE).open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["method"] in OURS]


def parsed(text):
    return int(text) if text.isdigit() else text if text.isalpha() else float(text)


@pytest.mark.parametrize(
    "row", rows(), ids=lambda row: row and f"{row['method']}-{row['quantity']}"
)
def test_the_peers_figures(row):
    table = np.genfromtxt(shared_file(f"data/{row['data']}.csv"), delimiter=",", names=True)
    pairs = (pair.split("=") for pair in row["arguments"].split(";"))
    arguments = {name: table[text] if name in COLUMNS else parsed(text) for name, text in pairs}
    value = OURS[row["method"]](row["quantity"], **arguments)
    assert value == pytest.approx(float(row["value"]), rel=float(row["rtol"]))
