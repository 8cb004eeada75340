"""The network that weights the members, bends their blend, sizes its errors and names the tail."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Backend
from xtail._estimators.auto.curve import Curve
from xtail._estimators.auto.members import Members

KINDS = "heavy", "light", "bounded"
LAYERS = "first", "second", "third"
PARAMETERS = 5  # of a curve: the level, the log scale and three indices
_MOST_STRETCH = 4.0  # of the sample between the seam and the pivot, to meet the curve

Network = Mapping[str, Any]


class Verdict(NamedTuple):
    """The blend in the units of the sketch."""

    curve: Curve
    weights: Array
    kinds: Array  # the probability of each of KINDS
    errors: Array  # per unit of z: how far each parameter may be lower, and then higher
    bend: Array  # how much heavier than normal the tails of those errors are

    def shifted(self, xp: Backend, z: Array | float, upper: bool) -> Curve:
        """The curve that the truth passes as often as a standard normal passes z > 0."""
        errors = self.errors[..., PARAMETERS:] if upper else -self.errors[..., :PARAMETERS]
        moves = z * xp.exp(self.bend * (z - 2)) * errors
        slide, log_scale, *gammas = (moves[..., j : j + 1] for j in range(PARAMETERS))
        # The level moves along the curve: its error is one of probability, and leaves an end alone.
        level, scale = self.curve.through(xp, (xp.clip(slide, -4.0, 4.0),))
        moved = (gamma + move for gamma, move in zip(self.curve.gammas, gammas, strict=True))
        return Curve(level, scale * xp.exp(log_scale), tuple(moved))


@functools.cache
def trained() -> Mapping[str, np.ndarray]:
    from importlib import resources

    with (resources.files(__package__) / "gate.npz").open("rb") as file, np.load(file) as arrays:
        return {name: x.astype(np.float64) for name, x in arrays.items()}


def standardised(xp: Backend, network: Network, features: Array) -> Array:
    """One row of inputs for each sample. What lies beyond the training's range is held back."""
    x = (features[:, 0, :] - xp.real(network["centre"])) / xp.real(network["spread"])
    return xp.clip(x, -6.0, 6.0)


def judge(
    xp: Backend, network: Network, inputs: Array, members: Members, seam: Array, largest: Array
) -> Verdict:
    """Blend the members. `seam` and `largest` are levels of the sketch."""
    x = inputs
    for layer in LAYERS:
        x = _linear(xp, network, layer, x)
        x = x * (1 + xp.tanh(x))
    out, count = _linear(xp, network, "last", x)[:, None, :], members.usable.shape[-1]
    weights = _shares(xp, out[..., :count], members.usable)
    kinds = _shares(xp, out[..., count : count + len(KINDS)], 1.0)
    bounded = 3 * xp.tanh(out[..., count + len(KINDS) :] / 3)
    curve = _bent(xp, members, weights, bounded[..., :PARAMETERS] / 2, seam, largest)
    curve = _ended(xp, curve, kinds[..., 2:], largest)
    errors = xp.exp(1.3 * bounded[..., PARAMETERS:] - 2.5)
    return Verdict(curve, weights, kinds, errors, xp.real(network["bend"]))


def _bent(
    xp: Backend, members: Members, weights: Array, moves: Array, seam: Array, largest: Array
) -> Curve:
    level, log_scale, gamma = (xp.dot(weights, x) for x in members[:3])
    scale, gammas = xp.exp(log_scale + moves[..., 1:2]), gamma + moves[..., 2:]
    lowest, highest = (
        xp.maximum(0.9 * seam, -4 * largest),
        xp.minimum((1 - _MOST_STRETCH) * seam, largest),
    )
    level = xp.clip(xp.sinh(level) + moves[..., :1], lowest, highest)
    return Curve(level, scale, tuple(gammas[..., j : j + 1] for j in range(PARAMETERS - 2)))


def _ended(xp: Backend, curve: Curve, bounded: Array, largest: Array) -> Curve:
    """The curve ends only if the tail is more likely bounded than not, and then beyond the data."""
    (level, slope), gamma = curve.last_joint(xp), curve.gammas[-1]
    lowest = -slope / xp.maximum(1.1 * (largest - level), slope / 8 + xp.tiny)
    ending = xp.clip(5 * bounded - 2.5, 0.0, 1.0) * xp.maximum(gamma, lowest)
    gamma = xp.where(ending < 0, ending, xp.maximum(gamma, 0.0))
    return curve._replace(gammas=(*curve.gammas[:-1], gamma))


def _linear(xp: Backend, network: Network, name: str, x: Array) -> Array:
    return xp.matmul(x, xp.real(network[name])) + xp.real(network[f"{name}_bias"])


def _shares(xp: Backend, x: Array, factor: Array | float) -> Array:
    powers = factor * xp.exp(12 * xp.tanh(x / 12))
    return powers / xp.total(powers)
