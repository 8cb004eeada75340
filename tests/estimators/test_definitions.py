"""Each method against its definition in a slow loop, on every backend."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests import definitions
from tests.definitions import Slow, burr
from tests.methods import ALPHA, METHODS

K = [13, 31, 47]
FIXED = {"power": 1.5, "order": 0.5}
# The second row is signed, so that the rows differ in their number of positive values.
BATCH = np.stack([burr(200, seed=1), np.where(np.arange(200) % 4, 1, -0.2) * burr(200, seed=2)])
BATCH = BATCH.astype(np.float32).astype(float)


@functools.cache
def expected(method):
    values = np.array([[method.definition(Slow(row), k) for k in K] for row in BATCH])
    return values, method(BATCH, k=K, confidence=0.9, **FIXED)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_on_every_backend(method, backend):
    values, on_numpy = expected(method)
    fit = backend.call(method, BATCH, k=K, confidence=0.9, **FIXED)
    rtol = 2e-3 if backend.single else 1e-8
    assert_allclose(backend.host(fit.value), values, rtol=rtol)
    assert_allclose(backend.host(fit.low), on_numpy.low, rtol=rtol, atol=rtol)
    assert_allclose(backend.host(fit.high), on_numpy.high, rtol=rtol, atol=rtol)
    assert backend.host(fit.k).tolist() == [K, K]
    assert np.array_equal(backend.host(fit.status) != 0, np.isnan(values))
    like = backend.array(BATCH)
    assert (type(fit.value), fit.value.dtype) == (type(like), like.dtype)
    assert getattr(fit.value.device, "id", fit.value.device) == getattr(
        like.device, "id", like.device
    )


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_whole_paths_match_single_ranks(method):
    values, _ = expected(method)
    path = method(BATCH, k="all", on_failure="ignore", **FIXED)
    assert path.value.shape == path.k.shape == path.status.shape == (2, 199)
    assert_allclose(path.value[:, np.subtract(K, 1)], values, rtol=1e-8)
    assert np.array_equal(np.isnan(path.value), path.status != 0)
    assert method(BATCH[1], k=K[1], **FIXED).value == pytest.approx(values[1, 1], rel=1e-8)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_ragged_rows_match_the_rows_alone(method):
    rows = [burr(n, seed=n) for n in (150, 90, 120)]
    padded = np.full((3, 160), np.nan)
    for place, row in zip(padded, rows, strict=True):
        place[np.random.default_rng(0).permutation(160)[: len(row)]] = row
    for k in (20, "auto"):
        fit = method(padded, k=k, nan_policy="omit", confidence=0.9, on_failure="ignore")
        alone = [method(row, k=k, confidence=0.9, on_failure="ignore") for row in rows]
        for field in ("value", "high", "k", "status"):
            assert_allclose(getattr(fit, field), [getattr(a, field) for a in alone], rtol=1e-8)
        assert fit.ok.any()


@pytest.mark.parametrize(
    ("method", "index"),
    [
        ("weissman", "corrected_hill"),
        ("weissman", "corrected_mop"),
        ("weissman", "partially_corrected_mop"),
        ("weissman", "zipf"),
        ("refined_weissman", "zipf"),
        ("corrected_weissman_linear", "corrected_hill_exp"),
        ("composite", "lp"),
        ("weibull", "mean_excess"),
    ],
)
def test_other_indices(method, index):
    fit = xt.extreme_quantile(BATCH[0], tail_prob=ALPHA, method=method, index=index, k=K, **FIXED)
    assert_allclose(fit.value, [Slow(BATCH[0]).quantile(method, index, k, ALPHA) for k in K], 1e-8)
    assert fit.index_method == index


def test_refined_weissman_takes_the_callers_mu():
    call = functools.partial(xt.extreme_quantile, BATCH[0], tail_prob=ALPHA, k=40)
    with pytest.raises(ValueError, match="needs mu"):
        call(method="refined_weissman", index="mop")
    slow = Slow(BATCH[0])
    fit = call(method="refined_weissman", index="mop", order=0, mu=1 / (1 - slow.rho))
    assert fit.value == pytest.approx(slow.quantile("refined_weissman", "hill", 40, ALPHA))


@pytest.mark.parametrize("order", [-2, -1e-9, 0, 1e-3, 3])
def test_orders_of_the_mean(order):
    value = xt.tail_index(BATCH[0], method="mop", order=order, k=40).value
    assert value == pytest.approx(Slow(BATCH[0], order=round(order, 6)).mop(40), rel=1e-8)


def test_optimal_order():
    slow = Slow(BATCH[0])
    slow.order = slow.phi() / slow.corrected_hill(slow.amse() + 1)
    fit = xt.tail_index(BATCH[0], method="corrected_mop")
    assert (fit.k, fit.order) == (slow.amse(), pytest.approx(slow.order))
    assert fit.value == pytest.approx(slow.corrected_mop(slow.amse()))


@pytest.mark.parametrize("method", ["refined_weibull", "corrected_weibull"])
@pytest.mark.parametrize("rho", [0, -1e-7, -0.5, -3])
@pytest.mark.parametrize(("dtype", "rtol"), [("float64", 1e-6), ("float32", 2e-4)])
def test_weibull_tails_far_out(method, rho, dtype, rtol):
    x = np.random.default_rng(3).gamma(4, size=500).astype(dtype)
    slow, alphas = Slow(x.astype(float), y_rho=rho), [500.0**-4, 1e-30, 1e-60]
    fit = xt.extreme_quantile(x, tail_prob=alphas, method=method, k=300, rho=rho)
    assert fit.value.dtype == dtype
    assert_allclose(
        fit.value, [slow.quantile(method, fit.index_method, 300, a) for a in alphas], rtol
    )


@pytest.mark.parametrize("c", [2, 2.5, 10])
@pytest.mark.parametrize("gamma", [-1.5, -0.3, 0.4])
def test_gardes_girard_in_each_domain(c, gamma):
    x = (np.random.default_rng(0).random(2000) ** -gamma - 1) / gamma + 5
    value = xt.tail_index(x, method="corrected_gardes_girard", k=401, c=c).value
    assert value == pytest.approx(Slow(x, c=c).corrected_gardes_girard(401), rel=1e-9)


@pytest.mark.parametrize("tau", [0, -0.8])
def test_second_order_at_any_tau(tau, backend):
    fit = backend.call(xt.second_order, BATCH, tau=tau, k=[100, 140])
    for row, rhos, betas in zip(BATCH, *map(backend.host, (fit.rho, fit.beta)), strict=True):
        y, rtol = np.sort(row)[::-1], 5e-3 if backend.single else 1e-9
        exact = {k: definitions.rho(y, k, tau) for k in (100, 140)}
        assert_allclose(rhos, list(exact.values()), rtol)
        assert_allclose(betas, [definitions.beta(y, *pair) for pair in exact.items()], rtol)


def test_default_second_order_chooses_tau():
    batch = np.stack([burr(700, rho=rho, seed=i) for i in range(6) for rho in (-0.5, -4)])
    fit = xt.second_order(batch)
    exact = [definitions.second_order(np.sort(row)[::-1]) for row in batch]
    assert_allclose(np.transpose([fit.rho, fit.beta]), exact, rtol=1e-9)
    assert set(fit.tau) == {0, 1}
    assert_allclose(
        xt.second_order(batch, k="all", on_failure="ignore").rho[:, fit.k[0] - 1],
        fit.rho,
        rtol=1e-9,
    )


def test_given_second_order_parameters():
    slow = Slow(BATCH[0])
    for given in ({"rho": -1e-6, "beta": 0.1}, {"rho": -2.0}, {"beta": -0.5}):
        slow.rho = given.get("rho", definitions.second_order(slow.y)[0])
        slow.beta = given.get("beta") or definitions.beta(slow.y, int(200**0.999), slow.rho)
        fit = xt.extreme_quantile(
            slow.y, tail_prob=ALPHA, method="corrected_weissman", k=9, **given
        )
        exact = slow.quantile("corrected_weissman", "corrected_hill", 9, ALPHA)
        assert (fit.value, fit.rho, fit.beta) == pytest.approx((exact, slow.rho, slow.beta))
