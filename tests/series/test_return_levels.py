import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import xtail as xt
from tests.series.test_clusters import armax

RISE = stats.chi2.ppf(0.95, 1) / 2
DAILY = np.log(armax(0.6, (2, 3000)))
METHODS = {
    "auto": {},
    "gpd": {"threshold": 3.0, "run": 2},
    "gev": {"method": "gev", "block": 100},
    "gev_pwm": {"method": "gev_pwm", "block": 100},
}
PROFILES = {f"{name}-profile": METHODS[name] | {"interval": "profile"} for name in ("gpd", "gev")}
EVERY = pytest.mark.parametrize("options", (METHODS | PROFILES).values(), ids=METHODS | PROFILES)


def maxima(gamma, shape, seed=0):
    return stats.genextreme.rvs(-gamma, 10, 2, size=shape, random_state=seed)


def least(loss, *starts):
    def finite(p):
        return min(loss(p), 1e9)

    return min(optimize.minimize(finite, s, method="Nelder-Mead", tol=1e-6).fun for s in starts)


@pytest.mark.parametrize("gamma", [-0.3, 0.0, 0.8])
def test_gev_is_scipys_fit_with_the_other_sign(gamma):
    x = maxima(gamma, 80)
    fit, peer = (
        xt.return_level(x, 50, method="gev"),
        stats.genextreme.fit(x, -gamma, loc=10, scale=2),
    )
    found = -fit.index, fit.location, fit.scale
    assert_allclose(found, peer, atol=1e-3)
    assert fit.log_likelihood == pytest.approx(-stats.genextreme.nnlf(found, x))
    assert fit.value == pytest.approx(stats.genextreme.isf(1 / 50, *found))


@pytest.mark.skipif(not hasattr(stats, "lmoment"), reason="needs SciPy 1.15")
def test_gev_pwm_has_the_samples_l_moments():
    x = maxima(0.2, 40)
    fit, (mean, spread, skew) = (
        xt.return_level(x, 50, method="gev_pwm"),
        stats.lmoment(x, [1, 2, 3]),
    )
    g, growth = fit.index, special.gamma(1 - fit.index)
    assert mean == pytest.approx(fit.location + fit.scale * (growth - 1) / g)
    assert spread == pytest.approx(fit.scale * growth * (2**g - 1) / g)
    assert skew == pytest.approx(2 * (3**g - 1) / (2**g - 1) - 3)


def test_the_gev_profile_ends_where_the_likelihood_has_fallen():
    x, y = maxima(0.1, 30), -1 / np.log1p(-1 / 100)
    fit = xt.return_level(x, 100, method="gev", confidence=0.95, interval="profile")
    for end in (fit.low, fit.high):

        def loss(p, end=end):
            return stats.genextreme.nnlf((-p[1], p[0], (end - p[0]) / special.boxcox(y, p[1])), x)

        assert least(loss, [10, 0.2]) + fit.log_likelihood == pytest.approx(RISE, abs=1e-4)


@pytest.mark.parametrize(
    ("function", "scale_at"),
    [
        (
            lambda **o: xt.extreme_quantile(tail_prob=1e-3, **o),
            lambda z, g: z / special.boxcox(200, g),
        ),
        (
            lambda **o: xt.expected_shortfall(tail_prob=1e-3, **o),
            lambda z, g: z * (1 - g) / (1 + special.boxcox(200, g)),
        ),
        (xt.endpoint, lambda z, g: -z * g),
        (lambda **o: xt.exceedance_probability(threshold=2.0, **o), None),
        (xt.tail_index, None),
    ],
)
def test_the_profiles_of_gpd_at_a_k(function, scale_at):
    x = stats.genpareto.rvs(-0.35, size=1000, random_state=0)
    anchor, options = np.sort(x)[-201], {"method": "gpd", "confidence": 0.95, "interval": "profile"}
    excess, fit = x[x > anchor] - anchor, function(x=x, k=[200, 300], **options)[0]

    def loss(scale, gamma):
        return stats.genpareto.nnlf((gamma, 0, scale), excess)

    best = least(lambda p: loss(*p), [1, -0.1])
    for end in (fit.low, fit.high):

        def tied(p, end=end):
            if function is xt.tail_index:
                return loss(-4 * p[0], end)
            if scale_at is None:
                return loss((2 - anchor) / special.boxcox(0.2 / end, p[0]), p[0])
            return loss(scale_at(end - anchor, p[0]), p[0])

        assert least(tied, [-0.25]) - best == pytest.approx(RISE, abs=1e-4)


