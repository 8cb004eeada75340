import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from xtail import plot

DAYS = np.arange("2000", "2012", dtype="datetime64[D]")
X = xt.distributions.ARMAX(0.5, xt.distributions.Frechet(0.2)).sample(len(DAYS), seed=0)


@pytest.mark.parametrize(
    "method", [{}, {"threshold": 2, "run": 2}, {"method": "gev", "block": "year"}], ids=str
)
def test_return_levels_draws_the_estimates_over_the_extremes(method):
    ax = plot.return_levels(
        -X if not method else X,
        dates=DAYS,
        period=200,
        tail="upper" if method else "lower",
        **method,
    )
    sign, (seen, curve, mark) = 1 if method else -1, (line.get_data() for line in ax.lines)
    assert_allclose(sign * curve[1], xt.return_level(X, curve[0], dates=DAYS, **method).value)
    assert_allclose(np.ravel(mark), [200, curve[1][-1]])
    assert sign * seen[1][0] == X.max()
    assert seen[0][0] == pytest.approx(12.5, abs=0.6)
    assert ax.get_xlabel() == "return period (years)"


def test_return_levels_takes_block_maxima():
    maxima = xt.block_maxima(X, dates=DAYS)
    periods, seen = plot.return_levels(maxima, method="gev_pwm").lines[0].get_data()
    assert_allclose(periods, 13 / np.arange(1, 13))
    assert_array_equal(seen, np.sort(maxima)[::-1])


def test_threshold_stability_draws_each_fit():
    fit = xt.return_level(X, 1e4, threshold=[1.5, 2], run=1)
    expected = {
        "index": fit.index,
        "scale": fit.scale - fit.index * [1.5, 2],
        "return_level": fit.value,
    }
    for quantity, values in expected.items():
        ax = plot.threshold_stability(X, quantity, thresholds=[1.5, 2], period=1e4, run=1)
        assert_allclose(ax.lines[0].get_ydata(), values)
    thresholds, theta = plot.threshold_stability(X, "extremal_index").lines[0].get_data()
    assert_allclose(theta, xt.extremal_index(X, threshold=thresholds).value)


def test_peaks_marks_them_and_breaks_the_line_at_a_gap():
    kept = np.r_[:2000, 2200 : len(X)]
    line, marks, _ = plot.peaks(X[kept], dates=DAYS[kept], threshold=3, run=2).lines
    assert_array_equal(marks.get_ydata(), xt.decluster(X[kept], threshold=3, run=2))
    assert np.isnan(line.get_ydata()).sum() == 1
    assert np.nanmax(line.get_ydata()) == X[kept].max()


@pytest.mark.parametrize("draw", [plot.peaks, plot.threshold_stability, plot.return_levels])
def test_what_cannot_be_drawn_is_refused(draw):
    with pytest.raises(ValueError, match="one sample"):
        draw(np.stack([X, X]))
    with pytest.raises(ValueError, match="holds NaN"):
        draw(np.append(X, np.nan))
