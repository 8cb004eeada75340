"""Values with counts give what the sample written out gives."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr
from tests.methods import METHODS
from xtail._backend import namespace
from xtail._kernels.counted import Smooth
from xtail._rules import RULES

QUIET = {"on_failure": "ignore"}
FIELDS = "value", "low", "high", "k", "index", "status", "rho", "beta", "power", "order"


def table(size=120, most=5, seed=0):
    """Values in no order, some of them twice and some with a count of 0. The largest is single."""
    rng, values = np.random.default_rng(seed), burr(size, seed=seed)
    values[:10] = values[10:20]
    counts = rng.integers(0, most + 1, size)
    values[-1], counts[-1] = values.max() * 1.1, 1
    return values, counts


def written_out(values, counts):
    return np.sort(np.repeat(values, counts))


def assert_same(fit, expected, rtol=1e-7):
    for field in FIELDS:
        if (value := getattr(expected, field)) is not None:
            assert_allclose(getattr(fit, field), value, rtol=rtol, atol=1e-9, err_msg=field)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method(method):
    values, counts = table()
    for k in ("all", 37, "auto"):
        options = {"k": k, "confidence": 0.9} | QUIET
        fit = method(values, counts=counts, **options)
        assert_same(fit, method(written_out(values, counts), **options), rtol=1e-6)
        assert np.any(fit.ok) or k != "all"


@given(method=st.sampled_from(METHODS), most=st.integers(1, 40), seed=st.integers(0, 10**6))
def test_any_table(method, most, seed):
    values, counts = table(60, most, seed)
    values = values - 0.3 * (seed % 2)
    options = {"k": [9, counts.sum() // 5 + 3], "confidence": 0.9, **QUIET}
    if counts.sum() > 60:
        expected = method(written_out(values, counts), **options)
        assert_same(method(values, counts=counts, **options), expected, rtol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule(rule):
    values, counts = table(seed=1)
    expected = xt.tail_index(written_out(values, counts), method="hill", k=rule, **QUIET)
    assert_same(xt.tail_index(values, counts=counts, method="hill", k=rule, **QUIET), expected)


QUESTIONS = {
    "quantile": lambda x, **o: xt.extreme_quantile(x, tail_prob=[0.3, 0.02, 1e-4], **o),
    "shortfall": lambda x, **o: xt.expected_shortfall(x, tail_prob=[0.3, 0.02, 1e-4], **o),
    "expectile": lambda x, **o: xt.extreme_expectile(x, tail_prob=1e-3, **o),
    "probability": lambda x, **o: xt.exceedance_probability(x, 9.0, **o),
    "index": lambda x, **o: xt.tail_index(x, method="auto", **o),
    "endpoint": xt.endpoint,
    "at k": lambda x, **o: xt.extreme_quantile(x, tail_prob=1e-3, k=50, **o),
    "bound": lambda x, **o: xt.extreme_quantile(x, tail_prob=1e-3, bound=50, **o),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_default(question):
    ask, (values, counts) = QUESTIONS[question], table(seed=2)
    fit = ask(values, counts=counts, confidence=0.9, **QUIET)
    expected = ask(written_out(values, counts), confidence=0.9, **QUIET)
    assert_same(fit, expected)
    assert fit.cautions == expected.cautions


@pytest.mark.parametrize("method", ["hill", "moment", "gpd", "kaplan_meier_hill", "auto"])
def test_with_weights_and_censoring(method):
    (values, counts), rng = table(seed=3), np.random.default_rng(0)
    marks = {"weights": rng.uniform(1, 3, 120), "censored": rng.random(120) < 0.2}
    marks["censored"][-1] = True
    options = {"tail_prob": 1e-3, "confidence": 0.9, **QUIET}
    options |= {} if method == "auto" else {"index": method, "k": "all"}
    order = np.argsort(np.repeat(values, counts))
    for names in (["weights"], ["censored"], list(marks)):
        chosen = {name: marks[name] for name in names}
        spelled = {name: np.repeat(mark, counts)[order] for name, mark in chosen.items()}
        expected = xt.extreme_quantile(written_out(values, counts), **spelled, **options)
        assert_same(xt.extreme_quantile(values, counts=counts, **chosen, **options), expected, 1e-6)


def test_inside_the_sample():
    values, counts = table()
    whole = written_out(values, counts)
    assert xt.expectile(values, 0.9, counts=counts) == pytest.approx(xt.expectile(whole, 0.9))
    for k in (None, [50, 200]):
        fit, expected = xt.second_order(values, counts=counts, k=k), xt.second_order(whole, k=k)
        assert_allclose([fit.rho, fit.beta], [expected.rho, expected.beta], rtol=1e-8)


def test_a_threshold_and_a_profile():
    values, counts = table()
    options = {"method": "gpd", "k": xt.above(1.0), "confidence": 0.9, "interval": "profile"}
    expected = xt.extreme_quantile(written_out(values, counts), tail_prob=1e-3, **options)
    assert_same(
        xt.extreme_quantile(values, counts=counts, tail_prob=1e-3, **options), expected, 1e-5
    )


def test_a_bootstrap_resamples_the_observations():
    values, counts = table()
    options = {"method": "hill", "k": 60, "confidence": 0.9, "interval": "bootstrap", **QUIET}
    expected = xt.tail_index(np.repeat(values, counts), resamples=99, **options)
    assert_same(xt.tail_index(values, counts=counts, resamples=99, **options), expected)


def test_rows_have_their_own_counts(backend):
    tables = [table(seed=seed) for seed in (4, 5)]
    values, counts = np.float32(np.transpose(tables, (1, 0, 2))).astype(float)

    def call(x, **marks):
        return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k=40, **marks)

    fit = backend.call(call, values, counts=backend.array(counts))
    expected = [
        call(written_out(*row)).value for row in zip(values, counts.astype(int), strict=True)
    ]
    assert_allclose(backend.host(fit.value), expected, rtol=2e-3 if backend.single else 1e-8)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_vast_sample_is_never_written_out(method):
    """A trillion draws of a Pareto law, in narrow bins."""
    ranks = np.unique(np.geomspace(1, 1e12, 1000).round())
    values, counts = ((ranks - 0.5) / 1e12) ** -0.25, np.diff(ranks, prepend=0)
    options = {"k": 4 * 10**6, "rho": -1.0, "beta": 0.0, "power": 1.5, "order": 0.5}
    tracemalloc.start()
    with pytest.warns(xt.OptionWarning):
        fit = method(values, counts=counts, mu=None, c=5, resamples=5, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7
    if method.spec.domain.value != "Weibull-type" and "lp" not in method.index.name:
        assert fit.index == pytest.approx(0.25, abs=0.06)


def test_the_defaults_on_a_vast_sample():
    ranks = np.unique(np.geomspace(1, 1e12, 1000).round())
    values, counts = ((ranks - 0.5) / 1e12) ** -0.25, np.diff(ranks, prepend=0)
    fit = xt.extreme_quantile(values, counts=counts, tail_prob=1e-13, **QUIET)
    assert fit.value == pytest.approx(1e13**0.25, rel=0.25)
    assert xt.tail_index(values, counts=counts, **QUIET).value == pytest.approx(0.25, abs=0.01)
    for work in ({"k": "all"}, {"k": "forest"}, {"confidence": 0.9, "interval": "bootstrap"}):
        with pytest.raises(ValueError, match="at every rank"):
            xt.tail_index(values, counts=counts, **work)


@pytest.mark.parametrize("power", [0.2, 1, 30])
def test_sums_over_ranks(power):
    k = np.array([[[0.0, 1, 31, 32, 33, 64, 65, 66, 1000, 10**6]]])
    rule = Smooth(lambda j: j**power, lambda j: j ** (power + 1) / (power + 1))
    exact = [np.sum(np.arange(1, last + 1) ** power) for last in k.ravel()]
    assert_allclose(rule.total(namespace(k), k).ravel(), exact, rtol=1e-11)


def test_a_loop_ends_where_the_counts_are_not_read():
    torch, (values, counts) = pytest.importorskip("torch"), table()
    options = {"method": "gpd_zhang_stephens", "k": 100, **QUIET}
    fit = xt.tail_index(torch.tensor(values), counts=torch.tensor(counts), **options)
    assert_allclose(fit.value, xt.tail_index(written_out(values, counts), **options).value)
