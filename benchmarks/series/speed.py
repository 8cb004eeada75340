"""Batched fits beside loops of the peers: `python -m benchmarks.series.speed`.

A peer is timed on the first few series, and its time for each is set against xtail's.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, stats

import xtail as xt
from benchmarks.timing import race, seconds

QUIET = {"on_failure": "ignore"}


def _report(job: str, ours: float, peer: str, theirs: float, goal: int) -> None:
    print(f"{job}: {1e6 * ours:,.1f} us each; {peer}: {1e3 * theirs:,.1f} ms each; ", end="")
    print(f"{theirs / ours:,.0f} times as fast (goal {goal:,})", flush=True)


def _maxima(shape: tuple[int, int]) -> np.ndarray:
    """With indices from -0.3 to 0.5."""
    rng = np.random.default_rng(0)
    return stats.genextreme.rvs(
        rng.uniform(-0.5, 0.3, (shape[0], 1)), 30, 8, shape, random_state=rng
    )


def gev_fits(compared: int) -> None:
    x, peers = _maxima((10_000, 50)), []
    (ours,) = race(lambda: xt.return_level(x, 100, method="gev", **QUIET), rounds=7)
    theirs = seconds(lambda: peers.extend(map(stats.genextreme.fit, x[:compared])))
    _report(
        "10,000 GEV fits of 50 maxima", ours / len(x), "genextreme.fit", theirs / compared, 1000
    )
    fit = xt.return_level(x, 100, method="gev", **QUIET)
    gains = fit.log_likelihood[:compared] + list(map(stats.genextreme.nnlf, peers, x))
    gains = gains[np.array(peers)[:, 0] < 0.5]
    print(
        f"  of {len(gains)} with an index above -1/2, {np.sum(~(gains > -1e-9))} have a lower "
        f"likelihood than SciPy's, and {np.sum(gains > 0.01)} one higher by over 0.01; "
        f"{np.sum(~fit.ok)} of all failed"
    )


def intervals() -> None:
    import pandas as pd
    from pyextremes import EVA

    days = pd.date_range("1970", "2019-12-31")
    x = 10 * np.random.default_rng(0).weibull(0.8, (200, len(days)))
    table = pd.DataFrame(x.T, days)

    def peer(extremes: dict, law: str | None) -> None:
        model = EVA(table[0])
        model.get_extremes(**extremes)
        model.fit_model(distribution=law)
        model.get_return_value(100, alpha=0.95)

    for name, ours, extremes in (
        ("gev", {"method": "gev", "block": "year"}, {"method": "BM", "errors": "ignore"}),
        ("gpd", {"threshold": 70, "run": "24h"}, {"method": "POT", "threshold": 70}),
    ):
        options = ours | QUIET | {"confidence": 0.95, "interval": "profile"}
        batch, single = race(
            lambda options=options: xt.return_level(table, 100, **options),
            lambda options=options: xt.return_level(table[0], 100, **options),
            rounds=5,
        )
        law = "genextreme" if name == "gev" else "genpareto"
        theirs, chosen = (seconds(partial(peer, extremes, given)) for given in (law, None))
        _report(f"{name} with its profile, 200 series", batch / len(x), "pyextremes", theirs, 100)
        _report(f"{name} with its profile, one series", single, "pyextremes", theirs, 100)
        print(f"  left to choose the law, which may have no index, it takes {1e3 * chosen:,.0f} ms")
    (auto,) = race(lambda: xt.return_level(table, 100, confidence=0.95, **QUIET), rounds=5)
    print(f"auto with its interval, 200 series: {1e6 * auto / len(x):,.1f} us each")


def regressions(compared: int) -> None:
    year = np.arange(1945.0, 2025)
    x, time = _maxima((1000, len(year))) + 0.1 * (year - 1945), (year - year.mean()) / year.std()

    def loss(p: np.ndarray, y: np.ndarray) -> float:
        """Written out, which is several times as fast as SciPy's density."""
        t = 1 + p[3] * (y - p[0] - p[1] * time) * np.exp(-p[2])
        if t.min() <= 0:
            return 1e10
        return len(y) * p[2] + np.sum((1 + 1 / p[3]) * np.log(t) + t ** (-1 / p[3]))

    def scipys(p: np.ndarray, y: np.ndarray) -> float:
        return min(-stats.genextreme.logpdf(y, -p[3], p[0] + p[1] * time, np.exp(p[2])).sum(), 1e10)

    def peer(y: np.ndarray, loss: Callable[..., float] = loss) -> float:
        start = [y.mean() - 0.45 * y.std(), 0, np.log(0.78 * y.std()), 0.1]
        return optimize.minimize(loss, start, args=(y,)).fun

    def ours() -> xt.Regression:
        return xt.regression(x, family="gev", location=year, **QUIET)

    peers = {"SciPy's density": scipys, "a NumPy likelihood": loss}
    loops = (lambda f=f: [peer(y, f) for y in x[:compared]] for f in peers.values())
    taken, *theirs = race(ours, *loops, rounds=5)
    for name, other in zip(peers, theirs, strict=True):
        job, each = "1,000 GEV regressions of 80 maxima", other / compared
        _report(job, taken / len(x), f"minimize on {name}", each, 100)
    gains = ours().log_likelihood[:compared] + list(map(peer, x[:compared]))
    print(f"  of {compared}, {np.sum(~(gains > -1e-9))} have a lower likelihood than SciPy's")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compared", type=int, default=100, help="series that SciPy is given")
    parser.add_argument("--only", choices=["fits", "intervals", "regressions"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers' own
    jobs = {
        "fits": lambda: gev_fits(options.compared),
        "intervals": intervals,
        "regressions": lambda: regressions(options.compared),
    }
    for name, job in jobs.items():
        if options.only in (None, name):
            job()


if __name__ == "__main__":
    main()
