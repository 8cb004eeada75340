"""Profile-likelihood intervals, for laws whose levels are location + scale B_gamma(exp(reach))."""

import abc
import math
from collections.abc import Callable

from xtail._backend import Array, Arrays, Backend
from xtail._kernels.densities import (
    LOWEST_INDEX,
    Terms,
    index_wall,
    penalised,
    reduced,
    surface,
)
from xtail._kernels.functions import (
    box_cox,
    box_cox_slope,
    log_exprel,
    near_zero,
    normal_quantile,
    polynomial,
)
from xtail._kernels.lazy import lazy
from xtail._kernels.likelihood import Surface, covariance, maximise, times, tracked_where
from xtail._kernels.roots import solve

Ends = tuple[Array, Array]
PROFILE_STEPS = 40  # for one point of a profile


class LikelihoodFit(abc.ABC):
    """A law fitted by maximum likelihood to standardised data, and its intervals.

    The last two parameters are the logarithm of the scale, and the index.
    """

    location: Array

    def __init__(self, xp: Backend, data: Arrays, start: Array, safe: Array) -> None:
        self.xp = xp
        self.point, self.minimum, found = maximise(xp, self.surface, start, data, safe=safe)
        self.found = found & (self.point[..., -1:] > LOWEST_INDEX)
        self.point = xp.fill(self.point, self.found, 0.0)
        self.data = data
        if xp.differentiates:
            self.data = {name: tracked_where(xp, self.found, x) for name, x in data.items()}
        self.log_scale, self.gamma = self.point[..., -2:-1], self.point[..., -1:]
        self.scale = xp.exp(self.log_scale)

    @abc.abstractmethod
    def sums(self, data: Arrays, *parameters: Array) -> Terms:
        """The negative log-likelihood."""

    @abc.abstractmethod
    def least(self, level: Array, reach: Array, data: Arrays) -> Array:
        """The least negative log-likelihood of the laws that have this level at this reach."""

    @abc.abstractmethod
    def level_ends(self, reach: Array, confidence: float) -> Ends:
        """The profile interval of `level(reach)`."""

    def objective(self, data: Arrays, *parameters: Array) -> Terms:
        return self.walled(self.sums(data, *parameters), parameters[-1])

    def walled(self, sums: Terms, gamma: Array) -> Terms:
        if self.xp.surely(~(gamma < LOWEST_INDEX)):
            return sums
        return penalised(sums, index_wall(self.xp, gamma))

    def surface(self, point: Array, data: Arrays) -> Surface:
        parameters = (point[..., j : j + 1] for j in range(point.shape[-1]))
        return surface(self.xp, self.objective(data, *parameters))

    @lazy
    def covariance(self) -> Array:
        return covariance(self.xp, self.surface(self.point, self.data).hessian)

    def level(self, reach: Array) -> Array:
        return self.location + self.scale * box_cox(self.xp, self.gamma, reach)

    def reach(self, level: Array) -> Array:
        """The inverse of `level`, which is infinite outside the support."""
        return reduced(self.xp, (level - self.location) / self.scale, self.gamma)

    def level_error(self, reach: Array) -> Array:
        """The standard error of `level(reach)`, by the delta method."""
        xp = self.xp
        by_scale = self.scale * box_cox(xp, self.gamma, reach)
        by_index = self.scale * box_cox_slope(xp, self.gamma, reach)
        slopes = [xp.ones_like(by_scale), by_scale, by_index][-self.point.shape[-1] :]
        size = 1 + xp.constant(xp.abs(by_index))  # its square may overflow
        gradient = xp.concat(slopes, axis=-1) / size
        return size * xp.sqrt(xp.dot(gradient, times(xp, self.covariance, gradient)))

    def reach_error(self, reach: Array) -> Array:
        return self.level_error(reach) / self.xp.exp(self.log_scale + self.gamma * reach)

    def reach_ends(self, level: Array, confidence: float, lowest: float) -> Ends:
        """The profile interval of `reach(level)`."""
        xp, reach = self.xp, self.reach(level)
        far = -math.log(xp.tiny)  # beyond this, a probability underflows
        near = xp.clip(reach, lowest, 12.0)
        return self.ends(
            lambda w, data: self.least(data["level"], w, data),
            reach,
            xp.minimum(self.reach_error(near), 1.0),
            confidence,
            limits=(lowest, far),
            near=near,
            level=level,
        )

    def ends(
        self,
        least: Callable[[Array, Arrays], Array],
        centre: Array,
        error: Array,
        confidence: float,
        *,
        limits: tuple[float, float] | None = None,
        near: Array | None = None,
        **others: Array,
    ) -> Ends:
        """The two w at which `least(w, data)` has risen by half the chi-squared quantile.

        Args:
            least: The profile. Its data hold the sample, the "fitted" index and `others`.
            centre: The estimate of w, which may be infinite.
            error: A rough standard error.
            confidence: The level of the interval.
            limits: The w that can be represented; an end beyond them is infinite. By default w
                is a logarithm.
            near: A finite stand-in for the centre.
            others: Further arrays with a value for each level.
        """
        xp, z, count = self.xp, normal_quantile(confidence), centre.shape[1]
        low, high = limits or (math.log(xp.tiny) / 2, -math.log(xp.tiny) / 2)

        def twice(x: Array) -> Array:  # both ends are sought at once, as further levels
            return x if x.shape[1] == 1 else xp.concat([x, x], axis=1)

        data = {name: twice(x) for name, x in (self.data | others).items()}
        data["fitted"] = twice(xp.constant(self.gamma))
        side = xp.real(xp.arange(0, 2 * count) >= count)[None, :, None] * 2 - 1
        step = twice(xp.constant(xp.where((error > 0) & (error < 1), error, 1.0)))
        middle, minimum = twice(xp.constant(centre)), twice(self.minimum)
        guess = (middle if near is None else twice(xp.constant(near))) + side * z * step
        guess = xp.where(twice(self.found), guess, xp.nan)

        def rise(w: Array) -> Array:
            return 2 * (least(xp.clip(w, low, high), data) - minimum)

        def gap(w: Array) -> tuple[Array, None]:
            # The signed root of the deviance is nearly straight, so secants need few steps.
            root = xp.sqrt(xp.clip(rise(w), 0.0, 1e6))
            value = side * z - xp.where(xp.clip(w, low, high) > middle, root, -root)
            none = ((w >= high) & (value > 0)) | ((w <= low) & (value < 0))
            return xp.where(none, 0.0, xp.where(xp.isnan(w), w, value * xp.eps**0.25)), None

        def residual(w: Array) -> Array:
            return xp.where((w > low) & (w < high), rise(w), 0.0) - z * z

        w, found = solve(xp, gap, guess, scale=step / 2, residual=residual)
        w = xp.where(w >= high, xp.inf, xp.where(w <= low, -xp.inf, w))
        w = xp.where(found, w, side * xp.inf)
        return w[:, :count, :], w[:, count:, :]


def log_growth(xp: Backend, gamma: Array, reach: Array) -> tuple[Array, Array, Array]:
    """log(B_gamma(exp(reach)) / reach), and its first two derivatives in gamma."""
    z = gamma * reach
    value, slope = log_exprel(xp, z)
    near, small, large = near_zero(xp, z)
    fall = xp.expm1(-xp.abs(large))
    series = polynomial(small * small, [1 / 12, -1 / 240, 1 / 6048])
    bend = xp.where(near, series, 1 / large**2 - (1 + fall) / fall**2)
    return value, reach * slope, reach**2 * bend


def from_ends(
    xp: Backend, function: Callable[[Array], Array], w: Array, floor: Array | float
) -> Array:
    """`function(w)`, or `floor` and infinity at infinite w, with no NaN for a gradient."""
    finite = xp.isfinite(w)
    value = function(xp.where(finite, w, 0.0))
    return xp.where(finite, value, xp.where(w > 0, xp.inf + xp.zeros_like(value), floor))
