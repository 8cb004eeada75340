import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from tests import definitions

RNG = np.random.default_rng(0)
X, WEIGHTS = RNG.standard_t(3, (2, 150)), RNG.random((2, 150))
LEVELS = np.array([1e-4, 0.3, 0.9, 0.9999])


def test_lp_quantiles_on_every_backend(backend):
    powers = np.array([[1.01], [1.4], [2.0], [4.0]])
    value = backend.call(xt.lp_quantile, X, LEVELS, power=powers, weights=WEIGHTS)
    exact = [
        [[definitions.lp_quantile(x, level, p, w) for level in LEVELS] for p in powers[:, 0]]
        for x, w in zip(X, WEIGHTS, strict=True)
    ]
    assert_allclose(backend.host(value), exact, rtol=1e-4 if backend.single else 1e-11)


def test_expectiles_on_every_backend(backend):
    value = backend.host(backend.call(xt.expectile, X.T, LEVELS, axis=0))
    exact = [[stats.expectile(x, level) for level in LEVELS] for x in X]
    assert_allclose(value, exact, rtol=1e-5 if backend.single else 1e-9)


def test_many_levels_of_a_long_sample_on_every_backend(backend):
    x, levels = np.random.default_rng(1).standard_t(2, 1100), np.linspace(0.01, 0.999, 9)
    value = backend.host(backend.call(xt.lp_quantile, x, levels, power=1.3))
    exact = [definitions.lp_quantile(x, level, 1.3) for level in levels]
    assert_allclose(value, exact, rtol=1e-4 if backend.single else 1e-10)


@pytest.mark.parametrize("power", [1.01, 1.5, 3.7])
@pytest.mark.parametrize(
    "x",
    [
        RNG.random(2000) ** -3.0,
        np.round(RNG.standard_normal(2000)),
        np.concatenate([RNG.random(1000) * 1e-9, 1 + RNG.random(999) * 1e-9]),
        1e9 + RNG.standard_normal(2000),
        np.append(np.zeros(1990), RNG.random(10)),
    ],
    ids=["very heavy", "tied", "clustered", "shifted", "mostly zero"],
)
def test_awkward_samples(x, power):
    levels, weights = np.linspace(0.02, 0.999, 12), np.arange(len(x)) % 3
    exact = [definitions.lp_quantile(x, level, power, weights) for level in levels]
    value = xt.lp_quantile(x, levels, power=power, weights=weights, on_failure="raise")
    assert_allclose(value, exact, rtol=1e-10, atol=1e-13)


def test_against_mpmath():
    x = [mpmath.mpf(v) for v in X[0, :30]]
    with mpmath.workdps(40):
        for power in (1.2, 2.7):
            value = xt.lp_quantile(X[0, :30], 0.9, power=power)

            def balance(q, a=power - 1):
                return sum(abs(v - q) ** a * (0.9 if v > q else mpmath.mpf(0.9) - 1) for v in x)

            assert value == pytest.approx(float(mpmath.findroot(balance, value)), rel=1e-13)


def test_a_power_of_one_is_the_inverted_distribution_function():
    x, levels = np.arange(1.0, 21), np.arange(1, 20) / 20
    assert xt.lp_quantile(x, levels, power=1).tolist() == x[:-1].tolist()
    exact = np.quantile(X[0], LEVELS, weights=WEIGHTS[0], method="inverted_cdf")
    assert xt.lp_quantile(X[0], LEVELS, power=1, weights=WEIGHTS[0]).tolist() == exact.tolist()


@given(
    x=arrays(float, st.integers(1, 25), elements=st.integers(-50, 50)),
    level=st.floats(0.001, 0.999),
    power=st.floats(1.05, 4) | st.just(2),
    scale=st.sampled_from([1e-200, 1, 1e200]),
    seed=st.integers(0, 99),
)
def test_whole_weights_repeat_observations(x, level, power, scale, seed):
    counts = np.random.default_rng(seed).integers(0, 4, len(x)) + (np.arange(len(x)) == 0)
    weighted = xt.lp_quantile(x * scale, level, power=power, weights=counts * scale) / scale
    repeated = np.repeat(x, counts)
    assert weighted == pytest.approx(definitions.lp_quantile(repeated, level, power), abs=1e-9)
    assert -xt.lp_quantile(-repeated, 1 - level, power=power) == pytest.approx(weighted, abs=1e-9)


@pytest.mark.parametrize("weights", [None, WEIGHTS[0]])
def test_missing_and_infinite_values(weights):
    x = np.stack([X[0]] * 4)
    x[1, :9], x[2, 0], x[3] = np.nan, np.inf, np.nan
    with pytest.warns(xt.EstimationWarning, match="omit"):
        assert np.isnan(xt.expectile(x, 0.9, weights=weights)).tolist() == [False, True, True, True]
    with pytest.warns(xt.EstimationWarning, match="infinite"):
        value = xt.lp_quantile(x, 0.9, power=1.5, weights=weights, nan_policy="omit")
    kept = 1.0 if weights is None else weights[9:]
    assert value[1] == pytest.approx(definitions.lp_quantile(X[0, 9:], 0.9, 1.5, kept))


def test_ordered_samples():
    for tail in ("upper", "lower"):
        ordered = xt.order_statistics(X, tail=tail)
        for power in (1, 1.5, 2):
            exact = xt.lp_quantile(X, LEVELS, power=power)
            assert_allclose(xt.lp_quantile(ordered, LEVELS, power=power), exact)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"level": 1}, "level must be in"),
        ({"power": 0.5}, "power must be at least 1"),
        ({"power": [2, 3], "level": LEVELS}, "must broadcast"),
        ({"weights": -WEIGHTS}, "weights must be at least 0"),
        ({"weights": np.zeros(150)}, "sum of the weights"),
        ({"weights": np.ones(7)}, "samples' shape"),
    ],
)
def test_bad_arguments(keywords, words):
    with pytest.raises(ValueError, match=words):
        xt.lp_quantile(X, **{"level": 0.9, "power": 1.5} | keywords)


def test_one_or_two_expectiles_of_a_long_sample_on_every_backend(backend):
    x = np.random.default_rng(2).standard_t(2, 2**17).astype(np.float32).astype(float)
    batch, levels = np.stack([x, np.round(x) * 1e20, 0 * x + 3, x, x]), [1e-5, 0.99]
    batch[3, 7], batch[4, 7] = np.nan, np.inf
    value = backend.host(backend.call(xt.expectile, batch, levels, on_failure="ignore"))
    exact = [
        [definitions.lp_quantile(row, level, 2) for level in levels] for row in (x, np.round(x))
    ]
    exact = [exact[0], np.multiply(exact[1], 1e20), [3, 3], [np.nan] * 2, [np.nan] * 2]
    assert_allclose(value, exact, rtol=1e-5 if backend.single else 1e-11)
