"""Derivatives on JAX against finite differences on NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr
from tests.methods import METHODS

X = burr(120, seed=4)
DIRECTION = X * np.random.default_rng(0).standard_normal(120)


def slope(function, step=1e-6):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_gradient_of_every_method_with_its_k_held_fixed_and_a_failed_row_masked(jax, method):
    def total(change):
        fit = method(np.stack([X, np.zeros(120)]) + change)
        return jax.numpy.where(fit.ok, fit.value, 0).sum()

    k = int(method(X).k)
    gradient = jax.jit(jax.grad(total))(np.zeros(120))
    exact = slope(lambda h: method(X + h * DIRECTION, k=k).value, 1e-7)
    assert gradient @ DIRECTION == pytest.approx(exact, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda x: xt.expected_shortfall(x, tail_prob=1e-3, method="gpd", k=40),
        lambda x: xt.exceedance_probability(x, 9.0, method="corrected_weissman", k=40),
        lambda x: xt.endpoint(1 - 1 / (1 + x) ** 4, method="moment", k=40),
    ],
    ids=["shortfall", "exceedance", "endpoint"],
)
def test_gradient_of_the_other_questions(jax, estimate):
    gradient = jax.jit(jax.grad(lambda x: estimate(x).value))(X)
    exact = slope(lambda h: estimate(X + h * DIRECTION).value, 1e-7)
    assert gradient @ DIRECTION == pytest.approx(exact, rel=1e-5)


def lp_of(point, power=None):
    level, p, a, b = point
    weights = 1 + b * np.linspace(0, 1, 120)
    return xt.lp_quantile(X + a * DIRECTION, level, power=power or p, weights=weights)


@pytest.mark.parametrize("power", [None, 2])
def test_two_orders_and_both_modes_in_level_power_data_and_weights(jax, power):
    def on_jax(point):
        return lp_of(point, power)

    both = jax.jit(jax.vmap(lambda point: (jax.grad(on_jax)(point), jax.hessian(on_jax)(point))))
    points = np.array([[0.98, 1.6, 0.0, 0.5], [0.3, 2.8, 0.1, 2.0]])
    gradients, hessians = both(points)
    for i, e in enumerate(np.eye(4)):
        first = [slope(lambda h, p=point, e=e: on_jax(p + h * e), 1e-7) for point in points]
        assert_allclose(gradients[:, i], first, rtol=1e-6, atol=1e-8)
        second = slope(lambda h, e=e: both(points + h * e)[0], 1e-7)
        assert_allclose(hessians[:, i], second, rtol=1e-5, atol=1e-6)


def test_gradient_over_many_levels_of_a_long_sample(jax):
    x, levels = burr(900), np.linspace(0.5, 0.99, 10)
    direction = np.random.default_rng(0).standard_normal(900)

    def total(x):
        return xt.lp_quantile(x, levels, power=1.7).sum()

    exact = slope(lambda h: total(x + h * direction))
    assert jax.jit(jax.grad(total))(x) @ direction == pytest.approx(exact, rel=1e-5)


def test_no_nan_at_ties_or_where_a_point_is_the_root(jax):
    x = np.array([[-1.0, 0, 0, 0, 1], [1, 1, 2, 2, 2], [-2, -1, 0, 1, 2]])

    def derivatives(x):
        def values(x):
            return jax.numpy.append(xt.lp_quantile(x, 0.5, power=[1.2, 2, 3]), xt.expectile(x, 0.5))

        return jax.jacrev(values)(x), jax.hessian(values)(x)

    gradients, hessians = jax.jit(jax.vmap(derivatives))(x)
    assert np.isfinite(hessians).all()
    assert_allclose(gradients.sum(axis=-1), 1)  # since a shift of the data shifts the result


def test_invalid_entries_and_negative_data_leave_the_gradient_clean(jax):
    x = np.concatenate([np.round(X, 1), [0, 0], -X])

    def total(x):
        return jax.numpy.nansum(
            xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k="all").value
        )

    gradient = jax.jit(jax.grad(total))(x)
    assert not gradient[120:].any()
    assert gradient @ x == pytest.approx(total(x))  # Euler's theorem, since it scales with the data


def test_pytorch_gradients():
    torch = pytest.importorskip("torch")
    for function in (
        lambda x: xt.lp_quantile(x, 0.9, power=1.5),
        lambda x: xt.extreme_quantile(x, tail_prob=1e-3, method="gpd", k=40).value,
        lambda x: xt.extreme_expectile(x, tail_prob=1e-3, method="corrected_composite", k=30).value,
    ):
        x = torch.tensor(X, requires_grad=True)
        function(x).backward()
        exact = slope(lambda h, function=function: function(X + h * DIRECTION), 1e-7)
        assert x.grad.numpy() @ DIRECTION == pytest.approx(exact, rel=1e-5)


def test_arguments_can_be_traced_beside_numpy_data(jax):
    def total(t, x=X):
        quantile = xt.extreme_quantile(x, tail_prob=t / 1e3, method="weissman", k=30).value
        return quantile + xt.expectile(x, t)

    exact = slope(lambda h: total(0.9 + h))
    for x in (X, xt.order_statistics(X)):
        assert jax.grad(total)(0.9, x) == pytest.approx(exact, rel=1e-5)
    assert isinstance(total(jax.numpy.asarray(0.9)), float)


def test_gradient_of_the_expectile_of_a_long_sample(jax):
    x = burr(2**17)
    weights = np.where(x > xt.expectile(x, 0.9), 0.9, 0.1)
    assert_allclose(jax.grad(xt.expectile)(x, 0.9), weights / weights.sum())
