"""How cautions reach the caller."""

import warnings

import numpy as np
import pytest

import xtail as xt
from xtail import Caution

SOUND = np.random.default_rng(1).random((3, 500)) ** -0.25
TYPO = np.where(np.arange(500) == 9, 9999.0, SOUND[0])


def caught(function, *args, **keywords):
    with warnings.catch_warnings(record=True, action="always") as record:
        return function(*args, **keywords), record


@pytest.mark.parametrize("on_failure", ["warn", "raise"])
def test_one_warning_names_the_value_and_points_at_the_caller(on_failure):
    fit, (warning,) = caught(xt.extreme_quantile, TYPO, tail_prob=1e-3, on_failure=on_failure)
    assert (warning.category, warning.filename) == (xt.DataWarning, __file__)
    assert "9999, lies far beyond" in str(warning.message)
    assert Caution.ISOLATED.remedy in str(warning.message)
    assert fit.ok
    assert "cautions=ISOLATED" in repr(fit)


def test_silence():
    fit, record = caught(xt.tail_index, TYPO, on_failure="ignore")
    assert (fit.cautions, record) == (Caution.ISOLATED, [])
    assert caught(xt.tail_index, SOUND)[1] == []
    assert caught(xt.diagnose, TYPO)[1] == []


def test_a_named_method_at_a_given_k_is_not_checked():
    fit, record = caught(xt.tail_index, [TYPO, TYPO], method="hill", k=[20, 50])
    assert (fit.cautions.tolist(), fit.evidence, record) == ([0, 0], None, [])
    assert xt.extreme_quantile(TYPO, tail_prob=1e-3, k=50, on_failure="ignore").cautions == 1


def test_a_batch_names_its_first_doubtful_sample_in_the_callers_sign():
    x = -np.stack([SOUND[1], TYPO, SOUND[2], np.full(500, np.nan)])
    fit, record = caught(xt.extreme_quantile, x, tail_prob=[1e-3, 1e-4], tail="lower")
    assert fit.cautions.tolist() == [0, Caution.ISOLATED, 0, 0]
    assert [warning.category for warning in record] == [xt.EstimationWarning, xt.DataWarning]
    assert "1 of 4 samples, first at [1]: the most extreme value, -9999," in str(record[1].message)


def test_a_cap_explains_the_failure_that_it_causes():
    x = np.minimum(SOUND[0], 2.0)
    with pytest.raises(xt.EstimationError, match=f"2, occurs {np.sum(x == 2)} times"):
        xt.extreme_quantile(x, tail_prob=1e-4, on_failure="raise")


def test_flags_are_made_from_any_integer_and_speak():
    both = Caution(np.int32(5))
    assert list(both) == [Caution.ISOLATED, Caution.CLUSTERED]
    assert all(flag.cause in both.message and flag.remedy in both.message for flag in both)
    assert len({flag.message for flag in Caution}) == len(Caution)
    with pytest.raises(ValueError, match="method"):
        xt.diagnose(TYPO, method="hil")


def test_a_study_is_not_flooded():
    law = xt.distributions.Normal()
    _, record = caught(xt.simulate, law, xt.tail_index, n=1000, replications=20, seed=0)
    assert record == []


def test_jit_and_grad(jax):
    def index(x):
        fit = xt.tail_index(x, on_failure="ignore")
        return fit.value, fit

    (slopes, fit), record = caught(jax.jit(jax.grad(index, has_aux=True)), TYPO)
    assert (Caution(fit.cautions), record) == (Caution.ISOLATED, [])
    assert "9999" in fit.doubts()[Caution.ISOLATED]
    assert np.all(np.isfinite(slopes))
