import numpy as np
import pytest
from scipy import special, stats

import xtail as xt
from tests.simulation.studies import run, uniform
from xtail.distributions import ARMAX, Pareto


@pytest.mark.parametrize("library", ["numpy", "jax"])
@pytest.mark.parametrize("law", [Pareto(0.5), stats.pareto(2)], ids=["xtail", "scipy"])
def test_the_top_of_a_huge_sample(law, library, jax):
    n = 10**12
    study = run(lambda x: np.log(x) if library == "numpy" else jax.numpy.log(x), law, n=n, top=4,
                backend=library, replications=1000)  # fmt: skip
    exact = 0.5 * (special.digamma(n + 1) - special.digamma([1, 2, 3, 4]))
    assert np.all(np.abs(study.mean - exact) < 4 * study.standard_error())


def test_an_estimator_knows_the_whole_size_of_a_top():
    def statistic(x):
        return xt.extreme_quantile(x, tail_prob=1e-10, method="weissman", k=400)

    study = run(statistic, Pareto(0.5), n=10**9, top=500, replications=300)
    assert study.quantile(0.5) == pytest.approx(1e5, rel=0.05)


@pytest.mark.parametrize("library", ["numpy", "jax"])
@pytest.mark.parametrize("law", [stats.uniform(), uniform], ids=["scipy", "sampler"])
def test_foreign_laws(law, library, jax):
    settings = {"distribution": law, "n": 9, "backend": library, "keep": True, "replications": 1000}
    raw, ordered = run(np.max, **settings), run(lambda x: x.values[..., 0], **settings)
    assert stats.kstest(raw.values, stats.beta(9, 1).cdf).pvalue > 0.001
    np.testing.assert_array_equal(raw.values, ordered.values)


def test_the_newer_scipy_laws():
    if not hasattr(stats, "Uniform"):
        pytest.skip("this SciPy has only frozen distributions")
    for top in (None, 2):
        study = run(np.max, stats.Uniform(a=0.0, b=1.0), n=9, top=top)
        assert study.mean == pytest.approx(0.9, abs=0.01)


def test_a_sampler_is_asked_for_one_series_at_a_time_and_its_top_is_taken():
    def walk(rng, n):
        return np.cumsum(rng.random(n))

    assert run(lambda x: x[0], walk, n=10, top=2).mean == pytest.approx(5, abs=0.1)


def test_a_faulty_sample_has_its_status():
    study = run(distribution=lambda rng, n: np.r_[np.nan, rng.random(n - 1)], replications=4,
                on_failure="ignore")  # fmt: skip
    assert "8 of 8 values failed. 8: the sample holds NaN" in study.explain()


def pair(rng, n):
    x = rng.standard_normal(n)
    return x, 0.6 * x + 0.8 * rng.standard_normal(n)


@pytest.mark.parametrize("library", ["numpy", "jax"])
@pytest.mark.parametrize(
    ("sampler", "statistic"),
    [
        (pair, lambda xy: (xy[0] * xy[1]).mean(axis=-1)),
        (lambda rng, n: np.column_stack(pair(rng, n)), lambda x: (x[:, 0] * x[:, 1]).mean()),
        (
            lambda rng, n: {"seen": rng.random(n) < 0.4, "x": rng.random(n)},
            lambda sample: (~sample["seen"]).mean(axis=-1),
        ),
        (stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]), lambda x: x.prod(axis=-1).mean()),
    ],
    ids=["tuple", "matrix", "dict", "scipy"],
)
def test_several_variables(sampler, statistic, library, jax):
    study = run(statistic, sampler, n=50, replications=400, backend=library)
    assert abs(study.mean - 0.6) < 4 * study.standard_error() < 0.04


def test_several_variables_have_no_order():
    with pytest.raises(ValueError, match="several variables has no order"):
        run(lambda xy: xy[0][0], pair, top=5)


def lagged(x):
    return np.mean((x[1:] > 3) & (x[:-1] > 3))


@pytest.mark.parametrize("law", [ARMAX(0.5), lambda rng, n: np.cumsum(rng.standard_normal(n))])
def test_sorting_a_series_draws_a_warning(law):
    with pytest.warns(UserWarning, match="destroys the dependence"):
        run(lagged, law, ordered=True, replications=4)


def test_the_length_of_a_top_draws_a_warning():
    with pytest.warns(UserWarning, match=r"len\(x\) and x.shape are not n=500"):
        run(lambda x: x[10] * (10 / len(x) / 1e-3) ** 0.25, top=20, replications=4)
    with pytest.warns(UserWarning, match="gets only that many values"):
        run(lambda x: np.quantile(x, 0.99), top=20, replications=4)


@pytest.mark.filterwarnings("error")
def test_harmless_uses_draw_none():
    run(np.max, ARMAX(0.5), ordered=True, replications=4)
    run(lambda x: x[3], uniform, ordered=True, replications=4)
    run(lambda x: x.values[..., 10] * x.n, top=20, replications=4)
