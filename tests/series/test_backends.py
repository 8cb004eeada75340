import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.native.paths import fused, plain
from tests.series.test_clusters import armax

X = np.log(armax(0.5, (4, 600)))
X[1], X[2, 100:130], X[3] = np.random.default_rng(0).gumbel(size=600), np.nan, np.nan
TIME = np.linspace(1990, 2020, 600)
QUIET = {"nan_policy": "omit", "on_failure": "ignore"}
SURE = QUIET | {"confidence": 0.9}


def ends(fit):
    return fit.value, fit.low, fit.high


def trend(x, family="gev", **model):
    fit = xt.regression(x, family=family, log_scale=TIME, **model, **QUIET)
    return ends(fit.quantile(tail_prob=1e-3, log_scale=2020, confidence=0.9, on_failure="ignore"))


CALLS = {
    "gpd": lambda x: ends(xt.return_level(x, 1e4, k=90, run="auto", interval="profile", **SURE)),
    "gev": lambda x: ends(xt.return_level(x, 50, method="gev", block=20, **SURE)),
    "regression": trend,
    "auto": lambda x: ends(xt.return_level(x, 1e4, **SURE)),
    "gev-profile": lambda x: ends(
        xt.return_level(x, 50, method="gev", block=20, interval="profile", **SURE)
    ),
    "gev_pwm": lambda x: ends(xt.return_level(x, 50, method="gev_pwm", block=20, **SURE)),
    "period": lambda x: ends(xt.return_period(x, 5, threshold=2, **SURE))[:2],
    "theta": lambda x: ends(
        xt.extremal_index(x, threshold=[2, 3], method="k_gaps", ends=True, **SURE)
    ),
    "clusters": lambda x: (xt.decluster(x, threshold=2, run=2, **QUIET).values[..., :9],),
    "maxima": lambda x: (xt.block_maxima(x, 50, **QUIET).values,),
    "gpd-regression": lambda x: trend(x, "gpd", threshold=2),
    "above": lambda x: ends(
        xt.tail_index(x, method="gpd", k=xt.above(2), interval="profile", **SURE)
    ),
    "blocks": lambda x: ends(
        xt.tail_index(x, method="hill", k=50, interval="blocks_variance", **SURE)
    ),
    "drees": lambda x: ends(
        xt.tail_index(x, method="hill", k=50, interval="drees_variance", **SURE)
    ),
}
USUAL = {"jax-jit-float32": ["gev"], "jax-float64": ["clusters"], "strict-float64": ["gpd"]}


@pytest.fixture
def thorough(request):
    """Compiling these searches takes seconds each."""
    return request.config.getoption("--thorough")


@pytest.mark.parametrize("name", CALLS)
def test_every_backend_agrees_with_numpy(backend, name, thorough):
    if not (thorough or name in USUAL.get(str(backend), CALLS)):
        pytest.skip("runs with --thorough")
    found = [backend.host(x) for x in backend.call(CALLS[name], X)]
    assert found[0].dtype == backend.dtype
    assert_allclose(found, CALLS[name](X), rtol=2e-3 if backend.single else 1e-6)


@pytest.mark.parametrize("name", CALLS)
def test_the_fused_path_agrees_with_the_plain_one(name, thorough):
    if not (thorough or name == "gev"):
        pytest.skip("runs with --thorough")
    assert_allclose(fused(CALLS[name], X), plain(CALLS[name], X), rtol=1e-6)


@pytest.mark.parametrize("library", ["torch", "jax"])
@pytest.mark.parametrize("name", [name for name in CALLS if name != "theta"])
def test_derivatives_are_finite_differences_beside_a_failed_series(
    library, name, thorough, request
):
    if not (thorough or (library == "torch" and name in ("gpd", "gev-profile", "regression"))):
        pytest.skip("runs with --thorough")
    direction = np.cos(np.arange(600))

    def total(x):
        return sum(part[0].sum() for part in CALLS[name](x))

    if library == "jax":
        jax = request.getfixturevalue("jax")
        slope = jax.jit(jax.grad(lambda t: total(X + t * direction)))(0.0)
    else:
        torch = pytest.importorskip("torch")
        t = torch.zeros((), dtype=torch.float64, requires_grad=True)
        (slope,) = torch.autograd.grad(total(torch.asarray(X) + t * torch.asarray(direction)), t)
    expected = (total(X + 1e-6 * direction) - total(X - 1e-6 * direction)) / 2e-6
    assert_allclose(slope, expected, rtol=1e-3)


def test_a_log_likelihood_has_a_gradient_at_index_0_and_outside_its_support():
    torch = pytest.importorskip("torch")
    index = torch.tensor([0.0, -1.0], dtype=torch.float64, requires_grad=True)
    xt.log_likelihood(3.0, family="gpd", threshold=0, log_scale=0, index=index).sum().backward()
    assert_allclose(index.grad, [3**2 / 2 - 3, 0])


def test_padding_and_dropped_blocks_leave_the_other_derivatives():
    torch = pytest.importorskip("torch")
    x = torch.tensor([[5, 0, 6, 0], [7, 0, np.nan, np.nan]], requires_grad=True)
    for picked in (xt.decluster(x, threshold=1, run=1, **QUIET), xt.block_maxima(x, 2, **QUIET)):
        (slope,) = torch.autograd.grad(picked.values.nansum(), x)
        assert_allclose(slope, [[1, 0, 1, 0], [1, 0, 0, 0]])
