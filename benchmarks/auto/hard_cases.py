"""The default beside a published threshold rule, and its coverage where data are awkward.

python -m benchmarks.auto.hard_cases [--replications 500]
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
from scipy import integrate, optimize, signal, stats

import xtail as xt

Random = np.random.Generator
Shape = tuple[int, int]
QUIET = {"on_failure": "ignore"}

# Murphy, Tawn and Varty (2025), "Automated threshold selection and associated inference
# uncertainty for univariate extremes": n, the index, and their RMSE at 1/n, 1/(10n) and 1/(100n).
PUBLISHED = [
    (1200, 0.1, (0.563, 1.258, 2.447)),
    (480, 0.1, (0.599, 1.488, 3.119)),
    (2400, -0.05, (0.190, 0.323, 0.483)),
    (2000, None, (0.214, 0.430, 0.703)),
]


def over_threshold_rule(rng: Random, rows: int, n: int, gamma: float | None) -> np.ndarray:
    """The RMSE, on a sixth uniform and five sixths generalised Pareto, or on the normal law."""
    alpha = 1 / (n * np.array([1, 10, 100]))
    if gamma is None:
        x, truth = rng.standard_normal((rows, n)), stats.norm.isf(alpha)
    else:
        tail = stats.genpareto(gamma, 1, 0.5)
        parts = rng.uniform(0.5, 1, (rows, n // 6)), tail.rvs((rows, n - n // 6), random_state=rng)
        x, truth = np.hstack(parts), tail.isf(alpha * 1.2)
    fit = xt.extreme_quantile(x, tail_prob=alpha, **QUIET)
    return np.sqrt(np.mean((fit.value - truth) ** 2, axis=0))


def autoregressive(rng: Random, shape: Shape, phi: float = 0.9) -> np.ndarray:
    noise = rng.standard_normal((shape[0], shape[1] + 200)) * np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise)[:, 200:]


def garch(rng: Random, shape: Shape) -> np.ndarray:
    x, variance = rng.standard_normal((shape[1] + 300, shape[0])), 1.0
    for step in x:
        step *= np.sqrt(variance)
        variance = 0.05 + 0.1 * step**2 + 0.85 * variance
    return x[300:].T


def armax(rng: Random, shape: Shape) -> np.ndarray:
    x = 1 / rng.standard_exponential(shape[::-1])
    for t in range(1, len(x)):
        x[t] = np.maximum(0.7 * x[t - 1], 0.3 * x[t])
    return x.T**0.3


def tapered(rng: Random, shape: Shape) -> np.ndarray:
    return np.minimum(rng.random(shape) ** -1.5, 1 + 3000 * rng.standard_exponential(shape))


def on_a_floor(rng: Random, shape: Shape) -> np.ndarray:
    return 1e-9 + (rng.random(shape) < 0.07) * rng.lognormal(6.8, 1.2, shape)


SERIES: dict[str, Callable[[Random, Shape], np.ndarray]] = {
    "AR(0.9)": autoregressive,
    "GARCH(0.1, 0.85)": garch,
    "ARMAX(0.7)": armax,
    "Poisson, mean 0.5": lambda rng, shape: rng.poisson(0.5, shape),
    "Poisson, mean 3": lambda rng, shape: rng.poisson(3, shape),
    "Poisson, mean 30": lambda rng, shape: rng.poisson(30, shape),
    "Geometric, 0.3": lambda rng, shape: rng.geometric(0.3, shape),
    "Power law of index 1.5, tapered": tapered,
    "93% at 1e-9": on_a_floor,
}
LIGHT_AND_BOUNDED = {
    "Normal": (stats.norm(), 0.0),
    "Exponential": (stats.expon(), 0.0),
    "Gamma(3)": (stats.gamma(3), 0.0),
    "Weibull, shape 2": (stats.weibull_min(2), 0.0),
    "Lognormal, sigma 1/2": (stats.lognorm(0.5), 0.0),
    "Uniform": (stats.uniform(), -1.0),
    "Beta(2, 2)": (stats.beta(2, 2), -0.5),
    "Beta(2, 5)": (stats.beta(2, 5), -0.2),
}


def expectile(law: stats.rv_continuous, alpha: float) -> float:
    def balance(e: float) -> float:
        above = integrate.quad(law.sf, e, law.isf(1e-13))[0]
        return above - alpha * (2 * above + e - law.mean())

    return optimize.brentq(balance, law.mean(), law.isf(alpha / 10))


def covered(fit: xt.Estimate, truth: float) -> float:
    return np.mean((fit.low <= truth) & (truth <= fit.high))


def coverages(rng: Random, rows: int, sizes: tuple[int, ...]) -> Iterator[tuple[str, list[float]]]:
    how = {"confidence": 0.95, **QUIET}
    for name, draw in SERIES.items():
        population = draw(rng, (2000, 4000))
        truths = np.quantile(population, 1 - 0.5 / np.array(sizes), method="inverted_cdf")
        fits = (xt.extreme_quantile(draw(rng, (rows, n)), tail_prob=0.5 / n, **how) for n in sizes)
        yield f"Quantile: {name}", list(map(covered, fits, truths))
    for name, (law, gamma) in LIGHT_AND_BOUNDED.items():
        samples = {n: xt.order_statistics(law.rvs((rows, n), random_state=rng)) for n in sizes}
        fits = (xt.extreme_expectile(samples[n], tail_prob=0.5 / n, **how) for n in sizes)
        yield (
            f"Expectile: {name}",
            list(map(covered, fits, (expectile(law, 0.5 / n) for n in sizes))),
        )
        fits = (xt.tail_index(x, method="auto", **how) for x in samples.values())
        yield f"Index: {name}", [covered(fit, gamma) for fit in fits]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    rows, rng = parser.parse_args().replications, np.random.default_rng(0)
    ratios = [over_threshold_rule(rng, rows, n, gamma) / theirs for n, gamma, theirs in PUBLISHED]
    print("RMSE over Murphy, Tawn and Varty's:", np.round(ratios, 2).tolist())
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.3f}")
    sizes = 200, 1000, 5000
    print("coverage at n =", *sizes)
    for name, shares in coverages(rng, rows, sizes):
        print(f"{name:45}", *(f"{share:.2f}" for share in shares), flush=True)
    x, far = rng.standard_normal((rows, 1000)), stats.norm.isf(1e-5)
    zero = np.mean(xt.exceedance_probability(x, far, **QUIET).value == 0)
    print(f"normal samples of 1,000 in which a probability of 1e-5 is given as 0: {zero:.1%}")


if __name__ == "__main__":
    main()
