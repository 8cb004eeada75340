"""The native building blocks, each against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.native.paths import compiled, needs_compiler
from xtail._backend.native import compiler, elementary
from xtail._backend.native.ir import Module

pytestmark = needs_compiler
DTYPES = [np.dtype("float64"), np.dtype("float32")]


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_the_sort_is_numpys(dtype):
    rng = np.random.default_rng(0)
    for n in [*range(1, 35), 63, 64, 65, 127, 128, 129, 500, 1025, 5000, 40_000]:
        x = rng.standard_cauchy((3, n)).astype(dtype)
        x[1] = rng.choice([np.nan, -np.nan, np.inf, -np.inf, 0.0, 1.0, -1e-40], n)
        for top in (n, 1 + n // 7):
            ours = compiled(lambda xp, x, top=top: xp.descending(x, top), x)
            assert_array_equal(ours, -np.sort(-x)[:, :top], strict=True)


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@pytest.mark.parametrize(
    "name", ["log", "log1p", "exp", "expm1", "tanh", "sinh", "arcsinh", "power", "hypot"]
)
def test_elementary_functions_are_within_a_few_ulps(name, dtype):
    module, twin, info = Module(), getattr(np, name), np.finfo(dtype)
    f = module.function("apply", "pppi")
    *inputs, out = (x.of(dtype, 4) for x in f.arguments[:3])
    with f.loop(0, f.arguments[3]) as i:
        out[i] = getattr(elementary, name)(*(x[i] for x in inputs[: twin.nin]))

    rng, most = np.random.default_rng(0), np.log(info.max)
    edges = [0, 0.5, 1, 2, 3, np.inf, np.nan, info.max, info.tiny, info.smallest_subnormal]
    edges = np.array([*edges, *np.negative(edges)])
    with np.errstate(all="ignore"):
        wide = np.exp(rng.uniform(-1.05 * most, most, 4000)) * rng.choice([-1, 1], 4000)
        spread = [wide, rng.uniform(-1.1, 1.1, 4000) * most, rng.normal(size=8000)]
        x = np.concatenate([np.repeat(edges, 20), *spread]).astype(dtype)
        y = np.concatenate([np.tile(edges, 20), 3 * rng.normal(size=16_000)]).astype(dtype)
        expected = twin(*(z.astype(np.longdouble) for z in (x, y)[: twin.nin])).astype(dtype)
        got = np.empty_like(x)
        compiler.load(module).call("apply", x, y, got, len(x) // 4)
        finite = np.isfinite(expected)
        assert_array_equal(got[~finite], expected[~finite])
        ulps = np.abs(got - expected) / np.spacing(np.minimum(np.abs(expected), info.max / 2))
    assert ulps[finite].max() <= (4 if name in ("sinh", "tanh", "power") else 2)
