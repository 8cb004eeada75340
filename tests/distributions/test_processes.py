import math

import numpy as np
import pytest
from scipy import integrate, stats

from xtail._backend import namespace
from xtail.distributions import AR, ARMAX, GARCH, Burr, Normal, Pareto, Student
from xtail.distributions._recurrences import recurrence

KNOWN = [
    ARMAX(0.7),
    ARMAX(0.3, Burr(0.25, -0.5)),
    AR(0.8, Normal(1, 2)),
    AR(-0.6, Student(1)),
    GARCH(1e-5, 0.1, 0.85),
    GARCH(2.0, 0.3, 0.5, df=5),
]


@pytest.mark.parametrize("n", [1, 2, 3, 16, 37])
@pytest.mark.parametrize("join", [np.add, np.maximum])
def test_a_recurrence_is_its_loop(n, join):
    a, b = np.random.default_rng(n).random((2, 3, n))
    y = b.copy()
    for t in range(1, n):
        y[:, t] = join(a[:, t] * y[:, t - 1], b[:, t])
    np.testing.assert_allclose(recurrence(namespace(), a, b, join), y, rtol=1e-13)


@pytest.mark.parametrize("law", KNOWN, ids=str)
def test_the_first_and_the_last_value_have_the_marginal_law(law):
    x = law.sample((8000, 20), seed=1)
    for column in (x[:, 0], x[:, -1]):
        assert stats.kstest(law.survival(column), "uniform").pvalue > 1e-3
    tail_probs = np.array([0.3, 1e-2, 1e-5])
    np.testing.assert_allclose(law.survival(law.quantile(tail_probs)), tail_probs, rtol=1e-5)


def test_garch_against_its_definition_in_a_loop():
    rng, law = np.random.default_rng(0), GARCH(0.5, 0.2, 0.7)
    variance, x, beyond = np.full(4000, 5.0), 0.0, []
    limits = law.quantile(np.array([1e-2, 1e-3]))
    for _ in range(1200):
        variance = 0.5 + 0.2 * x**2 + 0.7 * variance
        x = np.sqrt(variance) * rng.standard_normal(4000)
        beyond.append(np.mean(x[:, None] > limits, axis=0))
    np.testing.assert_allclose(np.mean(beyond[200:], axis=0), [1e-2, 1e-3], rtol=0.06)
    power = 0.5 / law.gamma
    moment = integrate.quad(lambda z: (0.2 * z * z + 0.7) ** power * stats.norm.pdf(z), -30, 30)
    assert moment[0] == pytest.approx(1, abs=1e-8)


def test_arch_has_its_published_indices():
    """De Haan, Resnick, Rootzen and de Vries (1989), at arch = 0.5."""
    law = GARCH(1.0, 0.5)
    assert 0.5 / law.gamma == pytest.approx(2.365, abs=1e-3)
    assert law.extremal_index == pytest.approx(0.835, abs=0.005)


@pytest.mark.parametrize(
    "law", [ARMAX(0.6), AR(0.7, Pareto(1)), AR(-0.7, Student(1)), AR(-0.7, Pareto(1))], ids=str
)
def test_the_extremal_index_is_the_share_of_large_values_that_end_a_cluster(law):
    x = law.sample(2_000_000, seed=2)
    gaps = np.diff(np.flatnonzero(x > np.quantile(x, 0.999)))
    assert np.mean(gaps > 4) == pytest.approx(law.extremal_index, abs=0.04)


@pytest.mark.parametrize("library", ["jax", "torch"])
def test_a_series_on_another_backend(library, jax):
    pytest.importorskip(library)
    x = np.asarray(AR(0.5).sample((20_000, 2), seed=0, backend=library))
    np.testing.assert_allclose(np.cov(x.T), np.array([[4, 2], [2, 4]]) / 3, atol=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AR(1.0), "phi"),
        (lambda: AR(1 - 1e-9, Pareto(1)), "too close to 1"),
        (lambda: ARMAX(-0.1), "alpha"),
        (lambda: ARMAX(0.5, AR(0.5)), "independent draws"),
        (lambda: GARCH(1, 0.9, 0.9), "not stationary"),
        (lambda: GARCH(1, 0.1, 0.8, df=2), "df"),
        (lambda: GARCH(math.nan, 0.1), "omega"),
        (lambda: AR(0.5, Pareto(1)).quantile(0.01), "marginal law .* is not known"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
