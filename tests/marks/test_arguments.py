"""How weights, counts and censoring are read, and refused."""

import numpy as np
import pytest

import xtail as xt
from tests.marks.test_weights_and_censoring import CENSORED, WEIGHTS, X, honouring
from tests.methods import METHODS


def hill(x=X, **marks):
    return xt.tail_index(x, method="hill", k=50, **marks)


@pytest.mark.parametrize("mark", ["weights", "censored"])
def test_a_method_that_cannot_honour_a_keyword_refuses_it(mark):
    for method in set(METHODS) - set(honouring(mark)):
        with pytest.raises(ValueError, match=f"cannot take {mark}.*'auto'"):
            method(X, k=50, **{mark: CENSORED})
    with pytest.raises(ValueError, match=f"index='zipf' cannot take {mark}"):
        xt.extreme_quantile(X, tail_prob=1e-3, index="zipf", **{mark: CENSORED})
    with pytest.raises(ValueError, match="at a given k"):
        xt.extreme_quantile(X, tail_prob=1e-3, k=50, **{mark: CENSORED})


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"weights": -WEIGHTS}, "weights must be at least 0"),
        ({"weights": np.where(CENSORED, np.nan, 1)}, "weights must be at least 0"),
        ({"weights": WEIGHTS[1:]}, "weights must broadcast"),
        ({"weights": 2}, "an entry for each value"),
        ({"counts": WEIGHTS}, "counts must be whole numbers"),
        ({"counts": 0 * X}, "add up to at least 2"),
        ({"counts": 1e18 * X**0}, "add up to at most"),
        ({"censored": 2 * CENSORED}, "true or false"),
        ({"censored": ["yes"] * 300}, "real numbers"),
        ({"normalize": False}, "goes with weights"),
        ({"counts": 2 * X**0, "confidence": 0.9, "interval": "block_bootstrap"}, "no order"),
        ({"x": xt.order_statistics(X), "weights": WEIGHTS}, "order statistics"),
    ],
)
def test_bad_arguments(marks, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hill(**marks)


def test_samples_that_say_nothing_fail_alone():
    weights, censored = np.stack([WEIGHTS, 0 * X, WEIGHTS]), np.stack([CENSORED, CENSORED, X > 0])
    for method in ("hill", "gpd", "auto"):
        fit = xt.tail_index(
            [X] * 3, weights=weights, censored=censored, method=method, on_failure="ignore"
        )
        assert fit.status.tolist() == [0, xt.Status.TOO_FEW, xt.Status.CENSORED]


@pytest.mark.parametrize("mark", ["weights", "counts", "censored"])
def test_a_wrong_mark_under_jit_gets_a_status(jax, mark):
    marks = np.stack([CENSORED, CENSORED - 0.5]) * 1.0
    status = jax.jit(lambda x, y: hill(x, **{mark: y}).status)(np.stack([X, X]), marks)
    assert status.tolist() == [0, xt.Status.BAD_ARGUMENT]


def test_traced_counts_hide_the_length_of_a_path(jax):
    with pytest.raises(ValueError, match="pass them as a NumPy array"):
        jax.jit(lambda x, y: xt.tail_index(x, counts=y, k="all").value)(X, X**0)


def test_pandas_values_are_matched_by_label():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"x": X, "w": WEIGHTS, "c": pd.array(CENSORED, "boolean")})
    shuffled, expected = (
        frame.sample(frac=1, random_state=0),
        hill(weights=WEIGHTS, censored=CENSORED),
    )
    assert hill(frame.x, weights=shuffled.w, censored=shuffled.c).value == expected.value
    assert hill(frame.x[5:], weights=frame.w).value == hill(X[5:], weights=WEIGHTS[5:]).value

    both = pd.DataFrame({"a": X, "b": X})
    weights = pd.DataFrame({"b": shuffled.w, "a": 1.0})
    assert list(hill(both, weights=weights).value) == pytest.approx(
        [hill().value, hill(weights=WEIGHTS).value]
    )
    assert list(hill(both, weights=shuffled.w).value) == [hill(weights=WEIGHTS).value] * 2
    for wrong in (frame.w.set_axis(range(1, 301)), frame.w.set_axis([0] * 300)):
        with pytest.raises(ValueError, match="to_numpy"):
            hill(frame.x, weights=wrong)
