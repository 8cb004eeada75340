"""JAX's meshes, cache, export and settings."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import burr

BATCH = np.stack([burr(120, seed=seed) for seed in range(16)])
MOVES = re.compile("all-gather|all-to-all|collective-permute")


def quantile(x, method="gpd", **options):
    options = {"k": 40, "on_failure": "ignore"} | options
    return xt.extreme_quantile(x, tail_prob=1e-3, method=method, **options).value


def value_and_scale_derivative(jax, x, **options):
    """By Euler's theorem the two are equal."""
    value, pull = jax.vjp(lambda x: quantile(x, gradient="smooth", **options), x)
    return value, (pull(jax.numpy.ones_like(value))[0] * x).sum(axis=-1)


def mesh_of(jax, kind):
    if jax.device_count() < 4:
        pytest.skip("needs four devices")
    return jax.make_mesh((4,), ("rows",), (getattr(jax.sharding.AxisType, kind),))


def check_split(jax, mesh, function, expected):
    x = jax.device_put(BATCH, jax.NamedSharding(mesh, jax.P("rows")))
    program = jax.jit(function).lower(x).compile()
    assert not MOVES.search(program.as_text())
    for found in jax.tree.leaves(program(x)):
        assert [len(shard.data) for shard in found.addressable_shards] == [4] * 4
        assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("kind", ["Auto", "Explicit"])
def test_sharded_rows_stay_on_their_devices(jax, kind):
    mesh = mesh_of(jax, kind)

    def both(x):
        return quantile(x, "moment"), value_and_scale_derivative(jax, x, method="moment")

    with jax.set_mesh(mesh):
        check_split(jax, mesh, both, quantile(BATCH, "moment"))


@pytest.mark.parametrize("kind", ["Auto", "Explicit"])
def test_the_default_on_a_mesh_that_only_the_data_name(jax, kind):
    def default(x):
        return quantile(x, "auto", k="auto")

    check_split(jax, mesh_of(jax, kind), default, default(BATCH))


def test_shard_map_through_a_search_and_its_derivative(jax):
    mesh, rows = mesh_of(jax, "Auto"), jax.P("rows")
    mapped = jax.shard_map(
        lambda x: value_and_scale_derivative(jax, x), mesh=mesh, in_specs=rows, out_specs=rows
    )
    check_split(jax, mesh, mapped, quantile(BATCH))


def test_blocks_of_rows_stay_on_their_devices(jax, monkeypatch):
    from xtail._backend.on_jax import Jax

    monkeypatch.setattr(Jax, "block", 8 * 120)
    expected = quantile(BATCH, "weissman")
    check_split(
        jax,
        mesh_of(jax, "Auto"),
        lambda x: value_and_scale_derivative(jax, x, method="weissman"),
        expected,
    )


def test_an_exported_gradient_takes_a_gpus_branches_and_runs(jax):
    function = jax.jit(lambda x: value_and_scale_derivative(jax, x, method="moment"))
    exported = jax.export.export(function, platforms=("cpu", "cuda"))(BATCH)
    assert "custom_call" not in exported.mlir_module()
    for found in exported.call(BATCH):
        assert_allclose(found, quantile(BATCH, "moment"), rtol=1e-8)


@pytest.mark.parametrize("method", ["auto", "composite"])
def test_a_gpus_branches_forced_on_the_cpu(jax, method):
    def estimate(x):
        return quantile(x, method, k="auto" if method == "auto" else 40)

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        traced = jax.jit(estimate).trace(BATCH)
        for_gpu = traced.lower(lowering_platforms=("cuda",)).as_text()
        exported = jax.export.export(jax.jit(estimate))(BATCH)
    products = re.findall("dot_general.*", for_gpu)
    assert products or method != "auto"
    assert all("HIGHEST" in product for product in products)
    assert "custom_call" not in for_gpu + exported.mlir_module()
    assert_allclose(exported.call(BATCH), estimate(BATCH), rtol=1e-8)


@pytest.mark.parametrize("shape", [(16, 120), (120,)])
def test_a_cpu_leaves_the_work_to_native_code(jax, shape):
    from xtail._backend import jax_foreign

    if not jax_foreign.available():
        pytest.skip("nothing can be compiled here")
    x = BATCH.reshape(-1)[: np.prod(shape)].reshape(shape)
    for function in (quantile, lambda x: value_and_scale_derivative(jax, x)):
        lowered = jax.jit(function).lower(x)
        assert "xtail_rows" in lowered.as_text()
        assert not re.search("callback|stablehlo.(while|sort|log)", lowered.as_text())
        for found in jax.tree.leaves(lowered.compile()(x)):
            assert_allclose(found, quantile(x), rtol=1e-8)


def test_gamma_variates_are_numpys_under_shard_map(jax):
    from xtail._backend import jax_foreign
    from xtail._backend.variates_jax import _gamma

    if not jax_foreign.available():
        pytest.skip("nothing can be compiled here")
    words = np.random.default_rng(0).integers(0, 2**32, (8, 2), np.uint32)
    shapes, rows = np.array([0.1, 0.5, 1, 2.5, 3, 40, 1e4, -1]), jax.P("rows")
    draw = jax.vmap(lambda words, a: _gamma((2, 25), words, a))
    mapped = jax.shard_map(draw, mesh=mesh_of(jax, "Auto"), in_specs=rows, out_specs=rows)
    *found, invalid = np.asarray(jax.jit(mapped)(words, shapes))
    for x, seed, a in zip(found, words, shapes, strict=False):
        assert_allclose(x, np.random.Generator(np.random.SFC64(seed)).standard_gamma(a, (2, 25)))
    assert np.isnan(invalid).all()
    exported = jax.export.export(jax.jit(draw))(words, shapes)
    assert exported.call(words, shapes)[5].mean() == pytest.approx(40, rel=0.1)


PROGRAM = """
import jax, numpy as np, xtail as xt
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
x = np.random.default_rng(0).pareto(2, (400, 2000))
hill = jax.jit(lambda x: xt.tail_index(x, method="hill", k=50).value)
print(np.asarray(hill(x))[0], sum(hits))
x = jax.device_put(x)
queued = [hill(x) for _ in range(30)]
"""


def test_the_persistent_cache_serves_a_second_process_and_both_exit_with_work_queued(jax, tmp_path):
    settings = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    command = [sys.executable, "-c", PROGRAM]
    first, second = (
        subprocess.check_output(command, env=os.environ | settings, text=True).split()
        for _ in range(2)
    )
    top = np.sort(np.random.default_rng(0).pareto(2, 2000))[-51:]
    assert (
        float(first[0]) == float(second[0]) == pytest.approx(np.log(top[1:] / top[0]).mean(), 1e-5)
    )
    assert (int(first[1]), int(second[1])) == (0, 1)
