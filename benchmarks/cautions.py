"""How often the cautions are raised, rightly and wrongly.

python -m benchmarks.cautions [samples]

The real data are read from ../shared/data, and left out where it is absent.
"""

import sys
from collections.abc import Callable, Iterable

import numpy as np

import xtail as xt
from benchmarks.auto.real import shared_sets
from xtail import Caution
from xtail.distributions import AR, ARMAX, GARCH, Distribution

SIZES = 200, 1000, 5000
Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
Check = Callable[[np.ndarray], float]


def drawing(law: Distribution) -> Draw:
    return lambda r, s: law.sample(s, seed=int(r.integers(2**31)))


LAWS: dict[str, Draw] = {
    "Uniform": lambda r, s: r.random(s),
    "Normal": lambda r, s: r.standard_normal(s),
    "Exponential": lambda r, s: r.standard_exponential(s),
    "Lognormal": lambda r, s: r.lognormal(size=s),
    "Poisson 3": lambda r, s: 1.0 * r.poisson(3, s),
    "Geometric": lambda r, s: 1.0 * r.geometric(0.2, s),
}
HEAVY: dict[str, Draw] = {
    **{f"Student {df}": lambda r, s, df=df: r.standard_t(df, s) for df in (4, 3, 2, 1)},
    **{f"Pareto {g}": lambda r, s, g=g: r.random(s) ** -g for g in (0.25, 0.5, 1, 2)},
    "Frechet 0.5": lambda r, s: r.standard_exponential(s) ** -0.5,
    "Pareto 0.5, 90% zeros": lambda r, s: (r.random(s) < 0.1) * r.random(s) ** -0.5,
}
SERIES: dict[str, Draw] = {
    "AR(0.5)": drawing(AR(0.5)),
    "AR(0.9)": drawing(AR(0.9)),
    "ARMAX(0.7)": drawing(ARMAX(0.7)),
    "GARCH(0.1, 0.85)": drawing(GARCH(0.05, 0.1, 0.85)),
    "Random walk": lambda r, s: r.standard_normal(s).cumsum(axis=1),
    "Trend of 2 deviations": lambda r, s: r.standard_normal(s) + np.linspace(0, 2, s[1]),
    "AR(0.9), sorted": lambda r, s: np.sort(drawing(AR(0.9))(r, s)),
}


def default(x: np.ndarray) -> np.ndarray:
    return xt.extreme_quantile(x, tail_prob=0.5 / x.shape[-1], on_failure="ignore").cautions


def any_of_default(x: np.ndarray) -> float:
    return np.mean(default(x) != 0)


def any_of_index(x: np.ndarray) -> float:
    return np.mean(xt.tail_index(x, on_failure="ignore").cautions != 0)


def flagged(flag: Caution, spoil: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Check:
    return lambda x: np.mean(xt.diagnose(spoil(x)).cautions & flag != 0)


def outlier(value: Callable[[np.ndarray], np.ndarray | float]) -> Check:
    """With one value replaced, by a function of the sample's maximum."""
    return flagged(
        Caution.ISOLATED,
        lambda x: np.where(np.arange(x.shape[1]) == 7, value(x.max(1)[:, None]), x),
    )


def capped(x: np.ndarray) -> np.ndarray:
    return np.minimum(x, np.quantile(x, 0.98, axis=1, keepdims=True, method="lower"))


def table(title: str, columns: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n{title}\n\n| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main(samples: int = 1000) -> None:
    r, records = np.random.default_rng(2024), dict(shared_sets())
    real = {name: lambda r, s, x=x: r.choice(x, s) for name, x in records.items()}

    def show(title: str, laws: dict[str, Draw], *checks: Check) -> None:
        def cell(x: np.ndarray) -> str:
            return " / ".join(f"{100 * check(x):.1f}" for check in checks)

        rows = (
            [name, *(cell(draw(r, (samples, n))) for n in SIZES)] for name, draw in laws.items()
        )
        table(title, [f"n = {n:,}" for n in SIZES], rows)

    laws = LAWS | HEAVY | real
    show(
        "% with any caution: the default quantile / tail_index", laws, any_of_default, any_of_index
    )
    tenfold, hundredfold = outlier(lambda top: 10 * top), outlier(lambda top: 100 * top)
    title = "% ISOLATED: a value of 10 times the maximum / 100 times / 1e20"
    show(title, laws, tenfold, hundredfold, outlier(lambda top: 1e20))
    show("% CAPPED, at the 98% quantile", laws, flagged(Caution.CAPPED, capped))
    show("% CLUSTERED / TREND", SERIES, flagged(Caution.CLUSTERED), flagged(Caution.TREND))
    if (waves := "`waves_hourly`") in real:
        show("% ISOLATED, with one 99", {waves: real[waves]}, outlier(lambda top: 99.0))
        print(
            f"\nThe first ten years of the waves: {Caution(default(records[waves][:82_805])).name}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
