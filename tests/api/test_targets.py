"""Shortfalls, exceedance probabilities and endpoints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import xtail as xt
from tests.definitions import Slow, burr
from tests.methods import QUANTILES
from xtail import Status

X = burr(400)
BOUNDED = 5 + np.random.default_rng(0).beta(1, 3, 2000)


@pytest.mark.parametrize("method", QUANTILES, ids=str)
def test_exceedance_inverts_the_quantile(method):
    alpha, how = np.array([1e-2, 1e-4, 1e-9]), {"method": method.name, "k": 60}
    threshold = xt.extreme_quantile(X, tail_prob=alpha, **how).value
    fit = xt.exceedance_probability(X, threshold, confidence=0.9, **how)
    before, after = (
        xt.extreme_quantile(X, tail_prob=fit.value * nudge, **how).value
        for nudge in (1 + 1e-9, 1 - 1e-9)
    )
    assert np.all((before < threshold) & (threshold < after))
    if "refined" not in method.name:  # those curves jump with k*, and may cross more than once
        assert_allclose(fit.value, alpha, rtol=1e-9)
    assert np.all((fit.low < fit.value) & (fit.value < fit.high))


def test_exceedance_on_every_backend(backend):
    gamma, anchor = Slow(X).hill(60), np.sort(X)[-61]
    how = {"method": "weissman", "k": 60, "tail": "lower", "confidence": 0.9}
    fit = backend.call(xt.exceedance_probability, -X, [-8.0, -1e3], **how)
    exact = 0.15 * (np.array([8, 1e3]) / anchor) ** (-1 / gamma)
    assert_allclose(backend.host(fit.value), exact, rtol=1e-4 if backend.single else 1e-10)
    there = xt.extreme_quantile(-X, tail_prob=backend.host(fit.high).astype(float), **how)
    assert_allclose(there.low, [-8, -1e3], rtol=1e-4)


def test_thresholds_outside_the_fitted_tail():
    with pytest.warns(xt.EstimationWarning):
        fit = xt.exceedance_probability(BOUNDED, [7.0, -100.0], method="gpd", k=400, confidence=0.9)
    assert fit.status.tolist() == [Status.BEYOND_ENDPOINT, Status.BELOW_TAIL]
    assert (fit.value[0], fit.low[0]) == (0, 0)
    assert np.isnan(fit.value[1])


@pytest.mark.parametrize(
    ("method", "index", "rtol"),
    [
        ("weissman", "hill", 1e-8),
        ("composite", "corrected_hill", 1e-8),
        ("corrected_weissman", "corrected_hill", 1e-3),  # equal to the second order
        ("corrected_composite", "corrected_lp", 1e-3),
        ("weibull", "rescaled_hill", 1e-8),
        ("corrected_weibull", "least_squares", 1e-8),
        ("moment", "moment", 1e-8),
    ],
)
@pytest.mark.filterwarnings("ignore::xtail.OptionWarning")
def test_shortfall_is_the_mean_of_the_quantiles_beyond(method, index, rtol):
    slow = Slow(X)
    exact, _ = integrate.quad(
        lambda u: slow.quantile(method, index, 60, 1e-3 * np.exp(-u)) * np.exp(-u), 0, 60
    )
    fit = xt.expected_shortfall(X, tail_prob=1e-3, method=method, k=60, power=1.5, confidence=0.9)
    assert fit.value == pytest.approx(exact, rel=rtol)
    assert fit.low < fit.value < fit.high


def test_endpoint_on_every_backend(backend):
    slow = Slow(BOUNDED)
    gamma, scale = slow.gpd_fit(400)
    fit = backend.call(
        xt.endpoint,
        np.stack([BOUNDED, burr(2000)]),
        method="gpd",
        k=400,
        confidence=0.95,
        on_failure="ignore",
    )
    assert_allclose(backend.host(fit.value), [slow.y[400] - scale / gamma, np.inf], rtol=1e-5)
    assert backend.host(fit.status).tolist() == [0, Status.UNBOUNDED]
    assert BOUNDED.max() - 1e-6 <= backend.host(fit.low)[0] < 6 < backend.host(fit.high)[0]


@pytest.mark.parametrize("method", ["auto", "moment", "gpd"])
def test_endpoints(method):
    assert xt.endpoint(-BOUNDED, method=method, tail="lower").value == pytest.approx(-6, abs=0.15)
    with pytest.warns(xt.EstimationWarning, match="not bounded"):
        assert xt.endpoint(burr(2000, gamma=0.5), method=method).value == np.inf


def test_an_endpoint_is_never_inside_the_data():
    x = np.random.default_rng(1).random((50, 300))
    assert np.all(xt.endpoint(x, method="moment", k=60).value >= x.max(axis=1))