def test_intervals_hold_at_the_threshold_too():
    x, truth = np.random.default_rng(0).exponential(size=(200, 1000)), np.log(12)
    options = {"k": 100, "confidence": 0.95, "interval": "profile", "method": "gpd"}
    for fit, true in (
        (xt.return_level(x, 12, **options), truth),
        (xt.extreme_quantile(x, tail_prob=1 / 12, **options), truth),
        (xt.exceedance_probability(x, truth, **options), 1 / 12),
    ):
        assert 0.89 < np.mean((fit.low < true) & (true < fit.high)) < 0.98


def test_a_profile_has_no_fixed_range():
    x = maxima(1.0, 15, seed=3)
    fit = xt.return_level(x, 1e4, method="gev", confidence=0.99, interval="profile")
    assert fit.low < fit.value < fit.high / 1e3
    heavy = xt.endpoint(
        x, method="gpd", k=12, confidence=0.9, interval="profile", on_failure="ignore"
    )
    assert x.max() <= heavy.low
    assert heavy.high == np.inf


@EVERY
def test_the_period_is_the_inverse_and_so_is_its_interval(options):
    options = options | {"per_period": 100, "confidence": 0.9}
    fit = xt.return_level(DAILY[0], 50, **options)
    back = xt.return_period(
        DAILY[0], [fit.value, fit.low, fit.high], on_failure="ignore", **options
    )
    assert_allclose([back.value[0], back.high[1], back.low[2]], 50, rtol=1e-5)


@EVERY
def test_shift_scale_and_mirror_move_the_level_with_them(options):
    options = options | {"per_period": 100, "confidence": 0.9}
    fit = xt.return_level(DAILY, [10, 200], **options)
    shift = 7 * bool(options.keys() & {"threshold", "block"})  # the default has an origin
    for factor in (1e200, -1e-200):
        moved = {name: (options[name] + shift) * factor for name in options.keys() & {"threshold"}}
        side = "upper" if factor > 0 else "lower"
        other = xt.return_level((DAILY + shift) * factor, [10, 200], tail=side, **options | moved)
        ends = (other.low, other.high)[:: int(np.sign(factor))]
        assert_allclose(
            np.array([other.value, *ends]) / factor - shift, [fit.value, fit.low, fit.high], 1e-6
        )


@EVERY
def test_each_series_is_fitted_alone(options):
    x = np.full((5, 3500), np.nan)
    x[:2, :3000], x[2], x[4] = DAILY, np.random.default_rng(1).gumbel(size=3500), 1.0
    options = options | {"per_period": 100, "confidence": 0.9}
    fit = xt.return_level(x, 50, nan_policy="omit", on_failure="ignore", **options)
    for i, row in enumerate([*DAILY, x[2]]):
        alone = xt.return_level(row, 50, **options)
        assert_allclose(
            [fit.value[i], fit.low[i], fit.high[i]], [alone.value, alone.low, alone.high], 1e-6
        )
    assert_array_equal(fit.status[3:], [xt.Status.TOO_FEW, xt.Status.CONSTANT])


@pytest.mark.parametrize("method", ["auto", "gev", "gev_pwm"])
def test_twenty_maxima_do_not_explode(method):
    x = np.concatenate([maxima(gamma, (200, 20)) for gamma in (-0.3, 0.0, 0.3)])
    interval = "profile" if method == "gev" else "asymptotic"
    fit = xt.return_level(
        x, 100, method=method, confidence=0.95, interval=interval, on_failure="ignore"
    )
    truth = np.repeat(stats.genextreme.isf(0.01, [0.3, 0.0, -0.3], 10, 2), 200)
    assert set(fit.status) <= {0, xt.Status.NO_MAXIMUM * (method == "gev")}
    assert fit.ok.mean() > 0.97
    assert np.all((fit.low < fit.value) & (fit.value < fit.high) | ~fit.ok)
    assert np.nanquantile(fit.value / truth, 0.99) < (5 if method == "gev" else 2.6)
    assert np.mean((fit.low < truth) & (truth < fit.high)) > 0.86


