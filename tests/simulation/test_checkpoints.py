import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import xtail as xt
from tests.simulation.studies import TRUTH, assert_identical, quantile, run, uniform
from xtail._simulation import Study
from xtail.distributions import ARMAX, Burr, Pareto

STALLS = """
import sys, time
from tests.simulation.studies import TRUTH, quantile, run

blocks = []

def statistic(x):
    if x.values.shape[0] == 256:
        blocks.append(1)
        if len(blocks) == 5:
            print("stalled", flush=True)
            time.sleep(60)
    return quantile(x)

run(statistic, truth=TRUTH, checkpoint=sys.argv[1], checkpoint_every=0, memory=1)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_study_resumes_to_the_same_bits(tmp_path):
    path, root = tmp_path / "study", Path(__file__).parents[2]
    command = [sys.executable, "-c", STALLS, path]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "stalled\n"
        child.kill()
    assert child.returncode == -signal.SIGKILL
    done, rows = Study.load(path).replications, []
    assert 256 <= done <= 1024

    def counted(x):
        rows.append(x.n.size)
        return quantile(x)

    resumed = run(counted, truth=TRUTH, checkpoint=path, resume="force")
    assert sum(size for size in rows if size > 9) == 2400 - done
    assert_identical(resumed, run(truth=TRUTH))
    assert_identical(Study.load(path), resumed)


@pytest.mark.parametrize("keywords", [{"keep": True}, {"quantiles": True}])
def test_an_interrupt_saves_the_work_with_its_quantiles(keywords, tmp_path, monkeypatch):
    calls = []

    def interrupted(x):
        calls.append(x.shape[0] == 256)
        if sum(calls) == 5:
            raise KeyboardInterrupt
        return x

    settings = {"distribution": stats.uniform(), "n": 300, "replications": 1700} | keywords
    monkeypatch.setattr("xtail._simulation.planning._SKETCH_VALUES", 1)  # so that runs are merged
    with pytest.raises(KeyboardInterrupt):
        run(interrupted, checkpoint=tmp_path / "study", memory=1, **settings)
    assert "1,024 of 1,700 replications" in repr(Study.load(tmp_path / "study"))
    resumed = run(lambda x: x, checkpoint=tmp_path / "study", **settings)
    np.testing.assert_array_equal(resumed.quantile(0.3), run(lambda x: x, **settings).quantile(0.3))


def other_statistic(x):
    return xt.extreme_quantile(x, tail_prob=1e-3, method="weissman", k=[10, 40], confidence=0.8)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 4}, "seed=3, not 4"),
        ({"n": 400}, "n=500"),
        ({"replications": 299}, "replications=300, and a study can only grow"),
        ({"distribution": Burr(gamma=0.25, rho=-0.6)}, "distribution="),
        ({"truth": 2.0}, "truth is different"),
        ({"keep": True}, "keep=False"),
        ({"statistic": other_statistic}, "come out differently"),
        ({"statistic": lambda x: {"a": quantile(x)}}, "other names or shapes"),
    ],
)
def test_another_study_is_refused(change, reason, tmp_path):
    settings = {"replications": 300, "checkpoint": tmp_path / "study"}
    run(**settings)
    before = (tmp_path / "study").read_bytes()
    with pytest.raises(ValueError, match=f"another study: .*{reason}"):
        run(**settings | change)
    assert (tmp_path / "study").read_bytes() == before


def test_a_missing_folder_is_refused_before_the_work(tmp_path):
    with pytest.raises(FileNotFoundError, match="create it first"):
        run(replications=10**9, checkpoint=tmp_path / "absent" / "study")


def size_of_a_test(z):
    def rejects(x):
        return np.abs(xt.tail_index(x, method="hill", k=4).value / 0.5 - 1) * 2 > z

    return rejects


@pytest.mark.parametrize("seed", range(8))
def test_a_closed_over_value_is_noticed_where_the_first_block_hides_it(seed, tmp_path):
    settings = {"distribution": Pareto(0.5), "n": 20_000, "replications": 160, "seed": seed}
    run(size_of_a_test(1.0), checkpoint=tmp_path / "study", **settings)  # in blocks of 4
    with pytest.raises(ValueError, match=r"z was 1.0 and is now 2.58|come out differently"):
        run(size_of_a_test(2.58), checkpoint=tmp_path / "study", **settings)


def test_a_long_study_is_refused_unless_forced(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("xtail._simulation.resuming._CHEAP_ROWS", 1)
    run(size_of_a_test(50), replications=300, checkpoint=tmp_path / "study")
    with pytest.raises(ValueError, match=r'z was 50 and is now 60; pass resume="force"'):
        run(size_of_a_test(60), checkpoint=tmp_path / "study")
    study = run(size_of_a_test(60), checkpoint=tmp_path / "study", resume="force")
    assert study.replications == 2400
    assert "300 of 2,400 replications are done; the statistic was not" in capsys.readouterr().err


def test_a_rewritten_statistic_resumes_if_every_replication_agrees(tmp_path, capsys):
    run(replications=300, checkpoint=tmp_path / "study")
    assert_identical(run(lambda y: quantile(y), checkpoint=tmp_path / "study"), run())
    assert "all of them come out the same" in capsys.readouterr().err


@pytest.mark.parametrize(
    "keywords",
    [{}, {"keep": True}, {"distribution": uniform, "n": 50}, {"distribution": ARMAX(0.5)}],
    ids=["sketch", "keep", "sampler", "series"],
)
def test_a_study_grows_to_the_bits_of_a_fresh_one(keywords, tmp_path, monkeypatch):
    monkeypatch.setattr("xtail._simulation.planning._SKETCH_VALUES", 1)
    for replications in (1, 100, 256, 700, 1500):
        settings = {"replications": replications, "truth": TRUTH} | keywords
        assert_identical(run(checkpoint=tmp_path / "study", **settings), run(**settings))


def test_a_study_that_began_in_a_loop_goes_on_in_one(tmp_path):
    run(replications=3, vectorized=False, checkpoint=tmp_path / "study")
    assert not run(replications=5, checkpoint=tmp_path / "study").vectorized


def test_a_second_run_on_one_file_is_refused(tmp_path):
    path, refusals = tmp_path / "study", []

    def intruded(x):
        for use in (lambda: run(checkpoint=path, seed=4), lambda: other.save(path)):
            with pytest.raises(BlockingIOError, match="in use by another run"):
                use()
            refusals.append(use)
        return quantile(x)

    other = run(replications=5)
    assert_identical(run(intruded, checkpoint=path), Study.load(path))
    assert refusals
    assert os.listdir(tmp_path) == ["study"]


def test_without_locks_another_runs_file_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr("xtail._simulation.locking._acquire", lambda marker: None)
    path, other = tmp_path / "study", run(replications=5)

    def intruded(x):
        other.save(path)
        return quantile(x)

    with pytest.raises(BlockingIOError, match="written by another run"):
        run(intruded, checkpoint=path)
    assert_identical(Study.load(path), other)
