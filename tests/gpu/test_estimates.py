"""The fused kernels give NumPy's results, in few launches."""

import dataclasses

import numpy as np
import pytest

import xtail as xt
from tests.definitions import burr
from tests.methods import METHODS
from xtail._backend import fusing, namespace
from xtail._backend.records import flattened
from xtail._cli import main
from xtail._rules import RULES

QUIET = {"on_failure": "ignore"}


def path(x):
    return xt.extreme_quantile(x, tail_prob=1e-4, method="corrected_weissman", k="all")


def default(x):
    return xt.extreme_quantile(x, tail_prob=1e-4, confidence=0.9)


def awkward(n=200):
    """A plain sample, a signed one, a tied one, a constant one, one with NaN and one with inf."""
    x = burr(6 * n).reshape(6, n)
    x[1] -= np.median(x[1])
    x[2], x[3], x[4, 7], x[5, 9] = x[2].round(1) + 0.1, 2.0, np.nan, np.inf
    return x


def assert_as_numpy(cupy, call, x, rtol=1e-8):
    ours, theirs = call(cupy.asarray(x)), call(x)
    for field in dataclasses.fields(theirs):
        found, expected = (flattened(getattr(fit, field.name)) for fit in (ours, theirs))
        assert found.keys() == expected.keys()
        for name, array in expected.items():
            assert found[name].dtype == array.dtype
            np.testing.assert_allclose(found[name].get(), array, rtol, rtol, err_msg=field.name)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method(method, cupy, counted):
    def call(x):
        return method(x, k=[20, 45], confidence=0.9, **QUIET)

    assert_as_numpy(cupy, call, awkward())
    x = cupy.asarray(awkward())
    count = counted(lambda: call(x))
    assert count.pop("launch") <= 20
    assert not count  # no transfer and no wait


@pytest.mark.parametrize("rule", [rule for rule in RULES if "bootstrap" not in rule])
def test_every_rule(rule, cupy):
    """Each backend has its own resamples."""
    assert_as_numpy(cupy, lambda x: xt.tail_index(x, k=rule, **QUIET), awkward()[[0, 1, 3, 4]])


@pytest.mark.parametrize("shape", [(3, 500), (2, 5000), (70_001,)], ids=str)
def test_a_path_takes_few_launches(shape, cupy, counted):
    x = burr(np.prod(shape)).reshape(shape)
    assert_as_numpy(cupy, path, x)
    x = cupy.asarray(x)
    count = counted(lambda: path(x))
    assert count["launch"] <= 40
    assert (count["sync"], count["h2d"], count["radix sort"]) == (1, 0, len(shape) == 1)


def test_the_default_takes_few_launches_and_waits(cupy, counted):
    assert_as_numpy(
        cupy, lambda x: xt.extreme_quantile(x, tail_prob=1e-4, confidence=0.9, **QUIET), awkward()
    )
    x = cupy.asarray(burr(1200).reshape(6, 200))
    count = counted(lambda: default(x))
    assert count["launch"] <= 40
    assert count["sync"] <= 4
    assert not count["h2d"]


def test_single_precision_a_lower_tail_and_missing_values(cupy):
    def call(x):
        return xt.tail_index(
            x, method="moment", k=[30, 60], tail="lower", nan_policy="omit", **QUIET
        )

    assert_as_numpy(cupy, call, -awkward().astype(np.float32), 1e-3)
    assert_as_numpy(cupy, lambda x: call(x.T[::2]), -awkward().T.astype(np.float32), 1e-3)
    assert_as_numpy(cupy, lambda x: call(x[:, ::-1]), -awkward().astype(np.float32), 1e-3)


def test_rows_take_turns_in_little_memory(cupy, monkeypatch):
    monkeypatch.setattr("xtail._backend.cuda.program._MOST_SCRATCH", 50_000)
    for shape in (7, 500), (3, 5000):
        assert_as_numpy(cupy, path, burr(np.prod(shape)).reshape(shape))


@pytest.mark.parametrize("fused", [True, False])
def test_a_few_k_select_and_do_not_sort_the_row(fused, cupy, counted):
    x = np.round(burr(3 * 20_011).reshape(3, -1), 1)
    x[1, ::3], x[2, 5:] = np.nan, np.nan
    with fusing.forced(fused):
        found = namespace(cupy.ones(1)).descending(cupy.asarray(x), 30)
        np.testing.assert_array_equal(found.get(), -np.sort(-x)[:, :30])
    if fused:
        assert_as_numpy(cupy, lambda x: xt.order_statistics(x, top=30, nan_policy="omit"), x, 0)
        long = cupy.asarray(burr(70_001))
        count = counted(lambda: xt.tail_index(long, method="hill", k=50, **QUIET))
        assert set(count) == {"launch"}


def test_cupys_own_kernels_sort_one_row_flat_and_do_not_wait(cupy, counted):
    x = cupy.asarray(burr(300))
    xp = namespace(x)
    count = counted(lambda: (xp.descending(x[None, None]), xp.sign(x), xp.real(np.arange(9.0))))
    assert set(count) == {"launch", "radix sort"}


def test_an_uploaded_array_is_the_callers_own(cupy):
    xp = namespace(cupy.ones(1))
    xp.real(np.arange(9.0)).fill(0)
    assert xp.real(np.arange(9.0)).get().tolist() == list(range(9))


def test_a_users_estimator_sees_its_variables_change(cupy):
    scale = [1.0]
    scaled = xt.index_estimator(lambda sample, k: scale[0] * sample.at(k))
    x = cupy.asarray(burr(100))
    first = float(xt.tail_index(x, method=scaled, k=10).value)
    scale[0] = 7.0
    assert float(xt.tail_index(x, method=scaled, k=10).value) == pytest.approx(7 * first)


def test_the_command_for_a_gpus_owner(cupy, capsys):
    assert main(["gpu", "--quick"]) == 0
    assert "All agree" in capsys.readouterr().out
