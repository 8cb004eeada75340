"""Weighted and censored estimates, against their definitions and what they must preserve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import xtail as xt
from tests.definitions import box_cox, burr, lp_quantile
from tests.marks.test_counts import QUESTIONS, QUIET, assert_same
from tests.methods import METHODS

RNG = np.random.default_rng(0)
X = burr(300).astype(np.float32).astype(float)
WEIGHTS, CENSORED = RNG.integers(1, 64, 300) / 16, RNG.random(300) < 0.25
K, ALPHA = 80, 1e-3


def honouring(mark):
    return [m for m in METHODS if mark in m.spec.marks and mark in m.index.marks]


def definition(index, w, censored):
    """The index and the quantile."""
    order = np.argsort(-X)
    y, w, known = X[order], w[order], 1.0 - censored[order]
    survival = np.cumprod((1 - known * w / np.cumsum(w))[::-1])[::-1]  # beyond each value
    u, d, top = y[K], survival[K] / ALPHA, slice(K)
    z, share = np.log(y[top] / u), np.average(known[top], weights=w[top])
    h, m2 = (np.average(z**j, weights=w[top]) for j in (1, 2))
    if index == "hill":
        return h / share, u * d ** (h / share)
    if index == "kaplan_meier_hill":
        gamma = np.sum(np.log(y[top] / y[1 : K + 1]) * survival[1 : K + 1]) / survival[K]
        return gamma, u * d**gamma
    if index == "moment":
        recorded = h + 1 - 0.5 / (1 - h * h / m2)
        gamma, scale = recorded / share, u * h * (1 - recorded + h) / share
    else:

        def loss(point):
            hazard = np.log1p(point[0] * (y[top] - u) / np.exp(point[1])) / point[0]
            return w[top] @ (hazard + known[top] * (point[1] + point[0] * hazard))

        tight = {"xatol": 1e-10, "fatol": 1e-13}
        gamma, scale = optimize.minimize(loss, [0.3, -1], method="Nelder-Mead", options=tight).x
        scale = np.exp(scale)
    return gamma, u + scale * box_cox(gamma, d)


@pytest.mark.parametrize("index", ["hill", "kaplan_meier_hill", "moment", "gpd"])
@pytest.mark.parametrize("names", [["weights"], ["censored"], ["weights", "censored"]])
def test_definitions(index, names):
    marks = {name: {"weights": WEIGHTS, "censored": CENSORED}[name] for name in names}
    expected = definition(index, marks.get("weights", X**0), marks.get("censored", X < 0))
    for k, pick in ((K, ...), ("all", K - 1)):
        fit = xt.extreme_quantile(X, tail_prob=ALPHA, index=index, k=k, **marks, **QUIET)
        assert_allclose([fit.index[pick], fit.value[pick]], expected, rtol=1e-6)


@pytest.mark.parametrize("index", ["hill", "gpd"])
def test_every_backend(index, backend):
    def call(x, **marks):
        return xt.extreme_quantile(x, tail_prob=ALPHA, index=index, k=K, confidence=0.9, **marks)

    fit = backend.call(call, X, weights=backend.array(WEIGHTS), censored=CENSORED)
    rtol = 2e-3 if backend.single else 1e-6
    assert_allclose(backend.host(fit.value), definition(index, WEIGHTS, CENSORED)[1], rtol)
    assert_allclose(backend.host(fit.high), call(X, weights=WEIGHTS, censored=CENSORED).high, rtol)


def test_a_weighted_expectile():
    share = WEIGHTS[np.argsort(-X)][:K].sum() / WEIGHTS.sum()
    gamma = definition("hill", WEIGHTS, X < 0)[0]
    fit = xt.extreme_expectile(X, tail_prob=ALPHA, method="direct", k=K, weights=WEIGHTS)
    assert fit.value == pytest.approx(
        lp_quantile(X, 1 - share, 2, WEIGHTS) * (share / ALPHA) ** gamma
    )


samples = st.builds(
    lambda n, seed, digits: burr(n, seed=seed).round(digits) + 0.1,
    st.integers(60, 200),
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 15]),
)
NOTHING = {"weights": lambda x: np.full(len(x), 2.5), "censored": lambda x: x < 0}


@pytest.mark.parametrize("mark", NOTHING)
@given(x=samples, data=st.data(), k=st.sampled_from(["all", "auto", "stability", 20]))
def test_equal_weights_and_no_censoring_change_nothing(mark, x, data, k):
    method, options = data.draw(st.sampled_from(honouring(mark))), {"k": k, "confidence": 0.9}
    fit = method(x, **{mark: NOTHING[mark](x)}, **options, **QUIET)
    assert_same(fit, method(x, **options, **QUIET), rtol=1e-6)


@pytest.mark.parametrize("mark", NOTHING)
@pytest.mark.parametrize("question", [name for name in QUESTIONS if name != "at k"])
def test_nor_do_they_change_the_default(mark, question):
    ask = QUESTIONS[question]
    fit = ask(X, confidence=0.9, **{mark: NOTHING[mark](X)}, **QUIET)
    assert_same(fit, ask(X, confidence=0.9, **QUIET))


@given(x=samples, data=st.data(), names=st.sets(st.sampled_from(["weights", "counts", "censored"])))
def test_the_order_of_the_rows_never_matters(x, data, names):
    method = data.draw(st.sampled_from(honouring("censored") if names - {"counts"} else METHODS))
    rng = np.random.default_rng(len(x))
    marks = {
        name: rng.integers(0, 2 if name == "censored" else 4, len(x)) for name in sorted(names)
    }
    fits = [
        method(x[order], k="all", **{name: y[order] for name, y in marks.items()}, **QUIET).value
        for order in (np.arange(len(x)), rng.permutation(len(x)))
    ]
    assert np.array_equal(*fits, equal_nan=True)


def test_a_censored_value_outranks_an_equal_one():
    fit = xt.tail_index([8.0, 4, 4, 2, 1], censored=[0, 0, 1, 0, 0], method="hill", k=2)
    assert fit.value == pytest.approx(np.log(2))


@pytest.mark.parametrize("scale", [1e-200, 1e307])
def test_the_scale_of_the_weights_does_not_matter(scale):
    call = QUESTIONS["quantile"]
    assert_same(*(call(X, weights=WEIGHTS * c, confidence=0.9, **QUIET) for c in (scale, 1)))
    single = call(np.float32(X), weights=WEIGHTS * scale, **QUIET)
    assert_allclose(single.value, call(X, weights=WEIGHTS, **QUIET).value, rtol=1e-3)


def test_values_of_no_weight_and_missing_values_are_left_out():
    x, w = np.append(X, [np.inf, 1e9, np.nan]), np.append(WEIGHTS, [0, 0, np.nan])
    for method in ("hill", "gpd", "auto"):
        options = {"method": method, "confidence": 0.9, **QUIET}
        fit = xt.tail_index(x, weights=w, nan_policy="omit", **options)
        assert_same(fit, xt.tail_index(X, weights=WEIGHTS, **options))
        assert xt.tail_index(x, weights=w, **options).status == xt.Status.NAN


def test_the_lower_tail():
    options = {"tail_prob": ALPHA, "weights": WEIGHTS, "censored": CENSORED, **QUIET}
    lower = xt.extreme_quantile(-X, tail="lower", **options)
    assert lower.value == -xt.extreme_quantile(X, **options).value


@pytest.mark.parametrize("options", [{}, {"method": "weissman"}, {"method": "gpd", "k": 1500}])
def test_claims_capped_at_a_limit(options):
    x = xt.distributions.Pareto(0.5).sample((40, 5000), seed=0)
    limit = 0.02**-0.5
    fit = xt.extreme_quantile(
        np.minimum(x, limit),
        censored=x >= limit,
        tail_prob=1e-3,
        confidence=0.9,
        **options,
        **QUIET,
    )
    assert fit.ok.all()
    assert np.median(fit.value) == pytest.approx(1e3**0.5, rel=0.15)
    assert np.mean((fit.low < 1e3**0.5) & (fit.high > 1e3**0.5)) >= 0.75
    assert not np.any(fit.cautions & xt.Caution.CAPPED)


def test_importance_weights_reach_far_into_a_tail():
    z = np.random.default_rng(0).normal(6, 1, (40, 2000))
    ratios = np.exp(18 - 6 * z)
    fit = xt.extreme_quantile(z, weights=ratios, normalize=False, tail_prob=1e-9, confidence=0.9)
    assert_allclose(fit.value, 5.9978, atol=0.04)
    assert np.mean((fit.low < 5.9978) & (fit.high > 5.9978)) >= 0.75


def test_likelihood_ratios_that_are_normalised_draw_a_caution():
    z = np.random.default_rng(0).normal(6, 1, (20, 2000))
    options = {"tail_prob": 1e-9, "weights": np.exp(18 - 6 * z), **QUIET}
    flag = xt.Caution.UNEVEN_WEIGHTS
    assert np.all(xt.extreme_quantile(z, **options).cautions & flag)
    assert not np.any(xt.extreme_quantile(z, normalize=False, **options).cautions & flag)
    assert not xt.extreme_quantile(X, tail_prob=ALPHA, weights=WEIGHTS).cautions


def test_the_more_a_limit_hides_the_less_is_claimed():
    u, shares = np.random.default_rng(0).random(2000), np.c_[[0.03, 0.3, 0.6]]
    x, options = np.maximum(u, shares) ** -1.0, {"censored": u < shares, "tail_prob": ALPHA}
    fit = xt.extreme_quantile(x, confidence=0.99, **options, **QUIET)
    assert fit.status.tolist() == [0, 0, xt.Status.CENSORED]
    assert fit.cautions[:2].tolist() == [0, xt.Caution.HIDDEN_TAIL]
    assert np.all(fit.low[:2] > x[:2].max(axis=1))
    for method in ("moment", "kaplan_meier_hill"):  # which end the tail near the limit
        fit = xt.extreme_quantile(x, method=method, **options, **QUIET)
        assert fit.cautions[0] & xt.Caution.HIDDEN_TAIL


@pytest.mark.parametrize("library", ["torch", "array_api_strict"])
@pytest.mark.parametrize("mark", ["weights", "censored", "counts"])
def test_the_default_takes_each_mark_from_other_libraries(library, mark):
    xp, given = pytest.importorskip(library), {"weights": WEIGHTS, "censored": X > 2.5}
    y, ask = given.get(mark, 16 * WEIGHTS), QUESTIONS["quantile"]
    fit = ask(xp.asarray(X), confidence=0.9, **{mark: xp.asarray(y)}, **QUIET)
    assert_allclose(np.asarray(fit.low), ask(X, confidence=0.9, **{mark: y}, **QUIET).low)


def test_a_bootstrap_carries_the_marks():
    options = {
        "method": "hill",
        "k": K,
        "confidence": 0.9,
        "weights": WEIGHTS,
        "censored": CENSORED,
    }
    normal = xt.tail_index(X, **options)
    fit = xt.tail_index(X, interval="bootstrap", **options, **QUIET)
    assert_allclose([fit.low, fit.high], [normal.low, normal.high], rtol=0.15)


@pytest.mark.parametrize("options", [{"method": "gpd", "k": K}, {}])
def test_gradients(options):
    torch = pytest.importorskip("torch")

    def quantile(x, w):
        marks = {"weights": w, "censored": CENSORED | (X > 2.5)}
        return xt.extreme_quantile(x, tail_prob=ALPHA, **marks, **options, **QUIET).value

    steps = np.random.default_rng(1).normal(size=(2, 300))
    inputs = [torch.tensor(y, requires_grad=True) for y in (X, WEIGHTS)]
    slopes = torch.stack(torch.autograd.grad(quantile(*inputs), inputs)).numpy()
    ends = [quantile(X + h * steps[0], WEIGHTS + h * steps[1]) for h in (1e-7, -1e-7)]
    assert np.vdot(slopes, steps) == pytest.approx((ends[0] - ends[1]) / 2e-7, rel=1e-4)
