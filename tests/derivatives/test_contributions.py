"""Euler's allocation, against automatic differentiation and true contributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xtail as xt
from benchmarks.gradients.models import EQUAL, PORTFOLIOS, TAIL_PROB
from tests.methods import EXPECTILES, QUANTILES

pytestmark = pytest.mark.filterwarnings("ignore::xtail.DataWarning")
LOSSES = PORTFOLIOS["Student"].draw(np.random.default_rng(0), (400,))
WEIGHTS = np.array([0.7, 0.5, -0.2])
FUNCTIONS = {
    "quantile": xt.extreme_quantile,
    "shortfall": xt.expected_shortfall,
    "expectile": xt.extreme_expectile,
}


def allocated(losses=LOSSES, weights=WEIGHTS, **options):
    return xt.risk_contributions(losses, weights, **{"tail_prob": 1e-3} | options)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        *((measure, {}) for measure in FUNCTIONS),
        *(("shortfall", {"method": method.name}) for method in QUANTILES),
        *(("expectile", {"method": method.name}) for method in EXPECTILES),
        ("quantile", {"tail": "lower"}),
        ("quantile", {"index": "mop", "order": "stability"}),
        ("quantile", {"k": 40}),
    ],
    ids=str,
)
def test_it_is_the_smooth_gradient(measure, options):
    torch = pytest.importorskip("torch")
    weights = torch.tensor(WEIGHTS, requires_grad=True)
    portfolio = torch.tensor(LOSSES) @ weights
    risk = FUNCTIONS[measure](portfolio, tail_prob=1e-3, gradient="smooth", **options).value
    risk.backward()
    found = allocated(measure=measure, **options)
    assert_allclose(found.sensitivity, weights.grad, atol=1e-4 * abs(found.total))
    assert_allclose([found.total, found.value.sum()], risk.item(), rtol=1e-9)
    assert (found.standard_error > 0).all()


def test_the_errors_are_about_those_seen():
    model = PORTFOLIOS["Student"]
    truth = EQUAL * model.sensitivities(EQUAL)
    losses = model.draw(np.random.default_rng(1), (100, 2000))
    found = allocated(losses, EQUAL, tail_prob=TAIL_PROB, confidence=0.9)
    assert np.mean((found.low < truth) & (truth < found.high)) > 0.8
    seen = np.sqrt(np.mean((found.share - truth / truth.sum()) ** 2, axis=0))
    assert_allclose(found.share_error.mean(axis=0), seen, rtol=0.35)


def test_on_every_backend(backend):
    options = {"tail_prob": 1e-3, "method": "moment", "k": 60, "on_failure": "ignore"}
    found = backend.call(xt.risk_contributions, LOSSES, WEIGHTS, **options)
    expected = allocated(**options)
    for name in ("value", "standard_error", "share", "share_error", "total"):
        tolerance = 5e-3 if backend.single else 1e-6
        assert_allclose(backend.host(getattr(found, name)), getattr(expected, name), tolerance)


def test_copies_of_one_asset_share_its_risk_and_its_interval_by_weight():
    one = xt.expected_shortfall(LOSSES[:, 0], tail_prob=1e-3, confidence=0.9)
    weights = np.array([1.5, 0, -0.5])
    found = allocated(np.tile(LOSSES[:, :1], 3), weights, confidence=0.9)
    assert_allclose(found.sensitivity, one.value)
    assert_allclose(found.low, weights * [one.low, 0, one.high], rtol=1e-6)
    assert_allclose(found.share_error, 0, atol=1e-9)


def test_batches_levels_axes_and_scales():
    weights, probabilities = np.stack([WEIGHTS, EQUAL]), [1e-2, 1e-3]
    found = allocated(weights=weights, tail_prob=probabilities)
    assert found.value.shape == (2, 2, 3)
    assert found.total.shape == found.status.shape == found.k.shape == (2, 2)
    assert_allclose(found.value[0, 1], allocated().value, rtol=1e-6)
    assert allocated(tail_prob=[1e-3]).total.shape == (1,)
    assert_allclose(allocated(LOSSES.T, axis=1).value, allocated().value, rtol=1e-6)
    assert_allclose(allocated(LOSSES * WEIGHTS, None).value, allocated().value, rtol=1e-6)
    for scale in (1e-200, 1e200):
        scaled = allocated(scale * LOSSES).standard_error / scale
        assert_allclose(scaled, allocated().standard_error, rtol=1e-6)


def test_a_missing_loss_fails_its_portfolio_alone_or_drops_its_observation():
    losses = np.stack([LOSSES, LOSSES])
    losses[0, 0, 1] = np.nan
    with pytest.warns(xt.EstimationWarning, match="NaN"):
        found = allocated(losses)
    assert found.status.tolist() == [xt.Status.NAN, 0]
    assert np.isnan(found.value[0]).all()
    expected = [allocated(LOSSES[1:]).value, found.value[1]]
    assert_allclose(allocated(losses, nan_policy="omit").value, expected, rtol=1e-6)
    assert_allclose(allocated(np.ma.masked_invalid(losses)).value, expected, rtol=1e-6)


def test_labels_are_matched_and_kept():
    pandas, xarray = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    frame, expected = pandas.DataFrame(LOSSES, columns=list("abc")), allocated().value
    weights = pandas.Series(WEIGHTS, list("abc"))[::-1]
    table = allocated(frame, weights).to_pandas()
    assert list(table.index) == list("abc")
    assert_allclose(table["value"], expected, rtol=1e-6)
    books = pandas.DataFrame({"old": 2 * weights, "new": weights}).T
    assert_allclose(allocated(frame, books)["new"].value, expected, rtol=1e-6)
    grid = xarray.DataArray(LOSSES.T, {"desk": list("abc")}, ("desk", "day"))
    found = allocated(grid, weights.rename_axis("desk").to_xarray(), dim="day")
    assert found.value.sel(desk="c") == pytest.approx(expected[2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"losses": LOSSES[:, 0]}, "a column for each asset"),
        ({"losses": LOSSES.T}, "each of the 400 assets"),
        ({"weights": [1, np.nan, 1]}, "weights must be finite"),
        ({"losses": np.stack([LOSSES] * 2), "weights": np.eye(3)}, "must broadcast"),
        ({"measure": "variance"}, "measure"),
        ({"k": "all"}, "one integer or a rule"),
        ({"bound": 0}, "takes no bound"),
        ({"confidence": 95}, "confidence"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        allocated(**arguments)
