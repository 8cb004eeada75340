"""Train the gate of `method="auto"`, and write it into the package. Needs the extra `train`.

    python -m training.train [--cache FOLDER] [--steps N]

A twentieth of the laws is kept back to check the fit. `benchmarks.auto` reports on other laws and
other data sets again.
"""

import argparse
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

import xtail
from training.examples import DISTANCES, REPLICATIONS, Arrays, examples
from training.population import GROUPS
from xtail._backend import namespace
from xtail._estimators.auto import gate
from xtail._estimators.auto.members import Members

BATCHES, STEPS, LAWS_PER_STEP = 4200, 50_000, 48
WIDTHS = 128, 160, 128, 96  # the principal components that the first layer reads, then each layer
EMPHASIS = np.array([0.05, 0.13, 0.47, 0.2, 0.15])  # on each of the distances
INTERVAL_EMPHASIS = np.array([0.12, 0.13, 0.45, 0.17, 0.13, 0.3])  # the last is on the index
CONFIDENCES = np.array([0.5, 0.8, 0.9, 0.95, 0.95, 0.95, 0.95, 0.99])
# An interval that holds on average over all laws can fail nearly always on a few. So a miss costs
# this much, plus PERSISTENCE times the share of the same law's other samples that miss too.
MISS, PERSISTENCE = 0.85, 24.0
# Real data hold more surprises than a few hundred sets show. Counts miss together or not at all.
MISSES = {"real": 1.6, "counts": 4.0}


def losses(network: Arrays, batch: Arrays) -> Arrays:
    rows = {name: x.reshape(-1, *x.shape[2:]) for name, x in batch.items()}
    xp, members = namespace(rows["inputs"]), Members(*(rows[name] for name in Members._fields))
    verdict = gate.judge(xp, network, rows["inputs"], members, rows["seam"], rows["largest"])
    truth, outer, inner = jnp.split(rows["truth"], [len(DISTANCES), len(DISTANCES) + 1], axis=-1)
    has_index, index = ~jnp.isnan(rows["index"]), jnp.nan_to_num(rows["index"])

    def errors(curve: gate.Curve) -> Any:
        """For each law and sample: at each distance, a log error on heavy tails and a plain one on
        the others; then the index's."""
        tame = curve._replace(gammas=tuple(jnp.minimum(gamma, 4.5) for gamma in curve.gammas))
        value = tame.at(xp, xp.real(np.log(DISTANCES)))
        scaled = (jnp.clip(x - inner, -1e15, 1e15) / (outer - inner) for x in (value, truth))
        both = jnp.subtract(*map(jnp.arcsinh, scaled)), curve.gammas[-1] - index
        return jnp.concat(both, axis=-1).reshape(-1, REPLICATIONS, len(DISTANCES) + 1)

    known = jnp.concat([rows["known"], has_index], axis=-1)[::REPLICATIONS]
    # The logarithm of each law's typical error: every law counts alike, however hard it is.
    error = errors(verdict.curve)
    typical = jnp.abs(error).mean(axis=1) + jnp.sqrt((error**2).mean(axis=1) + 1e-9)
    floor = np.append(np.full(len(DISTANCES), 4e-3), 0.2)
    point = (known[:, 0] * jnp.log(typical + floor)) @ np.append(EMPHASIS, 0.12)

    fixed = verdict._replace(curve=jax.lax.stop_gradient(verdict.curve))
    confidence = batch["confidence"][..., 0]
    z = jax.scipy.special.ndtri((1 + rows["confidence"]) / 2)
    low, high = (errors(fixed.shifted(xp, z, upper)) for upper in (False, True))
    width = jax.lax.stop_gradient(high - low) + 1e-3
    miss = jnp.array([MISSES.get(name, MISS) for name in GROUPS])
    miss = miss[rows["group"][::REPLICATIONS].astype(int)]
    interval = known * sum(_cost(end / width, confidence, miss) for end in (-low, high))

    kind = jnp.concat([index > 0, index == 0, index < 0], axis=-1) & has_index
    return {
        "point": point.mean(),
        "interval": (interval @ INTERVAL_EMPHASIS).mean(),
        "kind": -(kind * jnp.log(verdict.kinds + 1e-6)).sum(axis=-1).mean(),
    }


def _cost(margin: Any, confidence: Any, miss: Any) -> Any:
    """Of one end of the interval, which lies `margin` widths beyond the truth."""
    allowed, missed = (1 - confidence) / 2, margin < 0
    others = (missed.sum(axis=1, keepdims=True) - missed) / (REPLICATIONS - 1)
    cost = miss / allowed * (1 + PERSISTENCE * jnp.maximum(others - allowed, 0) * confidence**8)
    margin = 2 * jnp.arcsinh(margin / 2)
    return cost * jnp.maximum(-margin, 0) + margin


