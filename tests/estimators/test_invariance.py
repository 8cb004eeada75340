"""Properties that hold whatever the sample."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr
from tests.methods import EXPECTILES, METHODS, QUANTILES

samples = st.builds(
    burr, st.integers(100, 300), st.floats(0.1, 0.6), st.floats(-2, -0.4), st.integers(0, 10**6)
)
scales = st.floats(-30, 30).map(lambda power: 10**power)
QUIET = {"on_failure": "ignore"}


@pytest.mark.parametrize(
    "method", ["pickands", "gardes_girard", "corrected_gardes_girard", "lp", "gpd"]
)
@given(x=samples, scale=scales, shift=st.floats(-1e3, 1e3), k=st.integers(12, 25))
def test_location_free_indices(method, x, scale, shift, k):
    batch = np.stack([x, (x + shift) * scale, x - x.max() - 1])
    fit = xt.tail_index(batch, method=method, k=k, **QUIET)
    assert_allclose(fit.value, fit.value[0], rtol=1e-7, atol=1e-7)
    assert fit.ok.all() or fit.status[0] == xt.Status.NO_MAXIMUM


@given(x=samples, scale=scales, method=st.sampled_from(QUANTILES + EXPECTILES))
def test_extrapolations_scale_with_the_data(x, scale, method):
    fit = method(np.stack([x, x * scale]), confidence=0.9, **QUIET)
    assert fit.k[0] == fit.k[1]
    for field in (fit.value, fit.low, fit.high):
        assert_allclose(field[1] / scale, field[0], rtol=1e-7)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    ("dtype", "scale", "rtol"), [("float64", 1e200, 1e-8), ("float32", 1e20, 5e-3)]
)
def test_extreme_scales(method, dtype, scale, rtol):
    scales = np.array([1, scale, 1 / scale])
    fit = method((burr(300) * scales[:, None]).astype(dtype), confidence=0.9)
    for field in (fit.value, fit.high):
        assert_allclose(field / (scales if method.extrapolates else 1), field[0], rtol=rtol)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_the_lower_tail_is_the_upper_tail_of_the_negated_data(method):
    x = burr(200)
    upper, lower = method(x, confidence=0.9), method(-x, confidence=0.9, tail="lower")
    ends = (-lower.value, -lower.high) if method.extrapolates else (lower.value, lower.low)
    assert ends == (upper.value, upper.low)


@given(x=samples, method=st.sampled_from(METHODS))
def test_the_order_of_the_data_does_not_matter(x, method):
    fits = [method(data, **QUIET) for data in (x, x[::-1], xt.order_statistics(x))]
    assert_allclose([fit.value for fit in fits], fits[0].value, rtol=1e-12)
