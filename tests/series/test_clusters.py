import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import xtail as xt


def slow_clusters(x, threshold, run):
    groups = []
    for i in np.flatnonzero(x > threshold):
        if groups and i - groups[-1][-1] <= run:
            groups[-1].append(i)
        else:
            groups.append([i])
    return groups


def armax(a, shape, seed=0):
    x = (1 - a) / np.random.default_rng(seed).standard_exponential(shape)
    for t in range(1, shape[-1]):
        x[..., t] = np.maximum(x[..., t], a * x[..., t - 1])
    return x


@given(
    st.lists(st.sampled_from([0, 1, 2, 3, 4, np.nan]), min_size=1, max_size=60), st.integers(0, 5)
)
def test_clusters_are_those_of_a_plain_loop(values, run):
    x = np.array([0, *values, 5])
    found, groups = (
        xt.decluster(x, threshold=1, run=run, nan_policy="omit"),
        slow_clusters(x, 1, run),
    )
    assert_array_equal(found.position, [g[np.argmax(x[g])] for g in groups])
    assert_array_equal(found.values, x[found.position])
    assert_array_equal(
        np.c_[found.start, found.end, found.size], [(g[0], g[-1], len(g)) for g in groups]
    )
    assert found.count == len(groups)


def test_a_batch_is_padded_and_the_lower_tail_is_the_mirror():
    x = np.array([[0, 5, 6, 0, 0, 7.0], [9, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0]])
    found = xt.decluster(-x, threshold=-2, run=1, tail="lower")
    assert_array_equal(found, [[-6, -7], [-9, np.nan], [np.nan, np.nan]])
    assert_array_equal(found.position, [[2, 5], [0, -1], [-1, -1]])
    assert_array_equal(found.threshold, [-2] * 3)


def test_the_automatic_run_leaves_about_theta_n_clusters():
    x = armax(0.6, (5000,))
    found, theta = xt.decluster(x, k=300), xt.extremal_index(x, k=300).value
    times = np.sort(np.diff(np.flatnonzero(x > found.threshold)))[::-1]
    assert found.run == times[int(np.ceil(300 * theta)) - 1]
    assert found.count == pytest.approx(300 * theta, rel=0.1)


@pytest.mark.parametrize(("method", "run"), [("intervals", None), ("runs", 1), ("k_gaps", 1)])
def test_the_extremal_index_of_armax_and_its_interval(method, run):
    x = armax(0.5, (150, 6000))
    fit = xt.extremal_index(x, k=120, method=method, run=run, confidence=0.95)
    assert fit.value.mean() == pytest.approx(0.5, abs=0.03)
    assert np.mean((fit.low < 0.5) & (fit.high > 0.5)) > 0.85


def test_k_gaps_maximises_its_likelihood():
    x = armax(0.5, (800,))
    gaps = np.maximum(np.diff(np.flatnonzero(x > 10)) - 2, 0)

    def loss(theta):
        some = 2 * np.log(theta) - theta * np.mean(x > 10) * gaps
        return -np.where(gaps == 0, np.log1p(-theta), some).sum()

    best = optimize.minimize_scalar(loss, bounds=(0, 1)).x
    assert xt.extremal_index(x, threshold=10, method="k_gaps", run=2).value == pytest.approx(
        best, 1e-4
    )


def test_a_long_gap_is_no_long_wait():
    x = armax(0.5, (4000,))
    holed = np.r_[x[:2000], np.full(3000, np.nan), x[2000:]]
    fit = xt.extremal_index(holed, threshold=20, nan_policy="omit")
    assert fit.value == xt.extremal_index(x, threshold=20).value
    assert fit.coverage == pytest.approx(4 / 7)


def test_several_thresholds_are_each_fitted_alone():
    x, thresholds = armax(0.5, (2, 2000)), [5, 20, 1e9]
    fit = xt.extremal_index(x, threshold=thresholds, on_failure="ignore")
    for i, j in itertools.product(range(2), range(2)):
        assert fit.value[i, j] == xt.extremal_index(x[i], threshold=thresholds[j]).value
    assert_array_equal(fit.status[:, 2], xt.Status.FEW_EXTREMES)
    each = xt.extremal_index(x, threshold=xt.per_sample([5, 20]))
    assert_allclose(each.value, np.diag(fit.value))


def test_above_gives_each_sample_its_k():
    x = np.random.default_rng(0).pareto(2, (3, 400))
    fit = xt.tail_index(x, method="hill", k=xt.above([1, 3, 1e9]), on_failure="ignore")
    assert_array_equal(fit.k, (x[..., None] > [1, 3, 1e9]).sum(axis=1))
    assert fit.value[1, 1] == pytest.approx(
        xt.tail_index(x[1], method="hill", k=int(fit.k[1, 1])).value
    )
    assert_array_equal(fit.status[:, 2], xt.Status.K_OUT_OF_RANGE)
    ordered = xt.order_statistics(-x, tail="lower")
    lower = xt.tail_index(ordered, method="hill", k=xt.above(xt.per_sample([-1, -3, -1])))
    assert_allclose(lower.value, fit.value[[0, 1, 2], [0, 1, 0]])


def test_the_variances_under_dependence_follow_their_definitions():
    x, k, alpha = armax(0.5, (1000,)), 60, 2.5e-3
    y, i = -np.sort(-x), np.arange(3, k + 1)
    hill = np.array([np.log(y[:j] / y[j]).mean() for j in i])
    distance = np.log(i / (1000 * alpha))
    logs = np.log(y[i]) + hill * distance
    drees = np.sum(((logs - logs[-1]) / distance) ** 2)
    drees /= np.sum((i**-0.5 - k**-0.5 * distance[-1] / distance) ** 2)
    counts = (x[:990].reshape(-1, 30)[:, :25] > y[k]).sum(axis=1)
    blocks = hill[-1] ** 2 * 1000 / (k * 25) * counts.var(ddof=1)
    for variance, options in (
        (drees, {"interval": "drees_variance"}),
        (blocks, {"interval": "blocks_variance", "block_length": 25, "gap": 5}),
    ):
        options |= {"tail_prob": alpha, "method": "weissman", "confidence": 0.95}
        padded = np.r_[np.nan, x, np.full(70, np.nan)]
        fit = xt.extreme_quantile(padded, k=[k, 100], nan_policy="omit", **options)
        margin = 1.959963985 * np.sqrt(variance / k) * distance[-1]
        assert_allclose(np.log([fit.low[0], fit.high[0]]), [logs[-1] - margin, logs[-1] + margin])
