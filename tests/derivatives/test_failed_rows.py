"""A failed row adds 0 to a shared parameter's derivatives. `tests/api/test_derivatives.py` has
every method on JAX."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr
from tests.methods import METHODS

X = burr(120, seed=4)
DIRECTION = X * np.random.default_rng(0).standard_normal(120)
FIRST = np.arange(120) == 0
ROWS = np.stack([X, 0 * X, np.where(FIRST, np.nan, X), np.where(FIRST, np.inf, X), -X, X**9])
QUIET = {"on_failure": "ignore"}


def masked(library, estimate, rows):
    """The sum over the rows that succeed, as a function of two numbers that all rows share."""

    def total(t):
        fit = estimate(library.asarray(rows) + t[0] * library.asarray(DIRECTION), t[1])
        return library.where(fit.ok, fit.value, 0.0).sum()

    return total


def on_torch(estimate, rows, point=(0.0, 1.0)):
    torch = pytest.importorskip("torch")
    t = torch.tensor(point, dtype=torch.float64, requires_grad=True)
    return torch.autograd.grad(masked(torch, estimate, rows)(t), t)[0].numpy()


def check(estimate, derivative=on_torch):
    ok = estimate(ROWS, 1.0).ok
    assert ok.any()
    assert not ok[1:4].any()
    found = derivative(estimate, ROWS)
    assert np.isfinite(found).all()
    assert_allclose(found, derivative(estimate, ROWS[ok]), rtol=1e-7)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method(method):
    def estimate(x, t):
        level = {"tail_prob": t / 1000} if method.extrapolates else {}
        level |= {"k": 25} if method.name == "epd" else {}  # at its rule's k, X fits no such law
        return method(x, gradient="smooth", **level, **QUIET)

    check(estimate)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda x, t: xt.extreme_quantile(x, tail_prob=t / 1000, **QUIET),
        lambda x, t: xt.expected_shortfall(x, tail_prob=t / 1000, **QUIET),
        lambda x, t: xt.extreme_expectile(x, tail_prob=t / 1000, **QUIET),
        lambda x, t: xt.exceedance_probability(x, 9 * t, **QUIET),
        lambda x, t: xt.exceedance_probability(x, 9 * t, method="gpd", **QUIET),
        lambda x, t: xt.endpoint(x, **QUIET),
        lambda x, t: xt.endpoint(x, method="gpd", k=100, **QUIET),
        lambda x, t: xt.return_level(x, 1000 * t, **QUIET),
        lambda x, t: xt.return_level(x, 1000 * t, method="gev", **QUIET),
        lambda x, t: xt.return_level(x, 1000 * t, k=40, run=1, gradient="smooth", **QUIET),
        lambda x, t: xt.tail_index(x, method="hill", k=40, weights=t + 0 * x[0], **QUIET),
        lambda x, t: xt.tail_index(x, method="auto", **QUIET),
        lambda x, t: xt.tail_index(x, method="corrected_hill", rho=-t, **QUIET),
    ],
)
def test_the_default_and_the_other_questions(estimate):
    check(estimate)


def shortfall(x, t):
    return xt.expected_shortfall(x, tail_prob=t / 1000, method="gpd", k=40, **QUIET)


def test_the_hessian_under_torch_func():
    torch = pytest.importorskip("torch")
    point = torch.tensor([0.0, 1.0], dtype=torch.float64)
    check(shortfall, lambda *a: torch.func.hessian(masked(torch, *a))(point).numpy())


def test_the_hessian_on_jax(jax):
    point, step, good = np.array([0.0, 1.0]), 1e-6, ROWS[shortfall(ROWS, 1.0).ok]
    hessian = jax.jit(jax.jacrev(jax.grad(masked(jax.numpy, shortfall, ROWS))))(point)
    for row, e in zip(hessian, np.eye(2), strict=True):
        up, down = (on_torch(shortfall, good, point + h * e) for h in (step, -step))
        assert_allclose(row, (up - down) / (2 * step), rtol=1e-5)
