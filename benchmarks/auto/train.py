"""Train the gate of `method="auto"`, and write it into the package. Needs JAX.

    python -m benchmarks.auto.train [--cache FILE]

The examples are samples of the laws in `tuning_laws`; a tenth of those laws is kept back to check
the fit. `benchmarks.auto.accuracy` reports on other laws again.
"""

import argparse
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import xtail
from benchmarks.auto.tuning_laws import log_uniform, random_law
from xtail._backend import namespace
from xtail._backend.threads import threaded_map
from xtail._estimators.auto import gate
from xtail._estimators.auto.features import features
from xtail._estimators.auto.members import FEWEST, Members, survey
from xtail._estimators.tail import Settings, Tail
from xtail._kernels.functions import normal_quantile

Arrays = dict[str, Any]

REPLICATIONS = 8  # samples of each law
BATCHES = 1600
RANKS = np.array([2.0, 0.5, 0.05, 0.002])  # n times the tail probabilities that are scored
EMPHASIS = np.array([0.15, 0.55, 0.2, 0.1])
CONFIDENCES = 0.5, 0.8, 0.95, 0.95, 0.99
# An interval that holds on average over all laws can fail nearly always on a few. So a miss costs
# this much, plus PERSISTENCE times the share of the same law's other samples that miss too.
MISS, PERSISTENCE = 0.85, 18.0
HIDDEN, STEPS, LAWS_PER_STEP = 80, 36_000, 64


