import subprocess
import sys

import numpy as np
import pytest

import xtail as xt
from xtail import plot

P = np.arange(1, 201) / 201
OF_A_SAMPLE = plot.pareto, plot.weibull, plot.mean_excess, plot.path, plot.fitted_tail


def test_exact_quantiles_fall_on_a_line(ax):
    assert plot.pareto(P**-0.5, k=50, ax=ax) is ax
    plot.weibull((-np.log(P)) ** 0.5, ax=ax)
    pareto, fitted, weibull = (line.get_data() for line in ax.lines)
    for x, y in (pareto, weibull):
        np.testing.assert_allclose(y, x**0.5)
    slope = np.diff(np.log(fitted[1])) / np.diff(np.log(fitted[0]))
    assert slope == pytest.approx(0.5 * np.log(P[50] / P[:50]).mean())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_mean_excess_of_tied_values_far_from_zero(ax, tail, sign):
    x = 1e15 + np.random.default_rng(0).poisson(20, 300)
    thresholds, means = plot.mean_excess(x, tail=tail, ax=ax).lines[0].get_data()
    excesses = [sign * (x - u) for u in thresholds]
    np.testing.assert_allclose(means, [e[e > 0].mean() for e in excesses])
    assert len(thresholds) > 8


def test_any_backend(ax, backend):
    x, y = plot.pareto(backend.array(-(P**-0.5)), tail="lower", ax=ax).lines[0].get_data()
    np.testing.assert_allclose(y, x**0.5, rtol=1e-6)


def test_the_top_of_a_sample_keeps_its_probabilities(ax):
    top = xt.order_statistics([*P**-0.5, np.nan], top=20, nan_policy="omit")
    np.testing.assert_allclose(plot.pareto(top, ax=ax).lines[0].get_xdata(), 1 / P[:20])


def test_a_million_values_make_a_few_hundred_points(ax):
    x = xt.order_statistics(np.random.default_rng(0).pareto(3, 10**6))
    for draw in OF_A_SAMPLE:
        ax.clear()
        assert 50 < max(len(line.get_xdata()) for line in draw(x, ax=ax).lines) <= 600


@pytest.mark.parametrize("draw", OF_A_SAMPLE)
def test_refusals_leave_the_axes_empty(ax, draw):
    for x, words in [([P, P], "one sample"), ([*P, np.nan], "nan_policy"), (0 * P, "constant")]:
        with pytest.raises(ValueError, match=words):
            draw(x, ax=ax)
    assert not ax.lines


def test_values_that_the_plot_cannot_show(ax):
    with pytest.raises(ValueError, match="at least 2 positive values"):
        plot.pareto(-P, ax=ax)
    with pytest.raises(ValueError, match="3 others beyond it"):
        plot.mean_excess([1, 2, 3], ax=ax)


def test_without_axes_a_figure_is_made():
    pytest.importorskip("matplotlib").use("agg")
    import matplotlib.pyplot as plt

    figure = plot.pareto(1 / P).figure
    assert figure is plt.gcf()
    plt.close(figure)


def test_matplotlib_is_imported_only_to_draw():
    code = "import sys, xtail.plot, xtail._cli; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
