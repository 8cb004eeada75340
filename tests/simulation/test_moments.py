import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xtail._backend import fusing, namespace
from xtail._simulation.moments import merged, moments_of


@given(
    st.lists(st.integers(-1000, 1000) | st.none(), min_size=1, max_size=40),
    st.integers(1, 9),
    st.sampled_from([1.0, 1e-300, 1e-70, 1e70, 1e295]),
    st.sampled_from([0.0, 1e8]),
)
def test_merged_blocks_have_the_exact_moments(items, block, scale, offset):
    x = np.array([np.nan if i is None else (i + offset) * scale for i in items])[:, None]
    with np.errstate(all="ignore"):
        blocks = [moments_of(x[i : i + block], np.array([scale])) for i in range(0, len(x), block)]
        m = functools.reduce(functools.partial(merged, namespace()), blocks)
    exact = [Fraction(value) for value in x[np.isfinite(x)]]
    assert m.number == len(exact)
    if not exact:
        return
    mean, unit = sum(exact) / len(exact), Fraction(scale)
    assert m.mean[0] / scale == pytest.approx(float(mean / unit), rel=1e-13, abs=1e-11)
    distance = sum(abs(value - unit) for value in exact) / len(exact)
    assert m.distance[0] == pytest.approx(float(distance), rel=1e-13, abs=0)
    for power, found in enumerate((m.second, m.third, m.fourth), 2):
        moment = sum(((value - mean) / unit) ** power for value in exact) / len(exact)
        ours = Fraction(found[0]) * (Fraction(m.scale[0]) / unit) ** power
        assert float(ours) == pytest.approx(float(moment), rel=1e-7, abs=1e-9 * 1000**power)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("shape", [(1, 8), (37, 11), (300, 64)])
def test_the_native_sums_are_the_plain_ones(shape, dtype):
    rng = np.random.default_rng(0)
    x, truth = rng.standard_gamma(2, shape).astype(dtype), rng.random(shape[1])
    x[rng.random(shape) < 0.1] = np.nan
    x[:, 0], x[:, 1], x[0, 2] = np.nan, 7, np.inf
    x[:, -1] *= np.finfo(dtype).max / 1e3

    def moments(fused):
        with fusing.forced(fused), np.errstate(all="ignore"):
            m = moments_of(x, truth)
            shape = m.third / m.second**1.5, m.fourth / m.second**2
            return m.number, m.mean, m.distance, m.scale * np.sqrt(m.second), *shape

    np.testing.assert_allclose(moments(True), moments(False), rtol=1e-11)