def examples(seed: int) -> Arrays:
    """Samples of one size from many laws, as the gate sees them, with the truth."""
    rng = np.random.default_rng([2024, seed])
    low, high = [(FEWEST, 200), (200, 2000), (2000, 10**4), (10**4, 10**5)][
        rng.choice(4, p=[0.15, 0.45, 0.28, 0.12])
    ]
    n = int(log_uniform(rng, low, high))
    laws = [random_law(rng) for _ in range(int(np.clip(150_000 // n, 6, 64)))]
    values = np.concatenate([law.sample(rng, (REPLICATIONS, n)) for law in laws])[:, None, :]
    xp = namespace(values)
    tail = Tail(xp, values, n, whole=True, given={}, settings=Settings())
    with xp.quiet():
        frame, members, _, _ = found = survey(tail)
        seen = features(tail, found)
    pivot = frame.rank.item()
    ranks = np.append(RANKS * min(1, pivot / 4), [pivot, min(20 * pivot, 0.7 * n)])
    truth = np.repeat([law.quantile(ranks / n) for law in laws], REPLICATIONS, axis=0)[:, None, :]
    arrays = members._asdict() | {
        "features": seen,
        "largest": (values[..., :1] - frame.origin) / frame.unit,
        "truth": (truth - frame.origin) / frame.unit,
        "log_d": np.log(pivot / ranks[:-2]),
        "kind": np.repeat([law.kind for law in laws], REPLICATIONS)[:, None, None],
        "usable": (tail.faults.codes() == 0) & members.valid.any(axis=-1, keepdims=True),
    }
    shape = len(laws), REPLICATIONS, 1, -1
    arrays = {
        name: np.broadcast_to(x, (len(values), 1, x.shape[-1])).reshape(shape).astype(np.float32)
        for name, x in arrays.items()
    }
    finite = [np.isfinite(x).all(axis=(1, 2, 3)) for x in arrays.values()]
    kept = np.all([*finite, arrays["usable"].all(axis=(1, 2, 3))], axis=0)
    kept &= (np.diff(arrays["truth"][..., -2:]) < -1e-3).all(axis=(1, 2, 3))
    return {name: x[kept] for name, x in arrays.items()}


def losses(network: Arrays, batch: Arrays) -> Arrays:
    rows = {name: x.reshape(-1, *x.shape[2:]) for name, x in batch.items()}
    xp = namespace(rows["features"])
    members = Members(
        **{name: rows[name] for name in Members._fields} | {"valid": rows["valid"] > 0}
    )
    verdict = gate.judge(xp, network, members, rows["features"], rows["largest"])
    truth, pivot, inner = jnp.split(rows["truth"], [len(RANKS), len(RANKS) + 1], axis=-1)

    def error(curve: gate.Curve) -> Any:
        """A log error on heavy tails, and a plain one on the others."""
        value = curve._replace(gamma=jnp.minimum(curve.gamma, 4.0)).at(xp, rows["log_d"])
        scaled = (jnp.clip(x - inner, -1e15, 1e15) / (pivot - inner) for x in (value, truth))
        return jnp.subtract(*map(jnp.arcsinh, scaled))

    # The logarithm of each law's mean error: every law counts alike, however hard it is.
    by_law = jnp.abs(error(verdict.curve)).reshape(-1, REPLICATIONS, len(RANKS)).mean(axis=1)
    point = (jnp.log(by_law + 1e-4) @ EMPHASIS).mean()

    fixed = verdict._replace(curve=jax.lax.stop_gradient(verdict.curve))
    ends = {
        (confidence, side): error(fixed.shifted(xp, side * normal_quantile(confidence)))
        for confidence in CONFIDENCES
        for side in (-1, 1)
    }
    width = jax.lax.stop_gradient(ends[0.95, 1] - ends[0.95, -1]) + 1e-4
    interval = 0.0
    for confidence in CONFIDENCES:
        allowed = (1 - confidence) / 2
        for side in (-1, 1):
            margin = (side * ends[confidence, side] / width).reshape(-1, REPLICATIONS, len(RANKS))
            others = ((margin < 0).sum(axis=1, keepdims=True) - (margin < 0)) / (REPLICATIONS - 1)
            cost = (
                MISS
                / allowed
                * (1 + PERSISTENCE * jnp.maximum(others - allowed, 0) * confidence**8)
            )
            margin = 3 * jnp.arcsinh(margin / 3)
            interval += ((cost * jnp.maximum(-margin, 0) + margin) @ EMPHASIS).mean()

    chance = jnp.take_along_axis(verdict.kinds, rows["kind"].astype(int), axis=-1)
    covered = ((ends[0.95, -1] <= 0) & (ends[0.95, 1] >= 0)).mean()
    kind = -jnp.log(chance + 1e-6).mean()
    return {"point": point, "interval": interval / 10, "kind": kind, "covered": covered}


def untrained(data: Arrays) -> Arrays:
    rng, seen = (
        np.random.default_rng(0),
        data["features"].reshape(-1, data["features"].shape[-1]),
    )
    sizes = {
        "first": (seen.shape[-1], HIDDEN),
        "second": (HIDDEN, HIDDEN),
        "weights": (HIDDEN, data["valid"].shape[-1]),
        "kinds": (HIDDEN, len(gate.KINDS)),
        "errors": (HIDDEN, 6),
    }
    network = {"centre": seen.mean(axis=0), "spread": seen.std(axis=0) + 0.1, "bend": 0.1}
    for name, shape in sizes.items():
        gain = 1.0 if shape[1] == HIDDEN else 0.1
        network[name] = gain * rng.standard_normal(shape) / shape[0] ** 0.5
        network[f"{name}_bias"] = np.zeros(shape[1])
    return {name: jnp.asarray(x, jnp.float32) for name, x in network.items()}


@jax.jit
def improve(network: Arrays, moments: Any, batch: Arrays, rate: float) -> tuple[Arrays, Any]:
    """One step of Adam, with weight decay and a clipped gradient."""

    def total(network: Arrays) -> Any:
        parts = losses(network, batch)
        return parts["point"] + 0.5 * parts["interval"] + 0.1 * parts["kind"]

    gradient = jax.tree.map(jnp.nan_to_num, jax.grad(total)(network))
    norm = jnp.sqrt(sum(jnp.sum(g * g) for g in gradient.values()))
    gradient = {name: g / jnp.maximum(norm, 1.0) for name, g in gradient.items()}
    mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, moments[0], gradient)
    square = jax.tree.map(lambda m, g: 0.99 * m + 0.01 * g * g, moments[1], gradient)
    moved = {
        name: x - rate * (mean[name] / (jnp.sqrt(square[name]) + 1e-8) + 0.1 * (x.ndim == 2) * x)
        for name, x in network.items()
    }
    return moved | {name: network[name] for name in ("centre", "spread")}, (mean, square)


def train(data: Arrays) -> Arrays:
    rng, network = np.random.default_rng(0), untrained(data)
    order = rng.permutation(len(data["kind"]))
    checked, fitted = np.split(order, [len(order) // 10])
    moments = (jax.tree.map(jnp.zeros_like, network),) * 2
    score = jax.jit(losses)
    for step in range(1, STEPS + 1):
        rate = 3e-3 * min(step / 200, 1) * (1 + np.cos(np.pi * step / STEPS)) / 2
        laws = rng.choice(fitted, LAWS_PER_STEP)
        network, moments = improve(
            network, moments, {name: x[laws] for name, x in data.items()}, rate
        )
        if step % (STEPS // 5) == 0:
            for label, laws in (("fitted", fitted[: len(checked)]), ("checked", checked)):
                scores = score(network, {name: x[laws] for name, x in data.items()})
                print(step, label, *(f"{name} {x:.4f}" for name, x in scores.items()), flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="an .npz file in which to keep the examples")
    cache = parser.parse_args().cache
    if cache and cache.exists():
        data = dict(np.load(cache))
    else:
        parts = list(threaded_map(examples, range(BATCHES)))
        data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if cache:
            np.savez(cache, **data)
    print(f"{len(data['kind']):,} laws", flush=True)
    target = Path(xtail.__file__).parent / "_estimators" / "auto" / "gate.npz"
    np.savez_compressed(target, **{name: np.asarray(x) for name, x in train(data).items()})


if __name__ == "__main__":
    main()
