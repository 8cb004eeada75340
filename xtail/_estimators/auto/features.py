"""What the gate sees of a sample: nothing that depends on the data's unit.

A change here, or to the sketch or the members, needs the gate trained again.
"""

from xtail._backend import Array, Backend
from xtail._estimators.auto.members import NAMES, THRESHOLDS, Members, at_thresholds
from xtail._estimators.auto.sketch import Sketch

_FLOOR = 2e-3  # in units: slopes below this look alike


def features(xp: Backend, sketch: Sketch, members: Members) -> Array:
    fits = members.level, xp.asinh(members.log_scale), xp.asinh(2 * members.gamma)
    parts = [
        *(x * members.usable for x in fits),
        *_drifts(xp, sketch, members),
        *_outline(xp, sketch),
        members.usable[..., -len(THRESHOLDS) :],
        xp.asinh(xp.clip(sketch.origin / sketch.unit, -1e3, 1e3)),
        xp.zeros_like(sketch.unit) + xp.log(sketch.size),
    ]
    return xp.concat(parts, axis=-1)


def _drifts(xp: Backend, sketch: Sketch, members: Members) -> list[Array]:
    """How each fit moves from one threshold to the next, on the scale of chance moves."""
    shape = (-1, len(NAMES), len(THRESHOLDS))
    log_scale, gamma, usable = (xp.reshape(x, shape) for x in members[1:])
    sharpness = xp.sqrt(xp.reshape(at_thresholds(xp, sketch.ranks), (-1, 1, len(THRESHOLDS))))
    far = log_scale + 2 * gamma
    moves = xp.asinh((far[..., 1:] - far[..., :-1]) * sharpness[..., :-1] / 4) * usable[..., 1:]
    return [xp.reshape(moves, (-1, 1, len(NAMES) * (len(THRESHOLDS) - 1)))]


def _outline(xp: Backend, sketch: Sketch) -> list[Array]:
    """The top levels, the slopes over three steps, and their roughness, which shows ties."""
    levels, t = sketch.levels, sketch.depth(xp, sketch.ranks)
    coarse, fine = (
        (levels[..., :-j:j] - levels[..., j::j]) / (t[..., :-j:j] - t[..., j::j]) for j in (3, 1)
    )
    groups = xp.reshape(fine, (-1, 7, 9)) + _FLOOR
    shares = groups / xp.total(groups)
    roughness = xp.reshape(xp.log(xp.dot(shares, shares)), (-1, 1, 7))
    return [xp.asinh(levels[..., :24:2]), xp.asinh(xp.log(coarse + _FLOOR) / 3), roughness]
