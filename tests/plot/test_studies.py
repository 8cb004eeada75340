import numpy as np
import pytest

import xtail as xt
from xtail import plot


def study(k):
    def rivals(x):
        return {name: xt.tail_index(x, method=name, k=k) for name in ("hill", "zipf")}

    law = xt.distributions.Pareto(0.5)
    return xt.simulate(law, rivals, n=100, replications=200, seed=0, truth=0.5, keep=True)


def test_curves(ax):
    result = study([40, 10, 20])
    hill, _ = plot.study_curves(result, "mse", ax=ax).lines
    errors = (result["hill"].values[:, [1, 2, 0]] - 0.5) ** 2
    np.testing.assert_allclose(hill.get_data(), [[10, 20, 40], errors.mean(axis=0)])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["hill", "zipf"]
    assert list(plot.study_curves(result, ax=ax).lines[-1].get_ydata()) == [0.5, 0.5]


def test_boxes(ax):
    result = study([10, 20])
    plot.study_boxes(result, ax=ax)
    names = [text.get_text() for text in ax.get_xticklabels()]
    assert names == ["hill k = 10", "hill k = 20", "zipf k = 10", "zipf k = 20"]
    edges = np.unique(ax.patches[3].get_path().vertices[:4, 1])
    np.testing.assert_allclose(edges, np.quantile(result["zipf"].values[:, 1], [0.25, 0.75]))


def test_each_refuses_the_study_that_suits_the_other(ax):
    with pytest.raises(ValueError, match="use study_boxes"):
        plot.study_curves(study(10), ax=ax)
    with pytest.raises(ValueError, match="use study_curves"):
        plot.study_boxes(study("all"), ax=ax)
