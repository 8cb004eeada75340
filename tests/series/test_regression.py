import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import xtail as xt

RNG = np.random.default_rng(0)
YEAR, NOISE = np.arange(1800.0, 2100), RNG.normal(size=300)
TIME = (YEAR - 1950) / 150
MAXIMA = stats.genextreme.rvs(
    -0.1, 10 + 2 * TIME, np.exp(0.3 * NOISE), size=(3, 300), random_state=0
)
CLAIMS = RNG.random((3, 300)) ** -np.exp(-1 + 0.5 * TIME)
MODELS = {
    "gev": (MAXIMA, {"location": np.c_[TIME, NOISE], "log_scale": NOISE, "index": TIME}),
    "gpd": (CLAIMS, {"log_scale": TIME, "index": NOISE, "threshold": 1.2}),
    "pareto": (CLAIMS, {"index": TIME, "threshold": 1.2}),
}


def law(family, b, time, noise):
    if family == "gev":
        location = b[0] + b[1] * time + b[2] * noise
        return stats.genextreme(-b[5] - b[6] * time, location, np.exp(b[3] + b[4] * noise))
    if family == "gpd":
        return stats.genpareto(b[2] + b[3] * noise, 1.2, np.exp(b[0] + b[1] * time))
    return stats.pareto(np.exp(-b[0] - b[1] * time), scale=1.2)


@pytest.mark.parametrize("family", MODELS)
def test_the_fit_is_a_maximum_of_scipys_density_and_its_quantile_is_scipys(family):
    x, model = MODELS[family]
    fit, used = xt.regression(x, family=family, **model)[1], x[1] > model.get("threshold", -np.inf)
    b = np.array([fit.coefficients[name] for name in fit.names])

    def total(b):
        return law(family, b, TIME[used], NOISE[used]).logpdf(x[1, used]).sum()

    assert fit.log_likelihood == pytest.approx(total(b))
    steps = 1e-4 * np.eye(len(b))
    assert_allclose([total(b + h) - total(b - h) for h in steps], 0, atol=1e-7)
    if family != "pareto":
        slopes = [
            optimize.approx_fprime(b + h, total, 1e-6) - optimize.approx_fprime(b - h, total, 1e-6)
            for h in steps
        ]
        assert_allclose(fit.covariance @ slopes / -2e-4, np.eye(len(b)), atol=5e-3)

    new = {name: x[[5, 9]] for name, x in model.items() if name != "threshold"}
    found = fit.quantile(tail_prob=[0.01, 0.001], confidence=0.95, **new)

    def level(b):
        return law(family, b, TIME[[5, 9]], NOISE[[5, 9]]).isf(np.c_[[0.01, 0.001]] / used.mean())

    assert_allclose(found.value, level(b))
    if family == "gev":  # a narrow interval is the delta method's
        slope = np.array([(level(b + h) - level(b - h))[0, 0] / 2e-4 for h in steps])
        narrow = fit.quantile(tail_prob=0.01, confidence=0.01, **new)[0]
        error = (narrow.high - narrow.low) / 2 / stats.norm.ppf(0.505)
        assert error == pytest.approx(np.sqrt(slope @ fit.covariance @ slope), rel=1e-4)


def test_without_covariates_it_is_the_plain_fit():
    gev = xt.regression(MAXIMA, family="gev").quantile(return_period=50)
    assert_allclose(gev.value, xt.return_level(MAXIMA, 50, method="gev").value)
    pareto = xt.regression(CLAIMS[0], family="pareto", threshold=1.5).coefficients["log_index"]
    assert np.exp(pareto) == pytest.approx(np.log(CLAIMS[0][CLAIMS[0] > 1.5] / 1.5).mean())


def test_coefficients_are_in_the_callers_units():
    plain = xt.regression(MAXIMA, family="gev", location={"t": TIME, "square": TIME**2})
    powers = {"year": YEAR * 1e9, "square": YEAR**2}
    raw = xt.regression(MAXIMA * -1e150, family="gev", location=powers, tail="lower")
    for name in ("coefficients", "standard_errors"):
        ratio = getattr(raw, name)["location_square"] / getattr(plain, name)["location_square"]
        assert_allclose(ratio, (-1 if name == "coefficients" else 1) * 1e150 / 150**2, rtol=1e-7)
    one = plain.quantile(level=0.99, location=[1, 1], confidence=0.9)
    other = raw.quantile(level=0.99, location={"square": 2100**2, "year": 2.1e12}, confidence=0.9)
    assert_allclose(np.array([other.value, other.low]) / -1e150, [one.value, one.high], rtol=1e-6)


@pytest.mark.parametrize(("dtype", "shift"), [("float32", 0), ("float64", 1e6)])
def test_nearly_collinear_covariates_keep_the_interval(dtype, shift):
    def ends(x, t):
        fit = xt.regression(x, family="gev", location=np.c_[t, t * t])
        found = fit.quantile(level=0.9, location=[t[150], t[150] ** 2], confidence=0.95)
        return found.high - found.low

    assert_allclose(ends(MAXIMA.astype(dtype), YEAR + shift), ends(MAXIMA, TIME), rtol=2e-3)


