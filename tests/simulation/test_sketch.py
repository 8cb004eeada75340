import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from xtail._simulation.sketch import Sketch

LEVELS = np.linspace(0, 1, 41)


def sketched(x, capacity, block):
    sketch = Sketch(np.empty((capacity, 1)))
    for start in range(0, len(x), block):
        sketch.add(x[start : start + block, None])
    return sketch


@given(st.integers(1, 128), st.integers(1, 200))
def test_it_is_exact_up_to_twice_its_capacity(size, block):
    x = np.random.default_rng(size).pareto(1, size)
    x[1::7] = np.nan
    found = sketched(x, 64, block).quantiles(LEVELS[:, None])[:, 0]
    np.testing.assert_allclose(found, np.nanquantile(x, LEVELS), rtol=1e-12)


@given(st.integers(200, 30_000), st.integers(50, 999), st.booleans(), st.booleans())
def test_ranks_stay_within_the_stated_bound(size, block, shuffled, failing):
    x = np.arange(size, dtype=float)
    valid = size * 2 // 3 if failing else size
    x[valid:] = np.nan
    if shuffled:
        np.random.default_rng(size).shuffle(x)
    sketch = sketched(x, 128, block)
    error = np.abs(sketch.quantiles(LEVELS[:, None])[:, 0] - LEVELS * (valid - 1)).max()
    assert error <= sketch.rank_error + 1e-9
    assert sketch.rank_error <= size * (np.log2(size / 128) + 2) / 256
    assert len(sketch.runs) <= np.log2(size / 128) + 1
