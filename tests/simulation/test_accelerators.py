"""What a GPU would run under JAX and PyTorch, tried on a CPU."""

import dataclasses
import logging
import re
import threading

import numpy as np
import pytest

import xtail as xt
from tests.gpu import philox
from tests.simulation.studies import LAW, TRUTH, assert_identical, quantile, run
from xtail._backend import replication
from xtail._backend.variates import Random
from xtail._simulation import planning, resident
from xtail.distributions import GARCH, Burr, Student


@pytest.fixture
def accelerated(monkeypatch):
    """A function after which every engine is taken for a GPU's, with blocks of 512 at n = 500."""

    def engine_for(*arguments):
        return dataclasses.replace(replication.engine_for(*arguments), accelerated=True)

    monkeypatch.setattr("xtail._simulation.job._DEVICE_BLOCK", 2**18)
    return lambda: monkeypatch.setattr(planning, "engine_for", engine_for)


def sometimes_failing(x):
    return xt.extreme_quantile(
        x, tail_prob=1e-3, method="weissman", index="moment", k=[5, 50], confidence=0.9
    )


@pytest.mark.parametrize("library", ["jax", "torch"])
def test_summaries_on_the_device_are_those_on_the_host(library, accelerated, jax, monkeypatch):
    pytest.importorskip(library)
    monkeypatch.setattr(planning, "_SKETCH_VALUES", 1)  # so that runs are merged
    settings = {"backend": library, "truth": TRUTH, "replications": 1536, "devices": 1}
    on_host = run(sometimes_failing, on_failure="ignore", **settings)
    accelerated()
    on_device = run(sometimes_failing, on_failure="ignore", **settings)
    assert on_device.explain() == on_host.explain() != ""
    ours, theirs = (study.to_dict(quantiles=[0.3]) for study in (on_device, on_host))
    for column, values in theirs.items():
        np.testing.assert_allclose(ours[column], values, rtol=1e-9, err_msg=column)


@pytest.mark.parametrize("law", [LAW, Student(0.3), GARCH(1.0, 0.3, 0.2)], ids=str)
def test_a_jax_study_for_cuda_has_no_host_callback(law, accelerated, jax):
    accelerated()
    options = planning.Options(replications=10**6, backend="jax", devices=1)
    with options.engine.active():
        job, _ = planning.planned(planning.Case(law, quantile, 500, 0, TRUTH), options, None)
        inputs = job.source.inputs(range(1), job.source.run, job.calling.form)

        def study(inputs):
            fields = job._program.function(inputs)[None]
            return resident.summarise(job.engine.wide, fields, np.full((2, 1), TRUTH), 1)

        text = jax.jit(study).trace(inputs).lower(lowering_platforms=("cuda",)).as_text()
    assert "callback" not in text
    assert set(re.findall(r"custom_call @(\w+)", text)) <= {"cu_threefry2x32_ffi", "mhlo"}


def test_a_repeated_jax_study_compiles_nothing(jax, caplog):
    def study(level, law=LAW, seed=3):
        settings = {"backend": "jax", "replications": 256, "devices": 1, "seed": seed}
        return run(lambda x: x.values[3] > level, law, **settings)

    first = study(3.0)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        assert_identical(study(3.0), first)
        assert study(3.0, Burr(0.5, -1), seed=4).mean > first.mean
    assert "Finished XLA compilation" not in caplog.text
    assert study(3.5).mean < first.mean


def test_a_jax_program_is_not_reused_for_another_callback(jax, caplog):
    def study(statistic):
        return run(statistic, Student(0.3), n=9, replications=9, backend="jax", devices=1).mean

    def calling(number):
        return lambda x: jax.pure_callback(lambda: np.float64(number), x[0])

    assert (study(calling(1)), study(calling(2))) == (1, 2)
    first = study(lambda x: x[0])
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        assert study(lambda x: x[0]) == first
    assert "Finished XLA compilation" not in caplog.text


def test_no_two_of_ten_million_jax_streams_coincide(jax):
    def key(stream):
        return jax.random.key_data(Random.create("jax", None, 0, stream)._key)

    keys = np.asarray(jax.jit(jax.vmap(key))(np.arange(10**7, dtype=np.uint32)))
    assert np.all(np.diff(np.sort(keys.view(np.uint64), axis=None)) > 0)


@pytest.mark.parametrize("check", [philox.assert_uniforms, philox.assert_laws])
def test_pytorchs_draws_for_a_gpu(check):
    pytest.importorskip("torch")
    from xtail._backend.variates_torch import Philox

    check(Philox, Random.create("torch", None, 0).xp)


@pytest.mark.parametrize("ordered", [True, False])
def test_pytorchs_workers_have_the_callers_device(ordered, monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setenv("XTAIL_NUM_THREADS", "2")
    devices, threads = set(), set()

    def statistic(x):
        values = x.values if ordered else x
        devices.update({values.device.type, torch.empty(0).device.type})
        threads.add(threading.current_thread())
        return np.zeros(values.shape[:-1])

    with torch.device("meta"):
        run(statistic, backend="torch", ordered=ordered, vectorized=True)
    assert devices == {"meta"}
    assert len(threads) > 1
