"""The same jobs in plain NumPy, SciPy and tailestim, and the data that they run on."""

from pathlib import Path

import numpy as np
from scipy import stats

from xtail._rules.forest import _draws

_CLAIMS = Path(__file__).resolve().parents[2] / "shared" / "data" / "soa.csv"


def burr(*shape: int) -> np.ndarray:
    return (np.random.default_rng(0).random(shape) ** -0.75 - 1) ** (1 / 3)


def claims() -> tuple[np.ndarray, str]:
    """The SOA claims where they are at hand, and else a sample of their size; and its name."""
    if _CLAIMS.exists():
        return np.loadtxt(_CLAIMS, skiprows=1), "the SOA claims"
    return burr(75_789), "75,789 simulated claims"


def hill_path(x: np.ndarray) -> np.ndarray:
    logs = np.log(np.sort(x, axis=-1)[..., ::-1])
    sums = np.cumsum(logs[..., :-1], axis=-1)
    return sums / np.arange(1, x.shape[-1]) - logs[..., 1:]


def _rho(logs: np.ndarray) -> np.ndarray:
    """The steadier of the tau = 0 and tau = 1 paths over the default window, at its last k."""
    n = logs.shape[1]
    k = np.arange(int(n**0.995), int(n**0.999) + 1)
    a = logs[:, k]
    s1, s2, s3 = (np.cumsum(x, axis=1)[:, k - 1] / k for x in (logs, logs**2, logs**2 * logs))
    m1 = s1 - a
    m2 = np.sqrt((s2 - 2 * a * s1 + a**2) / 2)
    m3 = np.cbrt((s3 - 3 * a * s2 + 3 * a**2 * s1 - a**2 * a) / 6)
    ratios = np.log(m1 / m2) / np.log(m2 / m3), (m1 - m2) / (m2 - m3)
    paths = [-np.abs(3 * (t - 1) / (t - 3)) for t in ratios]
    spread = [np.sum((x - np.median(x, axis=1, keepdims=True)) ** 2, axis=1) for x in paths]
    return np.where(spread[1] < spread[0], paths[1][:, -1], paths[0][:, -1])[:, None]


def corrected_weissman_path(x: np.ndarray, tail_prob: float) -> np.ndarray:
    y, n = np.sort(x, axis=1)[:, ::-1], x.shape[1]
    logs, k, last = np.log(y), np.arange(1, n), int(n**0.999)
    rho = _rho(logs)
    spacings = k[:last] * (logs[:, :last] - logs[:, 1 : last + 1])
    weights = (k[:last] / last) ** -rho
    terms = weights, spacings, weights * spacings, weights**2 * spacings
    d, d0, d1, d2 = (term.mean(axis=1, keepdims=True) for term in terms)
    beta = (last / n) ** rho * (d * d0 - d1) / (d * d1 - d2)
    hill = np.cumsum(logs[:, :-1], axis=1) / k - logs[:, 1:]
    term, distance = beta * (k / n) ** -rho, k / (n * tail_prob)
    gamma = hill * (1 - term / (1 - rho))
    return y[:, 1:] * distance**gamma * np.exp(gamma * term * (distance**rho - 1) / rho)


def forest_walk(x: np.ndarray) -> np.ndarray:
    """The forest rule on each row's Hill path, with all 10,000 trees walked together."""
    paths = hill_path(x)[:, 14 : 3 * x.shape[1] // 4]
    last, (u, v) = paths.shape[1] - 1, _draws(0).astype(float)
    starts = (u * last).astype(int)
    ends = starts + 1 + (v * (last - starts)).astype(int)

    def choose(path: np.ndarray) -> int:
        centred = np.append(0, path - path.mean())
        sums, squares = np.cumsum(centred), np.cumsum(centred**2)

        def variance(a: np.ndarray, c: np.ndarray) -> np.ndarray:
            count = c - a + 1
            return (squares[c + 1] - squares[a]) / count - ((sums[c + 1] - sums[a]) / count) ** 2

        a, c = starts, ends
        while (going := (b := (a + c) // 2) - a >= 2).any():
            left = variance(a, b) < variance(b, c)
            a, c = np.where(going & ~left, b, a), np.where(going & left, b, c)
        return 15 + int(np.median(b))

    return np.array([choose(path) for path in paths])


def gpd_loop(x: np.ndarray, k: int) -> np.ndarray:
    return np.array([stats.genpareto.fit(y[-k:] - y[-k - 1], floc=0)[0] for y in np.sort(x)])


def tailestim_paths(x: np.ndarray, estimator: str) -> list[np.ndarray]:
    """tailestim's own path of each row, with no bootstrap and through its lowest-level call."""
    from tailestim.estimators import tail_methods

    function = getattr(tail_methods, f"{estimator}_estimator")
    keywords = {} if estimator == "pickands" else {"bootstrap": False}
    with np.errstate(all="ignore"):
        return [function(y[::-1], **keywords)[1] for y in np.sort(x)]


def tailestim_double_bootstrap(x: np.ndarray) -> int:
    from tailestim.estimators import tail_methods

    return tail_methods.hill_estimator(np.sort(x)[::-1], r_bootstrap=500, base_seed=0)[2]
