"""Kernel-weighted estimates, against a loop over the points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr, lp_quantile

Z, Z2 = np.random.default_rng(1).random((2, 600), dtype=np.float32).astype(float)
X = ((1 + Z) * burr(600)).astype(np.float32).astype(float)
POINTS, ALPHAS = [0.1, 0.5, 0.75], [0.3, 0.1, 1e-3]


def biweight(z, at, width=0.3):
    return np.maximum(1 - ((z - at) / width) ** 2, 0) ** 2


def quantile(w, alpha):
    order = np.argsort(-X)
    return X[order][np.argmax(np.cumsum(w[order]) > alpha * w.sum())]


def index(w, method="hill"):
    u, j = quantile(w, 0.1), np.arange(1, 10)
    if method == "hill":
        return np.average(np.log(X[u < X] / u), weights=w[u < X])
    return sum(np.log(quantile(w, 0.1 / i) / u) for i in j) / np.log(j).sum()


def extrapolated(own, w, alpha, method="hill"):
    return own(w, max(alpha, 0.1)) * max(0.1 / alpha, 1) ** index(w, method)


def expectile(w, alpha):
    return lp_quantile(X, 1 - alpha, 2, w)


@pytest.mark.parametrize("method", ["hill", "quantile_ratio"])
def test_definitions(method):
    options, weights = {"bandwidth": 0.3, "method": method}, [biweight(Z, at) for at in POINTS]
    fit = xt.conditional_tail_index(X, Z, POINTS, **options)
    assert_allclose(fit.value, [index(w, method) for w in weights])
    assert fit.k.tolist() == [np.sum((w > 0) & (quantile(w, 0.1) < X)) for w in weights]
    for function, own in (
        (xt.conditional_quantile, quantile),
        (xt.conditional_expectile, expectile),
    ):
        fit = function(X, Z, POINTS, tail_prob=ALPHAS, confidence=0.9, **options)
        assert_allclose(
            fit.value, [[extrapolated(own, w, a, method) for a in ALPHAS] for w in weights]
        )
        assert np.all((fit.low < fit.value) & (fit.value < fit.high))


def test_every_backend(backend):
    def call(x):
        return xt.conditional_expectile(x, Z, POINTS, tail_prob=ALPHAS, confidence=0.9)

    fit, batch = backend.call(call, np.stack([X, 2 * X])), np.array([1, 2])[:, None, None]
    assert_allclose(backend.host(fit.high), batch * call(X).high, rtol=1e-3)


def test_two_covariates_on_a_mesh_with_weights():
    mesh = np.array(POINTS)[:, None], np.array([0.4, 0.6])
    fit = xt.conditional_quantile(
        X, (Z, Z2), mesh, tail_prob=1e-3, bandwidth=(0.3, 0.5), weights=1 + Z2
    )
    assert fit.value.shape == (3, 2)
    weights = biweight(Z, 0.5) * biweight(Z2, 0.6, 0.5) * (1 + Z2)
    assert fit.value[1, 1] == pytest.approx(extrapolated(quantile, weights, 1e-3))


def test_covariates_in_a_frame_are_matched_by_name():
    pd = pytest.importorskip("pandas")
    table, at = pd.DataFrame({"a": Z, "b": Z2}), pd.DataFrame({"b": [0.6], "a": [0.5]}, ["here"])
    fit = xt.conditional_quantile(X, table, at, tail_prob=1e-3, bandwidth={"b": 0.5, "a": 0.3})
    expected = extrapolated(quantile, biweight(Z, 0.5) * biweight(Z2, 0.6, 0.5), 1e-3)
    assert fit.to_pandas().loc["here", "value"] == pytest.approx(expected)
    one = xt.conditional_quantile(X, table[["a"]], 0.75, tail_prob=1e-3, bandwidth=0.3)
    assert one.value == pytest.approx(extrapolated(quantile, biweight(Z, 0.75), 1e-3))
    with pytest.raises(ValueError, match="at must have the columns"):
        xt.conditional_tail_index(X, table, at[["a"]])


def test_a_fine_grid_is_taken_in_blocks():
    grid = np.linspace(0, 1, 1001)
    fit = xt.conditional_quantile(X, Z, grid, tail_prob=1e-3, bandwidth=0.3)
    assert fit.value[750] == pytest.approx(extrapolated(quantile, biweight(Z, 0.75), 1e-3))


def test_missing_values_the_lower_tail_and_failures():
    def call(x=X, z=Z, at=0.5, **options):
        options = {"bandwidth": 0.3, "confidence": 0.9, "on_failure": "ignore"} | options
        return xt.conditional_quantile(x, z, at, tail_prob=ALPHAS, **options)

    x, z = np.append(X, [np.nan, 99]), np.append(Z, [0.5, np.nan])
    assert_allclose(call(x, z, nan_policy="omit").high, call().high)
    assert_allclose(call(-X, tail="lower").low, -call().high)
    assert set(call(x, z).status) == {xt.Status.NAN}
    assert set(call(at=5).status) == {xt.Status.TOO_FEW}
    assert call(X - 100).status.tolist() == [0, 0, xt.Status.NOT_POSITIVE]
    for wrong in (
        {"bandwidth": 0},
        {"kernel": "box"},
        {"anchor_prob": 1},
        {"k": 5},
        {"at": np.nan},
    ):
        with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
            call(**wrong)


def test_gradients_in_the_data_the_covariate_and_the_bandwidth():
    torch = pytest.importorskip("torch")

    def call(x, z, width):
        return xt.conditional_expectile(x, z, POINTS, tail_prob=1e-3, bandwidth=width).value

    inputs = [torch.tensor(y, dtype=torch.float64, requires_grad=True) for y in (X, Z, 0.3)]
    assert torch.autograd.gradcheck(call, inputs, eps=1e-8, fast_mode=True)
