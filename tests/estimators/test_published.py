"""Figures from the papers, and from other implementations, on the real data."""

import csv

import pytest

import xtail as xt
from tests.shared_data import real_sample, shared_file


def peer_value(x, row):
    if row["function"] == "second_order":
        return getattr(xt.second_order(x), row["method"])
    if row["function"] == "expectile":
        return xt.expectile(x, 1 - float(row["tail_prob"]))
    kinds = {"index": str, "k": int, "order": float, "power": float, "tail_prob": float}
    keywords = {name: kind(row[name]) for name, kind in kinds.items() if row[name]}
    return getattr(xt, row["function"])(x, method=row["method"], **keywords).value


@pytest.mark.parametrize("name", ["secura", "norwegianfire", "soa", "tornado"])
def test_peer_values(name):
    with shared_file("reference/peer_values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 194
    x = real_sample(name)
    for row in (row for row in rows if row["data"] == name):
        assert peer_value(x, row) == pytest.approx(float(row["value"]), rel=float(row["rtol"])), row


def test_medical_claims():
    """Stupfler and Usseglio-Carleve (2023), section 5.2."""
    x = xt.order_statistics(real_sample("soa"))
    linear = xt.extreme_quantile(x, tail_prob=1e-5, method="corrected_weissman_linear")
    assert (linear.k, linear.rho.round(4), linear.beta.round(4)) == (163, -0.2022, 0.5116)
    assert linear.value == pytest.approx(3_544_379, rel=1e-4)
    direct = xt.extreme_expectile(x, tail_prob=1e-5, method="corrected_direct")
    assert direct.value == pytest.approx(2_856_904, rel=1e-4)
    quantile = xt.extreme_quantile(x, tail_prob=1e-5, method="corrected_composite")
    assert (quantile.k, quantile.power.round(3)) == (87, 1.948)
    assert quantile.value == pytest.approx(3_888_743, rel=1e-4)
    expectile = xt.extreme_expectile(x, tail_prob=1e-5, method="corrected_composite")
    assert expectile.value == pytest.approx(3_142_720, rel=5e-3)


def test_tornadoes():
    """Stupfler and Usseglio-Carleve (2023), section 5.1."""
    x = real_sample("tornado")
    composite = xt.extreme_quantile(x, tail_prob=0.005, method="corrected_composite")
    assert (composite.power.round(2), composite.value.round(2)) == (1.29, 53.97)
    linear = xt.extreme_quantile(x, tail_prob=0.005, method="corrected_weissman_linear")
    assert linear.value == pytest.approx(73.49, rel=2e-3)
