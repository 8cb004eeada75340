"""Speed beside plain NumPy, SciPy and tailestim, and the memory of one long row."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from benchmarks import baselines
from benchmarks.timing import Ratio, Work, peak_bytes, race

hill_path = partial(xt.tail_index, method="hill", k="all")
quantile = partial(xt.extreme_quantile, tail_prob=1e-3, on_failure="ignore")
weissman_path = partial(quantile, method="corrected_weissman", k="all")


def _faster(job: str, peer: str, theirs: Work, ours: Work, share: float = 1) -> Ratio:
    """A slow peer does only this `share` of our rows."""
    slow, fast = race(theirs, ours, rounds=3)
    return Ratio(f"Speed of {job}: {1e3 * fast:,.0f} ms", peer, slow / share / fast)


def peers() -> Iterator[Ratio]:
    x, (claims, name) = baselines.burr(10_000, 500), baselines.claims()
    forest = partial(xt.tail_index, method="hill", k="forest", on_failure="ignore")
    assert_allclose(hill_path(x).value, baselines.hill_path(x), rtol=1e-7)
    assert np.mean(forest(x[:50]).k == baselines.forest_walk(x[:50])) > 0.9
    plain = "vectorised NumPy"
    yield _faster("all-k Hill", plain, lambda: baselines.hill_path(x), lambda: hill_path(x))
    for ours, theirs in ("hill", "hill"), ("moment", "moments"), ("pickands", "pickands"):
        peer = partial(baselines.tailestim_paths, x[:2000], theirs)
        yield _faster(f"all-k `{ours}`", "tailestim", peer, partial(hill_path, x, method=ours), 0.2)
    peer = partial(baselines.corrected_weissman_path, x, 1e-3)
    yield _faster("all-k `corrected_weissman`", plain, peer, partial(weissman_path, x))
    peer = partial(baselines.forest_walk, x[:200])
    yield _faster("the forest rule on 2,000 rows", plain, peer, partial(forest, x[:2000]), 0.1)
    peer, ours = (
        partial(baselines.gpd_loop, x[:20], 100),
        partial(hill_path, x, method="gpd", k=100),
    )
    yield _faster("`gpd` at k = 100", "a loop of SciPy's fit", peer, ours, 0.002)
    peer = partial(baselines.tailestim_double_bootstrap, claims)
    ours = partial(hill_path, claims, k="double_bootstrap")
    yield _faster(f"`double_bootstrap` on {name}", "tailestim", peer, ours)
    row = baselines.burr(10**6)
    peer, ours = partial(stats.expectile, row, 0.99), partial(xt.expectile, row, 0.99)
    yield _faster("`expectile` on 10^6 values", "SciPy", peer, ours)


def memory() -> Iterator[Ratio]:
    x = baselines.burr(10**7)
    for method in "corrected_weissman", "weibull", "refined_weibull", "corrected_weibull":
        peak = peak_bytes(partial(quantile, x, tail_prob=1e-8, method=method))
        yield Ratio(f"Memory of `{method}` at its own k of 10^7", "the input's", peak / x.nbytes)
    peak = peak_bytes(partial(hill_path, x, k="forest"))
    yield Ratio("Memory of `hill` by the forest rule on 10^7", "the input's", peak / x.nbytes)


GROUPS = peers, memory
