"""A call on one sample reuses its plan, and that must never show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt

X = np.random.default_rng(0).pareto(2, 200) + 1


def test_each_call_answers_its_own_arguments():
    for n, k, alpha in 2 * [(200, 20, 1e-3), (100, 20, 1e-3), (100, 9, 1e-3), (100, 9, 1e-4)]:
        y = np.sort(X[:n])[::-1]
        expected = y[k] * (k / (n * alpha)) ** np.log(y[:k] / y[k]).mean()
        for sign, tail in (1, "upper"), (-1, "lower"):
            x = sign * X[:n]
            fit = xt.extreme_quantile(x, tail_prob=alpha, method="weissman", k=k, tail=tail)
            assert_allclose(fit.value, sign * expected, rtol=1e-12)


def test_an_equal_argument_of_a_wrong_type_is_still_refused():
    xt.tail_index(X, method="hill", k=1)
    for k in 1.0, True:
        with pytest.raises(TypeError, match="k must be an integer"):
            xt.tail_index(X, method="hill", k=k)


def test_changing_a_result_does_not_reach_the_next():
    xt.tail_index(X, method="hill", k="all").k[:] = 0
    assert_array_equal(xt.tail_index(X, method="hill", k="all").k, np.arange(1, 200))
