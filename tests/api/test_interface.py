"""Shapes, input types, results, and JAX's transformations."""

import dataclasses
import gc
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import Slow, burr
from xtail._estimators.tail import Tail

X = burr(600).reshape(2, 3, 100)
HILL = {"method": "hill", "k": 20}
EXACT = np.array([[Slow(row).hill(20) for row in rows] for rows in X])


@pytest.mark.parametrize(
    ("k", "tail"), [(9, ()), ([9], (1,)), ([9, 30], (2,)), ("all", (99,)), ("forest", ())]
)
@pytest.mark.parametrize("levels", [(), (4,), (1, 2)])
def test_shape_is_batch_then_probability_then_k(levels, k, tail):
    alpha = np.geomspace(1e-3, 1e-4, int(np.prod(levels))).reshape(levels)
    fit = xt.extreme_quantile(X, tail_prob=alpha, method="corrected_weissman", k=k, confidence=0.9)
    for field in (fit.value, fit.low, fit.high, fit.k, fit.index, fit.status):
        assert field.shape == (2, 3, *levels, *tail)
    assert fit.rho.shape == fit.beta.shape == (2, 3)
    last = int(fit.k.flat[-1 if k != "all" else 40])
    exact = Slow(X[1, 2]).quantile("corrected_weissman", "corrected_hill", last, alpha.flat[-1])
    assert fit.value.flat[-1 if k != "all" else -59] == pytest.approx(exact)


def test_axis_and_empty_batches():
    assert_allclose(xt.tail_index(X.transpose(0, 2, 1), axis=1, **HILL).value, EXACT)
    for k in (5, "forest", "amse"):
        assert xt.tail_index(np.empty((0, 50)), k=k).value.shape == (0,)
    assert xt.extreme_quantile(X, tail_prob=[], method="weissman").value.shape == (2, 3, 0)


def test_batches_larger_than_a_block(backend, monkeypatch):
    x = burr(7 * 61, seed=9).reshape(7, 61)
    x[4, :9] *= -1
    monkeypatch.setattr(xt._backend.namespace(backend.array(x)), "block", 190)
    fit = backend.call(xt.tail_index, x, k=[5, 20], rho=np.linspace(-1, -2, 7), beta=0.0)
    assert_allclose(backend.host(fit.value)[:, 1], [Slow(row).hill(20) for row in x], rtol=1e-5)
    assert_allclose(backend.host(fit.rho), np.linspace(-1, -2, 7), rtol=1e-6)


def test_three_ways_to_give_the_probability():
    def value(x=X[0, 0], **keywords):
        return xt.extreme_quantile(x, method="weissman", k=20, **keywords).value

    exact = Slow(X[0, 0]).quantile("weissman", "hill", 20, 1e-4)
    ways = [value(level=0.9999), value(return_period=1e4), value(return_period=40, per_period=250)]
    ways += [-value(-X[0, 0], level=level, tail="lower") for level in (1e-4, 0.9999)]
    assert_allclose(ways, exact)
    assert value(X[0, 0].astype("f4"), level=1 - 1e-10) == pytest.approx(
        value(tail_prob=1e-10), 1e-4
    )


def test_lists_integers_and_other_floats():
    counts = np.round(X[0, 0] * 1000)
    for x in (
        counts.tolist(),
        counts.astype(np.uint16),
        counts.astype(object),
        counts.astype(">f8"),
    ):
        fit = xt.tail_index(x, **HILL)
        assert fit.value == pytest.approx(Slow(counts).hill(20))
        assert isinstance(fit.value, float)
    for dtype in (np.float16, np.longdouble):
        value = xt.tail_index(X.astype(dtype), **HILL).value
        assert value.dtype == dtype
        assert_allclose(value, EXACT, rtol=5e-3)


