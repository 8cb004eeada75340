import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special

from tests.distributions.laws import LAWS, SCIPY, survival
from xtail import distributions as d

HARSH = [
    d.Burr(1, -0.125),
    d.Burr(0.125, -20),
    d.Student(2),
    d.AbsoluteStudent(0.01),
    d.Fisher(2, 50),
    d.InverseGamma(0.01),
    d.Gamma(0.2),
    d.Gamma(500),
    d.AbsoluteNormal(),
    d.AbsoluteNormal(-9),
]


@pytest.fixture(autouse=True)
def strict_and_precise():
    with mp.workdps(30), np.errstate(all="raise"):
        yield


def test_every_law_is_listed():
    others = {"Distribution", "AR", "ARMAX", "GARCH"}  # the series have tests of their own
    assert {type(law).__name__ for law in LAWS} == set(d.__all__) - others


@pytest.mark.parametrize("law", LAWS + HARSH, ids=repr)
def test_quantile_and_survival_follow_the_definition(law):
    probabilities = [0.99, 0.5, 0.3, 1e-3, 1e-12] + [1e-30, 1e-120] * math.isinf(law.endpoint)
    quantiles = law.quantile(probabilities)
    exact = [float(survival(law, q)) for q in quantiles]
    assert_allclose(exact, probabilities, rtol=1e-10)
    assert_allclose(law.survival(quantiles), exact, rtol=1e-10)


@pytest.mark.parametrize("law", LAWS + HARSH, ids=repr)
@mp.workdps(80)
def test_low_levels_keep_their_digits(law):
    q = law.quantile(level=1e-25)
    assert 1 - survival(law, q + 1e-11 * abs(q)) > 1e-25
    if not isinstance(law, d.Pareto):
        assert 1 - survival(law, q - 1e-11 * abs(q)) < 1e-25


@pytest.mark.parametrize("law", SCIPY, ids=repr)
def test_survival_and_endpoint_agree_with_scipy(law):
    x = [-np.inf, -50, -1, -0.0, 0.0, 0.5, 1, 3, 20, np.inf, np.nan]
    with np.errstate(all="ignore"):
        expected = SCIPY[law].sf(x)
    assert_allclose(law.survival(x), expected, rtol=1e-11)
    assert law.endpoint == SCIPY[law].support()[1]


def test_survival_outside_the_support():
    for law in d.DClass(1.5, -1), d.AbsoluteStudent(0.5), d.ReversedBurr(-1, -1):
        assert_allclose(law.survival([-np.inf, law.endpoint, np.inf]), [1, 0, 0])
    assert_allclose(d.DClass(1, -1).survival([9, 10, 12]), [1, 1, math.exp(-2)])


def excess_moment(law, q, order, side):
    """E |X - q|^order over one side of q, as an integral of the survival function in x."""
    end = law.quantile(1e-100) if side > 0 else law.quantile(level=1e-100)

    def integrand(log_y):
        tail = survival(law, q + side * mp.exp(log_y))
        return float(order * mp.exp(order * log_y) * (tail if side > 0 else 1 - tail))

    last = math.log(side * (end - q) * (1 - 1e-14))
    marks = [math.log(abs(x - q)) for x in law.quantile([0.999, 0.5, 0.001])]
    first, points = min(*marks, last) - 40, [x for x in marks if x < last - 1e-11]
    body = integrate.quad(integrand, first, last, points=points, epsabs=0, epsrel=1e-11, limit=99)
    return body[0] + integrand(first) / order


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_lp_quantile_balances_its_moments(law):
    tail_prob = 1e-30 if law.gamma > 0 and not isinstance(law, d.Student) else 1e-4
    q = law.lp_quantile(tail_prob, power=1.4)
    with mp.workdps(22):
        above, below = (excess_moment(law, q, 0.4, side) for side in (1, -1))
    assert above / (above + below) == pytest.approx(tail_prob, rel=1e-10, abs=0)


MEAN_EXCESS = {  # E (X - x)_+ and E X
    d.Pareto(0.999): (lambda x: 999 * x ** (1 - 1 / 0.999), 1000),
    d.GeneralizedPareto(-0.1): (lambda x: (1 - x / 10) ** 11 / 1.1, 1 / 1.1),
    d.Normal(): (lambda x: mp.npdf(x) - x * mp.ncdf(-x), 0),
    d.Student(0.5): (lambda x: 1 / (mp.sqrt(x * x + 2) + x), 0),
    d.Gamma(2): (lambda x: (x + 2) * mp.exp(-x), 2),
    d.LogNormal(0, 3): (
        lambda x: mp.exp(4.5) * mp.ncdf(3 - mp.log(x) / 3) - x * mp.ncdf(-mp.log(x) / 3),
        mp.exp(4.5),
    ),
}


