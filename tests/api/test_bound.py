"""`bound=`: a known limit on the tail's side."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from xtail import Status

FLOWS = stats.lognorm(1.0, scale=5)
LOW = {"tail": "lower", "bound": 0, "confidence": 0.95, "on_failure": "ignore"}


def test_low_flows_stay_positive_and_near_the_truth():
    x, alpha = FLOWS.rvs((200, 60), random_state=0), np.array([0.01, 1e-3, 1e-6])
    fit, truth = xt.extreme_quantile(x, tail_prob=alpha, **LOW), FLOWS.ppf(alpha)
    assert fit.low.min() >= 0
    assert_allclose(np.median(fit.value, axis=0)[:2], truth[:2], rtol=0.4)
    assert np.mean((fit.low <= truth) & (truth <= fit.high), axis=0)[:2].min() >= 0.88


@pytest.mark.parametrize("how", [{}, {"method": "gpd", "k": 100}], ids=["auto", "gpd"])
def test_every_question_respects_it(how):
    x, how = stats.beta(2, 8).rvs(500, random_state=0), how | {"bound": 1, "confidence": 0.99}
    quantile, shortfall = (
        f(x, tail_prob=1e-9, **how) for f in (xt.extreme_quantile, xt.expected_shortfall)
    )
    end = xt.endpoint(x, **how)
    assert x.max() < quantile.value <= shortfall.value <= end.value <= 1
    assert max(quantile.high, shortfall.high, end.high) <= 1
    assert xt.exceedance_probability(x, 1.01, on_failure="ignore", **how).high == 0


def test_a_named_method_is_cut_off_there():
    x, how = stats.pareto(2).rvs(500, random_state=0), {"method": "weissman", "k": 50}
    free = xt.extreme_quantile(x, tail_prob=[1e-3, 1e-9], **how).value
    held = xt.extreme_quantile(x, tail_prob=[1e-3, 1e-9], bound=1000, **how).value
    assert held.tolist() == [free[0], 1000]


def test_a_distant_bound_changes_little():
    x = stats.gamma(3).rvs((5, 500), random_state=0)
    free, held = (xt.extreme_quantile(x, tail_prob=1e-4, bound=b).value for b in (None, 1e9))
    assert_allclose(held, free, rtol=1e-3)


def test_each_sample_may_have_its_own_and_must_keep_to_it():
    x = stats.uniform().rvs((3, 100), random_state=0)
    fit = xt.extreme_quantile(x, tail_prob=1e-3, bound=[1, 0.5, 2], on_failure="ignore")
    assert fit.status.tolist() == [Status.OK, Status.BEYOND_BOUND, Status.OK]
    assert x[0].max() - 0.02 < fit.value[0] <= 1


def test_on_every_backend(backend):
    x, how = FLOWS.rvs((2, 100), random_state=0), {"tail_prob": 1e-3, **LOW}
    fit, on_numpy = backend.call(xt.extreme_quantile, x, **how), xt.extreme_quantile(x, **how)
    for field in ("value", "low", "high"):
        found = backend.host(getattr(fit, field))
        assert_allclose(found, getattr(on_numpy, field), 5e-3 if backend.single else 1e-8, 1e-6)
