import numpy as np
import pytest

import xtail as xt
from tests.simulation.studies import LAW, quantile, run
from xtail.distributions import Pareto


def forgiving(x):
    try:
        return np.mean(x)
    except Exception:
        return np.nan


def sorts_in_place(x):
    first = x[0].copy()
    x.sort()
    return first


@pytest.mark.parametrize("n", [2, 5, 6, 40])
@pytest.mark.parametrize(
    "statistic",
    [
        np.mean,
        np.median,
        len,
        forgiving,
        sorts_in_place,
        lambda x: x[0],
        lambda x: x.max(),
        lambda x: x[::-1],
        lambda x: x / x.sum(),
        lambda x: np.mean(x, axis=0),
        lambda x: (x.min(), x.max()),
        lambda x: x[..., 0] > 6 * np.median(x),
        lambda x: np.minimum(x[..., 0], 5 * x.mean()),
        lambda x: x[..., 0] if (x > 0.2).all() else -x[..., 0],
    ],
)
def test_a_function_of_one_sample_gets_what_a_loop_gives(statistic, n):
    samples = run(lambda x: x, n=n, replications=60, keep=True).values
    study = run(statistic, n=n, replications=60, keep=True)
    np.testing.assert_allclose(study.values, [statistic(x.copy()) for x in samples], rtol=1e-14)
    assert not study.ordered


def test_the_first_draw_is_no_extreme():
    assert run(lambda x: x[0]).quantile(0.5) == pytest.approx(LAW.quantile(0.5), rel=0.05)


def test_fast_paths_are_taken_and_change_nothing():
    fast, slow = (run(replications=30, keep=True, vectorized=v) for v in (None, False))
    assert (fast.ordered, fast.vectorized, slow.vectorized) == (True, True, False)
    np.testing.assert_allclose(fast.values, slow.values, rtol=1e-13)
    assert run(lambda x: x.mean(axis=-1), replications=5).vectorized
    assert run(lambda x: xt.extreme_quantile(x, tail_prob=1e-3), replications=5).vectorized
    assert not run(replications=5, ordered=False).ordered


def test_ordered_gives_a_plain_function_descending_values():
    values = run(lambda x: x, n=9, replications=5, keep=True, ordered=True).values
    assert np.all(np.diff(values) < 0)


def test_the_bare_top_never_passes_for_a_whole_sample():
    def mixed(x):
        return {"largest": x[0], "quantile": quantile(x).value}

    with pytest.raises(TypeError, match=r"read the array from x\.values"):
        run(mixed, n=10**6, top=100)
    with pytest.raises(ValueError, match="needs the whole sample"):
        run(lambda x: xt.tail_index(x, k=20).value, n=10**6, top=100)


def test_jax_traces_no_more_for_a_longer_study(jax):
    traces = []

    def statistic(x):
        traces.append(type(x))
        return {"z": x.values[0], "a": [x.values[1], x.values[2]]}

    study = run(statistic, backend="jax", replications=1400)
    assert len(traces) == 2  # the trial, and one for all the devices and blocks
    assert study.keys() == ["z", "a"]
    assert study["z"].mean > study["a"].mean[0] > study["a"].mean[1]


def test_jax_runs_plain_and_jitted_functions(jax):
    study = run(
        lambda x: {"first": x[0], "mean": np.mean(x)},
        Pareto(0.2),
        backend="jax",
        n=20,
        replications=1000,
    )
    assert (study.ordered, study.vectorized) == (False, True)
    for part in (study["first"], study["mean"]):
        assert part.mean == pytest.approx(1.25, abs=4 * part.standard_error())
    assert run(jax.jit(lambda x: x.values[0]), backend="jax", replications=3).ordered


def test_jax_says_when_it_cannot_trace(jax):
    settings = {"backend": "jax", "n": 8, "replications": 5, "keep": True}
    with pytest.warns(UserWarning, match="cannot trace"):
        looped = run(lambda x: float(x.max()), **settings)
    np.testing.assert_allclose(looped.values, run(np.max, **settings).values, rtol=1e-12)
    with pytest.raises(jax.errors.ConcretizationTypeError):
        run(lambda x: float(x.max()), vectorized=True, **settings)
