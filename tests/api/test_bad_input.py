"""Bad arguments raise at once; bad data give NaN and a status."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import Slow, burr
from tests.methods import EXPECTILES, METHODS
from xtail import Status
from xtail._rules import RULES

X = burr(200)
QUIET = {"on_failure": "ignore"}


def spoiled(position, value):
    x = X.copy()
    x[position] = value
    return x


FAULTY = np.stack(
    [
        X,
        spoiled(3, np.nan),
        spoiled(3, np.inf),
        spoiled(3, -np.inf),
        np.full(200, 7.0),
        np.minimum(X, np.median(X)),
    ]
)
CODES = [Status.OK, Status.NAN, Status.INFINITE, Status.INFINITE, Status.CONSTANT, Status.TIES]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_each_faulty_row_fails_alone(method):
    before = FAULTY.copy()
    with np.errstate(all="raise"), pytest.warns(xt.EstimationWarning) as caught:
        fit = method(FAULTY, k=25, confidence=0.9)
    assert fit.status.tolist() == CODES
    assert np.isnan([fit.value[1:], fit.low[1:], fit.index[1:]]).all()
    assert fit.value[0] == pytest.approx(method(X, k=25).value)
    assert np.array_equal(FAULTY, before, equal_nan=True)
    (warning,) = caught
    assert 'nan_policy="omit"' in str(warning.message)
    assert "xtail" + "/_" not in warning.filename


@pytest.mark.parametrize("k", [25, "amse"])
def test_statuses_on_every_backend(backend, k):
    fit = backend.call(xt.tail_index, FAULTY[:5], k=k, **QUIET)
    assert backend.host(fit.status).tolist() == CODES[:5]
    assert np.isnan(backend.host(fit.rho)[1:]).all()


def test_omission_on_every_backend(backend):
    batch = np.stack([X, spoiled(slice(0, 50), np.nan), np.full(200, np.nan)])
    fit = backend.call(xt.tail_index, batch, k=25, nan_policy="omit", **QUIET)
    exact = [Slow(X).corrected_hill(25), Slow(X[50:]).corrected_hill(25), np.nan]
    assert_allclose(backend.host(fit.value), exact, rtol=1e-4)
    assert backend.host(fit.status).tolist() == [0, 0, Status.TOO_FEW]


def test_on_failure():
    x = spoiled(0, np.nan)
    with pytest.raises(xt.EstimationError, match="omit"):
        xt.tail_index(x, on_failure="raise")
    with pytest.raises(ValueError, match="NaN"):
        xt.tail_index(x, nan_policy="raise")
    with warnings.catch_warnings(action="error"):
        fit = xt.tail_index(x, **QUIET)
    assert (fit.k, fit.ok) == (0, False)
    assert Status(fit.status).remedy in fit.explain()


def test_under_jit_there_is_only_the_status(jax):
    def estimate(x, alpha, k):
        return xt.extreme_quantile(x, tail_prob=alpha, k=k, method="weissman", on_failure="raise")

    estimate = jax.jit(estimate)
    assert estimate(spoiled(0, np.nan), 0.01, 5).status == Status.NAN
    assert estimate(X, 0.999, 5).status == Status.BAD_ARGUMENT
    assert estimate(X, 0.01, 200).status == estimate(X, 0.01, 0).status == Status.K_OUT_OF_RANGE
    assert estimate(X, 0.01, 5).value == pytest.approx(
        Slow(X).quantile("weissman", "hill", 5, 0.01)
    )


def test_signed_data_use_the_positive_tail_and_the_whole_n():
    x = np.concatenate([X, np.zeros(50), -X])
    with warnings.catch_warnings(action="error"):
        path = xt.extreme_quantile(x, tail_prob=1e-4, method="weissman", k="all")
    assert path.value[29] == pytest.approx(
        Slow(X).quantile("weissman", "hill", 30, 1e-4 * 450 / 200)
    )
    assert path.status.tolist() == [0] * 199 + [Status.NOT_POSITIVE] * 250


@pytest.mark.parametrize("k", [5, "all", "auto"])
def test_negative_data_warn(k):
    with pytest.warns(xt.EstimationWarning, match="positive"):
        assert np.isnan(xt.tail_index(-X, k=k).value).all()


def test_ranks_outside_a_methods_range_are_silent_on_a_whole_path():
    with warnings.catch_warnings(action="error"):
        path = xt.tail_index(X, method="pickands", k="all")
    assert path.status.tolist() == [0] * 50 + [Status.K_OUT_OF_RANGE] * 149


@pytest.mark.parametrize("rule", RULES)
def test_rules_end_on_heavily_tied_integers(rule):
    nearly_constant = np.repeat([7, 8, 9, 10, 11, 12], [1, 1, 2, 4, 104, 3])
    assert xt.tail_index(nearly_constant, method="hill", k=rule, **QUIET).status in (0, Status.TIES)
    counts = np.ceil(10 * np.random.default_rng(0).random(3000) ** -0.5).astype(int)
    assert xt.tail_index(counts, method="hill", k=rule).value == pytest.approx(0.5, abs=0.1)


@settings(max_examples=150)
@given(
    x=arrays(float, st.integers(12, 40), elements=st.floats() | st.sampled_from([0, 1, 2, 3])),
    method=st.sampled_from(METHODS),
    k=st.sampled_from(["all", "auto", "stability"]),
    nan_policy=st.sampled_from(["propagate", "omit"]),
)
def test_any_data_give_a_finite_value_or_a_status(x, method, k, nan_policy):
    with np.errstate(all="raise"):
        fit = method(x, k=k, nan_policy=nan_policy, confidence=0.9, **QUIET)
    assert np.array_equal(np.isfinite(fit.value), fit.ok)
    assert np.all(((fit.low <= fit.value) & (fit.value <= fit.high)) == fit.ok)


@pytest.mark.parametrize("method", EXPECTILES, ids=str)
def test_expectiles_need_a_mean(method):
    assert method(burr(2000, gamma=1.5), k=100, **QUIET).status == Status.NO_MOMENT


@pytest.mark.parametrize("method", ["auto", "weissman", "corrected_weissman", "moment", "gpd"])
def test_shortfalls_need_a_mean(method):
    with pytest.warns(xt.EstimationWarning, match="does not exist"):
        fit = xt.expected_shortfall(burr(2000, gamma=1.5), tail_prob=1e-3, method=method)
    assert np.isnan(fit.value)


@pytest.mark.parametrize("method", ["lp", "corrected_lp"])
def test_lp_methods_need_their_moment(method):
    fit = xt.tail_index(burr(2000, gamma=1.5), method=method, k=100, power=2, **QUIET)
    assert fit.status == Status.NO_MOMENT


def test_heavy_tail_methods_refuse_a_negative_index():
    x = np.random.default_rng(0).random(500)
    fit = xt.extreme_quantile(x, tail_prob=1e-3, method="weissman", index="moment", k=99, **QUIET)
    assert fit.status == Status.NOT_HEAVY


@pytest.mark.parametrize(
    ("x", "error", "words"),
    [
        (X[:, None], ValueError, "axis=0"),
        ([], ValueError, "at least 2"),
        ([1.0], ValueError, "at least 2"),
        ([1.0, 2.0, 3.0], ValueError, "at least 5"),
        (3.0, ValueError, "single number"),
        (["1", "2", "3"], TypeError, "real numbers, got strings"),
        ("losses.csv", TypeError, "real numbers"),
        (X + 0j, TypeError, "real numbers"),
        (X > 1, TypeError, "real numbers"),
        ([1.0, None, "a"], TypeError, "real numbers"),
        ({"a": 1}, TypeError, "real numbers"),
        ([[1.0, 2.0], [3.0]], ValueError, "pad them"),
        (iter([X]), TypeError, "order_statistics"),
    ],
)
def test_bad_samples(x, error, words):
    with pytest.raises(error, match=words):
        xt.tail_index(x)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"k": 0}, ValueError, "k must be from 1 to 199 .* got 0"),
        ({"k": [5, 200]}, ValueError, "from 1 to 199 .* got 200"),
        ({"k": 10**30}, ValueError, "from 1 to 199"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"k": None}, TypeError, "k must be an integer"),
        ({"k": [[1, 2]]}, ValueError, "1-D"),
        ({"k": []}, ValueError, "1-D"),
        ({"k": "forrest"}, ValueError, "did you mean 'forest'"),
        ({"tail_prob": 0}, ValueError, r"tail_prob must be in \(0, 1\), got 0"),
        ({"tail_prob": [0.1, np.nan]}, ValueError, r"in \(0, 1\), got nan"),
        ({"tail_prob": 0.999}, ValueError, "did you mean level"),
        ({"tail_prob": "0.1"}, TypeError, "tail_prob"),
        ({"tail_prob": None}, ValueError, "exactly one"),
        ({"level": 0.99}, ValueError, "got tail_prob and level"),
        ({"tail_prob": None, "level": 0.001}, ValueError, "did you mean tail_prob"),
        ({"tail_prob": None, "level": 99.9}, ValueError, "level must be in"),
        ({"tail_prob": None, "return_period": 1}, ValueError, "return_period must be at least"),
        ({"per_period": 365}, ValueError, "goes with return_period"),
        ({"method": "Weissman"}, ValueError, "did you mean 'weissman'"),
        ({"method": "weibull", "index": "hill"}, ValueError, "index must be one of"),
        ({"method": "gpd", "index": "hill"}, ValueError, "index must be one of gpd"),
        ({"confidence": 95}, ValueError, "confidence must be in"),
        ({"interval": "bootstrap"}, ValueError, "needs a confidence"),
        ({"interval": "bootstrap", "confidence": 0.95, "resamples": 9}, ValueError, "at least 39"),
        ({"block_length": 5}, ValueError, "block_bootstrap"),
        ({"rho": 0.5}, ValueError, "rho must be negative"),
        ({"rho": [-1, -2]}, ValueError, "batch's shape"),
        ({"power": 1}, ValueError, "power must be above 1"),
        ({"order": "best"}, ValueError, "order must be one of"),
        ({"axis": 1}, ValueError, "axis must be an integer from -1 to 0"),
        ({"tail": "left"}, ValueError, "tail must be one of"),
        ({"nan_policy": "drop"}, ValueError, "nan_policy"),
        ({"on_failure": "skip"}, ValueError, "on_failure"),
        ({"seed": -1}, ValueError, "seed"),
        ({"confidance": 0.9}, TypeError, "confidance"),
    ],
)
def test_bad_arguments(keywords, error, words):
    with pytest.raises(error, match=words):
        xt.extreme_quantile(X, **{"tail_prob": 1e-3, "method": "weissman"} | keywords)


def test_a_result_too_large_for_memory_is_refused_at_once():
    huge = np.broadcast_to(X, (10**5, 10**5, 200))
    with pytest.raises(MemoryError, match=r"GiB.*fewer k"):
        xt.tail_index(huge, k="all")
    with pytest.raises(MemoryError, match="GiB"):
        xt.expectile(huge, np.linspace(0.1, 0.9, 99))
    with pytest.raises(MemoryError, match="forest rule"):
        xt.tail_index(np.broadcast_to(1.0, 10**11), k="forest")
    with pytest.raises(MemoryError, match="resamples"):
        xt.tail_index(X, k="all", confidence=0.9, interval="bootstrap", resamples=10**11)


def test_a_failed_estimate_passed_on_fails_its_row_alone():
    second = xt.second_order(np.stack([X, -X]), **QUIET)
    fit = xt.tail_index(np.stack([X, X]), k=20, rho=second.rho, beta=second.beta, **QUIET)
    assert fit.status.tolist() == [0, Status.BAD_ARGUMENT]
    assert fit.value[0] == pytest.approx(Slow(X).corrected_hill(20))
