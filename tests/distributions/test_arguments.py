import dataclasses
import pickle

import numpy as np
import pytest

from tests.distributions.laws import LAWS
from xtail import distributions as d

LAW = d.Burr(0.5, -1)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_law_is_a_value(law):
    assert pickle.loads(pickle.dumps(law)) == law == eval(repr(law), vars(d))
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.gamma = 1.0


def test_repr_is_exact_and_ignores_the_type_of_number():
    assert repr(d.Fisher(1 / 3)) == "Fisher(gamma=0.3333333333333333, numerator=3.0)"
    assert repr(d.Burr(np.float32(0.5), np.array(-1))) == "Burr(gamma=0.5, rho=-1.0)"


def test_what_does_not_exist_is_none():
    law = d.LogNormal()
    assert (law.gamma, law.rho, law.beta, law.theta) == (0, None, None, None)
    assert LAW.theta is d.Normal().beta is None


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: d.Burr(0.5, 1), ValueError, r"rho must be in \(-inf, 0\), got 1"),
        (lambda: d.Frechet(np.nan), ValueError, "gamma must be in"),
        (lambda: d.Frechet("1"), TypeError, "gamma must be a number"),
        (lambda: d.Frechet(np.ones(2)), TypeError, "gamma must be a number"),
        (lambda: d.Frechet(object()).sample(2), TypeError, "gamma must be a number"),
        (lambda: d.Frechet(), TypeError, "gamma"),
        (lambda: d.DClass(1, -2), ValueError, "rho must be at least -theta"),
        (lambda: LAW.sample(2.5), TypeError, "size must be an integer"),
        (lambda: LAW.sample((2, -1)), ValueError, "size must be at least 0"),
        (lambda: LAW.sample(2, seed=-1), ValueError, "seed must be at least 0"),
        (lambda: LAW.sample(2, seed=None), TypeError, "seed must be an integer, a NumPy"),
        (lambda: LAW.sample(2, backend="nunpy"), ValueError, "did you mean 'numpy'"),
        (lambda: LAW.sample(2, dtype=int), ValueError, "dtype must be float32 or float64"),
        (lambda: LAW.sample_ordered(()), ValueError, "sample size n"),
        (lambda: LAW.sample_ordered(9, top=0), ValueError, "top must be at least 1"),
        (lambda: LAW.sample_ordered(10**14), MemoryError, "GiB.*small top"),
        (lambda: LAW.sample_ordered(10**30, top=2, dtype="float32"), ValueError, "n <="),
        (lambda: LAW.sample_ordered(10**400, top=2), ValueError, "n <="),
        (lambda: LAW.quantile(), TypeError, "exactly one of tail_prob and level"),
        (lambda: LAW.expectile(0.1, level=0.9), TypeError, "exactly one"),
        (lambda: LAW.quantile([0.1, 0]), ValueError, r"tail_prob must be in \(0, 1\), got 0"),
        (lambda: LAW.quantile(level=np.nan), ValueError, "level must be in"),
        (lambda: LAW.survival("1"), TypeError, "x must be a real number"),
        (lambda: LAW.lp_quantile(0.1, power=0.5), ValueError, "power must be at least 1"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_bad_arguments_on_jax(jax):
    with pytest.raises(ValueError, match="gamma must be in"):
        d.Frechet(jax.numpy.asarray(-1.0)).sample(2, backend="jax")
    with pytest.raises(TypeError, match="concrete parameters"):
        jax.jit(lambda law: law.quantile(0.1))(LAW)
    with pytest.raises(TypeError, match="backend='jax'"):
        jax.jit(lambda law: law.sample(2))(LAW)
    with jax.enable_x64(False), pytest.raises(ValueError, match="jax_enable_x64"):
        LAW.sample(2, backend="jax", dtype="float64")
