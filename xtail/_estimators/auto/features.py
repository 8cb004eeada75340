"""What the gate sees of a sample: nothing that depends on the data's unit.

A change here, or to the members, needs the gate trained again.
"""

from xtail._backend import Array
from xtail._estimators.auto.members import Survey, side_by_side
from xtail._estimators.tail import Tail

_LARGEST_N = 1e5  # that the training saw
_TIES_AMONG = 40
_TRUST = {"gpd": 1.0, "gardes_girard": 0.01}  # the second counts only where the first fails


def features(tail: Tail, survey: Survey) -> Array:
    xp, (rho, size) = tail.xp, survey.second
    sharpness = xp.minimum(tail.n, _LARGEST_N) ** 0.25
    return side_by_side(
        xp,
        *_disagreements(tail, survey, sharpness),
        _outline(tail, survey),
        xp.asinh(rho),
        xp.asinh(2 * size),
        _tied_share(tail),
        xp.real(tail.positives) / tail.n,
        xp.log(sharpness),
    )


def _disagreements(tail: Tail, survey: Survey, sharpness: Array) -> list[Array]:
    """How the members differ from the any-sign fits, on the scale of chance differences."""
    xp, members = tail.xp, survey.members
    valid = xp.real(members.valid)
    share = valid * xp.real([_TRUST.get(name, 0.0) for name in survey.names])
    share = share / xp.maximum(xp.total(share), 0.01)
    found = [valid]
    for x in (members.level, members.log_scale, members.gamma):
        typical = xp.dot(share, x)
        found += [xp.asinh(2 * typical), xp.asinh((x - typical) * sharpness) * valid]
    return found


def _outline(tail: Tail, survey: Survey) -> Array:
    """A few of the largest values and of the quantiles, and where 0 lies, in the frame's units."""
    xp, frame = tail.xp, survey.frame
    top = xp.integer([[[0, 1, 2, 4, 6]]])
    inner = tail.size * xp.integer([5, 10, 15, 19]) // 20
    values = xp.gather(tail.values, side_by_side(xp, top, 2 * frame.rank, inner))
    return xp.asinh(xp.concat([values - frame.origin, frame.origin], axis=-1) / frame.unit)


def _tied_share(tail: Tail) -> Array:
    xp, top = tail.xp, tail.values[..., : _TIES_AMONG + 1]
    real = xp.arange(1, top.shape[-1]) < tail.size
    tied = xp.count((top[..., 1:] == top[..., :-1]) & real)
    return xp.real(tied) / xp.real(xp.maximum(xp.count(real), 1))
