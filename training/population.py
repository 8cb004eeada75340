"""The laws on which the default is trained: textbook ones altered as real data are, and real data.

`SHARES` is the default's prior. It decides what the network expects beyond the data.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from training import laws, real_data
from training.laws import Law, Random, log_uniform

_LOGIT = np.linspace(-16, 21, 1500)


def _mixed(law: Law, other: Law, share: float) -> Law:
    """`law` with probability `share`, and otherwise `other`."""
    x = np.union1d(law.x, other.x)
    first, second = (np.interp(x, one.x, one.logit, left=-60, right=60) for one in (law, other))
    upper, lower = (
        share * special.expit(sign * first) + (1 - share) * special.expit(sign * second)
        for sign in (-1, 1)
    )
    return Law(law.gamma if law.gamma >= other.gamma >= 0 else np.nan, np.log(lower / upper), x)


def _on_a_body(rng: Random, law: Law, n: int) -> Law:
    """With a body of another law, or of another scale."""
    other = law if rng.random() < 0.4 else (laws.light, laws.heavy)[rng.random() < law.gamma](rng)
    factor = law.quantile(0.1) / other.quantile(0.1) * log_uniform(rng, 0.2, 1.5)
    return _mixed(law, other._replace(x=other.x * abs(factor)), log_uniform(rng, 0.05, 0.8))


def _warped(rng: Random, law: Law, n: int) -> Law:
    """With waves in its tail probabilities, so that it is of no exact family."""
    rate, phase = np.exp(rng.uniform(np.log(0.25), np.log(3), 3)), rng.uniform(0, 2 * np.pi, 3)
    waves = rng.uniform(0, 0.24, 3) / rate * np.sin(law.logit[:, None] * rate + phase)
    return law._replace(logit=law.logit + waves.sum(axis=1))


def _steepened(rng: Random, law: Law, n: int) -> Law:
    """With its largest values from a heavier mechanism, as catastrophes are."""
    onset, sharpness = -special.logit(log_uniform(rng, 2e-3, 0.15)), log_uniform(rng, 0.8, 3)
    growth = log_uniform(rng, 0.15, 0.9) * np.logaddexp(0, sharpness * (law.logit - onset))
    x = law.x[0] + np.append(0, np.cumsum(np.diff(law.x) * np.exp(growth[1:] / sharpness)))
    return Law(np.nan, law.logit, x)


def _tapered(rng: Random, law: Law, n: int) -> Law:
    """With a limit of size, such as fuel sets to a fire, that takes hold near the sample's top."""
    rank = log_uniform(rng, 0.3, min(150, n / 4))
    excess = (law.x - law.x[0]) / (law.quantile(rank / n) - law.x[0])
    depth = np.logaddexp(0, law.logit) + excess ** log_uniform(rng, 0.3, 1.3)
    known = depth < 40
    return Law(0.0 if rank > 30 else np.nan, np.log(np.expm1(depth[known])), law.x[known])


def _cut(rng: Random, law: Law, n: int) -> Law:
    """Given that it is below one of its quantiles."""
    beyond = log_uniform(rng, 1e-3, 0.3)
    x = law.quantile(beyond + (1 - beyond) * special.expit(-_LOGIT))
    return Law(-1.0 if n * beyond > 20 else np.nan, _LOGIT, x)


def _capped(rng: Random, law: Law, n: int) -> Law:
    cap = law.quantile(log_uniform(rng, 1, min(15, n / 4)) / n)
    return law._replace(gamma=np.nan, x=np.minimum(law.x, cap))


def _heaped(rng: Random, law: Law, n: int) -> Law:
    """With some of its top values, or most of those above one, recorded as that one."""
    beyond = log_uniform(rng, 1, min(40, n / 4)) / n
    kept = log_uniform(rng, 0.05, 0.7)
    t = special.expit(-law.logit)
    source = np.where(t < beyond, np.minimum(t / kept, beyond), t)
    return law._replace(gamma=np.nan, x=law.quantile(source))


def _above_deductible(rng: Random, law: Law, n: int) -> Law:
    t = special.expit(-law.logit) / log_uniform(rng, 0.05, 0.8)
    return law._replace(logit=-special.logit(t[t < 1]), x=law.x[t < 1])


def _two_sided(rng: Random, law: Law, n: int) -> Law:
    if law.x[0] < 0:
        return law
    return _mixed(law, Law(law.gamma, -law.logit[::-1], -law.x[::-1]), 0.5)._replace(
        gamma=law.gamma
    )


