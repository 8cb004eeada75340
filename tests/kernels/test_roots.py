import numpy as np
import pytest
from numpy.testing import assert_allclose

from xtail._backend import namespace
from xtail._kernels.roots import count_above, solve


@pytest.mark.parametrize("with_slope", [True, False])
def test_roots_of_any_size_without_a_bracket(backend, with_slope):
    def roots(targets):
        xp = namespace(targets)

        def function(x):  # Newton's method alone diverges on this
            gap = x - targets
            return -xp.atan(gap), -1 / (1 + gap * gap) if with_slope else None

        with xp.quiet():
            return solve(xp, function, xp.zeros_like(targets))

    targets = [0, 1e-3, -7.3, 12345.678, -3e9]
    root, found = backend.call(roots, targets)
    assert backend.host(found).all()
    eps = np.finfo(backend.dtype).eps
    assert_allclose(backend.host(root), targets, rtol=8 * eps, atol=8 * eps)


def test_a_cusp_is_not_mistaken_for_the_root():
    def function(x):
        return 0.9 - np.sign(x) * np.abs(x) ** 0.01 / 2 - x, -0.005 * np.abs(x) ** -0.99 - 1

    root, found = solve(namespace(), function, np.array([1e-200]), low=-1.0, high=1.0)
    assert found
    assert function(root)[0] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("function", [lambda x: 1 / (2 + x * x) + 1, lambda x: x * np.nan])
def test_failure_is_reported(function):
    with np.errstate(all="ignore"):
        assert not solve(namespace(), lambda x: (function(x), None), np.zeros(2))[1].any()


@pytest.mark.parametrize("n", [1, 2, 7, 8, 100])
def test_count_above(n):
    rng = np.random.default_rng(n)
    rows, targets = (
        -np.sort(-rng.integers(0, 9, (3, 1, n))) + 0.0,
        rng.integers(-1, 10, (3, 2, 20)) + 0.0,
    )
    exact = (rows[..., None, :] > targets[..., None]).sum(axis=-1)
    assert np.array_equal(count_above(namespace(rows), rows, targets), exact)
