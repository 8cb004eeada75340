import math
import warnings

import numpy as np
import pytest

import xtail as xt
from tests.backends import cupy_module
from tests.simulation.studies import LAW, TRUTH, run, uniform
from xtail.distributions import Pareto


def hill(x):
    return xt.tail_index(x, method="hill", k=20)


@pytest.mark.parametrize("library", ["numpy", "jax", "torch", "cupy"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_hill_on_pareto_samples_has_its_exact_moments(library, dtype, jax):
    if library == "cupy":
        cupy_module()
    else:
        pytest.importorskip(library)
    study = run(
        hill, Pareto(0.5), truth=0.5, backend=library, dtype=dtype, n=100, replications=1000
    )
    assert (study.ordered, study.vectorized) == (True, True)
    assert abs(study.bias) < 4 * study.standard_error()
    assert abs(study.variance - 0.25 / 20) < 4 * study.standard_error("variance")
    assert (study.k, study.failures, study.replications) == (20, 0, 1000)


def test_a_longer_study_begins_as_a_shorter_one_and_a_seed_matters():
    short, long = (run(np.max, replications=r, keep=True).values for r in (10, 700))
    np.testing.assert_array_equal(short, long[:10])
    assert len(set(long)) == 700
    assert not set(short) & set(run(np.max, replications=10, keep=True, seed=4).values)


def test_failures_are_counted_left_out_and_mentioned_once():
    with pytest.warns(xt.EstimationWarning, match="NaN or infinite") as caught:
        study = run(lambda x: np.where(x[0] < 0.25, np.inf, x[0]), uniform, n=3, keep=True)
    assert len(caught) == 1
    assert caught[0].filename.endswith("studies.py")
    assert study.failures == np.isnan(study.values).sum()
    assert study.failures == pytest.approx(600, abs=4 * math.sqrt(2400 * 3 / 16))
    assert study.mean == pytest.approx(0.625, abs=4 * study.standard_error())


def test_an_estimator_that_fails_does_not_flood():
    def signed(rng, n):
        return rng.normal(size=n)

    with pytest.warns(xt.EstimationWarning, match="NOT_POSITIVE") as caught:
        study = run(hill, signed, n=40)
    assert len(caught) == 1
    chance = sum(math.comb(40, j) for j in range(21)) / 2**40  # of at most 20 positive values
    assert study.failures / 2400 == pytest.approx(chance, abs=0.04)
    assert study.k == 20


@pytest.mark.filterwarnings("error")
def test_the_k_outside_a_path_are_counted_without_a_warning():
    study = run(lambda x: xt.tail_index(x, method="zipf", k="all"), n=30, replications=50)
    np.testing.assert_array_equal(study.k, np.arange(1, 30))
    np.testing.assert_array_equal(study.failures, [50] + [0] * 28)
    assert np.isnan(study.mean[0])


def test_a_status_fails_a_finite_value():
    def statistic(x):
        status = (x[0] < 0.5).astype(np.int8) * np.int8(xt.Status.BEYOND_ENDPOINT)
        return xt.Estimate(value=x[0], k=np.int64(1), index=x[0], status=status, method="mine")

    study = run(statistic, uniform, n=2, on_failure="ignore")
    assert study.quantile(0) >= 0.5
    assert "BEYOND_ENDPOINT" in study.explain()


def test_the_warning_filters_are_restored_and_numpy_never_raises():
    before = list(warnings.filters)
    with np.errstate(all="raise"):
        study = run(lambda x: x[0] * 1e-250, uniform, n=2, truth=0.5e-250)
        assert study.relative_mse == pytest.approx(1 / 3, rel=0.1)
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"n": 0}, ValueError, "n must be at least 1"),
        ({"replications": 1e5}, TypeError, "replications must be an integer"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"backend": "jaxx"}, ValueError, "did you mean 'jax'"),
        ({"top": 501}, ValueError, "top must be from 1 to n=500"),
        ({"top": 50, "ordered": False}, ValueError, "leave out ordered=False"),
        ({"statistic": 3}, TypeError, "statistic must be a function"),
        ({"statistic": lambda x: "a"}, TypeError, "must return real numbers"),
        ({"statistic": lambda x: None}, TypeError, "must return real numbers"),
        ({"statistic": lambda x: {}}, ValueError, "empty dict"),
        ({"statistic": lambda x: x[x > 1]}, ValueError, "same names and shapes"),
        ({"statistic": np.mean, "vectorized": True}, ValueError, "pass vectorized=False"),
        ({"distribution": type(LAW)}, TypeError, "given its parameters"),
        ({"distribution": "burr"}, TypeError, "distribution must be one of"),
        ({"distribution": lambda rng, n: rng.random(3)}, ValueError, "samples of n=500"),
        ({"truth": [1, 2, 3]}, ValueError, r"broadcast to the statistic's shape \(2,\)"),
        ({"truth": {"a": TRUTH}}, ValueError, "returns no dict"),
        ({"truth": np.nan}, ValueError, "truth must be finite"),
        ({"keep": "yes"}, TypeError, "keep must be True or False"),
        ({"keep": True, "replications": 10**13}, MemoryError, "keep=True"),
        ({"n": 10**13}, MemoryError, "pass top=m"),
        ({"dtype": "int32"}, ValueError, "dtype must be"),
        ({"devices": 2}, ValueError, 'goes with backend="jax"'),
        ({"devices": 99, "backend": "jax"}, ValueError, "devices must be a count from 1"),
        ({"client": 4}, TypeError, "client must be"),
        ({"checkpoint": True}, TypeError, "checkpoint must be the path"),
    ],
)
def test_bad_arguments(keywords, error, message):
    with pytest.raises(error, match=message):
        run(**keywords)


def test_progress_is_shown_only_when_wanted(capsys):
    run(np.max, replications=300)
    assert capsys.readouterr().err == ""
    run(np.max, replications=300, progress=True)
    assert f"[{'#' * 24}] 300 of 300 replications" in capsys.readouterr().err
