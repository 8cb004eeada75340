"""The network that weights the members, sizes the interval and names the kind of tail."""

import functools
from collections.abc import Mapping
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from xtail._backend import Array, Backend
from xtail._estimators.auto.members import Members
from xtail._kernels.functions import box_cox

KINDS = "heavy", "light", "bounded"
_FARTHEST = 6.0  # standard deviations of a feature; beyond what training saw, it is held back


class Curve(NamedTuple):
    """A generalised Pareto quantile curve from the pivot outwards."""

    level: Array
    scale: Array
    gamma: Array

    def at(self, xp: Backend, log_d: Array) -> Array:
        return self.level + self.scale * box_cox(xp, self.gamma, log_d)


class Verdict(NamedTuple):
    """The blend in the units of the frame."""

    curve: Curve
    weights: Array
    kinds: Array  # the probability of each of KINDS
    errors: Array  # per unit of z: how far the level, log scale and index may be lower, and higher
    bend: Array  # how much heavier than normal the tails of those errors are

    def shifted(self, xp: Backend, z: float) -> Curve:
        """The curve that the truth stays below as often as a standard normal stays below z."""
        reach = z * xp.exp(self.bend * (abs(z) - 2))
        errors = self.errors[..., 3:] if z > 0 else self.errors[..., :3]
        level, log_scale, gamma = (reach * errors[..., j : j + 1] for j in range(3))
        centre = self.curve
        return Curve(
            centre.level + centre.scale * level,
            centre.scale * xp.exp(log_scale),
            centre.gamma + gamma,
        )


@functools.cache
def trained() -> Mapping[str, np.ndarray]:
    with (resources.files(__package__) / "gate.npz").open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


def judge(
    xp: Backend, network: Mapping[str, Any], members: Members, features: Array, largest: Array
) -> Verdict:
    """Blend the members. `largest` is the sample's maximum, in the units of the frame."""
    x = (features - xp.real(network["centre"])) / xp.real(network["spread"])
    x = xp.clip(x, -_FARTHEST, _FARTHEST)[:, 0, :]
    for layer in ("first", "second"):
        x = _linear(xp, network, layer, x)
        x = x * (1 + xp.tanh(x)) / 2
    weights, kinds, errors = (
        _linear(xp, network, head, x)[:, None, :] for head in ("weights", "kinds", "errors")
    )
    weights = _softmax(xp, xp.where(members.valid, weights, -1e4))

    level, scale, gamma = (
        xp.sinh(xp.dot(weights, members.level)),
        xp.exp(xp.dot(weights, members.log_scale)),
        xp.dot(weights, members.gamma),
    )
    # A bounded curve must end beyond the largest value.
    gamma = xp.maximum(gamma, -scale / xp.maximum(largest - level, scale / 64))
    errors = xp.exp(3 * xp.tanh(errors / 3) - 2.5)
    bend = xp.real(network["bend"])
    return Verdict(Curve(level, scale, gamma), weights, _softmax(xp, kinds), errors, bend)


def _linear(xp: Backend, network: Mapping[str, Any], name: str, x: Array) -> Array:
    return xp.matmul(x, xp.real(network[name])) + xp.real(network[f"{name}_bias"])


def _softmax(xp: Backend, x: Array) -> Array:
    powers = xp.exp(x - xp.constant(xp.max(x, axis=-1, keepdims=True)))
    return powers / xp.total(powers)