def test_the_default_allows_for_clusters_and_only_where_there_are_some():
    x = np.log(np.r_[armax(0.8, (60, 7300)), armax(0.0, (60, 7300))])
    truth = np.log(36_500 * np.repeat([0.2, 1.0], 60))
    fit = xt.return_level(x, 100, per_period=365, confidence=0.95, on_failure="ignore")
    assert np.all(fit.block[:60] > 20)
    assert np.mean(fit.block[60:] == 1) > 0.85
    assert np.mean((fit.low < truth) & (truth < fit.high)) > 0.9
    rival = xt.return_level(x, 100, block=365, method="gev", on_failure="ignore")
    assert np.abs(fit.value - truth).mean() < np.nanmean(np.abs(rival.value - truth))


def test_the_default_cautions_and_keeps_to_a_bound():
    with pytest.warns(xt.DataWarning, match="9,?999"):
        xt.return_level(np.r_[DAILY[0], 9999.0], 100, per_period=100)
    flows = np.exp(-DAILY[0] / 4)
    for options in ({}, METHODS["gev"]):
        fit = xt.return_level(flows, 1e6, tail="lower", bound=0, confidence=0.99, **options)
        assert 0 <= fit.low <= fit.value < fit.high


@given(
    st.lists(st.integers(0, 6), min_size=20, max_size=30),
    st.sampled_from(["gev", "gev_pwm", "gpd"]),
)
def test_coarse_data_give_a_number_or_a_status(values, method):
    interval = "asymptotic" if method == "gev_pwm" else "profile"
    options = {"method": method, "confidence": 0.9, "interval": interval, "on_failure": "ignore"}
    fit = xt.return_level(values, 100, **options)
    assert fit.low <= fit.value <= fit.high if fit.ok else np.isnan(fit.value)


def test_failures_name_their_cause():
    def status(function, x, at, **options):
        return function(x, at, on_failure="ignore", **options).status

    assert status(xt.return_level, DAILY[0], 1e4, threshold=50) == xt.Status.FEW_EXTREMES
    assert status(xt.return_level, DAILY[0], 3, threshold=3) == xt.Status.BELOW_TAIL
    assert status(xt.return_period, DAILY[0], 1, threshold=3) == xt.Status.BELOW_TAIL
    assert status(xt.return_level, [*range(30), np.inf], 9, method="gev") == xt.Status.INFINITE
    assert status(xt.return_level, -(np.arange(20.0) ** 4), 9, method="gev") == xt.Status.NO_MAXIMUM
    holed = np.where(np.arange(3000) % 3, DAILY[0], np.nan)
    assert (
        status(xt.return_level, holed, 9, nan_policy="omit", **METHODS["gev"])
        == xt.Status.FEW_EXTREMES
    )
    options = {"method": "gev", "confidence": 0.95, "interval": "profile", "on_failure": "ignore"}
    beyond = xt.return_period(maxima(-0.3, 30), 18, **options)
    assert (beyond.status, beyond.value) == (xt.Status.BEYOND_ENDPOINT, np.inf)
    assert 30 < beyond.low < np.inf


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period": 1}, "period must be finite and above 1"),
        ({"method": "gumbel"}, "method must be one of"),
        ({"method": "gev", "threshold": 3}, 'threshold goes with method="gpd"'),
        ({"threshold": 3, "block": 10}, "block does not go"),
        ({"threshold": 3, "k": 10}, "not both"),
        ({"run": 1.5}, "run must be an integer"),
        ({"block": 365.25}, "whole number"),
        ({"block": 1000, "method": "gev"}, "at least 5 complete blocks"),
        ({"interval": "profile", "confidence": 0.9}, 'needs method="gev" or "gpd"'),
        ({"interval": "bootstrap", "confidence": 0.9}, "asymptotic, profile"),
        ({"per_period": 0}, "per_period must be in"),
        ({"weights": 1}, "unexpected keyword"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        xt.return_level(DAILY, **{"period": 100} | options)


@pytest.mark.parametrize("interval", ["profile", "blocks_variance", "drees_variance"])
def test_an_interval_is_refused_for_another_method(interval):
    with pytest.raises(ValueError, match=f"{interval}' needs"):
        xt.tail_index(DAILY, method="moment", k=100, confidence=0.9, interval=interval)
