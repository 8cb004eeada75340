"""The formulas that no outside figure confirms, on laws whose truth is known."""

import numpy as np
import pytest

import xtail as xt
from benchmarks import coverage

QUIET = {"on_failure": "ignore"}
PARETO = np.random.default_rng(0).random((400, 500)) ** -0.5


@pytest.mark.parametrize("group", coverage.GROUPS, ids=lambda group: group.__name__)
def test_intervals_cover(group):
    rng = np.random.default_rng(1)
    for data, method, *found in group(rng.random((60, coverage.N)), rng):
        for fit, truth in filter(None, found):
            assert np.mean((fit.low <= truth) & (truth <= fit.high)) > 0.7, (data, method)


def test_the_variance_of_the_weighted_hill_estimate_is_the_sandwich():
    x = np.sort(np.random.default_rng(2).random(100_000) ** -1.0)[::-1]
    w, k = 2 / x, 20_000
    fit = xt.tail_index(x, weights=w, method="hill", k=k, confidence=0.6826894921)
    sandwich = np.linalg.norm(w[:k] * (np.log(x[:k] / x[k]) - fit.value)) / w[:k].sum()
    assert fit.high - fit.value == pytest.approx(sandwich, rel=0.03)


def test_trimming_spares_a_pareto_tail_even_if_it_is_rounded():
    for x in (PARETO, PARETO.round(1)):
        trim = xt.tail_index(x, method="trimmed_hill", k=100, **QUIET).parameters["trim"]
        assert 0.01 < np.mean(trim > 0) < 0.08


def test_outliers_do_not_mislead_the_k_of_a_trimmed_estimate():
    x = np.sort(xt.distributions.Burr(0.5, -1).sample((200, 2000), seed=0))
    x[:, -5:] *= 1e4
    fit = xt.tail_index(x, method="trimmed_hill", confidence=0.95, **QUIET)
    assert np.mean((fit.low < 0.5) & (fit.high > 0.5)) > 0.88


@pytest.mark.parametrize("method", ["truncated_hill", "truncated_gpd"])
def test_the_truncation_test_has_its_size_and_some_power(method):
    cut = (0.05 + 0.95 * PARETO**-2) ** -0.5
    size, power = (
        np.mean(xt.truncation_test(x, method=method, k=300, **QUIET).value < 0.05)
        for x in (PARETO, cut)
    )
    assert size < 0.08
    assert power > 0.5


@pytest.mark.parametrize("options", [{}, {"method": "truncated_hill"}])
def test_the_body_of_a_law_does_not_pass_for_truncation(options):
    x = np.random.default_rng(3).standard_t(3, (200, 2000))
    assert np.mean(xt.truncation_test(x, **options, **QUIET).value < 0.05) < 0.12


@pytest.mark.parametrize(
    "method", ["port_hill", "corrected_port_hill", "gpd_pwm", "gpd_zhang_stephens", "truncated_gpd"]
)
def test_a_shift_moves_only_the_quantile(method):
    fit = xt.extreme_quantile(
        PARETO[0] + [[0], [1e4], [-50]], tail_prob=1e-3, method=method, **QUIET
    )
    assert len(set(fit.k)) == 1
    assert fit.value - [0, 1e4, -50] == pytest.approx(fit.value[0], rel=1e-6)


@pytest.mark.parametrize("method", ["truncated_hill", "truncated_gpd"])
@pytest.mark.parametrize("gamma", [0.3, 1.5])
def test_a_truncated_shortfall_is_the_mean_of_the_quantiles_beyond(method, gamma):
    x, parts = (0.05 + 0.95 * PARETO[0] ** -2) ** -gamma, (np.arange(2000) + 0.5) / 2000
    for alpha in (0.2, 1e-9):
        beyond = xt.extreme_quantile(x, tail_prob=alpha * parts, method=method, k=400).value
        fit = xt.expected_shortfall(x, tail_prob=alpha, method=method, k=400)
        assert fit.value == pytest.approx(beyond.mean(), rel=1e-6)
    assert xt.endpoint(x, method=method, k=400).value == pytest.approx(fit.value, rel=1e-6)
