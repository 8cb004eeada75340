"""The constants against mpmath, and against simulation."""

import functools
import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import xtail as xt
from tests import definitions
from xtail import theory

# From 0.01 to the edge of each power's domain, and past the edge of its variance.
GRID = np.array(
    [
        (gamma, p)
        for p in (1.01, 1.4, 2, 4)
        for gamma in (0.01, 0.1, *np.array([0.3, 0.4999, 0.7, 0.9999]) / (p - 1))
    ]
)
RHOS = [0, -1e-9, -0.02, -0.7, -5]


def g(gamma, p):
    return gamma / mp.beta(p, 1 / gamma - p + 1)


def big_k(gamma, p, rho):
    rho = mp.mpf(rho or "-1e-25")
    change = (1 - rho) * mp.beta(p, (1 - rho) / gamma - p + 1) - mp.beta(p, 1 / gamma - p + 1)
    return g(gamma, p) ** -rho / (gamma**2 * rho) * change


def factor(gamma, p):
    return -gamma / (1 + (mp.digamma(1 / gamma - p + 1) - mp.digamma(1 / gamma + 1)) / gamma)


def variance(gamma, p):
    if 2 * gamma * (p - 1) >= 1:
        return mp.inf
    b = mp.beta(p, 1 / gamma - p + 1)
    spread = gamma * mp.beta(2 * p - 1, 1 / gamma - 2 * p + 2) / b**2 - 1
    return factor(gamma, p) ** 2 * b / gamma * spread


def cross(gamma, p, theta=0.5):
    r = max((g(gamma, p) / theta) ** gamma, 1)
    partial = mp.betainc(1 / gamma - p + 1, p - 1, 0, 1 / r)
    return (p - 1) * g(gamma, p) / theta * partial + (r - 1) ** (p - 1)


@functools.cache
def exact(function, *others):
    with mp.workdps(60):
        return np.array([float(function(*map(mp.mpf, point), *others)) for point in GRID])


def test_against_mpmath_on_every_backend(backend):
    def constants(grid):
        gamma, p = grid[:, 0], grid[:, 1]
        k = theory.K(gamma[:, None], p[:, None], RHOS)
        values = theory.g_p(gamma, p), theory.v_p(gamma, p), theory.covariance(gamma, p, 0.5)
        return *values, k, theory.g_p_inverse(exact(g), p), theory.bias_constants(gamma, p, -0.7)

    *results, bias = backend.call(constants, GRID)
    value, v, covariance, k, inverse, scale, b1 = map(backend.host, [*results, *bias[:2]])
    inner = (GRID[:, 1] > 1.1) & (np.arange(len(GRID)) % 6 % 2 == 0) & (GRID[:, 0] > 0.05)
    rows, rtol = (inner, 1e-4) if backend.single else (slice(None), 1e-10)
    for ours, theirs in [
        (value, exact(g)),
        (inverse, GRID[:, 0]),
        (v, exact(variance)),
        (covariance[:, 0, 1], exact(cross)),
        (k, np.transpose([exact(big_k, rho) for rho in RHOS])),
        (scale, exact(factor)),
        (b1, exact(g) * exact(big_k, -0.7)),
    ]:
        assert_allclose(ours[rows], theirs[rows], rtol=rtol)


def test_k_at_rho_zero_is_the_papers_integral():
    integral = mp.quad(lambda u: (u - 1) ** 0.5 * u**-4 * mp.log(u), [1, 2, mp.inf])
    assert theory.K(0.25, 2.5, 0) == pytest.approx(float(1.5 * 16 * integral), rel=1e-10)


def test_the_other_bias_constants():
    light, heavy = theory.bias_constants(0.3, 1.4, -1), theory.bias_constants(1.5, 1.4, -1, 2.0)
    assert light.b2 == -light.b3 == pytest.approx(0.4 * float(g(0.3, 1.4)) ** 0.3)
    ratio = g(mp.mpf(1.5), 1.4)
    assert heavy.b2 == pytest.approx(float(0.4 * ratio * mp.beta(0.4, 1 / 3) - 1 + ratio))
    assert heavy.b3 == pytest.approx(float(-0.4 * ratio**0.75 * mp.beta(0.1, 0.5)))


def test_covariance_by_simulation():
    """This is what shows that the printed Lambda_12, here 0.58, has a factor gamma too many."""
    gamma, p, n, k = 0.2, 1.5, 10_000, 100
    u = np.random.default_rng(0).random((600, n))
    x = xt.order_statistics(u**-gamma * np.where(np.arange(n) % 2, 1, -1))
    pair = np.log(
        [xt.lp_quantile(x, 1 - k / n, power=p), xt.lp_quantile(x, 1 - 2 * k / n, power=1)]
    )
    assert_allclose(np.cov(pair) * k / gamma**2, theory.covariance(gamma, p, 2), rtol=0.2)


@pytest.mark.parametrize(
    ("gamma", "rho"), list(itertools.product([0.03, 0.3, 0.9, 2], [-0.1, -1, -4]))
)
def test_optimal_power_minimises_the_error(gamma, rho):
    def error(p):
        bias = factor(gamma, p) * g(gamma, p) * definitions.big_k(gamma, p, rho)
        return float(-rho * mp.log(variance(gamma, p)) + mp.log(abs(bias)))

    best = optimize.minimize_scalar(error, bounds=(1.005, 1 + 0.4999 / gamma))
    assert theory.optimal_power(gamma, rho) == pytest.approx(best.x, abs=1e-4)


def test_tau_0():
    assert_allclose(theory.tau_0([-1, -0.5], [5 / 3, 1]), [-217 / 270, -213 / 448])


def test_derivatives_of_the_inverse(jax):
    def inverse(point):
        return theory.g_p_inverse(point[0], point[1])

    def reference(value, p):
        return mp.findroot(lambda gamma: g(gamma, p) - value, 0.3)

    gradient, hessian = jax.jit(lambda x: (jax.grad(inverse)(x), jax.hessian(inverse)(x)))(
        np.array([1.9, 1.6])
    )
    with mp.workdps(30):
        orders = [(1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
        theirs = [float(mp.diff(reference, (1.9, 1.6), order, h=1e-6)) for order in orders]
    assert_allclose([*gradient, *hessian.ravel()], theirs, rtol=1e-7)


def test_arguments_outside_the_domain(jax):
    with pytest.raises(ValueError, match=r"gamma must be below 1 / \(power - 1\), got 1.5"):
        theory.g_p([0.5, 1.5], 2)
    with pytest.raises(ValueError, match="rho must be at most 0"):
        theory.K(0.3, 2, 1)
    assert np.isnan(jax.jit(theory.g_p)(np.array([1.5, -1]), 2.0)).all()