@pytest.mark.parametrize("law", MEAN_EXCESS, ids=repr)
@pytest.mark.parametrize("tail_prob", [0.99, 0.5, 1e-3, 1e-30])
def test_expectile_and_shortfall_match_closed_forms(law, tail_prob):
    excess, mean = MEAN_EXCESS[law]
    e, q = mp.mpf(law.expectile(tail_prob)), mp.mpf(law.quantile(tail_prob))
    balance = excess(e) / (2 * excess(e) + e - mean)
    assert float(balance) == pytest.approx(tail_prob, rel=1e-10, abs=0)
    shortfall = float(q + excess(q) / tail_prob)
    assert law.expected_shortfall(tail_prob) == pytest.approx(shortfall, rel=1e-10)


@given(gamma=st.floats(0.05, 1.5), share=st.floats(0.05, 0.99), rho=st.floats(-5, -0.5))
def test_far_lp_quantiles_are_proportional_to_quantiles(gamma, share, rho):
    law, power = d.Burr(gamma, rho), 1 + share / gamma
    limit = (gamma / special.beta(power, 1 / gamma - power + 1)) ** -gamma
    ratio = law.lp_quantile(1e-190, power=power) / law.quantile(1e-190)
    assert ratio == pytest.approx(limit, rel=1e-8)


def test_shortfall_at_a_low_level_is_the_mean():
    assert d.Student(0.4).expected_shortfall(level=1e-40) == pytest.approx(0, abs=1e-12)
    assert d.Gamma(3).expected_shortfall(level=1e-40) == pytest.approx(3, rel=1e-12)


def test_true_values_keep_the_shape():
    law, p = d.Pareto(0.5), np.geomspace(1e-9, 0.1, 70).reshape(7, 10)
    assert_allclose(law.expected_shortfall(p), 2 / np.sqrt(p), rtol=1e-12)
    assert_allclose(law.expectile(level=1 - p[-1]), 1 + np.sqrt(1 / p[-1] - 1), rtol=1e-12)
    assert_allclose(law.lp_quantile(p, power=1), 1 / np.sqrt(p))
    assert isinstance(law.quantile(0.1), float)
    assert law.expectile([]).shape == (0,)


def test_missing_moments():
    assert d.Frechet(1).expected_shortfall(0.01) == np.inf
    with pytest.raises(ValueError, match=r"no moment of order 1.*power below 2"):
        d.Frechet(1).expectile(0.01)
    with pytest.raises(ValueError, match="no moment"):  # it is the lower tail that is heavy
        d.ReversedBurr(-1, -1).expectile(0.01)


@pytest.mark.parametrize("method", ["expectile", "expected_shortfall"])
@pytest.mark.parametrize(("law", "p"), [(d.LogNormal(0, 3), 1e-303), (d.Burr(0.999, -0.01), 0.1)])
def test_what_float64_cannot_reach_is_refused(law, p, method):
    with pytest.raises(ValueError, match="beyond the range of float64"):
        getattr(law, method)(p)


def log_slope(function, t):
    """d log f / d log t."""
    return math.log(function(t * 1.01) / function(t / 1.01)) / (2 * math.log(1.01))


SECOND_ORDER = [law for law in LAWS if law.gamma] + [
    d.ExtremeValue(1),
    d.ExtremeValue(2.5),
    d.Fisher(0.5, 7),
    d.AbsoluteStudent(1),
]


@pytest.mark.parametrize("law", SECOND_ORDER, ids=repr)
def test_gamma_rho_and_beta_describe_the_quantile_function(law):
    def size(t):
        return law.quantile(1 / t) if law.gamma > 0 else law.endpoint - law.quantile(1 / t)

    if law.rho == -math.inf:
        assert (log_slope(size, 10), law.beta) == (pytest.approx(law.gamma), 0)
        return
    for t in 1e-4 ** (1 / law.rho), 1e-5 ** (1 / law.rho):
        expected = law.gamma * law.beta * t**law.rho
        assert log_slope(size, t) - law.gamma == pytest.approx(expected, rel=5e-3)


WEIBULL_TYPE = [law for law in LAWS if law.theta] + [d.Normal(), d.AbsoluteNormal(), d.Gamma(1)]


@pytest.mark.parametrize("law", WEIBULL_TYPE, ids=repr)
@mp.workdps(50)
def test_theta_and_rho_describe_the_inverse_hazard(law):
    def bias(h):
        """h V'(h) / V(h) - theta, far beyond float64, where V inverts the hazard."""

        def log_hazard(log_x):
            return mp.log(-mp.log(survival(law, mp.exp(log_x))))

        log_x = mp.findroot(lambda t: log_hazard(t) - mp.log(h), law.theta * mp.log(h))
        return 1 / mp.diff(log_hazard, log_x) - law.theta

    near, far = bias(1e8), bias(1e12)
    if law.rho == -math.inf:
        assert abs(near) < 1e-30
    else:  # a factor log(h) shifts the slope by 0.05
        assert float(mp.log(far / near) / mp.log(1e4)) == pytest.approx(law.rho, abs=0.06)
