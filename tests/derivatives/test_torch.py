"""Derivatives and transformations on PyTorch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr
from tests.methods import METHODS

torch = pytest.importorskip("torch")

X = burr(120, seed=4)
DIRECTIONS = X * np.random.default_rng(0).standard_normal((2, 120))
ROOTS = {
    "gpd": lambda x: xt.extreme_quantile(x, tail_prob=1e-3, method="gpd", k=40).value,
    "lp": lambda x: xt.lp_quantile(x, 0.9, power=1.5),
    "exceedance": lambda x: 1e3 * xt.exceedance_probability(x, 9.0, method="gpd", k=40).value,
    "composite": lambda x: xt.extreme_expectile(x, tail_prob=1e-3, method="composite", k=30).value,
}


def along(estimate):
    return lambda t: estimate(torch.tensor(X) + t @ torch.tensor(DIRECTIONS))


def origin():
    return torch.zeros(2, dtype=torch.float64, requires_grad=True)


@pytest.mark.parametrize("name", ROOTS)
def test_two_orders_through_a_root(name):
    function = along(ROOTS[name])
    assert torch.autograd.gradcheck(function, origin(), check_forward_ad=True)
    assert torch.autograd.gradgradcheck(function, origin(), check_fwd_over_rev=True)


def test_the_third_order_is_right_and_the_fourth_is_refused():
    def slope(t):
        return torch.autograd.grad(along(ROOTS["gpd"])(t), t, create_graph=True)[0]

    assert torch.autograd.gradgradcheck(slope, origin())
    t = origin()
    value = slope(t)
    for _ in range(2):
        (value,) = torch.autograd.grad(value[0], t, create_graph=True)
    with pytest.raises(NotImplementedError, match="3 orders"):
        value[0].backward()


@pytest.mark.parametrize("name", ["gpd", "lp"])
def test_the_functional_transformations_agree_with_differences_on_numpy(name):
    func, function, h = torch.func, along(ROOTS[name]), 1e-5
    points = torch.tensor([[0.0, 0.0], [0.01, 0.0]], dtype=torch.float64)
    down, middle, up = (ROOTS[name](X + step * DIRECTIONS[0]) for step in (-h, 0, h))
    mapped = func.vmap(func.grad(function))(points)
    assert mapped[0, 0] == pytest.approx((up - down) / (2 * h), rel=1e-5)
    assert_allclose(func.grad(lambda t: func.vmap(function)(t).sum())(points), mapped)
    assert_allclose(func.jacfwd(function)(points[1]), mapped[1])
    bend = (up - 2 * middle + down) / h**2
    assert func.hessian(function)(points[0])[0, 0] == pytest.approx(bend, rel=1e-4)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_vmap_of_every_method_with_its_rule_and_interval(method):
    x = np.stack([X, burr(120, seed=5)])

    def fields(x):
        fit = method(x, confidence=0.9, on_failure="ignore")
        return fit.value, fit.high

    assert_allclose(torch.func.vmap(fields)(torch.tensor(x)), fields(x), rtol=1e-7)


def test_a_failure_inside_grad_still_warns():
    with pytest.warns(xt.EstimationWarning, match="same|constant|equal"):
        torch.func.grad(ROOTS["gpd"])(torch.ones(120, dtype=torch.float64))


def test_a_root_under_checkpointing():
    from torch.utils.checkpoint import checkpoint

    function, t = along(ROOTS["gpd"]), origin()
    checkpoint(function, t, use_reentrant=False).backward()
    assert_allclose(t.grad, torch.func.grad(function)(t).detach())
