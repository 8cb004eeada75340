"""Checkpoints that release 0.1.0 wrote, each cut short by an error. Never write them again."""

import numpy as np

import xtail as xt

LAW = xt.distributions.Burr(gamma=0.25, rho=-0.5)


def path(x):
    return xt.extreme_quantile(x, tail_prob=1e-3, method="corrected_weissman", k=[20, 60])


def interval(x, confidence=0.9):
    return xt.tail_index(x, method="hill", k=30, confidence=confidence)


def rejects(x, z=2.58):
    return np.abs(xt.tail_index(x, method="hill", k=30).value / 0.25 - 1) * 30**0.5 > z + 4


def default(x):
    return xt.extreme_quantile(x, tail_prob=1e-3)


STUDIES = {  # each at n=500 and seed=0; the file holds `done` replications
    "path": (path, 512, {"replications": 1000}),
    "long": (path, 17_408, {"replications": 20_000, "quantiles": False}),
    "finished": (path, 300, {"replications": 300}),
    "interval": (interval, 512, {"replications": 1000, "truth": 0.25}),
    "rejects": (rejects, 2048, {"replications": 3000, "quantiles": False}),
    "default": (default, 256, {"replications": 1000}),
    "jax": (path, 512, {"replications": 1000, "backend": "jax"}),
    "cupy": (path, 512, {"replications": 1000, "backend": "cupy"}),
}
