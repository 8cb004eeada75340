"""How often each kind of 95% interval holds the true quantile, and how often it is cautioned.

python -m benchmarks.bootstrap [samples] [resamples]
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import norm

import xtail as xt
from benchmarks.cautions import table
from xtail.distributions import AR, GARCH

N, TAIL_PROB = 1000, 5e-4
INTERVALS = ["asymptotic", "bootstrap", "block_bootstrap"]


def cases(samples: int) -> Iterator[tuple[str, np.ndarray, float, dict[str, Any]]]:
    """A name, the samples, their law's quantile, and a named method that suits it."""
    u = np.random.default_rng(2024).random((samples, N))
    ar, garch = AR(0.9).sample((samples, N), seed=1) * np.sqrt(0.19), GARCH(0.05, 0.1, 0.85)
    z, pareto, hill = norm.isf(TAIL_PROB), TAIL_PROB**-0.25, {"method": "weissman", "k": 100}
    yield "Normal", norm.isf(u), z, {"method": "gpd", "k": 100}
    yield "Exponential", -np.log(u), -np.log(TAIL_PROB), {"method": "weibull", "k": 100}
    yield "Pareto 0.25", u**-0.25, pareto, hill
    yield "AR(0.9)", ar, z, {"method": "moment", "k": 100}
    yield "AR(0.9), Pareto 0.25", norm.sf(ar) ** -0.25, pareto, hill
    x = garch.sample((samples, N), seed=2)
    yield "GARCH(0.1, 0.85)", x, float(garch.quantile(TAIL_PROB)), hill | {"k": 30}


def measure(x: np.ndarray, truth: float, interval: str, resamples: int, **how: Any) -> str:
    if interval != "asymptotic":
        how |= {"interval": interval, "resamples": resamples}
    fit = xt.extreme_quantile(x, tail_prob=TAIL_PROB, confidence=0.95, on_failure="ignore", **how)
    covered = (fit.low <= truth) & (truth <= fit.high)
    if "method" in how:
        return f"{100 * covered.mean():.0f} / {100 * np.mean(covered | (fit.cautions != 0)):.0f}"
    return f"{100 * covered.mean():.0f} / {np.nanmedian(fit.high - fit.low) / truth:.2f}"


def main(samples: int = 200, resamples: int = 199) -> None:
    drawn = list(cases(samples))
    rows = (
        [name, *(measure(x, truth, kind, resamples) for kind in INTERVALS)]
        for name, x, truth, _ in drawn
    )
    table("The default method: % covered / median width over the quantile", INTERVALS, rows)
    rows = (
        [f"{name}: `{how['method']}`, k = {how['k']}"]
        + [measure(x, truth, kind, resamples, **how) for kind in INTERVALS]
        for name, x, truth, how in drawn
    )
    table("A named method: % covered / % covered or cautioned", INTERVALS, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
