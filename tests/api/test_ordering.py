import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.definitions import Slow, burr
from tests.methods import METHODS
from xtail import Status
from xtail._estimators.method import Needs

X = burr(3000).reshape(3, 1000)


@pytest.mark.parametrize(("top", "tail"), [(None, "upper"), (40, "lower")])
def test_values_run_from_the_most_extreme(backend, top, tail):
    ordered = backend.call(xt.order_statistics, X, top=top, tail=tail)
    exact = np.sort(X.astype(backend.dtype))[:, :: -1 if tail == "upper" else 1]
    assert_array_equal(backend.host(ordered.values), exact[:, :top])
    assert (backend.host(ordered.n).tolist(), ordered.whole) == ([1000] * 3, top is None)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.filterwarnings("ignore::xtail.OptionWarning")
def test_the_top_serves_or_the_error_says_why(method):
    top, given = xt.order_statistics(X[0], top=200), {"rho": -1.0, "beta": 1.0}
    if Needs.WHOLE in method.spec.needs | method.index.needs:
        with pytest.raises(ValueError, match="needs the whole sample"):
            method(top, k=40, **given)
    else:
        assert method(top, k=40, **given).value == pytest.approx(method(X[0], k=40, **given).value)


def test_the_top_cannot_estimate_the_second_order():
    top = xt.order_statistics(X, top=200)
    with pytest.raises(ValueError, match="pass both rho and beta"):
        xt.tail_index(top)
    with pytest.raises(ValueError, match="from 1 to 199"):
        xt.tail_index(top, method="hill", k=200)
    with pytest.raises(ValueError, match="ordered for its upper tail"):
        xt.tail_index(top, tail="lower")


def streams(x, folder):
    dask = pytest.importorskip("dask.array")
    np.save(folder / "x.npy", x)
    yield iter(np.array_split(x, [0, 1, 20, 700], axis=-1))
    yield np.load(folder / "x.npy", mmap_mode="r")
    yield dask.from_array(x, chunks=(2, 45))


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
def test_streams(tmp_path, monkeypatch, tail, nan_policy):
    monkeypatch.setattr("xtail._inputs.streaming._CHUNK", 500)
    x = np.vstack([X, np.ones(1000), np.full(1000, np.nan)])
    x[1, ::3], x[2, 5] = np.nan, -np.inf
    omit, exact = nan_policy == "omit", np.sort(x) if tail == "lower" else -np.sort(-x)
    codes = [0, 0 if omit else Status.NAN, Status.INFINITE, Status.CONSTANT]
    for stream in streams(x, tmp_path):
        top = xt.order_statistics(stream, top=30, tail=tail, nan_policy=nan_policy)
        assert_array_equal(top.values, exact[:, :30])
        assert top.n.tolist() == ([1000, 666, 1000, 1000, 0] if omit else [1000] * 5)
        assert top.status.tolist() == [*codes, Status.TOO_FEW if omit else Status.NAN]


def test_estimates_from_a_stream_use_the_whole_n():
    top = xt.order_statistics((row for row in X), top=100)
    fit = xt.extreme_quantile(top, tail_prob=1e-5, method="weissman", k=90)
    assert_allclose(fit.value, Slow(X.ravel()).quantile("weissman", "hill", 90, 1e-5))


@pytest.mark.parametrize(
    ("chunks", "words"),
    [([], "at least 2"), ([1.0, 2.0], "must be an array"), ([X, X[:2]], "differ only along")],
)
def test_bad_streams(chunks, words):
    with pytest.raises(ValueError, match=words):
        xt.order_statistics(iter(chunks), top=5)
