"""Samples of the population's laws, as the gate sees them, with the truth."""

from typing import Any

import numpy as np

from training.laws import Law, Random, log_uniform
from training.population import GROUPS, SHARES, random_law
from xtail._backend import namespace
from xtail._estimators.auto.features import features
from xtail._estimators.auto.members import members
from xtail._estimators.auto.sketch import FEWEST, sketch

Arrays = dict[str, Any]

REPLICATIONS, LAWS = 12, 48  # samples of each law, and laws of each size
DISTANCES = np.array([1.0, 5.0, 20.0, 125.0, 2000.0])  # the pivot's rank over those that are scored
_SIZES = {(FEWEST, 150): 0.14, (150, 1500): 0.46, (1500, 10**4): 0.27, (10**4, 10**6): 0.13}
_LARGEST_REAL = 5000


def examples(seed: int) -> Arrays:
    """Arrays whose first two axes are the laws and their samples."""
    rng = np.random.default_rng([2026, seed])
    n = int(log_uniform(rng, *list(_SIZES)[rng.choice(len(_SIZES), p=list(_SIZES.values()))]))
    odds = np.array([SHARES[name] * (name != "real" or n <= _LARGEST_REAL) for name in GROUPS])
    groups = rng.choice(len(GROUPS), LAWS, p=odds / odds.sum())
    laws = [random_law(rng, list(GROUPS)[group], n) for group in groups]
    xp = namespace(np.zeros(1))
    with xp.quiet():
        seen = sketch(xp, np.full((1, 1, 1), float(n)), lambda ranks: _draw(rng, laws, n, ranks))
        fits = members(xp, seen)
        pivot = seen.pivot.item() / n
        truth = _each([_truth(rng, law, pivot) for law in laws])
        arrays = fits._asdict() | {
            "features": features(xp, seen, fits),
            "seam": seen.seam,
            "largest": seen.levels[..., :1],
            "truth": (truth - seen.origin) / seen.unit,
            "known": _each([pivot / DISTANCES >= law.rarest for law in laws]),
            "index": _each([[law.gamma] for law in laws]),
            "group": _each(groups[:, None]),
        }
        arrays = {
            name: x.reshape(LAWS, REPLICATIONS, 1, -1).astype(np.float32)
            for name, x in arrays.items()
        }
    finite = [np.isfinite(x).all(axis=(1, 2, 3)) for name, x in arrays.items() if name != "index"]
    kept = np.all(finite, axis=0) & (np.diff(arrays["truth"][..., -2:]) < -1e-3).all(axis=(1, 2, 3))
    return {name: x[kept] for name, x in arrays.items()}


def _each(by_law: Any) -> np.ndarray:
    return np.repeat(by_law, REPLICATIONS, axis=0)[:, None, :]


def _draw(rng: Random, laws: list[Law], n: int, ranks: np.ndarray) -> np.ndarray:
    """Samples' quantile functions at the ranks. Only the order statistics there are drawn."""
    place = np.clip(ranks.ravel() - 0.5, 0, n - 1)
    before = np.minimum(place.astype(int), n - 2)
    needed, where = np.unique([before + 1, before + 2], return_inverse=True)
    gaps = np.diff(needed, prepend=0, append=n + 1)
    arrivals = rng.standard_gamma(gaps, (len(laws), REPLICATIONS, len(gaps))).cumsum(axis=-1)
    t = arrivals[..., :-1] / arrivals[..., -1:]
    values = np.concatenate([law.rounded(u) for law, u in zip(laws, t, strict=True)])
    upper, lower = (values[:, None, j] for j in where.reshape(2, -1))
    return upper + (place - before) * (lower - upper)


def _truth(rng: Random, law: Law, pivot: float) -> np.ndarray:
    """The quantiles that are scored, then two that set the scale of their errors. A rounded law's
    are those of the counts, or of what was rounded."""
    quantile = law.rounded if law.step == 1 or rng.random() < 0.4 else law.quantile
    outer, inner = law.quantile(np.array([pivot, min(20 * pivot, 0.7)]))
    outer += 0.02 * (law.quantile(pivot / 5) - outer) + law.step / 2
    return np.append(quantile(pivot / DISTANCES), [outer, inner])