def _on_a_mass(rng: Random, law: Law, n: int) -> Law:
    """With most values at or near a floor, as on days without rain."""
    share = log_uniform(rng, min(max(8 / n, 0.005), 0.5), 0.8)
    logit = -special.logit(share * special.expit(-law.logit))
    spread = law.quantile(0.1) - law.x[0]
    floor = min(law.x[0], 0) if rng.random() < 0.7 else law.x[0] - spread * rng.uniform(0, 0.5)
    noise = spread * log_uniform(rng, 1e-6, 0.03) * (rng.random() < 0.3)
    lift = spread * log_uniform(rng, 1e-5, 0.1) * (rng.random() < 0.3)
    x = np.append([floor, floor + noise], law.x + noise) + lift
    return law._replace(
        logit=np.append([-8, logit[0] - 1e-9], logit), x=x, rarest=law.rarest * share
    )


def _shifted(rng: Random, law: Law, n: int) -> Law:
    spread = float(law.quantile(0.1) - law.quantile(0.7))
    shifts = (
        spread * log_uniform(rng, 0.1, 30),
        -law.quantile(rng.uniform(0.3, 0.95)),
        -law.quantile(1e-3) - spread * log_uniform(rng, 0.1, 30),
        spread * log_uniform(rng, 30, 3000),
    )
    return law._replace(x=law.x + shifts[rng.choice(4, p=[0.5, 0.28, 0.17, 0.05])])


def _rounded(rng: Random, law: Law, n: int) -> Law:
    gaps = -np.diff(law.quantile(np.array([0.01, 0.1, 0.7])))
    return law._replace(step=gaps.min() * log_uniform(rng, 0.02, 0.8))


def _powered(rng: Random, law: Law, n: int) -> Law:
    return law._replace(x=np.sign(law.x) * np.abs(law.x) ** log_uniform(rng, 0.7, 1.4))


def _real(rng: Random, n: int) -> Law:
    large = [values for values in real_data.populations() if len(values) >= 6 * n]
    return laws.empirical(large[rng.integers(len(large))])


Change = Callable[[Random, Law, int], Law]
_RECORDED: dict[Change, float] = {
    _above_deductible: 0.1, _two_sided: 0.12, _on_a_mass: 0.06, _shifted: 0.22, _rounded: 0.09,
    _capped: 0.004, _heaped: 0.012,
}  # fmt: skip

# For each group: its first law, and the chance of each change, in order.
GROUPS: dict[str, tuple[Callable[[Random], Law] | None, dict[Change, float]]] = {
    "heavy": (laws.heavy, {_on_a_body: 0.11, _warped: 0.15, _steepened: 0.02} | _RECORDED),
    "light": (laws.light, {_on_a_body: 0.22, _warped: 0.25, _steepened: 0.07} | _RECORDED),
    "bounded": (laws.bounded, {_warped: 0.25} | _RECORDED),
    "cut": (lambda rng: (laws.light, laws.heavy)[rng.random() < 0.4](rng), {_cut: 1} | _RECORDED),
    "tapered": (laws.heavy, {_tapered: 1, _warped: 0.4} | _RECORDED),
    "tapered, very heavy": (laws.very_heavy, {_tapered: 1, _warped: 0.4} | _RECORDED),
    "generalised Pareto": (laws.generalised_pareto, {_shifted: 0.15, _rounded: 0.04}),
    "counts": (laws.counts, {}),
    "real": (None, {_powered: 0.7, _warped: 0.55, _heaped: 0.04, _on_a_mass: 0.05, _shifted: 0.1}),
    "settling": (laws.settling, {_on_a_body: 0.1, _warped: 0.1} | _RECORDED),
    "heavy, on a body": (laws.heavy, {_on_a_body: 1} | _RECORDED),
}
SHARES = {
    "heavy": 37, "light": 18, "bounded": 6, "cut": 1.5, "tapered": 3, "tapered, very heavy": 2.5,
    "generalised Pareto": 8, "counts": 4, "real": 23, "settling": 11, "heavy, on a body": 4,
}  # fmt: skip


def random_law(rng: Random, group: str, n: int) -> Law:
    first, changes = GROUPS[group]
    with np.errstate(all="ignore"):
        law = first(rng) if first else _real(rng, n)
        for change, chance in changes.items():
            if rng.random() < chance:
                law = change(rng, law, n)
    return law
