"""`method="auto"`. Its accuracy over many laws is measured by benchmarks/auto/accuracy.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import integrate, stats

import xtail as xt
from tests.definitions import Slow, burr
from xtail import Status

LAWS = {
    "heavy": stats.invgamma(2.5),
    "light": stats.logistic(10),
    "bounded": stats.beta(2, 1.5),
    "negative": stats.gumbel_r(-30),
}
BATCH = np.stack([law.rvs(600, random_state=1) for law in LAWS.values()])
QUIET = {"on_failure": "ignore"}


@pytest.mark.parametrize("kind", LAWS)
def test_estimates_are_near_the_truth_and_intervals_hold_it(kind):
    law, alpha = LAWS[kind], 1e-3
    x = xt.order_statistics(law.rvs((200, 500), random_state=0))
    truth, spread = law.isf(alpha), law.isf(alpha) - law.median()
    shortfall = integrate.quad(lambda u: law.isf(alpha * np.exp(-u)) * np.exp(-u), 0, 25)[0]
    fit = xt.extreme_quantile(x, tail_prob=alpha, confidence=0.95)
    assert np.median(np.abs(fit.value - truth)) < (0.35 if kind == "heavy" else 0.2) * spread
    for estimate, exact in [
        (fit, truth),
        (xt.extreme_quantile(x, tail_prob=0.05, confidence=0.95), law.isf(0.05)),
        (xt.extreme_quantile(x, tail_prob=0.4, confidence=0.95), law.isf(0.4)),
        (xt.expected_shortfall(x, tail_prob=alpha, confidence=0.95, **QUIET), shortfall),
        (
            xt.expected_shortfall(x, tail_prob=0.2, confidence=0.95, **QUIET),
            law.expect(lb=law.isf(0.2)) / 0.2,
        ),
        (xt.exceedance_probability(x, truth, confidence=0.95, **QUIET), alpha),
    ]:
        assert np.mean((estimate.low <= exact) & (exact <= estimate.high)) >= 0.88


@pytest.mark.parametrize(("kind", "share"), [("heavy", 0.95), ("light", 0.8), ("bounded", 0.95)])
def test_it_names_the_kind_of_tail(kind, share):
    """An index of 0 borders on both other kinds, so some light samples are taken for those."""
    fit = xt.extreme_quantile(LAWS[kind].rvs((60, 20_000), random_state=0), tail_prob=1e-5)
    assert np.mean(fit.tail_kind[kind] > 0.5) >= share


def test_it_reports_what_it_found_and_used():
    batch = np.stack([law.rvs(20_000, random_state=0) for law in list(LAWS.values())[:3]])
    fit = xt.extreme_quantile(batch, tail_prob=1e-5)
    assert np.argmax(list(fit.tail_kind.values()), axis=0)[[0, 2]].tolist() == [0, 2]
    assert list(fit.tail_kind) == ["heavy", "light", "bounded"]
    assert_allclose(sum(fit.weights.values()), 1)
    assert_allclose(fit.index, [0.4, 0, -2 / 3], atol=0.1)
    ends = xt.endpoint(batch, **QUIET)
    assert_allclose(ends.value, [np.inf, np.inf, 1], atol=2e-3)
    assert xt.extreme_quantile(BATCH[3], tail_prob=1e-3).weights["weissman"] == 0


def test_on_every_backend(backend):
    how = {"tail_prob": [0.3, 0.03, 1e-4], "confidence": 0.9}
    fit, on_numpy = (
        backend.call(xt.extreme_quantile, BATCH, **how),
        xt.extreme_quantile(BATCH, **how),
    )
    for field in ("value", "low", "high"):
        assert_allclose(
            backend.host(getattr(fit, field)),
            getattr(on_numpy, field),
            2e-3 if backend.single else 1e-8,
        )
    assert_allclose(
        backend.host(fit.value)[:, 0], np.quantile(BATCH, 0.7, axis=1, method="hazen"), 1e-5
    )


@given(
    law=st.sampled_from([*LAWS.values(), stats.poisson(20), stats.cauchy()]),
    n=st.integers(20, 900),
    seed=st.integers(0, 10**6),
    scale=st.sampled_from([1e-200, 0.3, 1e200]),
)
def test_it_rises_with_the_level_and_scales_with_the_data(law, n, seed, scale):
    x, alpha = law.rvs(n, random_state=seed), np.geomspace(0.5, 1e-9, 120)
    for function in (xt.extreme_quantile, xt.expected_shortfall):
        fit = function([x, x * scale], tail_prob=alpha, **QUIET)
        assert_allclose(fit.value[1] / scale, fit.value[0], rtol=1e-6, atol=1e-9)
        assert not np.any(np.diff(fit.value[0]) < -1e-12)
        assert set(fit.status[0]) <= {Status.OK, Status.NO_MOMENT, Status.TIES}


@given(x=arrays(float, st.integers(20, 60), elements=st.floats() | st.sampled_from([0, 1, 2, 3])))
def test_any_data_give_a_finite_value_or_a_status(x):
    with np.errstate(all="raise"):
        fit = xt.extreme_quantile(
            x, tail_prob=[0.3, 1e-3], nan_policy="omit", confidence=0.9, **QUIET
        )
    assert np.array_equal(np.isfinite(fit.value), fit.ok)
    assert np.array_equal((fit.low <= fit.value) & (fit.value <= fit.high), fit.ok)


@pytest.mark.parametrize("x", BATCH, ids=list(LAWS))
@pytest.mark.parametrize("k", ["auto", 80])
def test_its_three_questions_agree(x, k):
    if k != "auto" and x.max() < 0:
        assert xt.extreme_quantile(x, tail_prob=0.01, k=k, **QUIET).status == Status.NOT_POSITIVE
        return
    x, alpha = xt.order_statistics(x), np.array([0.3, 0.04, 1e-4])
    quantiles = xt.extreme_quantile(x, tail_prob=alpha, k=k).value
    assert_allclose(xt.exceedance_probability(x, quantiles, k=k).value, alpha, rtol=1e-7)
    u = np.linspace(0, 40, 20_001)
    curves = xt.extreme_quantile(x, tail_prob=alpha[:, None] * np.exp(-u), k=k).value
    means = integrate.simpson(curves * np.exp(-u), x=u)
    assert_allclose(xt.expected_shortfall(x, tail_prob=alpha, k=k).value, means, rtol=1e-5)


def test_a_given_k_or_index_picks_a_named_method():
    heavy, bounded = (Slow(x) for x in BATCH[[0, 2]])
    fit = xt.extreme_quantile(BATCH[[0, 2]], tail_prob=1e-3, k=50)
    exact = (
        heavy.quantile("weissman", "corrected_hill", 50, 1e-3),
        bounded.quantile("moment", "moment", 50, 1e-3),
    )
    assert_allclose(fit.value, exact)
    assert fit.weights["moment"].tolist() == [0, 1]
    for index, method in {"zipf": "weissman", "gpd": "gpd", "mean_excess": "weibull"}.items():
        assert xt.extreme_quantile(BATCH[0], tail_prob=1e-3, index=index, k=50).method == method


def test_ragged_and_faulty_rows():
    x = np.stack([burr(300)] * 6)
    x[1, 200:], x[2, 19:], x[3], x[4, 0] = np.nan, np.nan, 1, np.inf
    x[5] = np.minimum(x[5], np.median(x[5]))
    fit = xt.extreme_quantile(x, tail_prob=[0.1, 1e-3], nan_policy="omit", **QUIET)
    codes = [0, 0, Status.TOO_FEW, Status.CONSTANT, Status.INFINITE, Status.TIES]
    assert fit.status[:, 0].tolist() == codes
    assert_allclose(fit.value[1], xt.extreme_quantile(x[1, :200], tail_prob=[0.1, 1e-3]).value)
    with pytest.raises(ValueError, match="at least 20 values"):
        xt.extreme_quantile(x[0, :19], tail_prob=0.01)
    with pytest.raises(ValueError, match="name a method"):
        xt.extreme_quantile(xt.order_statistics(x[0], top=99), tail_prob=0.01)


def test_gradient(jax):
    def total(x):
        return xt.extreme_quantile(x, tail_prob=[0.04, 1e-4]).value.sum()

    direction = np.random.default_rng(0).standard_normal(BATCH.shape) * 1e-8
    exact = (total(BATCH + direction) - total(BATCH - direction)) / 2
    assert np.vdot(jax.jit(jax.grad(total))(BATCH), direction) == pytest.approx(exact, rel=1e-4)
