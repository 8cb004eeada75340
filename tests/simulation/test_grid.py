import numpy as np
import pytest
from scipy import stats

import xtail as xt
from tests.simulation.studies import assert_identical, run, uniform
from xtail.distributions import ARMAX, Burr, Frechet, Normal, Pareto, ReversedBurr, Weibull

LAWS = [Pareto(0.5), Frechet(0.25)]
ESTIMATORS = {
    "index": lambda x, n: xt.tail_index(x, method="hill", k=n // 10, confidence=0.9),
    "far": lambda x, n: xt.extreme_quantile(x, tail_prob=1 / n, method="weissman", k=[10, 20]),
}


def grid(laws=LAWS, estimators=ESTIMATORS, **keywords):
    settings = {"n": [100, 400], "replications": 300, "seed": 1} | keywords
    return xt.simulate_grid(laws, estimators, **settings)


def test_one_table_holds_every_study_with_its_truth():
    table = grid().to_pandas()
    assert list(table.columns[:3]) == ["law", "n", "name"]
    assert len(table) == 2 * 2 * 3
    pareto = table[table.law == "Pareto(gamma=0.5)"]
    assert list(pareto.truth) == pytest.approx([0.5, 10, 10, 0.5, 20, 20])
    hill = pareto[pareto.name == "index"]
    assert np.all(np.abs(hill.bias) < 4 * hill.bias_se)
    assert list(hill["std"]) == pytest.approx(0.5 / np.sqrt([10, 40]), rel=0.15)


def test_a_cell_is_the_study_that_simulate_gives():
    study = grid()[LAWS[1], 400]

    def index(x):
        return ESTIMATORS["index"](x, 400)

    alone = xt.simulate(LAWS[1], index, n=400, replications=300, seed=study.seed, truth=0.25)
    assert_identical(study["index"], alone)


def test_one_checkpoint_grows_in_laws_sizes_and_replications(tmp_path, capsys):
    path = tmp_path / "grid"
    grid(LAWS[:1], n=100, replications=50, checkpoint=path)
    assert_identical(grid(checkpoint=path, progress=True), grid())
    printed = capsys.readouterr().err
    assert "50 of 1,200 replications are done" in printed
    assert printed.count("\n") == 2  # that line, and one bar
    assert_identical(xt.Grid.load(path), grid())
    with pytest.raises(ValueError, match=r"holds a grid, which Grid\.load reads"):
        xt.Study.load(path)


def test_an_estimator_that_sorts_in_place_does_not_disturb_the_next():
    def sorts(x):
        x.sort()
        return x[0]

    study = grid({"flat": uniform}, {"least": sorts, "first": lambda x: x[0]}, n=9)["flat"]
    assert (study["least"].mean, study["first"].mean) == pytest.approx((0.1, 0.5), abs=0.05)


def test_a_bad_cell_is_named_before_any_work():
    with pytest.raises(ValueError, match="k must be") as error:
        grid(n=[100, 15], replications=10**9)
    assert "n=15" in error.value.__notes__[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"laws": []}, "one or more laws"),
        ({"laws": [uniform, uniform]}, "distinct names"),
        ({"estimators": {"a": 3}}, "estimators must be"),
        ({"n": [50, 50]}, "distinct sizes"),
        ({"replicatons": 5}, "replicatons"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        grid(**keywords)


AT = {"tail_prob": 1e-4, "k": 20}


@pytest.mark.parametrize(
    ("law", "statistic", "truth"),
    [
        (Pareto(0.25), lambda x: xt.extreme_quantile(x, level=[0.99, 0.9999]), [10**0.5, 10]),
        (Pareto(0.5), lambda x: xt.expected_shortfall(x, method="weissman", **AT), 200),
        (Pareto(0.5), lambda x: xt.extreme_expectile(x, method="direct", **AT), 1 + 9999**0.5),
        (Pareto(0.5), lambda x: xt.exceedance_probability(x, 100, method="weissman", k=9), 1e-4),
        (ARMAX(0.25), lambda x: xt.extremal_index(x, k=40), 0.75),
        (Weibull(2), lambda x: xt.weibull_coefficient(x, k=20), 2),
        (ReversedBurr(-1, -1, 7), lambda x: xt.endpoint(x, method="moment", k=40), 7),
        (Normal(), lambda x: xt.extreme_quantile(x, tail="lower", method="gpd", **AT), -3.719016),
        (stats.pareto(2), lambda x: xt.extreme_quantile(x, method="weissman", **AT), 100),
        (ARMAX(0.5, Pareto(0.5)), lambda x: xt.extreme_quantile(x, method="weissman", **AT), 100),
    ],
)
def test_the_truth_is_worked_out(law, statistic, truth):
    study = run(statistic, law, truth="auto", replications=4, on_failure="ignore")
    assert study.truth == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "statistic"),
    [
        (Burr(0.5, -1), lambda x: xt.tail_index(x**2, method="hill", k=20)),
        (Burr(0.5, -1), lambda x: 1 / xt.tail_index(x, method="hill", k=20).value),
        (Burr(2, -1), lambda x: xt.expected_shortfall(x, method="weissman", **AT)),
        (Burr(0.5, -1), lambda x: xt.exceedance_probability(x, x.max(), method="weissman", k=9)),
        (uniform, lambda x: xt.tail_index(x, method="moment", k=20)),
    ],
)
def test_a_truth_is_never_guessed(law, statistic):
    with pytest.raises(ValueError, match='truth="auto" fails'):
        run(statistic, law, truth="auto")
    (study,) = grid([law], statistic, n=100, replications=4, on_failure="ignore").values()
    assert study.truth is None


def test_estimators_in_a_list_go_by_their_names():
    table = grid(LAWS[0], [np.max, np.min], n=100).to_dict()
    assert table["name"] == ["max", "min"]
    assert table["mean"][1] == pytest.approx(200 / 199, rel=1e-3)
    with pytest.raises(ValueError, match="distinct names"):
        grid(LAWS, list(ESTIMATORS.values()))
