"""Small studies, and a way to compare two of them bit by bit."""

import numpy as np

import xtail as xt
from xtail._simulation import simulate
from xtail.distributions import Burr

LAW = Burr(gamma=0.25, rho=-0.5)
TRUTH = LAW.quantile(1e-3)


def quantile(x):
    return xt.extreme_quantile(x, tail_prob=1e-3, method="weissman", k=[10, 40], confidence=0.9)


def uniform(rng, n):
    return rng.random(n)


def run(statistic=quantile, distribution=LAW, **keywords):
    """By default ten blocks, the last of them short."""
    settings = {"n": 500, "replications": 2400, "seed": 3} | keywords
    return simulate(distribution, statistic, **settings)


def assert_identical(a, b):
    np.testing.assert_equal(a.to_dict(quantiles=[0.1, 0.5]), b.to_dict(quantiles=[0.1, 0.5]))
