"""Each check finds what was planted, and seldom anything else."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import xtail as xt
from tests.shared_data import real_sample, shared_file
from xtail import Caution

RNG = np.random.default_rng(0)
U, Z = RNG.random((400, 1000)), RNG.standard_normal((400, 1000))
AR = lfilter([1], [1, -0.9], Z)
QUIET = {"on_failure": "ignore"}
CLEAN = {
    "uniform": U,
    "normal": Z,
    "counts": RNG.poisson(3, U.shape) * 1.0,
    "student": RNG.standard_t(3, U.shape),
    "pareto": U**-0.5,
    "cauchy": RNG.standard_cauchy(U.shape),
    "mostly zeros": (Z > 1.3) * U**-0.3,
}


def share(result, flag=-1):
    return np.mean(result.cautions & flag != 0)


def planted(x, *values):
    x = np.array(x)
    for i, value in enumerate(values):
        x[..., 7 + 31 * i] = value
    return x


@pytest.mark.parametrize("name", CLEAN)
def test_sound_samples_are_seldom_cautioned(name):
    assert share(xt.diagnose(CLEAN[name])) <= 0.03
    assert share(xt.diagnose(CLEAN[name][:, :150])) <= 0.04


@pytest.mark.parametrize("name", CLEAN)
def test_a_gross_outlier_is_found(name):
    x = CLEAN[name]
    factor = 1000 if name == "cauchy" else 100
    assert share(xt.diagnose(planted(x, factor * x.max(axis=1))), Caution.ISOLATED) >= 0.97


@pytest.mark.parametrize("codes", [(99,), (99, 99, 99), (999, 99), (1e20,)])
def test_codes_are_counted_and_the_rest_is_named(codes):
    x = np.abs(Z[0])
    found = xt.diagnose(planted(x, *codes))
    assert found.cautions == Caution.ISOLATED
    rest = planted(x, *[0] * len(codes)).max()
    assert found.evidence == {"extreme": max(codes), "count": len(codes), "next": rest}


def test_a_cap_is_told_from_rounding_and_from_a_natural_limit():
    x = U**-0.4
    found = xt.diagnose(np.minimum(x, 5.0))
    assert share(found, Caution.CAPPED) == 1
    assert np.array_equal(found.evidence["count"], (x >= 5).sum(axis=1))
    assert share(xt.diagnose(np.minimum(np.floor(-5 * np.log(U)), 12)), Caution.CAPPED) > 0.95
    for sound in (x.round(1), Z.round(), np.floor(6 * U), U.round(2)):
        assert share(xt.diagnose(sound), Caution.CAPPED) <= 0.01


def test_values_on_a_known_bound_are_no_cap():
    x, how = np.minimum(U[0] * 101, 100), {"tail_prob": 0.05, **QUIET}
    assert xt.extreme_quantile(x, **how).cautions == Caution.CAPPED
    assert xt.extreme_quantile(x, bound=100, **how).cautions == 0


def test_clusters_and_drifts_are_told_apart():
    assert share(xt.diagnose(AR), Caution.CLUSTERED) > 0.95
    for drifting in (Z.cumsum(axis=1), Z + np.linspace(0, 1, 1000), Z * np.linspace(1, 4, 1000)):
        assert share(xt.diagnose(drifting), Caution.TREND) > 0.9


def test_an_order_that_was_imposed_shows_nothing():
    by_year = np.sort(AR.reshape(400, 5, 200)).reshape(400, 1000)
    for x in (np.sort(AR), -np.sort(-AR), by_year, xt.order_statistics(AR)):
        assert share(xt.diagnose(x), Caution.CLUSTERED | Caution.TREND) == 0


def test_the_wrong_kind_of_tail():
    for name in ("uniform", "normal"):
        assert share(xt.tail_index(CLEAN[name], **QUIET), Caution.WRONG_TAIL) > 0.95
        assert (
            share(xt.tail_index(CLEAN[name][:50], method="auto", **QUIET), Caution.WRONG_TAIL) == 0
        )
    for name in ("student", "pareto", "cauchy"):
        assert share(xt.tail_index(CLEAN[name], **QUIET), Caution.WRONG_TAIL) <= 0.01
    assert share(xt.diagnose(U, method="weibull"), Caution.WRONG_TAIL) > 0.95
    assert share(xt.diagnose(U**-0.5, method="weibull"), Caution.WRONG_TAIL) > 0.7
    assert share(xt.diagnose(Z, method="weibull"), Caution.WRONG_TAIL) <= 0.01


def test_a_rule_that_collapses():
    fit = xt.tail_index(CLEAN["student"][:20], method="hill", k="double_bootstrap", **QUIET)
    collapsed = fit.cautions & Caution.COLLAPSED != 0
    assert np.any(fit.k <= 6)
    assert np.all(collapsed[fit.k <= 6])
    assert not np.any(collapsed[fit.k >= 10])
    for rule in ("forest", "stability"):
        how = {"method": "hill", "k": rule, **QUIET}
        assert share(xt.tail_index(np.floor(U[:20] ** -0.5), **how), Caution.COLLAPSED) == 1
        assert share(xt.tail_index(U[:20] ** -0.5, **how), Caution.COLLAPSED) == 0


def test_a_level_beyond_zero():
    how = {"tail_prob": 1e-9, "tail": "lower", **QUIET}
    flows = 5 + Z[:50, :200]
    fit = xt.extreme_quantile(flows, **how)
    assert 0 < np.mean(fit.value < 0) < 1
    assert np.array_equal(fit.cautions & Caution.CROSSES_ZERO != 0, fit.value < 0)
    assert share(xt.extreme_quantile(flows, bound=0, **how), Caution.CROSSES_ZERO) == 0
    assert share(xt.extreme_quantile(flows - 5, **how), Caution.CROSSES_ZERO) == 0


FAULTY = np.stack([Z[0], planted(Z[1], 99), np.minimum(Z[2], 2), AR[3], Z[4].cumsum()])
FLAGS = [0, Caution.ISOLATED, Caution.CAPPED, Caution.CLUSTERED, Caution.TREND]


def test_on_every_backend(backend):
    assert backend.host(backend.call(xt.diagnose, FAULTY).cautions).tolist() == FLAGS


@given(exponent=st.integers(-200, 200), lower=st.booleans(), gaps=st.integers(0, 900))
def test_scale_side_and_missing_values_change_nothing(exponent, lower, gaps):
    x = FAULTY * 10.0**exponent * (-1 if lower else 1)
    x = np.insert(x, np.random.default_rng(gaps).integers(0, 1001, gaps), np.nan, axis=1)
    found = xt.diagnose(x, tail="lower" if lower else "upper", nan_policy="omit")
    assert found.cautions.tolist() == FLAGS


@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.0, -3.0, 1e300, np.nan, np.inf]), min_size=2, max_size=50)
)
def test_any_sample_can_be_checked(values):
    with np.errstate(all="raise"):
        found = xt.diagnose(values, method="hill", nan_policy="omit")
    assert found.ok or found.cautions == 0


def test_real_records():
    waves = np.loadtxt(shared_file("data/large/waves_hourly.csv"), skiprows=1, max_rows=82_805)
    assert xt.diagnose(waves).cautions == Caution.CLUSTERED
    for name in ("soa", "secura", "norwegianfire"):
        assert xt.diagnose(real_sample(name), method="hill").cautions == 0


def test_a_slipped_sign_in_a_long_record_of_whole_degrees_is_found():
    degrees = (50 + 14 * Z[:30].ravel()).round()
    assert xt.diagnose(planted(degrees, -72), tail="lower").cautions == Caution.ISOLATED
