"""The rules that compare a fitted tail with the data, against a search of every pair."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xtail as xt
from tests.backends import BACKENDS
from tests.definitions import burr, log_moment
from xtail._rules import discrepancy, distances

samples = st.builds(
    lambda n, seed, digits: burr(n, 0.5, seed=seed).round(digits) - 0.2,
    st.integers(60, 400),
    st.integers(0, 10**6),
    st.sampled_from([1, 15]),
)


def chosen(x, rule, **options):
    return xt.tail_index(x, method="hill", k=rule, on_failure="ignore", **options).k


def by_ks(x):
    scores = {}
    for v in np.unique(x[x > 0])[-3::-1]:
        top = np.sort(x[x >= v])
        fitted = 1 - (top / v) ** (-1 / np.log(top / v).mean())
        scores[len(top) - 1] = abs(np.searchsorted(top, top) / len(top) - fitted).max()
    return min(scores, key=scores.get)


def by_quantiles(x, norm, fraction=0.15):
    y, j = np.sort(x)[::-1], np.arange(1, int(len(x) * fraction))
    errors = {k: abs(y[k - 1] * (k / j) ** log_moment(y, k) - y[j]) for k in j if y[0] > y[k]}
    return min(errors, key=lambda k: getattr(errors[k], norm)())


@given(samples)
def test_ks_distance(x):
    assert chosen(x, "ks_distance") == by_ks(x)
    values, counts = np.unique(x, return_counts=True)
    assert chosen(values, "ks_distance", counts=counts) == by_ks(x)


@given(samples, st.sampled_from(["mean", "max"]), st.sampled_from([0.15, 0.3]))
def test_quantile_distance(x, norm, fraction):
    assert chosen(x, "quantile_distance", norm=norm, fraction=fraction) == by_quantiles(
        x, norm, fraction
    )


def test_they_are_rules_that_a_user_could_write():
    x = burr(300)
    assert chosen(x, xt.k_rule(distances.ks_distance)) == by_ks(x)


@pytest.mark.parametrize("backend", [BACKENDS[i] for i in (0, 3, 6, 7, 8)], ids=str, indirect=True)
def test_ragged_rows_on_every_library(backend):
    rows = [burr(n, seed=n) for n in (150, 90)]
    batch, omit = np.stack([rows[0], np.append(rows[1], [np.nan] * 60)]), {"nan_policy": "omit"}
    assert backend.host(backend.call(chosen, batch, "ks_distance", **omit)).tolist() == [
        by_ks(x) for x in rows
    ]
    found = backend.call(chosen, batch, "quantile_distance", **omit)
    assert backend.host(found).tolist() == [by_quantiles(x, "mean") for x in rows]
    found = backend.call(chosen, batch, "expected_quantile_discrepancy", resamples=0, **omit)
    alone = [chosen(x, "expected_quantile_discrepancy", resamples=0) for x in rows]
    assert backend.host(found).tolist() == alone


def test_the_discrepancy_finds_where_a_generalised_pareto_tail_starts():
    """The first case of Murphy, Tawn and Varty: a sixth of the sample lies below the threshold."""
    rng = np.random.default_rng(0)
    tails = 1 + stats.genpareto.rvs(0.1, scale=0.5, size=(5, 500), random_state=rng)
    x = np.hstack([rng.uniform(0.5, 1, (5, 100)), tails])
    fit = xt.tail_index(
        x, method="gpd", k="expected_quantile_discrepancy", resamples=25, on_failure="ignore"
    )
    assert 420 <= np.median(fit.k) <= 510


def test_what_they_cannot_do():
    for rule in ("ks_distance", "quantile_distance", "expected_quantile_discrepancy"):
        assert not xt.tail_index(
            [1.0, 1, 1, 2, 2, 2], method="hill", k=rule, on_failure="ignore"
        ).ok
        with pytest.raises(ValueError, match="cannot take weights"):
            chosen(burr(100), rule, weights=np.ones(100))
    for wrong in (
        {"norm": "sum"},
        {"fraction": 1},
        {"trim": -1},
        {"shift_level": 1},
        {"prior": -1},
    ):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            chosen(burr(100), 10, **wrong)


def test_a_bootstrap_does_not_resample_its_resamples(monkeypatch):
    seen, score = set(), discrepancy.discrepancy

    def watched(tail, *arguments):
        seen.add((len(tail.values), tail.settings.resamples))
        return score(tail, *arguments)

    monkeypatch.setattr(discrepancy, "discrepancy", watched)
    options = {"confidence": 0.9, "interval": "bootstrap", "resamples": 20, "on_failure": "ignore"}
    x = np.random.default_rng(0).random(60) ** -0.5
    fit = xt.tail_index(x, method="hill", k="expected_quantile_discrepancy", **options)
    assert fit.low < 0.5 < fit.high
    assert {resamples for rows, resamples in seen if rows > 1} == {0}
