"""How often each named 95% interval holds the truth: `python -m benchmarks.series.coverage`."""

import numpy as np
from scipy import stats

import xtail as xt
from benchmarks.series.cases import CASES

COUNT = 1000
SURE = {"confidence": 0.95, "on_failure": "ignore"}
INDICES = -0.2, 0.0, 0.3


def _covered(fit: xt.Estimate, truth: float) -> str:
    """Of the fits that succeed."""
    return f"{np.mean(((fit.low <= truth) & (truth <= fit.high))[fit.ok]):.0%}"


def return_levels() -> None:
    print("The level for 100 times the spacing of n maxima or excesses, at the indices", INDICES)
    kinds = [("gev", "asymptotic"), ("gev", "profile"), ("gev_pwm", "asymptotic")]
    for method, interval in [*kinds, ("gpd", "asymptotic"), ("gpd", "profile")]:
        for n in (20, 50):
            cells, more = [], {"threshold": 0} if method == "gpd" else {}
            for gamma in INDICES:
                law = stats.genpareto(gamma) if more else stats.genextreme(-gamma)
                x = law.rvs((COUNT, n), random_state=0)
                fit = xt.return_level(x, 100, method=method, interval=interval, **more, **SURE)
                cells.append(_covered(fit, law.isf(0.01)))
            print(f"  {method} {interval}, n = {n}:", *cells)


def dependence() -> None:
    print("ARMAX with an extremal index of 0.5 and a tail index of 1; n = 7,300, k = 150")
    x = CASES["ARMAX 0.5, index 1"].sample(COUNT, 20, seed=0)
    for method, run in (("intervals", None), ("runs", 1), ("k_gaps", 1)):
        fit = xt.extremal_index(x, k=150, method=method, run=run, **SURE)
        print(f"  extremal index, {method}:", _covered(fit, 0.5))
    for interval in ("asymptotic", "blocks_variance", "drees_variance"):
        options = {"k": 150, "interval": interval, **SURE}
        index = xt.tail_index(x, method="hill", **options)
        level = xt.extreme_quantile(x, tail_prob=1e-5, method="weissman", **options)
        print(f"  Hill, Weissman at 1e-5, {interval}:", _covered(index, 1), _covered(level, 1e5))


def regressions() -> None:
    print("Regression on a trend: its slope, and the quantile at 0.01 (gev) or 0.001 at its end")
    for family, n in (("gev", 50), ("gev", 100), ("gpd", 1000), ("pareto", 1000)):
        time, rng = np.linspace(0, 1, n), np.random.default_rng(0)
        if family == "gev":
            x = time + stats.genextreme.rvs(-0.1, size=(COUNT, n), random_state=rng)
            name, alpha, truth = "location", 0.01, 1 + stats.genextreme.isf(0.01, -0.1)
        else:  # a tenth of the values exceed 1
            logs, alpha = rng.standard_exponential((COUNT, n)) - np.log(10), 0.001
            if family == "gpd":
                x = 1 + np.exp(time) * np.expm1(0.1 * logs) / 0.1
                name, truth = "log_scale", 1 + np.e * (100**0.1 - 1) / 0.1
            else:
                x, name, truth = np.exp(np.exp(time - 1.5) * logs), "index", 100 ** np.exp(-0.5)
        model = {name: {"t": time}, "threshold": None if family == "gev" else 1}
        fit = xt.regression(x, family=family, on_failure="ignore", **model)
        (slope,) = (name for name in fit.names if name.endswith("_t"))
        near = np.abs(fit.coefficients[slope] - 1) < 1.96 * fit.standard_errors[slope]
        level = fit.quantile(tail_prob=alpha, **{name: 1}, **SURE)
        print(f"  {family}, n = {n}: {near[fit.ok].mean():.0%}", _covered(level, truth))


if __name__ == "__main__":
    return_levels()
    dependence()
    regressions()
