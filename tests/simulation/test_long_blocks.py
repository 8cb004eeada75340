import numpy as np
import pytest

import xtail as xt
from tests.simulation.studies import LAW, assert_identical, run
from xtail._backend.native import compiler
from xtail._backend.native_draws import fill_exponential
from xtail.distributions import ARMAX, Student


def test_a_long_study_has_the_samples_of_a_short_one_and_resumes(tmp_path):
    def study(replications, **keywords):
        law, first = xt.distributions.Pareto(0.5), lambda x: x[..., 0]
        return xt.simulate(
            law, first, n=9000, replications=replications, seed=1, keep=True, **keywords
        )

    short, long = study(100), study(601, checkpoint=tmp_path / "study")  # runs of 8 replications
    assert np.array_equal(long.values[:100], short.values)
    assert len(set(long.values)) == 601
    assert long.mean == study(601, memory=1).mean == study(601, checkpoint=tmp_path / "study").mean


def path(x):
    return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k="all")


@pytest.mark.parametrize("law", [LAW, Student(0.5), ARMAX(0.5)], ids=str)
def test_a_fused_study_is_the_plain_one_but_for_rounding(law, monkeypatch):
    if compiler.machine() is None:
        pytest.skip(compiler.obstacle())
    monkeypatch.setattr("xtail._simulation.sources._RUN_ROWS", 16)
    settings = {"n": 60, "replications": 300, "truth": 5.0, "on_failure": "ignore"}
    calls, call = [], compiler.Library.bound

    def noted(library, name, *arguments):
        calls.append((library, name))
        return call(library, name, *arguments)

    monkeypatch.setattr(compiler.Library, "bound", noted)
    fused = run(path, law, **settings)
    assert len(set(calls)) == 4 + (law != Student(0.5))  # draws, law, estimator, two for moments
    assert_identical(run(path, law, memory=1, **settings), fused)
    monkeypatch.setenv("XTAIL_FUSED", "never")
    plain = run(path, law, **settings)
    assert fused.explain() == plain.explain()
    np.testing.assert_allclose(fused.quantile(0.5), plain.quantile(0.5), rtol=1e-10)
    np.testing.assert_allclose(fused.mare, plain.mare, rtol=1e-9)


def test_the_native_draws_are_numpys():
    if compiler.machine() is None:
        pytest.skip(compiler.obstacle())
    ours, theirs, x = np.random.SFC64(5), np.random.SFC64(5), np.empty(10**6)
    fill_exponential(ours, x)
    expected = np.random.Generator(theirs).standard_exponential(x.size)
    np.testing.assert_allclose(x, expected, rtol=1e-13)
    assert ours.random_raw() == theirs.random_raw()
