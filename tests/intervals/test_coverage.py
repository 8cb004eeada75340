"""Intervals against the truth, on laws where the methods have little bias."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import Slow, burr

U = np.random.default_rng(0).random((600, 2000))
QUIET = {"confidence": 0.9, "on_failure": "ignore"}


def pareto_like(gamma, t=U):
    """A generalised Pareto quantile, far enough from 0 for logarithms to change little."""
    return (
        t**-gamma
        if gamma > 0
        else 50 + (np.expm1(-gamma * np.log(t)) / gamma if gamma else -np.log(t))
    )


def coverage(fit, truth):
    return np.mean((fit.low <= truth) & (truth <= fit.high))


@pytest.mark.parametrize("method", ["hill", "corrected_hill", "zipf", "mop", "corrected_lp"])
def test_heavy_tail_indices(method):
    how = {"k": 100, "rho": -1.0, "beta": 0.0, "order": 0.8, "power": 1.4}
    rows = U[:300] if "lp" in method else U
    fit = xt.tail_index(pareto_like(0.3, rows), method=method, **how, **QUIET)
    assert coverage(fit, 0.3) == pytest.approx(0.9, abs=0.08 if "lp" in method else 0.04)


@pytest.mark.parametrize("gamma", [-0.15, 0, 0.5])
@pytest.mark.parametrize(
    "method", ["moment", "generalized_hill", "generalized_zipf", "pickands", "gpd"]
)
def test_indices_of_any_sign(method, gamma):
    fit = xt.tail_index(pareto_like(gamma), method=method, k=450, **QUIET)
    assert coverage(fit, gamma) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("gamma", [-2, -0.5, -0.25, 0, 0.3, 3])
def test_gardes_girard_in_and_between_the_cases_of_its_theorem(gamma):
    fit = xt.tail_index(pareto_like(gamma), method="gardes_girard", k=400, **QUIET)
    assert np.mean(gamma < fit.low) == pytest.approx(0.05, abs=0.03)
    assert np.mean(gamma > fit.high) == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize("gamma", [-1.5, -0.3, 2])
def test_gardes_girard_interval_tends_to_the_limit_laws(gamma):
    k, c, e = 10**6, 4, -np.log([0.95, 0.05])
    x = (np.arange(1, k + 2) / k) ** -gamma / gamma
    fit = xt.tail_index(x, method="gardes_girard", k=k, confidence=0.9)
    if gamma > 0:
        errors = -np.log(e) / (np.log(k / c) / gamma)
    elif gamma > -0.5:
        errors = (e**-gamma - 1) * (c**-gamma - 1) / gamma / np.log(c) / (k**-gamma / -gamma)
    else:
        errors = np.array([1.645, -1.645]) * 2 * -gamma * np.sqrt(c - 1) / np.log(c) / (2 * k**0.5)
    assert_allclose([gamma - fit.low, gamma - fit.high], errors, rtol=0.25)


@pytest.mark.parametrize(
    ("method", "gamma"),
    [("weissman", 0.3), ("gpd", 0.3), ("gpd", -0.2), ("moment", 0.3), ("moment", -0.2)],
)
def test_quantiles_shortfalls_and_probabilities(method, gamma):
    x, how = xt.order_statistics(pareto_like(gamma)), {"method": method, "k": 450, **QUIET}
    q = pareto_like(gamma, 1e-4)
    shortfall = q + (gamma * q if gamma > 0 else 1e-4**-gamma) / (1 - gamma)
    for fit, truth in [
        (xt.extreme_quantile(x, tail_prob=1e-4, **how), q),
        (xt.expected_shortfall(x, tail_prob=1e-4, **how), shortfall),
        (xt.exceedance_probability(x, q, **how), 1e-4),
    ]:
        assert coverage(fit, truth) == pytest.approx(0.9, abs=0.08)


def test_endpoints():
    fit = xt.endpoint(pareto_like(-0.2), method="moment", k=900, **QUIET)
    assert coverage(fit, 55) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("method", ["weibull", "refined_weibull", "corrected_weibull"])
def test_weibull_tails(method):
    fit = xt.extreme_quantile((-np.log(U)) ** 0.5, tail_prob=1e-7, method=method, k=300, **QUIET)
    assert 0.85 < coverage(fit, np.log(1e7) ** 0.5) < 0.98


@pytest.mark.parametrize("method", ["corrected_direct", "corrected_composite"])
def test_expectiles(method):
    how = {"method": method, "k": 100, "rho": -1.0, "beta": 0.0, "power": 1.4}
    fit = xt.extreme_expectile(U[:300] ** -0.25, tail_prob=1e-5, **how, **QUIET)
    assert 0.8 < coverage(fit, xt.distributions.Pareto(0.25).expectile(1e-5)) < 0.98


def test_hills_interval_is_the_textbook_one():
    x = burr(300)
    fit, gamma = xt.tail_index(x, method="hill", k=49, confidence=0.95), Slow(x).hill(49)
    assert_allclose([fit.low, fit.high], gamma * (1 + np.array([-1, 1]) * 1.959964 / 7), rtol=1e-6)


def test_an_interval_is_unbounded_where_the_variance_does_not_exist():
    fit = xt.tail_index(burr(500, gamma=0.7), method="lp", power=2, k=50, confidence=0.9)
    assert (fit.low, fit.high) == (-np.inf, np.inf)


def test_bootstrap_on_every_backend(backend):
    x = U[:2, :800] ** -0.3
    x[1, :300] = np.nan
    how = {"method": "hill", "k": 100, "confidence": 0.9, "nan_policy": "omit"}
    fit = backend.call(xt.tail_index, x, interval="bootstrap", resamples=399, **how)
    width = backend.host(fit.high) - backend.host(fit.low)
    assert_allclose(width, 2 * 1.645 * 0.3 / 10, rtol=0.3)


def test_bootstrap_is_seeded_and_each_row_stands_alone():
    how = {
        "tail_prob": [1e-3, 1e-4],
        "method": "weissman",
        "confidence": 0.9,
        "interval": "bootstrap",
    }
    x = burr(900).reshape(3, 300)
    batch, alone, other = (
        xt.extreme_quantile(y, seed=s, **how) for y, s in ((x, 1), (x[2], 1), (x[2], 2))
    )
    assert_allclose(batch.high[2], alone.high)
    assert np.all(alone.high != other.high)


def test_blocks_restore_the_coverage_that_dependence_takes_away():
    rng = np.random.default_rng(0)
    x = np.repeat(rng.random((100, 300)) ** -0.3, 4, axis=1) * rng.uniform(0.99, 1.01, (100, 1200))
    how = {"method": "hill", "k": 240, "resamples": 199, **QUIET}
    assert coverage(xt.tail_index(x, interval="bootstrap", **how), 0.3) < 0.7
    assert coverage(xt.tail_index(x, interval="block_bootstrap", **how), 0.3) > 0.8


@pytest.mark.parametrize("phi", [0.0, 0.9])
def test_the_default_covers_with_the_block_bootstrap(phi):
    law = xt.distributions.AR(phi)
    how = {"tail_prob": 1e-3, "confidence": 0.95, "on_failure": "ignore", "resamples": 39}
    fit = xt.extreme_quantile(law.sample((60, 500), seed=0), interval="block_bootstrap", **how)
    assert coverage(fit, law.quantile(1e-3)) >= 0.85
    assert not np.any(fit.cautions & xt.Caution.RESAMPLING)


def test_a_bootstrap_that_cannot_cover_is_cautioned():
    def cautioned(x, interval="bootstrap", **how):
        fit = xt.extreme_quantile(
            x, tail_prob=1e-4, interval=interval, resamples=19, **how, **QUIET
        )
        return np.mean(fit.cautions & xt.Caution.RESAMPLING != 0)

    x, hill = U[:20] ** -0.3, {"method": "weissman"}
    runs = np.repeat(x[:, :500], 4, axis=1)
    assert cautioned(x, k=100, **hill) <= 0.05
    assert cautioned(x, k=5, **hill) == 1
    assert cautioned(U[:20], method="moment", k=200) == 1
    assert cautioned(runs, k=800, **hill) == 1
    assert cautioned(runs, "block_bootstrap", k=100, **hill) == 1
    assert cautioned(runs, "block_bootstrap", k=800, **hill) <= 0.05
