import os
import pickle
import signal
import tracemalloc

import numpy as np
import pytest

import xtail as xt
from tests.simulation.studies import TRUTH, assert_identical, run


@pytest.mark.parametrize(("threads", "memory"), [(1, 2**30), (3, 2**30), (3, 1), (3, 40 * 2**20)])
def test_threads_and_memory_change_no_bit(threads, memory, monkeypatch):
    expected = run(truth=TRUTH)
    monkeypatch.setenv("XTAIL_NUM_THREADS", str(threads))
    assert_identical(run(truth=TRUTH, memory=memory), expected)


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        run(lambda x: x, replications=replications, memory=1, quantiles=False)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(4096)  # to compile
    assert peak(30_000) < 1.1 * peak(6144)


def test_devices_change_no_bit(jax):
    """Unordered draws send a sort and a cumulative sum through the callbacks of every device."""

    def statistic(x):
        return {"hill": xt.tail_index(x, method="hill", k=[5, 50]), "sample": x[:60]}

    def hill(x):
        top = np.log(np.sort(x)[:, ::-1])
        return np.stack([top[:, :k].mean(axis=1) - top[:, k] for k in (5, 50)], axis=1)

    if len(jax.local_devices()) < 4:
        pytest.skip("needs 4 devices")
    settings = {"backend": "jax", "n": 60, "replications": 5000, "keep": True}
    expected = run(statistic, devices=1, **settings)
    np.testing.assert_allclose(expected["hill"].values, hill(expected["sample"].values), rtol=1e-11)
    assert_identical(run(statistic, **settings), expected)


def test_devices_round_a_long_formula_alike(jax):
    def path(x):
        return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k="all")

    settings = {"backend": "jax", "replications": 300, "keep": True}
    one, two = (run(path, devices=x, **settings) for x in (1, jax.local_devices()[::-1]))
    np.testing.assert_array_equal(one.values, two.values)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, silence_logs=50,
    )  # fmt: skip
    with cluster, distributed.Client(cluster) as client:
        yield client


def test_jax_on_workers_keeps_the_callers_precision(client, jax):
    settings = {"statistic": lambda x: x.values[3], "backend": "jax", "replications": 200}
    assert_identical(run(client=client, **settings), run(**settings))


def test_the_statistic_travels_once(client, monkeypatch):
    table, sizes, submit = np.arange(10.0**5), [], client.submit

    def measured(function, *arguments, **keywords):
        sizes.append(len(pickle.dumps(arguments)))
        return submit(function, *arguments, **keywords)

    monkeypatch.setattr(client, "submit", measured)
    run(lambda x: x[..., 0] + table[1], client=client)
    assert len(sizes) > 3
    assert table.nbytes < sum(sizes) < 1.1 * table.nbytes


def test_an_error_on_a_worker_comes_back(client):
    here = os.getpid()
    with pytest.raises(ZeroDivisionError):
        run(lambda x: x[0] + 1 // (os.getpid() == here), client=client)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_worker_changes_no_bit(client, tmp_path):
    here, marker = os.getpid(), tmp_path / "killed"

    def statistic(x):
        fit = xt.tail_index(x, method="hill", k=[5, 50])
        if os.getpid() != here and (tmp_path / "study").exists() and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return fit

    study = run(
        statistic, client=client, replications=6000, checkpoint=tmp_path / "study", memory=1
    )
    assert marker.exists()
    assert_identical(study, run(statistic, replications=6000))
