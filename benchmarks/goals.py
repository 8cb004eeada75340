"""The speed and memory goals, each a ratio to a baseline measured in the same run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import xtail as xt
from benchmarks import baselines
from benchmarks.timing import Goal, peak_bytes, race
from xtail._backend.threads import threaded_map

SORT = "`np.sort` of the input"
hill_path = partial(xt.tail_index, method="hill", k="all")
quantile = partial(xt.extreme_quantile, tail_prob=1e-3, on_failure="ignore")
weissman_path = partial(quantile, method="corrected_weissman", k="all")


def under_jit(function: Callable[..., Any], x: np.ndarray) -> Callable[[], Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    compiled, array = jax.jit(lambda x: function(x).value), jax.numpy.asarray(x)
    return lambda: compiled(array).block_until_ready()


def bare_hill_calls(x: np.ndarray) -> None:
    """The sort, logarithm and cumulative sum alone, in place and in threads: no estimate."""

    def work(start: int) -> None:
        block = np.sort(x[start : start + 500])
        np.cumsum(np.log(block, out=block), axis=1, out=block)

    list(threaded_map(work, range(0, len(x), 500)))


def paths() -> Iterator[Goal]:
    x = baselines.burr(10_000, 500)
    assert_allclose(hill_path(x).value, baselines.hill_path(x), rtol=1e-7)
    floor, sort, plain, hill, jax_hill, weissman, jax_weissman = race(
        partial(bare_hill_calls, x), partial(np.sort, x), partial(baselines.hill_path, x),
        partial(hill_path, x), under_jit(hill_path, x),
        partial(weissman_path, x), under_jit(weissman_path, x),
    )  # fmt: skip
    yield Goal("NumPy's sort, log and cumsum alone", SORT, floor / sort)
    yield Goal("All-k Hill", "the three plain NumPy lines", hill / plain, "at most", 1)
    yield Goal("All-k Hill", SORT, hill / sort, "at most", 1.5)
    yield Goal("All-k Hill, JAX", "the three plain NumPy lines", jax_hill / plain, "at most", 2.5)
    yield Goal("All-k Hill, JAX", "xtail on NumPy", jax_hill / hill, "at most", 1.5)
    for goal in (5, 3):
        yield Goal("All-k `corrected_weissman`", SORT, weissman / sort, "at most", goal)
    yield Goal(
        "All-k `corrected_weissman`, JAX", "xtail on NumPy", jax_weissman / weissman, "at most", 1.5
    )


def other_paths() -> Iterator[Goal]:
    x, whole = baselines.burr(10_000, 500), {"k": "all", "on_failure": "ignore"}
    methods: dict[Callable[..., Any], list[str]] = {
        xt.tail_index: ["pickands", "moment", "generalized_hill", "generalized_zipf"],
        xt.weibull_coefficient: ["rescaled_hill", "mean_excess", "least_squares"],
        quantile: ["weibull", "refined_weibull", "corrected_weibull", "moment"],
    }
    for function, names in methods.items():
        for name in names:
            sort, ours = race(partial(np.sort, x), partial(function, x, method=name, **whole))
            job = f"All-k `{name}`" + " quantile" * (function is quantile)
            yield Goal(job, SORT, ours / sort, "at most", 6)


def one_sample() -> Iterator[Goal]:
    x = baselines.burr(500)
    plain, ours = race(
        partial(baselines.hill_at, x, 50), partial(xt.tail_index, x, method="hill", k=50)
    )
    yield Goal("Hill at one k of 500 values", "the plain NumPy lines", ours / plain, "at most", 10)

    x = baselines.burr(10**7)
    weissman = partial(quantile, x, tail_prob=1e-8, method="corrected_weissman")
    sort, hill, ours = race(
        partial(np.sort, x), partial(xt.tail_index, x, method="hill", k=1000), weissman
    )
    yield Goal("Hill at k = 1,000 of 10^7", SORT, hill / sort, "at most", 0.5)
    job = "`corrected_weissman` at its own k of 10^7"
    yield Goal(job, SORT, ours / sort, "at most", 6)
    yield Goal(f"Memory of {job}", "the input's", peak_bytes(weissman) / x.nbytes, "at most", 6)

    claims, name = baselines.claims()
    sort, ours = race(
        partial(np.sort, claims), partial(quantile, claims, tail_prob=1e-5, confidence=0.95)
    )
    yield Goal(f"The default call on {name}, with its interval", SORT, ours / sort, "at most", 100)


def rules() -> Iterator[Goal]:
    x = baselines.burr(10_000, 500)
    forest = partial(xt.tail_index, method="hill", k="forest")
    assert np.mean(forest(x[:50]).k == baselines.forest_walk(x[:50])) > 0.9
    walk, ours = race(partial(baselines.forest_walk, x[:200]), partial(forest, x[:2000]), rounds=5)
    yield Goal(
        "Speed of the forest rule, per row",
        "a vectorised NumPy walk",
        10 * walk / ours,
        "at least",
        4,
    )

    loop, ours = race(
        partial(baselines.gpd_loop, x[:50], 100), partial(xt.tail_index, x, method="gpd", k=100)
    )
    yield Goal(
        "Speed of `gpd` at k = 100, per row",
        "a loop of SciPy's fit",
        200 * loop / ours,
        "at least",
        50,
    )

    claims, name = baselines.claims()
    theirs, ours = race(
        partial(baselines.tailestim_double_bootstrap, claims),
        partial(xt.tail_index, claims, method="hill", k="double_bootstrap"),
    )
    yield Goal(
        f"Speed of `double_bootstrap` on {name}", "tailestim's", theirs / ours, "at least", 3
    )


def lp() -> Iterator[Goal]:
    (x, name), k = baselines.claims(), np.arange(10, 510)
    path = partial(quantile, tail_prob=1e-5, method="corrected_composite", power=1.95)
    ordered, q = xt.order_statistics(x), np.quantile(x, 0.999)
    direct = np.array([path(ordered, k=int(one)).value for one in k])  # one k takes plain sums
    error = np.max(np.abs(path(x, k=k).value / direct - 1))
    once, ours = race(lambda: (abs(x - q) ** 0.95).sum(), partial(path, x, k=k))
    job = f"`corrected_composite` at 500 k of {name}"
    yield Goal(job, "one sum of powers", ours / once, "at most", 250)
    yield Goal(f"Largest error of {job}", "the direct solve", error, "at most", 1e-8)

    small, large = (partial(path, baselines.burr(n), k="all") for n in (5_000, 50_000))
    less, more = race(small, large, rounds=3)
    yield Goal(
        "All-k `corrected_composite` of 50,000 values", "that of 5,000", more / less, "at most", 15
    )

    x = baselines.burr(10**6)
    theirs, ours = race(partial(stats.expectile, x, 0.99), partial(xt.expectile, x, 0.99))
    yield Goal("Speed of `expectile` on 10^6 values", "SciPy's", theirs / ours, "at least", 4)


GROUPS = paths, other_paths, one_sample, rules, lp
