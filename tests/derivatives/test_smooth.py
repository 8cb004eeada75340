"""The smooth gradient, against true sensitivities and a direct fit of its spline."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtail as xt
from benchmarks.gradients.models import EQUAL, PORTFOLIOS, TAIL_PROB, pareto_sensitivity
from tests.definitions import burr
from tests.methods import METHODS
from xtail._backend import namespace
from xtail._kernels.smoothing import Spline

torch = pytest.importorskip("torch")
X = burr(120, seed=4)
TANGENT = X * np.random.default_rng(0).standard_normal(120)


def gradient_of(function, x):
    x = torch.tensor(x, requires_grad=True)
    value = function(x)
    return value.detach().numpy(), torch.autograd.grad(value.sum(), x)[0].numpy()


def spline_of(values):
    return Spline(namespace(values), values[None, None], None, None)


def test_the_spline_is_the_penalised_least_squares_fit():
    order = np.argsort(-X)
    values, tangents, spline = X[order], TANGENT[order], spline_of(X[order])
    z = (values - values[60]) / spline.unit.item()
    knots = z[np.round(119 / (1 + np.exp(np.arange(5, -6, -1)))).astype(int)]
    design = np.column_stack([np.ones(120), z, np.maximum(z[:, None] - knots, 0)])
    weighted = design.T / (1 + z**2)
    ridge = np.diag([0, 0] + [0.2**-2] * len(knots))
    fitted = design @ np.linalg.solve(weighted @ design + ridge, weighted @ tangents)
    assert_allclose(spline(tangents[None, None])[0, 0], fitted, atol=1e-10)


@given(
    st.integers(2, 3000),
    st.sampled_from([1e-200, 1.0, 1e200]),
    st.sampled_from([0.1, 1.0, 3.0]),
    st.sampled_from([0, 9]),
)
def test_a_line_passes_unchanged_and_the_transpose_is_one(n, scale, gamma, decimals):
    rng = np.random.default_rng(n)
    values = -np.sort(-np.round(rng.random(n) ** -gamma, decimals))
    spline, line = spline_of(scale * values), (2 - 3 * values)[None, None]
    assert_allclose(spline(line), line, rtol=1e-6)
    a, b = rng.standard_normal((2, 1, 1, n))
    assert np.vdot(spline(a), b) == pytest.approx(np.vdot(a, spline.transposed(b)), rel=1e-7)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_keeps_its_value_and_its_derivatives_in_shift_and_scale(method):
    value, exact = gradient_of(lambda x: method(x).value, X)
    same, smooth = gradient_of(lambda x: method(x, gradient="smooth").value, X)
    assert same == pytest.approx(value, rel=1e-12)
    assert_allclose([smooth.sum(), smooth @ X], [exact.sum(), exact @ X], atol=1e-9)
    assert not np.allclose(smooth, exact) or not exact.any()  # an index from a count has none


@pytest.mark.parametrize("method", ["auto", "gpd"])
def test_it_estimates_a_portfolios_true_sensitivities(method):
    model = PORTFOLIOS["Student"]
    losses, truth = model.draw(np.random.default_rng(0), (40, 5000)), model.sensitivities(EQUAL)

    def shortfall(x):
        options = {"method": method, "gradient": "smooth", "on_failure": "ignore"}
        return xt.expected_shortfall(x, tail_prob=TAIL_PROB, **options).value

    found = np.einsum("rn,rnj->rj", gradient_of(shortfall, losses @ EQUAL)[1], losses)
    assert (found.std(axis=0) < 0.3 * truth).all()
    assert_allclose(found.mean(axis=0), truth, rtol=0.25)
    assert (found @ (truth - truth.mean()) > 0).all()


def test_it_follows_a_parameter_that_moves_the_index():
    e = np.random.default_rng(0).exponential(size=(40, 5000))

    def shortfall(gamma):
        x = torch.exp(gamma * torch.tensor(e))
        return xt.expected_shortfall(x, tail_prob=TAIL_PROB, method="gpd", gradient="smooth").value

    assert gradient_of(shortfall, 0.25)[1] / 40 == pytest.approx(pareto_sensitivity(0.25), rel=0.3)


def quantile(x, **options):
    fit = xt.extreme_quantile(
        x, tail_prob=1e-3, method="moment", k=40, gradient="smooth", **options
    )
    return fit.value


def test_both_modes_on_both_libraries_give_the_slope_along_the_fitted_tangents(jax):
    order, step = np.argsort(-X), 1e-6
    fitted = spline_of(X[order])(TANGENT[order][None, None])[0, 0]
    slope = (quantile(X[order] + step * fitted) - quantile(X[order] - step * fitted)) / (2 * step)
    forward, reverse = jax.jit(
        lambda x: (jax.jvp(quantile, (x,), (TANGENT,))[1], jax.grad(quantile)(x))
    )(X)
    found = [
        forward,
        reverse @ TANGENT,
        torch.func.jvp(quantile, (torch.tensor(X),), (torch.tensor(TANGENT),))[1],
        gradient_of(quantile, X)[1] @ TANGENT,
    ]
    assert_allclose(list(map(float, found)), slope, rtol=1e-6)


def test_missing_values_the_lower_tail_an_ordered_sample_and_single_precision():
    expected, padded = gradient_of(quantile, X)[1], np.append(X, [np.nan] * 300)
    found = gradient_of(lambda x: quantile(x, nan_policy="omit"), padded)[1]
    assert_allclose(found, np.append(expected, [0] * 300), atol=1e-9)
    assert_allclose(gradient_of(lambda x: quantile(x, tail="lower"), -X)[1], expected)
    assert_allclose(gradient_of(lambda x: quantile(xt.order_statistics(x)), X)[1], expected)
    assert_allclose(gradient_of(quantile, np.float32(1e20 * X))[1], expected, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "gpd"}, {"k": 200, "run": 2}, {"method": "gev", "block": 20}],
    ids=str,
)
def test_return_levels(options):
    losses = PORTFOLIOS["Student"].draw(np.random.default_rng(0), (12, 2000))

    def sensitivities(gradient):
        def level(x):
            return xt.return_level(x, 5000, gradient=gradient, on_failure="ignore", **options).value

        value, slopes = gradient_of(level, losses @ EQUAL)
        return np.einsum("rn,rnj->rj", slopes, losses) / value[:, None]

    exact, smooth = map(sensitivities, ("exact", "smooth"))
    assert_allclose(smooth @ EQUAL, 1)
    assert (smooth.std(axis=0) < exact.std(axis=0) / 4).all()


def test_a_sample_quantiles_gradient_is_spread_over_many_values():
    gradient = gradient_of(lambda x: xt.lp_quantile(x, 0.9, power=1, gradient="smooth"), X)[1]
    assert gradient.sum() == pytest.approx(1)
    assert gradient.max() < 0.2


def test_an_unknown_gradient_is_refused():
    with pytest.raises(ValueError, match="gradient"):
        xt.tail_index(X, gradient="smoothed")
