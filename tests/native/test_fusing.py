"""When the fused path runs, what it falls back on, and its cache."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.native.paths import fused, needs_compiler, plain, watched
from xtail._backend import fusing
from xtail._backend.native import cache, compiler
from xtail._backend.threads import in_stretches

pytestmark = needs_compiler
X = np.random.default_rng(0).pareto(2, (8000, 500)) + 1


def hill(x, k="all"):
    return xt.tail_index(x, method="hill", k=k).value


@pytest.fixture(autouse=True)
def _default_mode(monkeypatch):
    monkeypatch.delenv("XTAIL_FUSED", raising=False)


def test_only_a_large_batch_is_compiled_whatever_came_before():
    calls = X[:50], X, X[:50], X[:1], X.reshape(1, -1), X
    assert [watched(hill, x)[1] for x in calls] == [False, True, False, False, False, True]


def test_a_search_at_every_k_is_compiled_for_fewer_rows():
    assert watched(xt.tail_index, X[:120, :200], method="gpd", k="all", on_failure="ignore")[1]


def test_the_environment_has_the_last_word(monkeypatch, capsys):
    for mode, x, words in ("never", X, "plain, since XTAIL_FUSED"), ("always", X[0], "every call"):
        monkeypatch.setenv("XTAIL_FUSED", mode)
        with fusing.forced(mode == "never"):
            assert watched(hill, x)[1] == (mode == "always")
        xt.show_config()
        assert words in capsys.readouterr().out
    monkeypatch.setenv("XTAIL_FUSED", "1")
    with pytest.raises(ValueError, match="XTAIL_FUSED must be one of auto, always, never"):
        hill(X[0])


def test_new_values_of_the_arguments_are_used():
    for k, alpha in (20, 1e-3), (20, 1e-4), (30, 1e-4):
        fit = fused(xt.extreme_quantile, X[:5], tail_prob=alpha, method="weissman", k=k)
        anchor = np.sort(X[:5])[:, -k - 1]
        assert_allclose(fit.value, anchor * (k / (500 * alpha)) ** hill(X[:5], k), rtol=1e-12)


def test_a_users_estimator_is_fused_and_sees_its_variables_change():
    @xt.index_estimator
    def scaled(sample, k):
        return factor * sample.moment(1, k)

    for factor in 1.5, 7.0, 7.0, 1.5:
        ours = fused(xt.tail_index, X[:5], method=scaled, k="all").value
        assert_allclose(ours, factor * plain(hill, X[:5]), rtol=1e-10)


@pytest.mark.parametrize(
    "odd", [np.cbrt, lambda h: h.clip(0.4), lambda h: h if np.all(h > 0) else -h, np.asarray]
)
def test_what_cannot_be_traced_takes_the_plain_path(odd):
    method = xt.index_estimator(lambda sample, k: odd(sample.moment(1, k)))
    with fusing.forced(True):
        fit, compiled = watched(xt.tail_index, X[:5], method=method, k="all")
    assert not compiled
    assert_allclose(fit.value, odd(hill(X[:5])), rtol=1e-10)


def test_a_users_error_is_raised_as_it_is():
    method = xt.index_estimator(lambda sample, k: {}["missing"])
    with fusing.forced(True), pytest.raises(KeyError, match="missing"):
        xt.tail_index(X[:5], method=method, k=10)


def test_without_llvmlite_the_plain_path_runs():
    program = """
import sys; sys.modules["llvmlite"] = None
import numpy as np, xtail as xt
print(xt.tail_index(np.exp(np.arange(9.0)), method="hill", k=3).value.round(9))
xt.show_config()"""
    environment = os.environ | {"XTAIL_FUSED": "always"}
    out = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert out.startswith("2.0\n")
    assert "plain, since llvmlite cannot be used" in out


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_a_forked_process_runs_old_code_and_compiles_new():
    program = """
import multiprocessing, numpy as np, xtail as xt
def index(method):
    x = np.tile(np.exp(np.arange(9.0)), (100, 1))
    return xt.tail_index(x, method=method, k=3).value.mean()
index("hill")
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(index, ["hill", "moment"]))"""
    settings = {"XTAIL_FUSED": "always", "XTAIL_CACHE_DIR": "", "XTAIL_NUM_THREADS": "2"}
    command = [sys.executable, "-c", program]
    out = subprocess.check_output(command, env=os.environ | settings, timeout=120)
    assert_allclose(list(map(float, out.split())), [2, 2 + 1 - 0.5 / (1 - 4 / (14 / 3))])


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_take_each_item_once_and_pass_on_an_error(threads, monkeypatch):
    monkeypatch.setenv("XTAIL_NUM_THREADS", str(threads))
    for count in 1, 2, 100:
        in_stretches((seen := []).append, range(count))
        assert sorted(seen) == list(range(count))
    with pytest.raises(IndexError):
        in_stretches(seen.__getitem__, range(101))


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """How many a call takes in a new process, with the cache in `tmp_path`."""
    monkeypatch.setenv("XTAIL_CACHE_DIR", str(tmp_path))
    done, original, loaded = [], compiler.object_code, []
    expected = fused(hill, X[:5])
    monkeypatch.setattr(compiler, "object_code", lambda *x: done.append(x) or original(*x))

    def count():
        done.clear()
        fusing._codes.clear()
        loaded.append(compiler._libraries)
        monkeypatch.setattr(compiler, "_libraries", {})
        assert_array_equal(fused(hill, X[:5]), expected)
        return len(done)

    for file in tmp_path.iterdir():
        file.unlink()
    return count


def test_the_cache_is_used_unless_it_is_damaged_or_unsafe(compilations):
    assert [compilations(), compilations()] == [1, 0]
    (file,) = cache.folder().iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [compilations(), compilations()] == [1, 0]
    if hasattr(os, "getuid"):
        file.chmod(0o666)
        assert compilations() == 1


def test_a_cache_that_cannot_be_written_is_no_error(compilations, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XTAIL_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert compilations() == 1


@pytest.mark.parametrize(
    ("machine", "code"),
    [
        (compiler.Machine("aarch64-unknown-linux-gnu", "generic", "+neon", "NEON"), 183),
        (compiler.Machine("x86_64-unknown-linux-gnu", "znver4", "", "AVX-512"), 62),
    ],
    ids=["arm", "avx512"],
)
def test_the_code_compiles_for_other_processors_and_needs_no_library(machine, code, monkeypatch):
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    objects = []

    def load(module):
        objects.append(compiler.object_code(str(module), machine))
        raise InterruptedError

    monkeypatch.setattr(compiler, "machine", lambda: machine)
    monkeypatch.setattr(compiler, "load", load)
    with pytest.raises(InterruptedError):
        fused(xt.extreme_quantile, X[:5, :77], tail_prob=1e-3, method="refined_weibull", k="all")
    assert int.from_bytes(objects[0][18:20], "little") == code  # ELF's number for the processor
    assert not any(b"\0%s\0" % name in objects[0] for name in (b"fma", b"floor", b"sqrt", b"log"))
