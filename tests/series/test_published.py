"""The figures of R's evd, ismev, extRemes and others, and of Coles (2001)."""

import csv

import numpy as np
import pytest

import xtail as xt
from tests.shared_data import SHARED, shared_file
from xtail._backend import namespace
from xtail._estimators.tail import Tail
from xtail._intervals.dependence import drees_variance
from xtail._kernels.ranks import Ranks

Z = 1.959963984540054


def extremal_index(method, x, threshold, run=None, ends=0):
    run = None if run is None else int(run)
    fit = xt.extremal_index(
        x, threshold=threshold, method=method, run=run, ends=bool(ends), confidence=0.95
    )
    return {"extremal_index": fit.value, "run": fit.run, "se": (fit.high - fit.value) / Z}


def return_level(method, x, period=100, per_year=None, threshold=None, **whole):
    options = {"method": method.removesuffix("_threshold"), "threshold": threshold}
    options |= {name: int(value) for name, value in whole.items()}
    options |= {"per_period": per_year or (threshold and 365), "confidence": 0.95}
    fit = xt.return_level(x, period, **options)
    found = {name: getattr(fit, name) for name in ("location", "scale", "index")}
    found |= {"exceedances": fit.k, "clusters": fit.k, "loglik": fit.log_likelihood}
    found |= {"return_level": fit.value, "index_se": fit.index_error, "wald_upper": fit.high}
    if method != "gev_pwm":
        profile = xt.return_level(x, period, interval="profile", **options)
        found |= {"profile_lower": profile.low, "profile_upper": profile.high}
    return found | {"return_level_se": (fit.high - fit.value) / Z}


def blocks(method, x, k, block, gap):
    options = {"interval": method, "block_length": int(block), "gap": int(gap)}
    fit = xt.tail_index(x, method="hill", k=int(k), confidence=0.95, **options)
    return {"variance": k * ((fit.high - fit.value) / Z) ** 2}


def drees(method, x, k, tail_prob, anchor):
    xp, y = namespace(), -np.sort(-x)[None, None, : int(k) + 1]
    anchors = y[..., 1:] - np.diff(y) * np.arange(1, k + 1) / len(x)
    tail, ranks = Tail(xp, y, len(x), whole=False), Ranks(xp, range(int(k), int(k) + 1))
    return {"variance": drees_variance(tail, ranks, np.log(tail_prob), np.log(anchors)).item()}


def regression(method, x, log_index=None, **options):
    family = method.removesuffix("_regression").replace("tail_index", "pareto")
    fit = xt.regression(x, family=family, index=log_index, **options)
    found = fit.coefficients | {f"{name}_0": value for name, value in fit.coefficients.items()}
    found |= {f"{name}_se": value for name, value in fit.standard_errors.items()}
    return found | {"loglik": fit.log_likelihood, "scale": np.exp(found.get("log_scale", 0))}


METHODS = {
    **dict.fromkeys(["intervals", "runs", "k_gaps"], extremal_index),
    **dict.fromkeys(["gpd_threshold", "gev", "gev_pwm"], return_level),
    **dict.fromkeys(["gev_regression", "gpd_regression", "tail_index_regression"], regression),
    "blocks_variance": blocks,
    "drees_variance": drees,
}


def _argument(table, text):
    if text in table.dtype.names:
        return table[text]
    special = {
        "t+soi": lambda: np.c_[table["t"], table["soi"]],
        "row/n": lambda: np.arange(1, len(table) + 1) / len(table),
        "year-82": lambda: table["year"] - 82,
        "interpolated": lambda: text,
    }
    return special[text]() if text in special else float(text)


def _rows():
    path = SHARED / "reference/more_values.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return [row for row in rows if row["method"] in METHODS] or [None]


@pytest.mark.parametrize(
    "row", _rows(), ids=lambda row: row and f"{row['data']}-{row['method']}-{row['quantity']}"
)
def test_reference_value(row):
    shared_file("reference/more_values.csv")
    table = np.genfromtxt(shared_file(f"data/{row['data']}.csv"), delimiter=",", names=True)
    pairs = (pair.split("=") for pair in row["arguments"].split(";"))
    found = METHODS[row["method"]](row["method"], **{a: _argument(table, b) for a, b in pairs})
    assert found[row["quantity"]] == pytest.approx(float(row["value"]), rel=float(row["rtol"]))
