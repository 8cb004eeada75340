import numpy as np
import pytest
from numpy.testing import assert_array_equal

from xtail._backend import namespace, on_numpy

X = np.random.default_rng(0).integers(-50, 50, (3, 40)).astype(float)
X[1, ::3] = np.nan
X[2, 2:] = np.nan


@pytest.mark.parametrize("top", [1, 5, 19, 20, 40])
def test_the_largest_values_come_first_and_nan_last(backend, top):
    found = backend.host(backend.call(lambda x: namespace(x).descending(x, top), X))
    assert_array_equal(found, -np.sort(-X)[:, :top])


def test_a_selection_on_jax_maps_over_rows_and_passes_gradients_to_the_selected(jax):
    x = np.random.default_rng(1).random((3, 40))

    def total(row):
        return namespace(row).descending(row, 5).sum()

    assert_array_equal(jax.vmap(jax.grad(total))(x), x >= np.sort(x)[:, [-5]])
    np.testing.assert_allclose(jax.vmap(total)(x), np.sort(x)[:, -5:].sum(axis=1), rtol=1e-6)


@pytest.mark.parametrize("threads", ["1", "2", "5"])
def test_a_long_row_is_sorted_on_any_number_of_threads(threads, monkeypatch):
    monkeypatch.setenv("XTAIL_NUM_THREADS", threads)
    monkeypatch.setattr(on_numpy, "_LONG_ROW", 16)
    for row in (*X, X.ravel()[:-1]):
        assert_array_equal(namespace(row).descending(row[None, None]), [[-np.sort(-row)]])


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_median_of_the_smallest_values(count):
    x = np.random.default_rng(count).random((3, 2, 40))
    expected = np.median(np.sort(x)[..., :count], axis=-1, keepdims=True)
    for rows in 1, 3:  # one count for all the rows, and one for each
        assert_array_equal(namespace(x).median(x, np.full((rows, 1, 1), count)), expected)
