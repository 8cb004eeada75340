import numpy as np
import pytest

import xtail as xt
from xtail import plot
from xtail._estimators import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS

Y = np.sort(np.random.default_rng(0).random(400) ** -0.25)[::-1]


def hill(k):
    return np.log(Y[:k] / Y[k]).mean()


def test_the_path_its_band_and_the_chosen_k(ax):
    curve, chosen, truth = plot.path(Y, method="hill", k=50, max_k=90, truth=2, ax=ax).lines
    k, values = curve.get_data()
    np.testing.assert_allclose(values, list(map(hill, k)))
    assert k[-1] == 90
    np.testing.assert_allclose(chosen.get_xydata(), [[50, hill(50)]])
    corners = ax.collections[0].get_paths()[0].vertices
    expected = hill(50) * (1 + np.array([-1, 1]) * 1.959964 / 50**0.5)
    np.testing.assert_allclose(np.sort(corners[corners[:, 0] == 50, 1]), expected)
    assert truth.get_ydata()[0] == 2 < ax.get_ylim()[1]


def test_every_method_has_a_path_within_its_own_range(ax):
    far, burr = {"tail_prob": 1e-3}, (101 / np.arange(1, 101) - 1) ** 0.25
    for estimator, methods, keywords in [
        (xt.tail_index, TAIL_INDICES, {}),
        (xt.weibull_coefficient, WEIBULL_COEFFICIENTS, {}),
        (xt.extreme_quantile, ["auto", *QUANTILES], far),
        (xt.extreme_expectile, EXPECTILES, far),
    ]:
        for method in methods:
            for artist in [*ax.lines, *ax.collections]:
                artist.remove()
            plot.path(burr, estimator, method=method, k=20, max_k=999, ax=ax, **keywords)
            assert np.isfinite(ax.lines[0].get_ydata()).sum() > 10


def test_a_second_path_keeps_the_first_in_view(ax):
    for factor in (1, 3):
        plot.path(Y**factor, method="hill", k=50, ax=ax)
    assert ax.get_ylim()[0] < hill(50) < 3 * hill(50) < ax.get_ylim()[1]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_the_fitted_tail_over_the_data(ax, tail, sign):
    plot.fitted_tail(sign * Y, tail_prob=1e-4, method="weissman", k=40, tail=tail, ax=ax)
    data, curve, mark = (line.get_xydata() for line in ax.lines)
    np.testing.assert_allclose(data[:2], [[1 / 401, sign * Y[0]], [2 / 401, sign * Y[1]]])
    np.testing.assert_allclose(curve[:, 1], sign * Y[40] * (0.1 / curve[:, 0]) ** hill(40))
    np.testing.assert_allclose(mark, curve[-1:])
    assert ax.xaxis_inverted()
    assert ax.get_ylim()[0] < mark[0, 1] < ax.get_ylim()[1]


def test_refusals(ax):
    with pytest.raises(ValueError, match="one k and one probability"):
        plot.path(Y, xt.extreme_quantile, tail_prob=[1e-3, 1e-4], ax=ax)
    with pytest.raises(ValueError, match=r"no estimate to plot.*logarithms"):
        plot.path(-Y, method="hill", k=20, ax=ax)


def test_a_path_takes_censoring_and_counts(ax):
    censored = np.arange(400) % 4 == 0
    line = plot.path(Y[::-1], method="hill", k=40, censored=censored[::-1], ax=ax).lines[0]
    k, values = line.get_data()
    np.testing.assert_allclose(values, [hill(j) / np.mean(~censored[:j]) for j in k])
    line = plot.path(-Y, method="hill", k=40, counts=np.full(400, 3), tail="lower", ax=ax).lines[2]
    assert line.get_xdata()[-1] == 600
    with pytest.raises(ValueError, match="cannot take censored"):
        plot.fitted_tail(Y, censored=censored, ax=ax)