def test_masked_values_are_left_out():
    x = np.ma.masked_array(X[0].copy(), np.arange(300).reshape(3, 100) % 100 < 10)
    x[2, 50] = np.nan
    fit = xt.tail_index(x, on_failure="ignore", **HILL)
    assert_allclose(fit.value[:2], [Slow(row[10:]).hill(20) for row in X[0, :2]])
    assert fit.status[2] == xt.Status.NAN
    assert xt.tail_index(x, nan_policy="omit", **HILL).ok.all()


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_series_and_frames(library):
    module = pytest.importorskip(library)
    frame = module.DataFrame(dict(zip("abc", X[0], strict=True)))
    assert_allclose(xt.tail_index(frame, **HILL).value, EXACT[0])
    assert xt.tail_index(frame["b"], **HILL).value == pytest.approx(EXACT[0, 1])
    gappy = module.Series([*X[0, 0], None], dtype="Float64" if library == "pandas" else None)
    assert xt.tail_index(gappy, nan_policy="omit", **HILL).value == pytest.approx(EXACT[0, 0])
    with pytest.raises(TypeError, match="real numbers"):
        xt.tail_index(module.DataFrame({"a": [1.0, 2, 3], "b": ["x", "y", "z"]}))


def test_estimates_are_immutable_picklable_and_print_well():
    fit = xt.tail_index(X[0, 0], **HILL)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.value = 0
    with pytest.raises(TypeError):
        iter(fit)
    value = f"{EXACT[0, 0]:.7g}"
    text = f"Estimate(value={value}, k=20, index={value}, status=OK, method='hill')"
    assert repr(pickle.loads(pickle.dumps(fit))) == text


def test_jit_and_vmap_return_estimates_and_trace_once(jax):
    traces = []

    def estimate(x, rho):
        traces.append(x)
        return xt.tail_index(xt.order_statistics(x), k=20, rho=rho, beta=0.0, confidence=0.9)

    mapped = jax.jit(jax.vmap(estimate))
    for rows, exact in zip(X, EXACT, strict=True):
        fit = mapped(rows, -np.ones(3))
        assert_allclose(fit.value, exact)
    assert (len(traces), fit.method, fit.confidence, fit.k.shape) == (
        1,
        "corrected_hill",
        0.9,
        (3,),
    )
    assert jax.jit(lambda fit: fit.high - fit.low)(xt.tail_index(X, confidence=0.9)).min() > 0


def test_a_new_k_or_probability_does_not_recompile(jax):
    from xtail._backend.base import in_blocks

    x = jax.numpy.asarray(X[0, 0])
    compiled = xt._backend.namespace(x).compiled(in_blocks)
    before = compiled._cache_size()
    for k in range(17, 24):
        xt.extreme_quantile(x, tail_prob=1e-3 / k, k=k, method="weissman")
    assert compiled._cache_size() <= before + 1


def test_importing_xtail_imports_no_optional_library():
    code = "import sys, xtail; print(*{m.partition('.')[0] for m in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "xtail" in loaded.stdout.split()
    assert not {"jax", "cupy", "torch", "pandas", "matplotlib", "dask"} & set(loaded.stdout.split())


def test_a_failure_in_one_block_alone(monkeypatch):
    monkeypatch.setattr(xt._backend.namespace(), "block", 400)
    x = burr(900).reshape(9, 100)
    x[5] = np.minimum(x[5], np.sort(x[5])[-11])
    how = {"tail_prob": [1e-2, 1e-3], "method": "weissman", "k": [5, 30], "on_failure": "ignore"}
    fit = xt.extreme_quantile(x, **how)
    assert np.argwhere(fit.status).tolist() == [[5, 0, 0], [5, 1, 0]]
    assert_allclose(fit.index[:, 1, 1], [Slow(row).hill(30) for row in x])


def test_a_call_leaves_no_sample_for_the_garbage_collector():
    """Chunk after chunk, that would add up to many times the data."""
    gc.collect()
    gc.disable()
    try:
        xt.extreme_quantile(X, tail_prob=1e-3, confidence=0.9, on_failure="ignore")
        assert not [item for item in gc.get_objects() if type(item) is Tail and item.width == 100]
    finally:
        gc.enable()
