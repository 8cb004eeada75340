"""Estimators and rules written with public names alone."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.definitions import burr
from xtail._estimators.custom import declaration
from xtail._rules import RULES

X = burr(450).reshape(3, 150)
Y = -np.sort(-X)


@xt.index_estimator(variance=lambda sample, k, gamma: gamma**2 / k)
def my_hill(sample, k):
    return sample.mean(sample.xp.log, k) - sample.xp.log(sample.at(k + 1))


@xt.index_estimator
def bare_hill(sample, k):
    return sample.spacings(lambda j: j, k) / k


@xt.index_estimator(min_k=4)
def everything(sample, k):
    xp = sample.xp
    root = sample.mean(lambda y: xp.sqrt(xp.log(y / sample.at(k + 1)) + 1), k)
    kernel = sample.spacings(lambda j: j / k * (1 - j / k), k)
    return root + kernel + sample.moment(3, k / 2) + sample.index("hill", k - 1) + sample.share(k)


def slow_everything(y, k):
    logs, j = np.log(y), np.arange(1, k + 1)
    root = np.sqrt(logs[:k] - logs[k] + 1).mean()
    kernel = np.sum(j / k * (1 - j / k) * (logs[:k] - logs[1 : k + 1]))
    third = np.mean((logs[: k // 2] - logs[k // 2]) ** 3)
    return root + kernel + third + logs[: k - 1].mean() - logs[k - 1] + k / len(y)


def weissman_variance(sample, k, tail_prob, gamma):
    return gamma**2 / k * (1 + sample.xp.log(sample.share(k) / tail_prob) ** 2)


@xt.quantile_estimator(variance=weissman_variance)
def my_weissman(sample, k, tail_prob, gamma):
    return sample.at(k + 1) * (sample.share(k) / tail_prob) ** gamma


@xt.k_rule
def steady(sample, k, estimate):
    return abs(estimate(k) / estimate(k / 2) - 1) + 1 / sample.xp.sqrt(k)


def assert_same(own, named):
    for field in ("value", "low", "high", "k", "status"):
        assert_allclose(getattr(own, field), getattr(named, field), rtol=1e-7)


@pytest.mark.parametrize("k", ["all", [40, 4, 17]], ids=str)
def test_the_sample_gives_what_it_says_on_every_backend(backend, k):
    if backend.library == "jax" and backend.jit != (k == "all"):
        pytest.skip("one compilation serves")
    value = backend.host(backend.call(xt.tail_index, X, method=everything, k=k).value)
    ranks = range(4, 150) if k == "all" else k
    exact = [[slow_everything(y, j) for j in ranks] for y in Y]
    assert_allclose(value[:, -len(ranks) :], exact, rtol=1e-4 if backend.single else 1e-10)


def test_sums_that_depend_on_k_are_taken_in_parts(monkeypatch):
    monkeypatch.setattr("xtail._estimators.sample._TERMS", 3000)
    value = xt.tail_index(X, method=everything, k="all").value
    assert_allclose(value[:, 99], [slow_everything(y, 100) for y in Y])
    assert np.isnan(value[:, :3]).all()


@pytest.mark.parametrize("k", ["auto", "all", 30, *RULES])
def test_a_copy_of_hill_is_hill_under_every_rule(k):
    x = X.copy()
    x[1, :70], x[2, :30] = -1, np.nan
    keywords = {"k": k, "confidence": 0.9, "nan_policy": "omit", "on_failure": "ignore"}
    assert_same(*(xt.tail_index(x, method=m, **keywords) for m in (my_hill, "hill")))
    keywords |= {"tail_prob": [1e-3, 1e-4]}
    named = xt.extreme_quantile(x, method="weissman", **keywords)
    assert_same(xt.extreme_quantile(x, index=my_hill, **keywords), named)
    assert_same(xt.extreme_quantile(x, method=my_weissman, **keywords), named)


def test_other_targets_follow_from_a_quantile():
    keywords = {"k": [20, 40], "confidence": 0.9}
    own, named = (
        xt.exceedance_probability(X, 50.0, method=m, **keywords) for m in (my_weissman, "weissman")
    )
    assert_same(own, named)
    own, named = (
        xt.expected_shortfall(X, tail_prob=1e-3, method=m, **keywords)
        for m in (my_weissman, "weissman")
    )
    assert_allclose(own.value, named.value, rtol=1e-7)
    assert ((own.low < own.value) & (own.value < own.high)).all()
    expectile = [
        xt.extreme_expectile(X, level=0.999, method="direct", index=m, k=30)
        for m in (my_hill, "hill")
    ]
    assert_allclose(expectile[0].value, expectile[1].value)


def test_without_a_variance_the_interval_is_the_bootstraps():
    keywords = {"k": 30, "confidence": 0.9, "resamples": 99}
    named = xt.tail_index(X, method="hill", interval="bootstrap", **keywords)
    assert_same(xt.tail_index(X, method=bare_hill, **keywords), named)
    keywords |= {"tail_prob": 1e-3}
    named = xt.extreme_quantile(X, method="weissman", interval="bootstrap", **keywords)
    assert_same(xt.extreme_quantile(X, index=bare_hill, **keywords), named)
    assert_same(xt.extreme_quantile(X, method=my_weissman, index=bare_hill, **keywords), named)


def test_a_rule_takes_its_lowest_score(backend):
    path, k = xt.tail_index(X, method="hill", k="all").value, np.arange(2, 150)
    best = k[np.argmin(abs(path[:, k - 1] / path[:, k // 2 - 1] - 1) + k**-0.5, axis=-1)]
    assert_array_equal(
        backend.host(backend.call(xt.tail_index, X, method="hill", k=steady).k), best
    )


def test_gradients_are_those_of_the_definition(jax):
    gradient = jax.grad(lambda x: xt.tail_index(x, method=everything, k=[20, 30]).value[1])(X[0])
    direction = np.random.default_rng(0).normal(size=150) * 1e-7
    ends = [slow_everything(-np.sort(-(X[0] + sign * direction)), 30) for sign in (1, -1)]
    assert gradient @ direction == pytest.approx((ends[0] - ends[1]) / 2, rel=1e-5)


def test_any_sign_and_a_deeper_reach():
    @xt.index_estimator(tails="any", positive=False, reach=4)
    def spacing_ratio(sample, k):
        top, middle, low = (sample.at(j * k + 1) for j in (1, 2, 4))
        return sample.xp.log2((top - middle) / (middle - low))

    fit = xt.tail_index(X - 100, method=spacing_ratio, k="all")
    assert_allclose(fit.value[:, 9], np.log2((Y[:, 10] - Y[:, 20]) / (Y[:, 20] - Y[:, 40])))
    assert (fit.status[:, 37:] == xt.Status.K_OUT_OF_RANGE).all()
    assert fit.ok[:, :37].all()


def test_a_weibull_coefficient_extrapolates_as_one():
    own = xt.index_estimator(tails="weibull")(lambda sample, k: sample.index("mean_excess", k))
    fits = [xt.extreme_quantile(X, level=0.999, index=m, k=30) for m in (own, "mean_excess")]
    assert_allclose(fits[0].value, fits[1].value)
    assert fits[0].method == "weibull"
    with pytest.raises(ValueError, match='tails="heavy" or "any"'):
        xt.tail_index(X, method=own)


def test_failures_get_a_status():
    def status(formula):
        return xt.tail_index(
            X[0], method=xt.index_estimator(formula), k=9, on_failure="ignore"
        ).status

    assert status(lambda sample, k: sample.at(100 * k)) == xt.Status.K_OUT_OF_RANGE
    assert status(lambda sample, k: sample.xp.log(-k)) == xt.Status.NOT_FINITE
    never = xt.k_rule(lambda sample, k, estimate: k * sample.xp.nan)
    assert xt.tail_index(X[0], k=never, on_failure="ignore").status == xt.Status.NOT_FINITE


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"method": lambda sample, k: k}, "decorated with index_estimator"),
        ({"k": my_hill}, "decorated with k_rule"),
        ({"k": xt.k_rule(lambda sample, k, estimate: 20)}, "a score for each k"),
        ({"method": xt.index_estimator(lambda sample, k: None)}, "a number or an array"),
        ({"method": xt.index_estimator(lambda sample, k: k[0])}, "lost or gained an axis"),
        ({"method": xt.index_estimator(lambda sample, k: sample.xp.sum(k))}, "has no 'sum'"),
        ({"method": xt.index_estimator(lambda sample, k: sample.moment(0.5, k))}, "an integer"),
    ],
)
def test_mistakes_are_named(keywords, words):
    with pytest.raises((TypeError, ValueError, AttributeError), match=words):
        xt.tail_index(X, **keywords)


def test_an_index_is_no_quantile_method():
    with pytest.raises(TypeError, match="pass it as index="):
        xt.extreme_quantile(X, level=0.999, method=my_hill)


def test_plots_and_pickles():
    pytest.importorskip("matplotlib").use("Agg")
    ranks, values = xt.plot.path(X[0], method=everything, confidence=None).lines[0].get_data()
    assert values[-1] == pytest.approx(slow_everything(Y[0], ranks[-1]))
    assert pickle.loads(pickle.dumps(my_hill)) is my_hill


@pytest.mark.parametrize("library", ["fused", "jax"])
def test_compiled_code_follows_the_variables_that_a_formula_reads(library, monkeypatch, jax):
    monkeypatch.setenv("XTAIL_FUSED", "always")
    x, settings = jax.numpy.asarray(X) if library == "jax" else X, {"factor": 1.0}
    traces = []

    def scaled(sample, k):
        return settings["factor"] * sample.moment(1, k)

    own = xt.index_estimator(scaled)
    for factor in (1.0, 2.0, 2.0):
        settings["factor"] = factor
        exact = factor * np.log(Y[:, :20] / Y[:, 20:21]).mean(axis=1)
        assert_allclose(xt.tail_index(x, method=own, k=20).value, exact)
        traces.append(declaration(own))
    assert traces[0] is not traces[1] is traces[2]
