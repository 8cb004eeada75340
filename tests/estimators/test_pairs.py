"""Tail dependence and the marginal expected shortfall, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from tests.definitions import log_moment

RNG = np.random.default_rng(0)
TABLE = (
    (RNG.pareto(4, 500) + 0.5 * RNG.standard_t(5, (3, 500)))
    .round(2)
    .astype(np.float32)
    .astype(float)
)
X, Y = TABLE[:2]


def dependence(x, y, level, method):
    n, (u, v) = len(x), stats.rankdata([x, y], axis=1) / (len(x) + 1)
    joint = np.mean((x > np.sort(x)[int(n * level) - 1]) & (y > np.sort(y)[int(n * level) - 1]))
    least = np.minimum(u, v)
    return {
        "chi": joint / (1 - level),
        "chi_bar": 2 * np.log(1 - level) / np.log(joint) - 1,
        "chi_log": 2 - np.log(np.mean(np.maximum(u, v) < level)) / np.log(level),
        "eta": np.log((1 - level) / (1 - least[least > level])).mean(),
    }[method]


def shortfall(x, y, k, alpha, index_k=None):
    gamma = log_moment(np.sort(x)[::-1], index_k or k)
    return (k / len(x) / alpha) ** gamma / k * x[y > np.sort(y)[-k - 1]].clip(0).sum()


@pytest.mark.parametrize("method", ["chi", "chi_bar", "chi_log", "eta"])
def test_the_dependence_of_every_pair(method):
    fit = xt.tail_dependence(TABLE, level=[0.8, 0.93], method=method, confidence=0.9)
    expected = [[[dependence(x, y, p, method) for p in (0.8, 0.93)] for y in TABLE] for x in TABLE]
    assert_allclose(fit.value, expected, rtol=1e-12)
    assert np.all((fit.low <= fit.value) & (fit.value <= fit.high))
    lower = xt.tail_dependence(-TABLE, -Y, level=0.25, method=method, tail="lower")
    assert_allclose(lower.value, [dependence(x, Y, 0.75, method) for x in TABLE], rtol=1e-12)


def test_the_shortfall_of_every_pair():
    fit = xt.marginal_expected_shortfall(TABLE, tail_prob=[1e-2, 1e-3], k=[30, 55])
    expected = [
        [[[shortfall(x, y, k, a) for k in (30, 55)] for a in (1e-2, 1e-3)] for y in TABLE]
        for x in TABLE
    ]
    assert_allclose(fit.value, expected, rtol=1e-10)
    path = xt.marginal_expected_shortfall(
        X, Y, tail_prob=1e-3, k="all", index_k=40, on_failure="ignore"
    )
    assert path.value[54] == pytest.approx(shortfall(X, Y, 55, 1e-3, index_k=40))
    beyond = xt.marginal_expected_shortfall(X, 100 * Y, tail_prob=1e-3, k=xt.above(150))
    assert beyond.value == pytest.approx(shortfall(X, Y, np.sum(Y > 1.5), 1e-3))
    upper = xt.marginal_expected_shortfall(TABLE, Y, tail_prob=1e-3, confidence=0.9)
    lower = xt.marginal_expected_shortfall(-TABLE, -Y, tail_prob=1e-3, confidence=0.9, tail="lower")
    assert_allclose([lower.value, lower.low], [-upper.value, -upper.high])
    own = min(xt.tail_index(X, method="hill", on_failure="ignore").k, round(len(X) ** (2 / 3)))
    assert upper.k[0] <= round(len(X) ** 0.5)
    assert upper.value[0] == pytest.approx(shortfall(X, Y, upper.k[0], 1e-3, own))


def test_every_backend(backend):
    def both(table):
        fit = xt.marginal_expected_shortfall(table, tail_prob=1e-3, k=40, confidence=0.9)
        return fit.high, xt.tail_dependence(table, level=0.875, confidence=0.9).high

    for found, expected in zip(backend.call(both, TABLE), both(TABLE), strict=True):
        assert_allclose(backend.host(found), expected, rtol=1e-4)


def test_a_missing_value_spoils_or_shortens_only_its_own_pairs():
    table, kept = TABLE.copy(), np.arange(500) % 7 > 0
    table[1, ~kept] = np.nan
    for function, options, definition in (
        (xt.tail_dependence, {"level": 0.9}, lambda x, y: dependence(x, y, 0.9, "chi")),
        (
            xt.marginal_expected_shortfall,
            {"tail_prob": 1e-3, "k": 40},
            lambda x, y: shortfall(x, y, 40, 1e-3),
        ),
    ):
        fit = function(table, nan_policy="omit", **options)
        assert_allclose(fit.value[0, 1:], [definition(X[kept], Y[kept]), definition(X, TABLE[2])])
        status = function(table, on_failure="ignore", **options).status
        assert status.tolist() == [[0, 1, 0], [1, 1, 1], [0, 1, 0]]


def test_a_frame_keeps_its_labels():
    frame = pytest.importorskip("pandas").DataFrame(TABLE.T, columns=list("abc"))
    table = xt.marginal_expected_shortfall(frame, tail_prob=1e-3, k=40).to_pandas()
    assert table.index.names[1] == "given"
    assert table.value["a", "b"] == pytest.approx(shortfall(X, Y, 40, 1e-3))
    assert (
        xt.tail_dependence(frame).to_pandas().value.unstack().loc["a", "b"]
        == xt.tail_dependence(frame.a, frame.b[::-1]).value
    )


def test_what_has_no_answer():
    quiet, status = {"on_failure": "ignore"}, xt.Status
    assert xt.tail_dependence(X, 0 * Y, **quiet).status == status.CONSTANT
    assert xt.tail_dependence(X, Y, level=0.9999, **quiet).status == status.TOO_FEW
    assert xt.tail_dependence(X, np.minimum(Y, 0), **quiet).status == status.TIES
    assert xt.tail_dependence(X, -X, method="eta", **quiet).status == status.FEW_EXTREMES
    assert xt.tail_dependence(X, -X).value == 0
    assert (
        xt.marginal_expected_shortfall(X**5, Y, tail_prob=1e-3, k=50, **quiet).status
        == status.NO_MOMENT
    )
    with pytest.raises(ValueError, match="give y"):
        xt.tail_dependence(X)


def test_the_shortfall_has_a_gradient():
    torch = pytest.importorskip("torch")
    x = torch.tensor(X + RNG.random(500) / 1e3, requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda x: xt.marginal_expected_shortfall(x, Y, tail_prob=1e-3, k=40).value,
        x,
        eps=1e-8,
        fast_mode=True,
    )
