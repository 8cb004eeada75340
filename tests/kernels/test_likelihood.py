import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from xtail._backend import namespace
from xtail._kernels import densities
from xtail._kernels.likelihood import Surface, covariance, maximise

XP = namespace()


def _hazard(z, gamma):
    return mpmath.log1p(gamma * z) / gamma if gamma else z


def _gev(x, location, log_scale, gamma):
    h = _hazard((x - location) / mpmath.exp(log_scale), gamma)
    return log_scale + (1 + gamma) * h + mpmath.exp(-h)


def _survival(x, log_scale, gamma):
    return _hazard(x / mpmath.exp(log_scale), gamma)


DEFINITIONS = {
    "gev": (densities.gev_terms, _gev, (0.3, -0.2)),
    "gpd": (densities.gpd_terms, lambda x, s, g: s + (1 + g) * _survival(x, s, g), (0.2,)),
    "censored": (lambda *a: densities.gpd_terms(*a, observed=0.0), _survival, (0.2,)),
    "truncated": (
        densities.gpd_truncation_terms,
        lambda *a: mpmath.log(1 - mpmath.exp(-_survival(*a))),
        (0.2,),
    ),
    "pareto": (densities.pareto_terms, lambda x, s: s + x / mpmath.exp(s), ()),
}


@pytest.mark.parametrize("gamma", [-0.4, -1e-7, 0.0, 1e-3, 1.5])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_terms_have_the_derivatives_of_their_definition(name, gamma):
    function, definition, others = DEFINITIONS[name]
    point = (*others, gamma)
    terms = function(XP, np.array([1.7]), *(np.array([p]) for p in point))

    def exact(*which):
        with mpmath.workdps(60):
            orders = [which.count(i) for i in range(len(point))]
            return float(mpmath.diff(lambda *p: definition(1.7, *p), point, orders, h=1e-15))

    assert_allclose(terms.value, exact(), rtol=1e-12)
    for i, row in enumerate(terms.hessian):
        assert_allclose(terms.gradient[i], exact(i), rtol=1e-9)
        assert_allclose(np.ravel(row), [exact(i, j) for j in range(i + 1)], rtol=1e-7)


TIME = np.linspace(-1, 1, 60)
MAXIMA = stats.genextreme.rvs(-0.1, size=(3, 60), random_state=0) + 0.5 * TIME


def _trend(x):
    xp = namespace(x)
    one = xp.real(np.ones((1, 1, 1, 60)))
    designs = xp.real(np.stack([np.ones(60), TIME])[None, None]), one, one

    def likelihood(point, data):
        location = point[..., :1] + point[..., 1:2] * xp.real(TIME)
        terms = densities.gev_terms(xp, data["x"], location, point[..., 2:3], point[..., 3:])
        return densities.linear_surface(xp, terms, designs)

    data, safe = {"x": x[:, None, :]}, xp.filled((x.shape[0], 1, 4), 0.0)
    with xp.quiet():  # the start is outside the support
        best = maximise(xp, likelihood, safe + xp.real(np.array([0, 0, 0, -0.9])), data, safe=safe)
        return best, covariance(xp, likelihood(best.point, data).hessian)


def test_a_regression_reaches_the_maximum_that_scipy_finds():
    best, _ = _trend(MAXIMA)
    assert best.found.all()

    def loss(p):
        return stats.genextreme.nnlf((-p[3], 0, np.exp(p[2])), MAXIMA[0] - p[0] - p[1] * TIME)

    peer = optimize.minimize(loss, np.zeros(4), method="Nelder-Mead", tol=1e-7)
    assert_allclose(best.point[0, 0], peer.x, atol=1e-4)
    assert_allclose(best.value[0, 0], peer.fun, rtol=1e-5)


def test_derivatives_are_implicit_and_a_failed_row_spoils_none():
    torch = pytest.importorskip("torch")
    rows, direction, h = MAXIMA.copy(), np.cos(np.arange(60)), 1e-4
    rows[1, 0] = np.nan

    def total(x):
        best, _ = _trend(x)
        return (best.point[0] + best.value[0]).sum()

    t = torch.zeros((), dtype=torch.float64, requires_grad=True)
    value = total(torch.asarray(rows) + t * torch.asarray(direction))
    (slope,) = torch.autograd.grad(value, t, create_graph=True)
    down, middle, up = (total(rows + step * direction) for step in (-h, 0, h))
    assert_allclose(slope.item(), (up - down) / (2 * h), rtol=1e-5)
    assert_allclose(torch.autograd.grad(slope, t)[0], (up - 2 * middle + down) / h**2, rtol=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        lambda p: (np.exp(-p), -np.exp(-p), np.exp(-p)),  # falls for ever, ever more slowly
        lambda p: (-p * p, -2 * p, 0 * p - 2),  # starts at a minimum of the likelihood
        lambda p: (p * np.nan,) * 3,
    ],
)
def test_no_maximum_is_reported(shape):
    def likelihood(point, data):
        value, slope, bend = shape(point)
        return Surface(value, slope, bend[..., None])

    with XP.quiet():
        assert not maximise(XP, likelihood, np.zeros((2, 1, 1)), {}).found.any()
