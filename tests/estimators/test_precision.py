"""Digits kept on long samples, in single precision, and at extreme indices."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from tests import definitions
from tests.backends import Backend
from tests.definitions import Slow, burr


@pytest.mark.parametrize(
    "single", [Backend("numpy", "float32"), Backend("jax", "float32")], ids=str
)
def test_single_precision_on_a_million_values(single):
    x = burr(10**6).astype(np.float32)
    calls = [
        (xt.tail_index, {"method": "hill", "k": "all"}),
        (xt.extreme_quantile, {"method": "corrected_weissman", "tail_prob": 1e-7}),
    ]
    if single.library == "numpy":
        k = [10, 10**3, 10**5, 900_000]
        indices = "corrected_hill", "corrected_mop", "zipf", "moment", "generalized_hill"
        calls += [(xt.tail_index, {"method": name, "k": k}) for name in indices]
        calls += [(xt.extreme_quantile, {"method": "refined_weissman", "tail_prob": 1e-7, "k": k})]
    with single.active():
        for function, keywords in calls:
            value = single.host(single.call(function, x, **keywords).value)
            assert value.dtype == np.float32
            assert_allclose(value, function(x.astype(float), **keywords).value, rtol=1e-3)


def test_long_rows_are_summed_in_pieces_to_the_same_result():
    x = burr(300_000)
    y, k, fit = np.sort(x)[::-1], int(300_000**0.999), xt.second_order(x, tau=0)

    rho = definitions.rho(y, k, 0)
    assert (fit.rho, fit.beta) == pytest.approx((rho, definitions.beta(y, k, rho)), rel=1e-9)


def test_gardes_girard_keeps_its_digits_at_index_three():
    y = np.sort(np.random.default_rng(0).random(100_000) ** -3.0)[::-1]
    with mpmath.workdps(60):
        top, middle, low = (mpmath.mpf(y[i - 1]) for i in (1, 5_000, 20_000))
        ratio = (middle - low) / (top - middle)
        exact = mpmath.findroot(
            lambda t: mpmath.log((5_000**-t - 20_000**-t) / (1 - 5_000**-t) / ratio), 3
        )
    value = xt.tail_index(y, method="gardes_girard", k=20_000).value
    assert value == pytest.approx(float(exact), rel=1e-13)


@pytest.mark.parametrize("k", [8, 30, 200])
@pytest.mark.parametrize("gamma", [-0.45, -0.1, 0, 0.5, 3])
def test_gpd_reaches_scipys_likelihood(gamma, k):
    batch = stats.genpareto.rvs(gamma, size=(8, 300), random_state=k)
    fit = xt.extreme_quantile(batch, tail_prob=1e-4, method="gpd", k=k, on_failure="ignore")
    compared = 0
    for y, index, quantile in zip(-np.sort(-batch), fit.index, fit.value, strict=True):
        z = y[:k] - y[k]
        with np.errstate(all="ignore"):
            theirs = stats.genpareto.fit(z, floc=0)
        if theirs[0] > -0.5:
            scale = (quantile - y[k]) * index / ((k / 0.03) ** index - 1)
            assert (
                stats.genpareto.nnlf((index, 0, scale), z) <= stats.genpareto.nnlf(theirs, z) + 1e-9
            )
            compared += 1
    assert compared


def test_gpd_is_smooth_through_the_exponential_law():
    # A mean square of twice the squared mean puts the maximum at an index of exactly 0.
    z = np.array([1.0, 1.0, 1.0, 1.0, 6.0])
    fit = xt.extreme_quantile([*z, 0, -1, -1, -2, -3], tail_prob=0.005, method="gpd", k=5)
    assert fit.index == pytest.approx(0, abs=1e-10)
    assert fit.value == pytest.approx(2 * np.log(100), rel=1e-9)


@pytest.mark.parametrize(
    "x", [1 - np.random.default_rng(0).random(500) ** 2, np.repeat([1, 2, 3, 9], [440, 45, 14, 1])]
)
def test_gpd_without_a_maximum_says_so(x):
    assert xt.tail_index(x, method="gpd", k=100, on_failure="ignore").status == xt.Status.NO_MAXIMUM


@pytest.mark.parametrize("method", ["gpd", "corrected_composite"])
def test_long_paths_match_the_definition(method):
    x = np.round(burr(3000), 3)  # with ties
    path = xt.extreme_quantile(x, tail_prob=1e-4, method=method, k=np.arange(20, 1500), power=1.5)
    slow, index = Slow(x), path.index_method or method
    for k in (20, 77, 640, 1499):
        assert path.value[k - 20] == pytest.approx(slow.quantile(method, index, k, 1e-4), rel=1e-9)
