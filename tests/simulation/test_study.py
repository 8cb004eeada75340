import csv

import numpy as np
import pytest
from scipy import stats

import xtail as xt
from tests.simulation.studies import TRUTH, quantile, run, uniform


@pytest.fixture(scope="module")
def study():
    def statistic(x):
        fit = quantile(x)
        chosen = xt.tail_index(x, method="hill", k="amse")
        return {"fit": fit, "low": fit.low, "high": fit.high, "chosen": chosen, "k": chosen.k}

    return run(statistic, truth={"fit": TRUTH}, keep=True, replications=1100)


def test_every_measure_agrees_with_its_definition(study):
    fit, x = study["fit"], study["fit"].values
    covered = (study["low"].values <= TRUTH) & (study["high"].values >= TRUTH)
    terms = {
        "mean": x,
        "bias": x - TRUTH,
        "mse": (x - TRUTH) ** 2,
        "relative_mse": (x / TRUTH - 1) ** 2,
        "mare": np.abs(x / TRUTH - 1),
        "coverage": covered,
    }
    for name, term in terms.items():
        np.testing.assert_allclose(getattr(fit, name), term.mean(axis=0), rtol=1e-12)
        error = stats.sem(term, ddof=name != "coverage")
        np.testing.assert_allclose(fit.standard_error(name), error, rtol=1e-10)
    np.testing.assert_allclose(fit.variance, x.var(axis=0, ddof=1), rtol=1e-12)
    np.testing.assert_allclose([fit.std**2, fit.rmse**2], [fit.variance, fit.mse], rtol=1e-12)
    error = stats.sem((x - x.mean(axis=0)) ** 2)
    np.testing.assert_allclose(fit.standard_error("variance"), error, rtol=0.01)
    np.testing.assert_allclose(fit.standard_error("std"), error / (2 * fit.std), rtol=0.01)
    np.testing.assert_allclose(fit.quantile([0.1, 0.5]), np.quantile(x, [0.1, 0.5], axis=0))
    assert study["chosen"].k == pytest.approx(study["k"].values.mean(), rel=1e-14)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_measures_scale_with_the_data(scale):
    unit, scaled = (run(lambda x, s=s: s * x[0], uniform, n=1, truth=0.4 * s) for s in (1, scale))
    for name, power in {"mean": 1, "std": 1, "rmse": 1, "relative_mse": 0, "mare": 0}.items():
        found = np.array([getattr(scaled, name), scaled.standard_error(name)]) / scale**power
        np.testing.assert_allclose(found, [getattr(unit, name), unit.standard_error(name)])


def test_quantiles_of_a_wide_statistic_say_what_they_rest_on():
    settings = {"n": 1024, "replications": 5000, "distribution": stats.uniform()}
    with pytest.warns(UserWarning, match="first 2,048 of 5,000"):
        run(lambda x: x, **settings).quantile(0.5)
    study = run(lambda x: x, quantiles=True, **settings)
    errors = study.quantile(0.5) - 0.5
    assert errors.std() == pytest.approx(0.5 / np.sqrt(5000), rel=0.1)
    assert study.quantile_error(0.5).mean() == pytest.approx(errors.std(), rel=0.2)


def test_the_table_is_tidy(study, tmp_path):
    frame = study.to_pandas(quantiles=[0.5])
    assert list(frame["name"]) == ["fit"] * 2 + ["low"] * 2 + ["high"] * 2 + ["chosen", "k"]
    assert list(frame["k"][:2]) == [10, 40]
    np.testing.assert_array_equal(frame["q0.5"][:2], study["fit"].quantile(0.5))
    study.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert float(rows[1]["mse_se"]) == study["fit"].standard_error("mse")[1]
    assert (rows[1]["k"], rows[2]["bias"]) == ("40", "")


def test_it_prints_briefly():
    lines = repr(run(lambda x: x, replications=1000)).splitlines()
    assert (
        lines[0] == "Study of Burr(gamma=0.25, rho=-0.5): n=500, 1,000 replications, seed 3, numpy"
    )
    assert len(lines) == 13


def test_what_is_missing_is_named(study):
    plain = run(np.max, truth=1, quantiles=False, replications=1)
    for read, message in [
        (lambda: study.mean, r"study\['fit'\].mean"),
        (lambda: study["low"].bias, "pass truth="),
        (lambda: study["fit"].quantile(50), "q must be from 0 to 1"),
        (lambda: plain.coverage, "confidence="),
        (lambda: plain.values, "keep=True"),
        (lambda: plain.quantile(0.5), "quantiles=True"),
    ]:
        with pytest.raises(ValueError, match=message):
            read()
    with pytest.raises(KeyError, match="did you mean 'chosen'"):
        study["chose"]
    assert np.isnan(plain.variance)
