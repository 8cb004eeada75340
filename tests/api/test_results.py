"""What can be done with a result, and passing its parts back."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.definitions import Slow, burr

X = burr(900).reshape(2, 3, 150)
ASKED = {"tail_prob": [1e-3, 1e-4], "method": "corrected_weissman", "k": [20, 30, 40, 50]}
FIT = xt.extreme_quantile(X, confidence=0.9, **ASKED)
EXACT = Slow(X[1, 2]).quantile("corrected_weissman", "corrected_hill", 30, 1e-4)


def test_a_table_has_a_row_for_each_estimate():
    pytest.importorskip("pandas")
    table = FIT.to_pandas()
    assert table.index.names == ["sample_0", "sample_1", "tail_prob", "k"]
    assert "k" not in table
    row = table.loc[1, 2, 1e-4, 30]
    assert (row.value, row.rho) == pytest.approx((EXACT, FIT.rho[1, 2]))
    assert table.attrs["method"] == "corrected_weissman"
    auto = xt.extreme_quantile(X[0, 0], tail_prob=1e-3, on_failure="ignore")
    assert auto.to_pandas().loc[1e-3, "tail_kind_heavy"] == auto.tail_kind["heavy"]


def test_a_dataset_can_be_stored(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    FIT.to_xarray().to_netcdf(tmp_path / "fit.nc")
    stored = xarray.load_dataset(tmp_path / "fit.nc")
    assert stored.value.sel(tail_prob=1e-4, k=30)[1, 2] == pytest.approx(EXACT)
    assert stored.rho.dims == ("sample_0", "sample_1")
    assert stored.confidence == 0.9


def test_a_dict_is_strict_json():
    found = json.loads(json.dumps(FIT.to_dict(), allow_nan=False))
    assert found["value"][1][2][1][1] == pytest.approx(EXACT)
    assert found["coords"] == {"tail_prob": [1e-3, 1e-4], "k": [20, 30, 40, 50]}
    unbounded = xt.endpoint(
        X[0, 0].astype("f4"), method="moment", k=60, on_failure="ignore"
    ).to_dict()
    assert (unbounded["value"], unbounded["status"]) == (None, xt.Status.UNBOUNDED)
    assert {type(unbounded[name]) for name in ("index", "k", "status")} == {float, int}
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(X[0].T, columns=pandas.date_range("2020-01-01", periods=3))
    coords = json.loads(json.dumps(xt.second_order(frame).to_dict()))["coords"]
    assert coords["sample"][2].startswith("2020-01-03")


@pytest.mark.parametrize(
    "key",
    [
        1,
        (1, -1),
        (slice(None), [2, 0]),
        (..., 1),
        np.array([False, True]),
        slice(None, None, -1),
        [],
    ],
    ids=str,
)
def test_indexing_picks_from_every_field(key):
    part = FIT[key]
    for name in ("value", "low", "k", "status"):
        assert_array_equal(getattr(part, name), getattr(FIT, name)[key])
    assert_array_equal(
        part.rho, FIT.rho if isinstance(key, tuple) and key[0] is ... else FIT.rho[key]
    )
    assert part.method == FIT.method


def test_one_estimate_is_a_float():
    one = pickle.loads(pickle.dumps(FIT))[1][2][1e-4, 1]
    assert float(one) == pytest.approx(EXACT)
    assert one.to_dict()["coords"] == {"tail_prob": 1e-4, "k": 30}
    assert [len(row) for row in FIT] == [3, 3]
    assert one
    for mistake, kind in [
        (lambda: float(FIT), TypeError),
        (lambda: list(one), TypeError),
        (lambda: FIT[2], IndexError),
        (lambda: FIT["value"], KeyError),
    ]:
        with pytest.raises(kind):
            mistake()


def test_results_behave_on_every_backend(backend):
    fit = backend.call(xt.tail_index, X[1], method="hill", k=[20, 30])
    exact = pytest.approx(Slow(X[1, 2]).hill(30), rel=1e-5)
    assert float(fit[[2, 0]][0, 1]) == exact
    if backend.library != "strict":  # whose device allows no copy
        assert fit.to_dict()["value"][2][1] == exact
    with pytest.raises(IndexError):
        fit[3]


def test_the_notebook_table_is_short_and_escaped():
    page = FIT._repr_html_()
    assert page.count("<tr>") == 14
    assert "48 rows" in page
    assert f"{FIT.value[-1, -1, -1, -1]:.7g}" in page
    frame = pytest.importorskip("pandas").DataFrame({"<b>": X[0, 0], "flat": 1.0})
    page = xt.tail_index(frame, on_failure="ignore")._repr_html_()
    assert "&lt;b&gt;" in page
    assert "CONSTANT" in page


def test_a_rules_k_can_be_passed_back(backend):
    x = X[0].copy()
    x[1, 0] = np.nan
    keywords = {"tail_prob": [1e-3, 1e-4], "method": "weissman", "on_failure": "ignore"}
    fit = xt.extreme_quantile(x, k="stability", **keywords)
    again = backend.call(xt.extreme_quantile, x, k=xt.per_sample(fit.k), **keywords)
    assert_allclose(backend.host(again.value), fit.value, rtol=1e-4)
    assert_array_equal(backend.host(again.status), fit.status)


def test_each_sample_can_have_its_own_level():
    alpha, k = np.geomspace(1e-3, 1e-5, 6).reshape(2, 3), np.arange(20, 26).reshape(2, 3)
    keywords = {"method": "weissman", "k": xt.per_sample(k)}
    fit = xt.extreme_quantile(X, tail_prob=xt.per_sample(alpha), **keywords)
    assert fit.value[1, 0] == pytest.approx(
        Slow(X[1, 0]).quantile("weissman", "hill", 23, alpha[1, 0])
    )
    assert_allclose(xt.exceedance_probability(X, xt.per_sample(fit.value), **keywords).value, alpha)
    levels, powers = np.linspace(0.2, 0.9, 6).reshape(2, 3), [1, 1.5, 2]
    each = xt.lp_quantile(X, xt.per_sample(levels), power=powers)
    assert_allclose(each[1, 1], xt.lp_quantile(X[1, 1], levels[1, 1], power=powers))
    assert xt.expectile(X, xt.per_sample(levels))[1, 1] == pytest.approx(each[1, 1, 2])
    second = xt.second_order(X, k=xt.per_sample(k + 100))
    assert second.beta[1, 1] == pytest.approx(xt.second_order(X[1, 1], k=124).beta)
    with pytest.raises(ValueError, match="batch's shape"):
        xt.tail_index(X, k=xt.per_sample([20, 30]))
