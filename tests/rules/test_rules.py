"""Each rule for k against its description, one tree or one value at a time."""

import collections
import itertools
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from tests.definitions import Slow, burr
from xtail._backend import namespace
from xtail._rules.double_bootstrap import RESAMPLES
from xtail._rules.forest import _draws, flattest

BATCH = np.stack([burr(90, seed=5), np.where(np.arange(90) % 3, 1, -1) * burr(90, seed=6)])


def slow_forest(path, seed=0):
    last, variances, answers = len(path) - 1, {}, []
    for u, v in _draws(seed).T.tolist():
        a = int(u * last)
        c = a + 1 + int(v * (last - a))
        while (b := (a + c) // 2) - a >= 2:
            for ends in ((a, b), (b, c)):
                if ends not in variances:
                    variances[ends] = path[ends[0] : ends[1] + 1].var()
            a, c = (a, b) if variances[a, b] < variances[b, c] else (b, c)
        answers.append(b)
    return int(np.median(answers))


def slow_stability(path):
    """The chosen position, and the length of the run."""
    j = next(j for j in range(16) if len(set(np.round(path, j))) > 1)
    runs = [
        list(run) for _, run in itertools.groupby(range(len(path)), np.round(path, j).__getitem__)
    ]
    run = max(runs, key=len)
    counts = collections.Counter(np.round(path[run], j + 2))
    modes = [i for i in run if counts[np.round(path[i], j + 2)] == max(counts.values())]
    return modes[-1], len(run)


def hill_path(x):
    slow = Slow(x)
    return np.array([slow.hill(k) for k in range(1, np.sum(x > 0))])


@pytest.fixture(scope="module")
def chosen():
    paths = [hill_path(x) for x in BATCH]
    return {
        "amse": [Slow(x).amse() for x in BATCH],
        "forest": [15 + slow_forest(path[14:67]) for path in paths],
        "stability": [1 + slow_stability(path)[0] for path in paths],
        "rule_of_thumb": [40, 30],
    }


@pytest.mark.parametrize("rule", ["amse", "forest", "stability", "rule_of_thumb"])
def test_rules_on_every_backend(backend, rule, chosen):
    fit = backend.call(xt.tail_index, BATCH, method="hill", k=rule)
    assert backend.host(fit.k).tolist() == chosen[rule]
    exact = [Slow(x).hill(k) for x, k in zip(BATCH, chosen[rule], strict=True)]
    assert_allclose(backend.host(fit.value), exact, rtol=1e-5)


@pytest.mark.parametrize("length", [2, 3, 4, 5, 17, 66, 361, 1500, 20_001])
def test_forest_on_wild_paths(length, monkeypatch):
    if length > 10_000:  # so that the trees leave most of the path uncovered
        monkeypatch.setattr(sys.modules[flattest.__module__], "_TREES", 300)
    rng = np.random.default_rng(length)
    path = 1 + rng.standard_normal(length).cumsum() * 1e-6
    path[length // 3] = 1e12  # after which plain cumulative sums would see no variation
    xp, last = namespace(path), np.full((1, 1, 1), length - 1)
    assert flattest(xp, path[None, None], last, 7).item() == slow_forest(path, 7)


def test_forest_follows_each_probabilitys_path():
    how = {"tail_prob": [1e-2, 1e-6], "method": "refined_weissman"}
    paths = xt.extreme_quantile(BATCH[0], k="all", **how).value[:, 14:67]
    fit = xt.extreme_quantile(BATCH[0], k="forest", seed=3, **how)
    assert fit.k.tolist() == [15 + slow_forest(path, 3) for path in paths]


def test_forest_avoids_invalid_estimates():
    x = burr(300)
    assert xt.tail_index(np.minimum(x, np.sort(x)[-60]), method="hill", k="forest").k > 60


@pytest.mark.parametrize("seed", range(4))
def test_stability_chooses_the_order_and_k_of_a_quantile(seed):
    x = burr(150, seed=seed)
    slow, options = Slow(x), []
    for multiple in range(16):
        slow.order = multiple / (16 * slow.corrected_hill(slow.amse() + 1))
        path = [slow.quantile("weissman", "corrected_mop", k, 1e-3) for k in range(1, 150)]
        options.append((*slow_stability(np.log(path)), slow.order))
    position, _, order = max(options, key=lambda option: option[1])
    how = {"method": "weissman", "index": "corrected_mop", "order": "stability"}
    fit = xt.extreme_quantile(x, tail_prob=1e-3, **how)
    assert (fit.k, fit.order) == (position + 1, pytest.approx(order))


def test_stability_of_the_order_on_every_backend(backend):
    def estimate(x):
        return xt.tail_index(x, method="partially_corrected_mop", order="stability")

    assert_allclose(backend.host(backend.call(estimate, BATCH).order), estimate(BATCH).order, 1e-4)


def test_stability_ends_on_a_constant_path():
    x = np.exp(np.cumsum(1 / np.arange(50, 0, -1)))  # Hill's estimate is 1 at every k
    assert xt.tail_index(x, method="hill", k="stability").value == pytest.approx(1)


def slow_double_bootstrap(x, rng):
    def best_k(size):
        y = -np.sort(-np.log(rng.choice(x, (RESAMPLES, size))))
        excesses = (y[:, :k] - y[:, k : k + 1] for k in range(2, size))
        errors = [np.mean((np.mean(e**2, 1) - 2 * np.mean(e, 1) ** 2) ** 2) for e in excesses]
        return 2 + np.argmin(errors)

    n1 = int(len(x) * 0.5**0.5)
    k1, k2 = best_k(n1), best_k(n1**2 // len(x))
    base = np.log(k1) ** 2 / (2 * np.log(n1) - np.log(k1)) ** 2
    return k1**2 / k2 * base ** (1 - np.log(k1) / np.log(n1))


@pytest.fixture(scope="module")
def regular_sample():
    x = (((np.arange(400) + 0.5) / 400) ** -4.0 - 1) ** 0.125
    return x, np.mean([slow_double_bootstrap(x, np.random.default_rng(seed)) for seed in (0, 1)])


def test_double_bootstrap_on_every_backend(backend, regular_sample):
    x, exact = regular_sample
    batch = np.stack([np.append(x, [np.nan] * 9), np.append(3 * x, -x[:9])])
    fit = backend.call(xt.tail_index, batch, method="hill", k="double_bootstrap", nan_policy="omit")
    first, second = backend.host(fit.k).tolist()
    assert abs(first - second) <= backend.single
    assert 1 / 1.6 < first / exact < 1.6  # the two sides draw different resamples


def test_double_bootstrap_is_seeded():
    x = burr(2000)
    ks = [xt.tail_index(x, method="hill", k="double_bootstrap", seed=s).k for s in (1, 1, 2, 3)]
    assert ks[0] == ks[1]
    assert len(set(ks)) > 1