def untrained(members: int) -> Arrays:
    rng, network = np.random.default_rng(0), {"bend": np.array(0.1)}
    widths = *WIDTHS, members + len(gate.KINDS) + 3 * gate.PARAMETERS
    for name, *shape in zip((*gate.LAYERS, "last"), widths, widths[1:], strict=False):
        gain = 0.03 if name == "last" else 0.7
        network[name] = gain * rng.standard_normal(shape) / shape[0] ** 0.5
        network[f"{name}_bias"] = np.zeros((1, shape[1]))
    return {name: jnp.asarray(x, jnp.float32) for name, x in network.items()}


def train(data: Arrays, steps: int) -> Arrays:
    rng, network = np.random.default_rng(0), untrained(data["usable"].shape[-1])
    rate = optax.warmup_cosine_decay_schedule(0.0, 3e-3, 300, steps)
    matrices = {name: x.ndim == 2 and len(x) > 1 for name, x in network.items()}
    optimiser = optax.chain(
        optax.zero_nans(),
        optax.clip_by_global_norm(1.0),
        optax.adamw(rate, b2=0.99, weight_decay=0.05, mask=matrices),
    )

    @jax.jit
    def improve(network: Arrays, state: Any, batch: Arrays) -> tuple[Arrays, Any]:
        def total(network: Arrays) -> Any:
            parts = losses(network, batch)
            return parts["point"] + 0.3 * parts["interval"] + 0.15 * parts["kind"]

        moves, state = optimiser.update(jax.grad(total)(network), state, network)
        return optax.apply_updates(network, moves), state

    def batch(laws: np.ndarray) -> Arrays:
        confidence = rng.choice(CONFIDENCES, (len(laws), 1, 1, 1)).repeat(REPLICATIONS, axis=1)
        return {name: x[laws] for name, x in data.items()} | {"confidence": confidence}

    checked, fitted = np.split(rng.permutation(len(data["index"])), [len(data["index"]) // 20])
    state, score = optimiser.init(network), jax.jit(losses)
    for step in range(1, steps + 1):
        network, state = improve(
            network, state, batch(fitted[rng.integers(len(fitted), size=LAWS_PER_STEP)])
        )
        if step % (steps // 3) == 0:
            for label, laws in (("fitted", fitted[: len(checked)]), ("checked", checked)):
                scores = score(network, batch(laws))
                print(step, label, *(f"{name} {x:.4f}" for name, x in scores.items()), flush=True)
    return {name: np.asarray(x) for name, x in network.items()}


def prepared() -> Arrays:
    """The examples, with their features standardised and turned to their principal components.
    The features are nearly collinear, and descent is slow along what little tells them apart."""
    seen = np.concatenate([examples(seed)["features"] for seed in range(200)])
    seen = seen.reshape(-1, *seen.shape[2:]).astype(float)
    xp, scaling = namespace(seen), {"centre": seen.mean(axis=0), "spread": seen.std(axis=0) + 0.05}
    variances, axes = np.linalg.eigh(np.cov(gate.standardised(xp, scaling, seen).T))
    turn = (axes / (variances + 0.003) ** 0.35)[:, -WIDTHS[0] :]

    def turned(part: Arrays) -> Arrays:
        features = part.pop("features")
        inputs = gate.standardised(xp, scaling, features.reshape(-1, *features.shape[2:])) @ turn
        return part | {"inputs": inputs.reshape(*features.shape[:2], -1).astype(np.float32)}

    parts = [turned(examples(seed)) for seed in range(BATCHES)]
    data = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return data | scaling | {"turn": turn}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="an .npz file in which to keep the examples")
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    if arguments.cache and arguments.cache.exists():
        data = dict(np.load(arguments.cache))
    else:
        data = prepared()
        if arguments.cache:
            np.savez(arguments.cache, **data)
    scaling, turn = {name: data.pop(name) for name in ("centre", "spread")}, data.pop("turn")
    print(f"{len(data['index']):,} laws", flush=True)
    network = train(data, arguments.steps) | scaling
    network["first"] = turn @ network["first"]
    target = Path(xtail.__file__).parent / "_estimators" / "auto" / "gate.npz"
    np.savez_compressed(target, **{name: x.astype(np.float32) for name, x in network.items()})


if __name__ == "__main__":
    main()
