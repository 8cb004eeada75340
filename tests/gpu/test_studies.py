"""Studies on CuPy: their streams, their traffic and their devices."""

import collections
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import xtail as xt
from tests.definitions import burr
from tests.gpu import philox, wheel
from tests.simulation import released
from tests.simulation.studies import TRUTH, assert_identical, quantile, run
from xtail._backend.variates import Random
from xtail.distributions import ARMAX, GARCH, Student

SMALL = {"backend": "cupy", "n": 128, "truth": TRUTH, "on_failure": "ignore"}


@pytest.fixture
def small_blocks(monkeypatch):
    """Of 64 replications at n = 128, so that a short study has many."""
    monkeypatch.setattr("xtail._simulation.sources._RUN_ROWS", 32)
    monkeypatch.setattr("xtail._simulation.job._DEVICE_BLOCK", 2**13)


@pytest.mark.parametrize("check", [philox.assert_uniforms, philox.assert_laws])
def test_the_draws_are_philoxs(check, cupy):
    random = Random.create("cupy", None, 0)
    check(type(random), random.xp)


def test_no_two_of_ten_million_streams_coincide(cupy):
    firsts = np.sort(Random.create("cupy", None, 0, 0, 10**7).uniform((10**7, 1)).get(), axis=None)
    assert np.all(np.diff(firsts) > 0)


@pytest.mark.parametrize("law", [Student(0.3), ARMAX(0.5), GARCH(1.0, 0.3, 0.2)], ids=str)
def test_laws_and_series_are_drawn_on_the_device(law, cupy):
    study = run(lambda x: x[..., -1], law, n=16, replications=300, keep=True, backend="cupy")
    assert stats.kstest(law.survival(study.values), "uniform").pvalue > 1e-3


def test_the_summaries_are_those_of_the_values(cupy, small_blocks):
    def ends(x):
        own = xt.tail_index(x, method="hill", k=30, confidence=0.5)
        return {"fit": own, "low": own.low, "high": own.high, "heavy": heavy(x)}

    def heavy(x):
        return xt.extreme_quantile(x, tail_prob=1e-3, method="weissman", index="moment", k=[5, 30])

    study = run(ends, replications=300, keep=True, **SMALL | {"truth": 0.4})
    x, low, high = (study[name].values for name in ("fit", "low", "high"))
    assert (study["fit"].mean, study["fit"].variance) == pytest.approx((x.mean(), x.var(ddof=1)))
    assert study["fit"].mare == pytest.approx(np.abs(x / 0.4 - 1).mean())
    assert study["fit"].coverage == np.mean((low <= 0.4) & (high >= 0.4))
    failed = np.isnan(study["heavy"].values).sum(axis=0)
    assert list(study["heavy"].failures) == list(failed)
    assert f"{failed.sum()}: the method needs a heavy tail" in study.explain()


def test_memory_devices_and_growth_change_no_bit(cupy, small_blocks, tmp_path):
    expected = run(replications=300, **SMALL)
    assert_identical(run(replications=300, memory=1, **SMALL), expected)
    run(replications=100, checkpoint=tmp_path / "study", **SMALL)
    assert_identical(run(replications=300, checkpoint=tmp_path / "study", **SMALL), expected)
    if cupy.cuda.runtime.getDeviceCount() > 1:
        assert_identical(run(replications=300, devices=2, memory=1, **SMALL), expected)


@pytest.mark.parametrize("k", ["all", [10, 40]], ids=str)
def test_a_long_study_has_few_launches_and_no_more_transfers(k, counted, monkeypatch):
    def path(x):
        return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k=k)

    def count(replications):
        settings = {"replications": replications, "vectorized": True, "on_failure": "ignore"}
        return counted(lambda: run(path, backend="cupy", truth=TRUTH, **settings))

    monkeypatch.setattr(wheel.emulator(), "DRY", True)  # it counts, and runs no kernel
    short, long = count(2**17), count(2**19)
    assert long.pop("launch") / (2**19 * 500 / 1e6) <= 5
    for name in ("h2d", "d2h", "sync"):
        assert long[name] == short[name], name


@pytest.fixture
def touched(cupy, monkeypatch):
    """The devices that were current at a launch, a copy or a wait."""
    if not (gpu := wheel.emulator()):
        pytest.skip("a GPU's launches are not counted")
    devices = set()

    class Noting(collections.Counter):
        def __setitem__(self, key, value):
            devices.add(cupy.cuda.runtime.getDevice())

    monkeypatch.setattr(gpu, "count", Noting())
    return devices


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_study_keeps_to_the_callers_device_and_stream(
    vectorized, cupy, touched, small_blocks, monkeypatch
):
    monkeypatch.setattr("xtail._simulation.scheduling._WIDE", 1)  # so that a loop has threads too
    seen = set()

    def statistic(x):
        seen.add((x.values.device.id, cupy.cuda.get_current_stream().ptr))
        return quantile(x)

    with cupy.cuda.Device(1), cupy.cuda.Stream() as stream:
        run(statistic, replications=100, vectorized=vectorized, **SMALL)
    assert (seen, touched) == ({(1, stream.ptr)}, {1})
    run(statistic, replications=100, vectorized=vectorized, devices=[1], **SMALL)
    assert touched == {1}


CALLS = {
    "chunks": lambda x: xt.order_statistics(
        iter([x[:50], x[50:]]), top=9, tail="lower", nan_policy="raise"
    ),
    "ordered": lambda x: xt.tail_index(
        xt.order_statistics(x), method="hill", k=9, nan_policy="raise"
    ),
    "top": lambda x: xt.order_statistics(xt.order_statistics(x, nan_policy="raise"), top=9),
    "explained": lambda x: xt.tail_index(
        x, method="hill", k=9, tail="lower", on_failure="ignore"
    ).explain(),
    "printed": lambda x: repr(xt.second_order(x)),
    "expectile": lambda x: xt.expectile(x, 0.9),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_keeps_to_the_device_of_its_data(name, cupy, touched):
    with cupy.cuda.Device(1):
        x = cupy.asarray(burr(100))
    CALLS[name](x)
    assert touched == {1}


def test_a_version_1_checkpoint_goes_on_with_its_own_generator(cupy, tmp_path):
    if not wheel.emulator():
        pytest.skip("the file's draws are those of the stand-in for cuRAND")
    path = shutil.copy(Path(released.__file__).with_name("cupy.npz"), tmp_path)
    before = xt.Study.load(path)
    study = run(released.path, seed=0, replications=600, backend="cupy", checkpoint=path)
    assert study.replications == 600
    assert study.mean == pytest.approx(before.mean, rel=0.02)
    assert (
        run(released.path, seed=0, replications=700, backend="cupy", checkpoint=path).failures.sum()
        == 0
    )
