"""How well each gradient of the shortfall estimates the true one: n = 5,000, at 1e-4.

python -m benchmarks.gradients.accuracy [samples]
"""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import xtail as xt
from benchmarks.gradients.models import EQUAL, PORTFOLIOS, TAIL_PROB, pareto_sensitivity

N, METHODS, STEPS = 5000, ("auto", "gpd"), 30


@functools.cache
def gradient_in_the_data(method: str, gradient: str) -> Callable[[Any], Any]:
    def total(x: Any) -> Any:
        fit = xt.expected_shortfall(x, tail_prob=TAIL_PROB, method=method, gradient=gradient)
        return jnp.where(fit.ok, fit.value, 0).sum()

    compiled = jax.jit(jax.grad(total))
    return lambda x: np.array([compiled(row) for row in x])


def sensitivities(method: str, gradient: str, x: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    return np.einsum("rn,rnj->rj", gradient_in_the_data(method, gradient)(x), tangents)


def descended(method: str, gradient: str, losses: np.ndarray) -> np.ndarray:
    """The weights after gradient descent on the log of the risk, in their logits."""
    weights = np.tile(EQUAL, (len(losses), 1))
    for _ in range(STEPS):
        parts = weights * sensitivities(
            method, gradient, np.einsum("rnj,rj->rn", losses, weights), losses
        )
        shares = parts / (parts.sum(axis=1, keepdims=True) + 1e-300)
        weights = weights * np.exp(np.clip(weights - shares, -1, 1) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _listed(numbers: np.ndarray, form: str) -> str:
    return ", ".join(format(x, form) for x in np.atleast_1d(numbers))


def gradients(samples: int) -> Iterator[str]:
    yield "| Losses | Method | Gradient | Noise | Bias | Uphill | A share < 0 | After descent |"
    yield "|---|---|---|---|---|--:|--:|--:|"
    cases = [(method, gradient) for method in METHODS for gradient in ("exact", "smooth")]
    for name, model in PORTFOLIOS.items():
        losses, truth = (
            model.draw(np.random.default_rng(0), (samples, N)),
            model.sensitivities(EQUAL),
        )
        least = model.least()
        for method, gradient in cases:
            found = sensitivities(method, gradient, losses @ EQUAL, losses)
            whole = name == "Student" and gradient == "smooth"
            ends = descended(method, gradient, losses[: samples if whole else 25])
            cells = (
                _listed(found.std(axis=0) / truth, ".2f"),
                _listed(found.mean(axis=0) / truth - 1, "+.2f"),
                f"{np.mean(found @ (truth - truth.mean()) <= 0):.0%}",
                f"{np.mean(found.min(axis=1) < 0):.0%}",
                f"{np.median([model.shortfall(w) for w in ends]) / least - 1:.2%}",
            )
            yield f"| {name} | `{method}` | {gradient} | {' | '.join(cells)} |"
    e = np.random.default_rng(0).exponential(size=(samples, N))
    for method, gradient in cases:
        x = np.exp(e / 4)
        found = sensitivities(method, gradient, x, (e * x)[..., None]) / pareto_sensitivity(1 / 4)
        cells = f"{found.std():.2f}", f"{found.mean() - 1:+.2f}", f"{np.mean(found <= 0):.0%}"
        yield f"| Index | `{method}` | {gradient} | {' | '.join(cells)} | | |"


def errors(samples: int) -> Iterator[str]:
    yield "| Losses | Method | Contribution covered | Share covered | Error of a share |"
    yield "|---|---|---|---|---|"
    for name, model in PORTFOLIOS.items():
        losses = model.draw(np.random.default_rng(0), (samples, N))
        truth = EQUAL * model.sensitivities(EQUAL)
        for method in METHODS:
            options = {"method": method, "confidence": 0.9, "on_failure": "ignore"}
            fit = xt.risk_contributions(losses, EQUAL, tail_prob=TAIL_PROB, **options)
            miss = np.abs(fit.share - truth / truth.sum())
            cells = (
                _listed(np.mean((fit.low < truth) & (truth < fit.high), axis=0), ".0%"),
                _listed(np.mean(miss < 1.645 * fit.share_error, axis=0), ".0%"),
                _listed(np.sqrt(np.nanmean(miss**2, axis=0)), ".2f"),
            )
            yield f"| {name} | `{method}` | {' | '.join(cells)} |"


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    for table in (gradients, errors):
        for line in table(int(sys.argv[1]) if sys.argv[1:] else 200):
            print(line, flush=True)
        print()
