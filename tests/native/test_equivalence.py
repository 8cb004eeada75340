"""The fused path against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.methods import METHODS
from tests.native.paths import compiled, fused, needs_compiler, plain
from xtail._backend import fusing, namespace
from xtail._backend.records import flattened
from xtail._rules.forest import flattest

pytestmark = needs_compiler
N = 60
# Compiling is what costs, so the others wait for --thorough.
QUICK = {
    "tail_index-hill", "tail_index-pickands", "tail_index-generalized_zipf", "tail_index-lp",
    "tail_index-corrected_gardes_girard", "tail_index-corrected_mop", "extreme_quantile-gpd",
    "extreme_quantile-corrected_weissman", "extreme_quantile-refined_weibull",
    "extreme_quantile-moment", "extreme_expectile-direct",
}  # fmt: skip
# On bad rows these give 1e20 to 1e200, from an exponential that magnifies the rounding.
EXPLOSIVE = "corrected_hill_exp", "truncated_hill_parent", "truncated_gpd_parent"


def bad_rows(n=N):
    """A row for each kind of bad data, between sound ones."""
    rng = np.random.default_rng(0)

    def sound():
        return rng.pareto(3, n) + 1

    def holding(value, count=1):
        return rng.permutation(np.r_[np.full(count, value), sound()[count:]])

    bad = [
        holding(np.nan), holding(np.nan, n - 3), np.full(n, np.nan), holding(np.inf),
        holding(-np.inf), np.full(n, 2.0), np.zeros(n), holding(50.0, 10), holding(0.0, n // 2),
        holding(1e-300, n // 2), holding(1e20), rng.standard_t(3, n), -sound(), sound() - 3,
        np.ceil(3 * sound()), sound() * 1e-200, sound() * 1e200, sound() ** 5, rng.random(n),
    ]  # fmt: skip
    return np.array([row for one in bad for row in (one, sound())] + [sound()])


def assert_same(ours, theirs, tolerance=1e-10):
    ours, theirs = flattened(ours), flattened(theirs)
    assert ours.keys() == theirs.keys()
    for name, x in theirs.items():
        if x.dtype.kind == "f":
            assert_allclose(ours[name], x, tolerance, tolerance, err_msg=name, strict=True)
        else:
            assert_array_equal(ours[name], x, err_msg=name, strict=True)


def compare(function, x, tolerance=1e-10, **keywords):
    ours, theirs = (path(function, x, on_failure="ignore", **keywords) for path in (fused, plain))
    assert_same(ours, theirs, tolerance)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_k_of_bad_rows(method, request):
    if str(method) not in QUICK and not request.config.getoption("--thorough"):
        pytest.skip("needs --thorough")
    if method.name in EXPLOSIVE:
        compare(method, bad_rows(), 1e-8, k="all")
        request.applymarker(pytest.mark.xfail(reason="agrees to about 1e-9", raises=AssertionError))
    compare(method, bad_rows(), k=np.arange(8, 15) if method.name == "auto" else "all")


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (xt.extreme_quantile, {"tail_prob": [1e-3, 0.2], "confidence": 0.9}),
        (xt.tail_index, {"method": "hill", "nan_policy": "omit", "confidence": 0.9}),
        (xt.tail_index, {"method": "moment", "k": [5, 20], "tail": "lower"}),
        (xt.tail_index, {"method": "hill", "k": xt.per_sample(np.arange(39) + 2)}),
        (xt.weibull_coefficient, {"nan_policy": "omit"}),
        (xt.endpoint, {"method": "moment", "k": 20, "confidence": 0.9}),
        (xt.expectile, {"level": [0.1, 0.99]}),
        (xt.second_order, {}),
    ],
    ids=lambda x: getattr(x, "__name__", None) or "-".join(x),
)
def test_other_calls_on_bad_rows(function, keywords):
    compare(function, bad_rows(), **keywords)


def weissman(x, **keywords):
    keywords = {"tail_prob": 1e-3, "k": "all", "on_failure": "ignore"} | keywords
    return xt.extreme_quantile(x, method="corrected_weissman", **keywords)


@given(st.integers(0, 999), st.integers(1, 20), st.integers(20, 300), st.sampled_from([0, 0, 1]))
def test_any_shape(seed, rows, n, shift):
    compare(weissman, np.random.default_rng(seed).pareto(2, (rows, n)) - shift / 4)


@pytest.mark.parametrize("length", [2, 4, 5, 40, 66, 700])
def test_the_forests_kernel_agrees_with_its_twin(length):
    rng = np.random.default_rng(length)
    paths = 1 + rng.standard_normal((9, 1, length)).cumsum(axis=-1) * 1e-6
    paths[1], paths[2, :, length // 3], paths[3, :, length // 2 :] = 1.0, 1e12, np.nan
    paths[4] = np.round(paths[4], 6)
    last = rng.integers(max(1, length // 2), length, (9, 1, 1))
    ours = compiled(lambda xp, *arrays: flattest(xp, *arrays, 0), paths, last)
    assert_array_equal(ours, flattest(namespace(paths), paths, last, 0))


def test_the_forest_takes_long_rows_one_at_a_time():
    x = np.random.default_rng(0).pareto(2, (3, 30_000))
    compare(xt.tail_index, x, method="hill", k="forest")
    assert list(fusing._codes.values())[-1].lanes == 1


def test_single_precision():
    x = np.random.default_rng(0).pareto(2, (21, 300)).astype(np.float32)
    compare(xt.extreme_quantile, x, 1e-4, tail_prob=1e-3, method="weissman", k="all")


@pytest.mark.parametrize("form", [np.asfortranarray, np.int32, lambda x: x[::-2, ::2]])
def test_any_layout(form):
    x = form(np.random.default_rng(0).pareto(2, (9, 100)) * 1000 + 1)
    before = x.copy()
    compare(xt.tail_index, x, method="hill", k="all")
    assert_array_equal(x, before)


@pytest.mark.parametrize("name", ["corrected_weissman", "gpd"])
def test_a_row_ignores_its_neighbours_and_the_threads(name, monkeypatch):
    def run(x):
        fit = fused(
            xt.extreme_quantile, x, tail_prob=1e-3, method=name, k="all", on_failure="ignore"
        )
        return np.stack([fit.value, fit.index, fit.status], axis=-1)

    x = bad_rows()
    monkeypatch.setenv("XTAIL_NUM_THREADS", "1")
    together = run(x)
    assert_array_equal([run(row) for row in x], together)
    monkeypatch.setenv("XTAIL_NUM_THREADS", "3")
    order = np.random.default_rng(0).integers(len(x), size=301)
    assert_array_equal(run(x[order]), together[order])