def test_missing_values_and_covariates_are_left_out():
    x, noise = MAXIMA.copy(), np.stack([NOISE, NOISE, TIME])
    x[0, :50], noise[1, 250:] = np.nan, np.nan
    model = {"family": "gev", "location": TIME, "log_scale": {"own": noise}}
    fit = xt.regression(x, nan_policy="omit", **model)
    for i, kept in enumerate([slice(50, None), slice(250), slice(None)]):
        alone = xt.regression(
            x[i, kept], family="gev", location=TIME[kept], log_scale=noise[i, kept]
        )
        assert_allclose(fit.covariance[i], alone.covariance, rtol=1e-5)
        assert fit.log_likelihood[i] == pytest.approx(alone.log_likelihood)
    assert_array_equal(xt.regression(x, on_failure="ignore", **model).status, [1, 1, 0])


def test_a_threshold_may_vary_along_the_sample():
    fit = xt.regression(CLAIMS + TIME, family="gpd", threshold=1.2 + TIME)
    fixed = xt.regression(CLAIMS, family="gpd", threshold=xt.per_sample([1.2] * 3))
    assert_allclose(
        fit.quantile(tail_prob=0.01, threshold=2.2).value, fixed.quantile(tail_prob=0.01).value + 1
    )
    with pytest.raises(ValueError, match="give threshold"):
        fit.quantile(tail_prob=0.01)


def test_the_likelihood_ratio_has_its_level_and_intervals_their_coverage():
    x = stats.genextreme.rvs(-0.1, size=(500, 100), random_state=1)
    trend, plain = (xt.regression(x, family="gev", location=t) for t in (YEAR[:100], None))
    test = trend.compare(plain)
    assert_allclose(
        test.p_value, stats.chi2.sf(2 * (trend.log_likelihood - plain.log_likelihood), 1)
    )
    assert np.mean(test.p_value < 0.1) == pytest.approx(0.1, abs=0.04)
    fit, truth = (
        trend.quantile(tail_prob=0.01, location=1900, confidence=0.95),
        stats.genextreme.isf(0.01, -0.1),
    )
    assert np.mean((fit.low < truth) & (truth < fit.high)) > 0.9
    with pytest.raises(ValueError, match="more covariates"):
        trend.compare(trend)


def test_labels_reach_the_coefficients_and_the_quantiles():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    pytest.importorskip("dask")
    table = pd.DataFrame({"year": YEAR, "late": YEAR > 2000})
    frame = xt.regression(pd.DataFrame(MAXIMA.T, columns=list("abc")), family="gev", location=table)
    assert frame.names == ("location", "location_year", "location_late", "log_scale", "index")
    expected = frame.quantile(return_period=50, location=table.iloc[-2:]).to_pandas()["value"]
    assert expected.index[0] == ("a", 298)
    last = frame.quantile(return_period=50, location=table.iloc[-1])
    assert_allclose(last.value, expected.xs(299, level="point"))
    for wrong, words in (
        (table.year.astype("category"), "get_dummies"),
        (pd.date_range("1800", periods=300), "their years"),
    ):
        with pytest.raises(TypeError, match=words):
            xt.regression(MAXIMA, family="gev", location=wrong)
    grid = xr.DataArray(MAXIMA, {"site": list("abc"), "year": YEAR})
    for x in (grid, grid.chunk(site=2)):
        fit = xt.regression(
            x, family="gev", dim="year", location={"year": x.year, "late": x.year > 2000}
        )
        found = fit.quantile(return_period=50, location=table.iloc[-2:]).value
        assert found.dims == ("site", "point")
        assert_allclose(found.values.ravel(), expected)
        assert fit.compare(xt.regression(x, family="gev", dim="year")).p_value.dims == ("site",)


def test_failures_name_their_cause():
    def status(x, **model):
        return xt.regression(x, on_failure="ignore", **model).status

    assert status(MAXIMA[0], family="gev", location=np.c_[TIME, YEAR]) == xt.Status.COLLINEAR
    assert status(MAXIMA[0], family="gev", index=np.full(300, 0.1)) == xt.Status.COLLINEAR
    assert status(CLAIMS[0], family="gpd", threshold=1e3, index=TIME) == xt.Status.FEW_EXTREMES
    assert status(CLAIMS[0], family="pareto", threshold=-1) == xt.Status.NOT_POSITIVE
    assert status(-(np.arange(20.0) ** 4), family="gev") == xt.Status.NO_MAXIMUM


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"family": "gev", "threshold": 1}, "no threshold"),
        ({"family": "gpd"}, "needs a threshold"),
        ({"family": "gpd", "threshold": 1, "location": TIME}, "has no location"),
        ({"family": "gev", "location": TIME[:9]}, "a row for each of the 300"),
        ({"family": "gev", "location": {"t": TIME + np.inf}}, r"location \(t\) must be finite"),
        ({"family": "gev", "location": ["a"] * 300}, "real numbers"),
    ],
)
def test_bad_models_are_refused(model, words):
    with pytest.raises((TypeError, ValueError), match=words):
        xt.regression(MAXIMA, **model)


@pytest.mark.parametrize("gamma", [-0.5, 0.0, 1e-9, 0.5])
def test_log_likelihoods_are_scipys(gamma):
    x, options = np.linspace(-5.1, 9, 30), {"log_scale": np.log(2), "index": gamma}
    gev = xt.log_likelihood(x, family="gev", location=1, **options)
    assert_allclose(gev, stats.genextreme.logpdf(x, -gamma, 1, 2))
    gpd = xt.log_likelihood(x, family="gpd", threshold=1, **options)
    assert_allclose(gpd, np.where(x > 1, stats.genpareto.logpdf(x, gamma, 1, 2), 0))
    pareto = xt.log_likelihood(x, family="pareto", threshold=2, index=gamma + 1)
    assert_allclose(pareto, np.where(x > 2, stats.pareto.logpdf(x, 1 / (gamma + 1), scale=2), 0))
