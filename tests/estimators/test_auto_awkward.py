"""`method="auto"` on what real data have: masses, ties, caps, tapers and clusters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import xtail as xt
from benchmarks.auto.hard_cases import LIGHT_AND_BOUNDED, SERIES, autoregressive, covered, expectile
from xtail import Status

QUIET = {"on_failure": "ignore"}
SURE = {"confidence": 0.95, **QUIET}
DRAWS = st.tuples(st.sampled_from(list(SERIES)), st.integers(30, 1500), st.integers(0, 10**6))


def draw(name, n, seed, rows=1):
    return SERIES[name](np.random.default_rng(seed), (rows, n)).astype(float)


@pytest.mark.parametrize("name", SERIES)
def test_the_interval_holds_the_quantile(name):
    truth = np.quantile(draw(name, 2000, 0, rows=500), 0.999, method="inverted_cdf")
    fit = xt.extreme_quantile(draw(name, 500, 1, rows=200), tail_prob=0.001, **SURE)
    assert covered(fit, truth) >= 0.86


@pytest.mark.parametrize("name", ["Normal", "Gamma(3)", "Uniform", "Beta(2, 5)"])
def test_the_index_and_the_expectile_serve_light_and_bounded_tails(name):
    law, gamma = LIGHT_AND_BOUNDED[name]
    x = xt.order_statistics(law.rvs((150, 1000), random_state=0))
    index = xt.tail_index(x, method="auto", **SURE)
    assert covered(index, gamma) >= 0.88
    assert np.mean(index.low > 0) <= 0.02
    assert_allclose(index.value, xt.extreme_quantile(x, tail_prob=1e-4, **QUIET).index)
    assert covered(xt.extreme_expectile(x, tail_prob=5e-4, **SURE), expectile(law, 5e-4)) >= 0.88


@pytest.mark.parametrize("law", [stats.t(4), stats.beta(2, 2)], ids=["heavy", "bounded"])
@pytest.mark.parametrize("alpha", [0.2, 1e-4])
def test_the_expectile_is_that_of_the_quantile_curve(law, alpha):
    x, p = law.rvs(400, random_state=0), 0.5 * np.exp(-np.linspace(0, 40, 40_001))
    curve = xt.extreme_quantile(x, tail_prob=p, **QUIET).value

    def upper_half(values):
        return integrate.trapezoid(values * p, dx=1e-3)

    mean = upper_half(curve) + np.sort(x)[:200].mean() / 2
    exact = optimize.brentq(
        lambda e: (1 - 2 * alpha) * upper_half(np.maximum(curve - e, 0)) - alpha * (e - mean),
        curve[0],
        curve[-1],
    )
    assert xt.extreme_expectile(x, tail_prob=alpha, **QUIET).value == pytest.approx(exact, 1e-4)


def test_the_expectile_on_every_backend(backend):
    x, how = draw("ARMAX(0.7)", 300, 0, rows=2), {"tail_prob": [0.1, 1e-3], **QUIET}
    value = backend.host(backend.call(xt.extreme_expectile, x, **how).value)
    assert_allclose(value, xt.extreme_expectile(x, **how).value, 2e-3 if backend.single else 1e-8)


@pytest.mark.parametrize("law", [stats.pareto(1.5), stats.uniform()], ids=["heavy", "bounded"])
def test_the_interval_holds_where_the_curve_meets_the_sample(law):
    alpha = np.array([5, 10, 14, 20, 30]) / 500
    fit = xt.extreme_quantile(law.rvs((400, 500), random_state=0), tail_prob=alpha, **SURE)
    assert np.mean((fit.low <= law.isf(alpha)) & (law.isf(alpha) <= fit.high), axis=0).min() >= 0.88


def test_a_tiny_floor_is_as_good_as_zero():
    x = draw("93% at 1e-9", 1000, 0, rows=50)
    on_floor, on_zero = (xt.extreme_quantile(y, tail_prob=5e-4, **SURE) for y in (x, x - 1e-9))
    for field in ("value", "low", "high"):
        assert_allclose(getattr(on_floor, field), getattr(on_zero, field), rtol=1e-4)
    truth = stats.lognorm(1.2, scale=np.exp(6.8)).isf(5e-4 / 0.07)
    assert 0.7 < np.median(on_floor.value) / truth < 1.4


@given(DRAWS)
def test_a_tiny_change_in_the_data_makes_a_tiny_change(case):
    x = draw(*case)[0]
    nudges = np.random.default_rng(0).uniform(-1e-7, 1e-7, (8, len(x))) * x.std()
    fit = xt.extreme_quantile(np.vstack([x, x + nudges]), tail_prob=0.5 / len(x), **QUIET)
    if fit.ok.all():
        tied = len(np.unique(x)) < len(x)  # nudges part ties, and the fits take logarithms of gaps
        assert np.ptp(fit.value) <= (1e-2 if tied else 1e-4) * (abs(fit.value[0]) + x.std())
    else:
        assert fit.status[0] in (Status.TIES, Status.CONSTANT)


@given(DRAWS, st.sampled_from([0.5, 0.95, 0.999]))
def test_both_ends_rise_with_the_level(case, confidence):
    alpha = np.geomspace(0.5, 1e-8, 300)
    fit = xt.extreme_quantile(draw(*case)[0], tail_prob=alpha, confidence=confidence, **QUIET)
    for end in (fit.low, fit.high):
        assert not np.any(np.diff(end) < -1e-9 * np.abs(end[1:]))


def test_a_rare_event_of_a_light_tail_is_seldom_called_impossible():
    x = np.random.default_rng(0).standard_normal((200, 1000))
    assert np.mean(xt.exceedance_probability(x, stats.norm.isf(1e-5), **QUIET).value == 0) <= 0.03


def test_a_cap_hides_only_what_lies_beyond_it():
    x = np.minimum(stats.pareto(2).rvs(2000, random_state=0), 8.0)
    fit = xt.extreme_quantile(x, tail_prob=[0.05, 1e-3], **QUIET)
    assert fit.status.tolist() == [Status.OK, Status.TIES]
    assert fit.value[0] == pytest.approx(np.quantile(x, 0.95, method="hazen"))


def test_clusters_widen_the_interval_and_sorting_does_not():
    rng = np.random.default_rng(0)
    x = autoregressive(rng, (40, 2000))
    clustered, shuffled, ordered = (
        xt.extreme_quantile(y, tail_prob=1e-4, **SURE)
        for y in (x, rng.permuted(x, axis=1), np.sort(x))
    )
    assert_allclose(clustered.value, ordered.value)
    assert np.mean(np.isclose(shuffled.high, ordered.high)) >= 0.9
    assert np.median((clustered.high - clustered.low) / (ordered.high - ordered.low)) > 1.5
