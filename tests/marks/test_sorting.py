"""The sort that carries other arrays, in each of its forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.native.paths import compiled, fused, needs_compiler, plain
from xtail._backend import Backend, namespace

AWKWARD = [
    0.0,
    -0.0,
    1.0,
    1 + 2e-16,
    1 + 4e-16,
    -1.0,
    -1 - 2e-16,
    5e-324,
    np.inf,
    np.nan,
    -np.nan,
    7.5,
]


def arrays(width, seed, count=2):
    rng = np.random.default_rng(seed)
    x = np.where(
        rng.random((5, 1, width)) < 0.5,
        rng.choice(AWKWARD, (5, 1, width)),
        rng.normal(size=(5, 1, width)),
    )
    return x, *rng.integers(0, 3, (count, 5, 1, width)).astype(float)


def expected(x, *others):
    order = np.lexsort([-y for y in (*others[::-1], x)])
    return [np.take_along_axis(y, order, -1) for y in (x, *others)]


@given(st.integers(1, 300), st.integers(0, 10**6))
def test_numpy_and_the_standard(width, seed):
    given = arrays(width, seed)
    for sort in (type(xp := namespace(given[0])).descending_with, Backend.descending_with):
        assert_array_equal(sort(xp, *given), expected(*given))
    x, y, z = given
    for tied in ((x.round(1), y, z), (y, x), (z, y, x), (x, y % 2), (z, y % 2), (z, y % 2, x)):
        assert_array_equal(xp.descending_with(*tied), expected(*tied))


@needs_compiler
@pytest.mark.parametrize(("width", "count"), [(11, 2), (300, 1)])
def test_the_network(width, count):
    given = arrays(width, 0, count)
    found = compiled(lambda xp, *rows: xp.concat(xp.descending_with(*rows), axis=-1), *given)
    assert_array_equal(found, np.concatenate(expected(*given), axis=-1))


@needs_compiler
def test_a_marked_path_is_fused():
    rng = np.random.default_rng(0)
    x, weights = rng.pareto(2, (9, 100)).round(1), rng.integers(0, 4, (9, 100))
    options = {"weights": weights, "censored": rng.random(100) < 0.2, "on_failure": "ignore"}
    fits = [
        path(xt.extreme_quantile, x, tail_prob=1e-3, method="weissman", k="all", **options)
        for path in (fused, plain)
    ]
    assert_allclose(fits[0].value, fits[1].value, rtol=1e-10)
    assert_array_equal(fits[0].status, fits[1].status)
