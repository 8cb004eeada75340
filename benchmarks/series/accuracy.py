"""The default return level beside the named methods: `python -m benchmarks.series.accuracy`.

Each error is the root mean square of log(estimate / truth) for the 100-year level. A fit that
fails is left out of its method's error, which flatters the named methods.
"""

import argparse

import numpy as np
from scipy import stats

import xtail as xt
from benchmarks.series.cases import CASES, YEAR

PERIOD = 100


def _error(value: np.ndarray, truth: float) -> float:
    return float(np.sqrt(np.nanmean(np.log(value / truth) ** 2)))


def _scores(x: np.ndarray, truth: float, per_period: int, rivals: list[dict]) -> list[float]:
    """The default's coverage and error, then the error of each rival."""
    options = {"per_period": per_period, "on_failure": "ignore"}
    fit = xt.return_level(x, PERIOD, confidence=0.95, **options)
    values = [fit.value, *(xt.return_level(x, PERIOD, **options, **r).value for r in rivals)]
    return [np.mean((fit.low < truth) & (truth < fit.high)), *(_error(v, truth) for v in values)]


def _row(*cells: object) -> None:
    print("|", " | ".join(f"{x:.3f}" if isinstance(x, float) else str(x) for x in cells), "|")


def daily(count: int, years: int, every_case: bool) -> None:
    rivals = [{"method": "gev", "block": YEAR}]
    rivals += [{"k": round(share * years * YEAR), "run": "auto"} for share in (0.05, 0.01)]
    kinds: dict[str, list[list[float]]] = {}
    for name, case in CASES.items():
        scores = _scores(case.sample(count, years, seed=7), case.level(PERIOD), YEAR, rivals)
        kinds.setdefault(case.kind, []).append(scores)
        if every_case:
            _row(years, name, "", *scores)
    for kind, rows in kinds.items():
        table = np.array(rows)
        errors = np.exp(np.log(table[:, 1:]).mean(axis=0))
        _row(years, kind, table[:, 0].min(), table[:, 0].mean(), *errors)


def annual(count: int, years: int) -> None:
    for gamma in (-0.2, 0.0, 0.2, 0.5):
        law = stats.genextreme(-gamma, 10, 3)
        x, rivals = (
            law.rvs((count, years), random_state=7),
            [{"method": m} for m in ("gev", "gev_pwm")],
        )
        _row(years, f"{gamma:g}", *_scores(x, law.isf(1 / PERIOD), 1, rivals))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=400, help="series for each case")
    parser.add_argument("--years", type=int, nargs="+", default=[20, 50])
    parser.add_argument("--cases", action="store_true", help="print every case, not only the kinds")
    options = parser.parse_args()
    _row("years", "series", "least coverage", "mean coverage", "auto", "gev", "gpd 5%", "gpd 1%")
    for years in options.years:
        daily(options.count, years, options.cases)
    _row("maxima", "index", "coverage", "auto", "gev", "gev_pwm")
    for years in options.years:
        annual(5 * options.count, max(years, 20))


if __name__ == "__main__":
    main()
