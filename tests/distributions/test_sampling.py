import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import xtail as xt
from tests.backends import Backend
from tests.distributions.laws import LAWS, SCIPY
from xtail import distributions as d
from xtail._backend import library_of
from xtail._backend.variates import Random

DEVICES = [
    Backend("numpy", "float32"),
    Backend("jax", "float32"),
    Backend("torch", "float32"),
    Backend("cupy"),
]


@pytest.fixture(params=DEVICES, ids=str)
def device(request):
    with request.param.active():
        yield request.param


def run(device, function):
    """The result on the host. On JAX one compilation is quicker than one for each operation."""
    if device.library == "jax":
        function = pytest.importorskip("jax").jit(function)
    result = function()
    assert (library_of(result), device.host(result).dtype) == (device.library, device.dtype)
    return device.host(result)


def tail_probability(law, x):
    return SCIPY[law].sf(x.astype(float)) if law in SCIPY else law.survival(x)


def assert_ordered_law(law, values, n):
    """The tail probability of the j-th largest of n is Beta(j, n + 1 - j)."""
    assert (np.diff(values) <= 0).all()
    for j in 1, 2, values.shape[-1]:
        exact = stats.beta(j, float(n + 1 - j))
        assert stats.kstest(tail_probability(law, values[:, j - 1]), exact.cdf).pvalue > 1e-4


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_draws_follow_the_law(law):
    assert stats.kstest(tail_probability(law, law.sample(20_000)), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize(("n", "top"), [(20, None), (20, 5), (200, 5), (10**12, 5)])
def test_ordered_draws_follow_the_law(law, n, top):
    ordered = law.sample_ordered((1500, n), top=top, seed=1)
    assert (ordered.values.shape, ordered.whole) == ((1500, top or n), top is None)
    assert_array_equal(ordered.n, np.full(1500, n))
    assert_ordered_law(law, ordered.values, n)


@pytest.mark.parametrize(
    ("law", "n", "top"),
    [
        (d.Burr(0.25, -0.5), 20, None),
        (d.ExtremeValue(0.3), 10**12, 5),
        (d.Student(0.4), 20, None),
        (d.Student(0.4), 10**12, 5),
        (d.InverseGamma(0.4), 10**9, 5),
        (d.AbsoluteNormal(3, 2), 10**9, 5),
    ],
    ids=str,
)
def test_ordered_draws_on_every_device(device, law, n, top):
    options = {"top": top, "backend": device.library, "dtype": device.dtype}
    assert_ordered_law(law, run(device, lambda: law.sample_ordered((800, n), **options).values), n)


def test_a_stream_repeats_and_its_calls_differ(device):
    def draws():
        streams = [Random.create(device.library, device.dtype, 7, j) for j in (3, 3, 4)]
        return streams[0].xp.stack([r.uniform((500,)) for r in (*streams, streams[0])])

    first, again, other, later = run(device, draws)
    assert_array_equal(first, again)
    assert stats.kstest(first, "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef([first, other, later]) - np.eye(3)).max() < 0.2


def test_samples_are_independent_of_a_bootstrap_with_the_same_seed():
    random = Random.create("numpy", None, 0, 0)
    assert not np.isin(random.uniform((100,)), random.xp.uniform(0, 0, (100,))).any()


@pytest.mark.parametrize("bits", [0, 2**32 - 1])
def test_the_extreme_bits_give_finite_float32_draws(jax, monkeypatch, bits):
    monkeypatch.setattr(jax.random, "bits", lambda _, shape, dtype: np.full(shape, bits, dtype))
    draw = Random.create("jax", "float32", 0, 0).exponential((1,))
    assert_allclose(draw, -np.log1p(-(bits + 0.5) / 2**32), rtol=1e-6)


@pytest.mark.parametrize("law", [*LAWS, d.Burr(0.25, -8), d.Student(1.5)], ids=repr)
@pytest.mark.parametrize(("n", "top"), [(20_000, None), (10**12, 200)])
def test_float32_keeps_both_ends(law, n, top):
    single, double = (law.sample_ordered(n, top=top, dtype=t).values for t in ("float32", float))
    cancels = double.min() < 0 or isinstance(law, d.AbsoluteNormal)
    assert_allclose(single, double, rtol=3e-5, atol=1e-5 * cancels)


def test_estimators_take_the_top_of_a_huge_sample():
    law = d.Burr(0.5, -1)
    top = law.sample_ordered((50, 10**12), top=1002)
    fit = xt.extreme_quantile(top, tail_prob=1e-13, method="weissman", k=1000)
    assert np.median(fit.value) == pytest.approx(law.quantile(1e-13), rel=0.1)


def test_n_is_floating_where_the_integers_end():
    assert d.Pareto(1).sample_ordered(10**20, top=2).n == 1e20
    assert d.Pareto(1).sample_ordered(5, top=9).whole


def test_generators_and_keys_are_seeds(jax):
    law = d.Weibull(1)
    expected = np.random.default_rng(5).standard_exponential(4)
    assert_allclose(law.sample(4, seed=np.random.default_rng(5)), expected)
    keys = jax.random.split(jax.random.key(0), 2)
    draw = jax.jit(lambda key: law.sample(4, seed=key, backend="jax"))
    batch = jax.vmap(draw)(keys)
    assert_allclose(batch[1], draw(keys[1]))
    assert not np.isin(batch[0], batch[1]).any()


def test_a_traced_stream_gives_the_same_draws(jax):
    def draw(stream):
        return d.Fisher(0.5)._draw_ordered(Random.create("jax", None, 2**70, stream), (2,), 6, None)

    assert_allclose(jax.jit(jax.vmap(draw))(np.arange(3))[2], jax.jit(lambda: draw(2))())


@pytest.mark.parametrize(
    ("law", "top"),
    [
        (d.Burr(0.25, -0.5), None),
        (d.GeneralizedPareto(0), None),
        (d.DClass(1.5, -1), 3),
        (d.AbsoluteStudent(0.25), 3),
    ],
    ids=str,
)
def test_gradients_match_finite_differences(jax, law, top):
    @jax.jit
    @jax.value_and_grad
    def total(law):
        return law.sample_ordered(10**6 if top else 9, top=top, backend="jax").values.sum()

    gradient = total(law)[1]
    for name, value in vars(law).items():
        up, down = (total(dataclasses.replace(law, **{name: value + h}))[0] for h in (1e-6, -1e-6))
        assert_allclose(getattr(gradient, name), (up - down) / 2e-6, rtol=1e-6)


def test_gamma_draws_have_the_derivative_of_their_quantile(jax):
    draw = jax.jit(lambda a: jax.jvp(lambda a: d.Gamma(a).sample(5, backend="jax"), (a,), (1.0,)))
    x, slope = draw(2.5)
    up, down = (stats.gamma(2.5 + h).ppf(stats.gamma(2.5).cdf(x)) for h in (1e-5, -1e-5))
    assert_allclose(slope, (up - down) / 2e-5, rtol=1e-6)
