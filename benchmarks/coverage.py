"""Bias and coverage of the estimates for incomplete data, covariates and pairs, and of the further
estimators, each on a law that it is made for.

python -m benchmarks.coverage [samples] [group ...]
"""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import xtail as xt
from xtail import distributions

N, K, ALPHA = 2000, 200, 1e-4
ASKED: dict[str, Any] = {"confidence": 0.95, "on_failure": "ignore"}

Row = tuple[str, str, tuple[xt.Estimate, float] | None, tuple[xt.Estimate, float] | None]


def _both(data: str, x: np.ndarray, gamma: float, truth: float, method: str, **given: Any) -> Row:
    """The index, and the quantile at `ALPHA`."""
    options = ASKED | ({} if method == "auto" else {"k": K}) | given
    alpha, index = options.pop("tail_prob", ALPHA), None if method == "auto" else method
    quantile = xt.extreme_quantile(x, tail_prob=alpha, index=index, **options)
    return (
        data,
        f"`{method}`",
        (xt.tail_index(x, method=method, **options), gamma),
        (quantile, truth),
    )


def weights(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    survey, heavier = rng.lognormal(0, 0.7, u.shape), u**-1.0
    for method in ("hill", "moment", "gpd", "auto"):
        yield _both("Pareto 0.5, lognormal weights", u**-0.5, 0.5, 100, method, weights=survey)
    for method in ("hill", "moment", "gpd", "auto"):
        given = {"weights": 2 / heavier, "tail_prob": 1e-6}
        yield _both("Pareto 0.5 drawn as Pareto 1; 1e-6", heavier, 0.5, 1e3, method, **given)
    z = 6 + stats.norm.isf(u)
    given = {"weights": np.exp(18 - 6 * z), "normalize": False, "tail_prob": 1e-9, **ASKED}
    fit = xt.extreme_quantile(z, **given)
    yield "Normal drawn about 6; 1e-9", "`auto`", None, (fit, stats.norm.isf(1e-9))


def censoring(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    x, limit = u**-0.5, rng.random(u.shape) ** -1.5
    for method in ("hill", "kaplan_meier_hill", "moment", "gpd", "auto"):
        seen, data = np.minimum(x, limit), "Pareto 0.5, a quarter censored at random"
        yield _both(data, seen, 0.5, 100, method, censored=x > limit)
    for method in ("hill", "gpd", "auto"):
        given = {"censored": u < 0.02} | ({"k": 600} if method == "gpd" else {})
        yield _both("Pareto 0.5, 2% at a limit", np.minimum(x, 50**0.5), 0.5, 100, method, **given)
    laws = {
        "Lognormal": stats.lognorm(1),
        "Burr 0.5": stats.burr12(2, 1),
        "Gamma 2": stats.gamma(2),
    }
    for name, law in laws.items():
        for share in (0.005, 0.05, 0.2):
            x = law.isf(np.maximum(u, share))
            fit = xt.extreme_quantile(x, censored=u < share, tail_prob=5e-4, **ASKED)
            yield f"{name}, {share:.1%} at a limit; 5e-4", "`auto`", None, (fit, law.isf(5e-4))


def truncation(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    for method, k in (("truncated_hill", 400), ("truncated_gpd", 1000)):
        for lost in (0.01, 0):
            x, data = (lost + (1 - lost) * u) ** -0.5, f"Pareto 0.5 less its top {lost:.0%}"
            yield _both(data, x, 0.5, (lost + (1 - lost) * ALPHA) ** -0.5, method, k=k)
        x, data = (0.01 + 0.99 * u) ** -0.5, "Pareto 0.5 less its top 1%"
        yield data, f"`{method}`, endpoint", None, (xt.endpoint(x, method=method, k=k, **ASKED), 10)
        fit = xt.extreme_quantile(x, tail_prob=ALPHA, method=f"{method}_parent", k=k, **ASKED)
        yield data, f"`{method}_parent`", None, (fit, 100)
    x = np.sort(u**-0.5)
    x[:, -5:] *= 100
    for trim in (5, "auto"):
        data = f"Pareto 0.5, 5 outliers; `trim={trim!r}`"
        yield _both(data, x, 0.5, 100, "trimmed_hill", trim=trim)


def estimators(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    for method in ("kernel", "mixed_moment", "epd"):
        yield _both("Pareto 0.5", u**-0.5, 0.5, 100, method)
    x, truth = 5 - 4 * u**0.25, 5 - 4 * ALPHA**0.25
    for method in ("kernel", "mixed_moment"):
        fit = xt.tail_index(x + 100, method=method, k=K, **ASKED)
        yield "Bounded, -0.25", f"`{method}`", (fit, -0.25), None
    for method in ("gpd_pwm", "gpd_zhang_stephens"):
        yield _both("Pareto 0.25", u**-0.25, 0.25, 10, method)
        yield _both("Bounded, -0.25", x, -0.25, truth, method)
    burr = distributions.Burr(0.5, -1)
    x, truth = np.sqrt(1 / u - 1), float(burr.quantile(ALPHA))
    yield _both("Burr 0.5, rho -1; k = 600", x, 0.5, truth, "epd", k=600)
    for method in ("port_hill", "corrected_port_hill"):
        yield _both("The same, less 10", x - 10, 0.5, truth - 10, method, k=100, shift_level=0)


def covariates(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    z, law = rng.random(u.shape), distributions.Pareto(0.25)
    x, data = (1 + z / 5) * u ** -(0.2 + z / 10), "Pareto, its scale and index linear"
    at = functools.partial(lambda f, **given: f(x, z, 0.5, bandwidth=0.3, **ASKED, **given))
    for method in ("hill", "quantile_ratio"):
        index = at(xt.conditional_tail_index, method=method)
        fit = at(xt.conditional_quantile, method=method, tail_prob=ALPHA)
        yield data, f"`conditional_quantile`, `{method}`", (index, 0.25), (fit, 11)
    fit = at(xt.conditional_quantile, tail_prob=0.1)
    yield f"{data}; 0.1", "`conditional_quantile`", None, (fit, 1.1 * 0.1**-0.25)
    fit, truth = (
        at(xt.conditional_expectile, tail_prob=0.1),
        1.1 * float(law.expectile(tail_prob=0.1)),
    )
    yield f"{data}; 0.1", "`conditional_expectile`", None, (fit, truth)
    fit, truth = (
        at(xt.conditional_expectile, tail_prob=ALPHA),
        1.1 * float(law.expectile(tail_prob=ALPHA)),
    )
    yield data, "`conditional_expectile`", None, (fit, truth)
    x = (1 + z / 5) * (u**-0.25) * rng.choice([-1, 1], u.shape)
    truth = 1.1 * _symmetric_expectile(0.25, ALPHA)
    fit = at(xt.conditional_expectile, tail_prob=ALPHA, anchor_prob=0.05)
    yield "The same with a random sign", "`conditional_expectile`", None, (fit, truth)


def _symmetric_expectile(gamma: float, alpha: float) -> float:
    """Of a Pareto variable with a random sign, whose mean is 0."""
    return ((1 - 2 * alpha) / alpha * gamma / (2 * (1 - gamma))) ** gamma


def pairs(u: np.ndarray, rng: np.random.Generator) -> Iterator[Row]:
    # The second variable copies the first half of the time, and is otherwise independent.
    v = np.where(rng.random(u.shape) < 0.5, u, rng.random(u.shape))
    joint, data = 0.025 + 0.05**2 / 2, "Equal half of the time"
    truths = {
        "chi": joint / 0.05,
        "chi_bar": 2 * np.log(0.05) / np.log(joint) - 1,
        "chi_log": 2 - np.log(0.9 + joint) / np.log(0.95),
    }
    for method, truth in truths.items():
        yield data, f"`{method}`", (xt.tail_dependence(-u, -v, method=method, **ASKED), truth), None
    fit = xt.tail_dependence(u, rng.random(u.shape), method="eta", level=0.8, **ASKED)
    yield "Independent; level 0.8", "`eta`", (fit, 0.5), None
    a, b = u**-0.3, rng.random(u.shape) ** -0.3
    for data, x, truth in (
        ("Pareto 0.3, given itself", a, ALPHA**-0.3 / 0.7),
        (
            "Pareto 0.3, given its maximum with another",
            np.maximum(a, b),
            (ALPHA / 2) ** -0.3 / 1.4 + 1 / 1.4,
        ),
    ):
        fit = xt.marginal_expected_shortfall(a, x, tail_prob=ALPHA, **ASKED)
        yield data, "`marginal_expected_shortfall`", None, (fit, truth)


GROUPS: list[Callable[[np.ndarray, np.random.Generator], Iterator[Row]]] = [
    weights, censoring, truncation, estimators, covariates, pairs,
]  # fmt: skip


def _cells(found: tuple[xt.Estimate, float] | None, *, ratio: bool) -> list[str]:
    """The median's error, and the share of intervals that cover. A failure covers nothing."""
    if found is None:
        return ["", ""]
    fit, truth = found
    middle, covered = np.nanmedian(fit.value), np.mean((fit.low <= truth) & (truth <= fit.high))
    return [f"{middle / truth - 1:+.0%}" if ratio else f"{middle - truth:+.3f}", f"{covered:.1%}"]


def main(samples: int = 1000, *names: str) -> None:
    print("| Data | Method | Index: bias | covered | Quantile: bias | covered |")
    print("|---|---|--:|--:|--:|--:|")
    for group in (group for group in GROUPS if group.__name__ in names or not names):
        rng = np.random.default_rng(2026)
        for data, method, index, level in group(rng.random((samples, N)), rng):
            cells = data, method, *_cells(index, ratio=False), *_cells(level, ratio=True)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
