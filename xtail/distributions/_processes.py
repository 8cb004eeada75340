"""Stationary series. The true values of each are those of one of its observations."""

import abc
import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

from xtail._backend import Array, Backend
from xtail._backend.variates import Random, Shape
from xtail._inputs.arguments import number
from xtail.distributions import _garch
from xtail.distributions._base import DepthLaw, Distribution
from xtail.distributions._explicit import Frechet
from xtail.distributions._gamma_ratios import Student
from xtail.distributions._light import Normal
from xtail.distributions._moments import Curve
from xtail.distributions._odds import odds_of
from xtail.distributions._recurrences import recurrence

_FORGOTTEN = 1e-9  # the weight of the start, once the values before a sample have been discarded
_LONGEST_WAIT = 10**5


class Process(Distribution):
    """A law whose draws along the last axis form a stationary series."""

    @abc.abstractmethod
    def _series(self, random: Random, shape: Shape) -> Array: ...

    def _draw(self, random: Random, shape: Shape) -> Array:
        if 0 in shape:
            return random.xp.filled(shape, 0.0)
        return self._series(random, shape) if shape else self._series(random, (1,))[0]

    def _draw_ordered(self, random: Random, batch_shape: Shape, n: int, top: int | None) -> Array:
        return random.xp.descending(self._draw(random, (*batch_shape, n)), top)

    def _drawn(self, n: int, top: int | None) -> int:
        return n + self._wait

    def _usable(self, backend: str = "numpy") -> Self:
        return self

    def _check(self, name: str, low: float, high: float, *, closed: bool = False) -> None:
        value = getattr(self, name)
        value = float(low) if closed and value == low else number(name, value, low, high)
        object.__setattr__(self, name, value)

    def _check_law(self, name: str) -> None:
        if not isinstance(law := getattr(self, name), Distribution) or isinstance(law, Process):
            raise TypeError(
                f"{name} must be a law of independent draws, such as Frechet(1); got {law!r}"
            )
        object.__setattr__(self, name, law._usable())

    @property
    def _wait(self) -> int:
        """How many values are drawn and discarded before a sample."""
        return 0


def _of_marginal(name: str) -> Any:
    return property(lambda self: getattr(self.marginal, name))


@dataclass(frozen=True)
class ARMAX(Process):
    """X(t) = max(alpha X(t-1), (1 - alpha) Z(t)) on the unit Frechet scale, for 0 <= alpha < 1.

    A rising function then gives it the law `marginal`. Its extremal index is 1 - alpha.
    """

    alpha: float
    marginal: Distribution = dataclasses.field(default_factory=lambda: Frechet(1.0))
    gamma, rho, beta, theta = map(_of_marginal, ("gamma", "rho", "beta", "theta"))
    endpoint, _lower_index = map(_of_marginal, ("endpoint", "_lower_index"))

    def __post_init__(self) -> None:
        self._check("alpha", 0, 1, closed=True)
        self._check_law("marginal")

    @property
    def extremal_index(self) -> float:
        return 1 - self.alpha

    def _series(self, random: Random, shape: Shape) -> Array:
        xp, law = random.xp, self.marginal
        z = 1 / xp.maximum(random.exponential(shape), xp.tiny)
        shocks = xp.where(xp.arange(0, shape[-1]) == 0, z, (1 - self.alpha) * z)
        depth = 1 / recurrence(xp, self.alpha, shocks, xp.maximum)
        if isinstance(law, DepthLaw):
            return law._at_depth(xp, depth)
        return law._at_odds(xp, -odds_of(xp, depth))

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return self.marginal._at_odds(xp, odds)

    def _odds(self, x: Array) -> Array:
        return self.marginal._odds(x)


@dataclass(frozen=True)
class AR(Process):
    """X(t) = phi X(t-1) + Z(t), for |phi| < 1 and independent Z(t) of the law `noise`.

    Its marginal law is known for normal noise, and for Cauchy's, which is `Student(1)`.
    """

    phi: float
    noise: Distribution = dataclasses.field(default_factory=Normal)

    def __post_init__(self) -> None:
        self._check("phi", -1, 1)
        self._check_law("noise")
        _require_short(self._wait, f"phi={self.phi} is too close to 1 or -1")

    @property
    def gamma(self) -> float | None:
        """A negative phi turns the noise's lower tail into an upper one."""
        index = max(self.noise.gamma, self.noise._lower_index * (self.phi < 0))
        known = index > 0 or self.phi == 0 or (self.phi > 0 and self.noise.gamma == 0)
        return index if known or isinstance(self.noise, Normal) else None

    @property
    def theta(self) -> float | None:
        return self.noise.theta if self.phi == 0 or isinstance(self.noise, Normal) else None

    @property
    def endpoint(self) -> float | None:
        if self.phi >= 0 or self.noise.endpoint == math.inf:
            return self.noise.endpoint / (1 - max(self.phi, 0))
        return math.inf if self.noise._lower_index else None

    @property
    def extremal_index(self) -> float | None:
        """For heavy tails, from Davis and Resnick (1985)."""
        if self.phi == 0 or isinstance(self.noise, Normal):
            return 1.0
        if not (gamma := self.gamma):
            return None
        step = 2 if self.phi < 0 else 1  # a negative phi gives a large value at every other step
        return 1 - abs(self.phi) ** (step / gamma)

    @property
    def _lower_index(self) -> float:
        return max(self.noise._lower_index, self.noise.gamma * (self.phi < 0))

    @property
    def _wait(self) -> int:
        if self.phi == 0 or self._affine:
            return 0
        return math.ceil(math.log(_FORGOTTEN) * max(1, self.gamma or 0) / math.log(abs(self.phi)))

    @property
    def _affine(self) -> tuple[float, float] | None:
        """The shift and scale that turn the noise's law into the marginal one, if any do."""
        noise, phi = self.noise, self.phi
        if isinstance(noise, Normal):
            scale = 1 / math.sqrt(1 - phi * phi)
            return noise.mean * (1 / (1 - phi) - scale), scale
        return (0.0, 1 / (1 - abs(phi))) if phi == 0 or noise == Student(1) else None

    def _series(self, random: Random, shape: Shape) -> Array:
        xp, wait = random.xp, self._wait
        z = self.noise._draw(random, (*shape[:-1], wait + shape[-1]))
        if affine := self._affine:
            z = xp.where(xp.arange(0, shape[-1]) == 0, affine[0] + affine[1] * z, z)
        return recurrence(xp, self.phi, z)[..., wait:]

    def _marginal(self) -> tuple[float, float]:
        if affine := self._affine:
            return affine
        raise ValueError(
            f"the marginal law of {self!r} is not known; it is for Normal() or Student(1) noise, "
            "and ARMAX takes any marginal law"
        )

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        shift, scale = self._marginal()
        return shift + scale * self.noise._at_odds(xp, odds)

    def _odds(self, x: Array) -> Array:
        shift, scale = self._marginal()
        return self.noise._odds((x - shift) / scale)

    def _curve(self) -> Curve:
        self._marginal()
        return dataclasses.replace(super()._curve(), rho=self.noise.rho)


@dataclass(frozen=True)
class GARCH(Process):
    """X(t) = s(t) Z(t), with s(t)^2 = omega + arch X(t-1)^2 + garch s(t-1)^2.

    Z is normal, or Student's t with `df` > 2 degrees of freedom, and has unit variance. The tail
    index solves Kesten's equation. The marginal law is found numerically, and the extremal index
    by a fixed simulation, to about 0.002.
    """

    omega: float
    arch: float
    garch: float = 0.0
    df: float | None = None

    def __post_init__(self) -> None:
        self._check("omega", 0, math.inf)
        self._check("arch", 0, math.inf)
        self._check("garch", 0, 1, closed=True)
        if self.df is not None:
            self._check("df", 2, math.inf)
        if self._model.drift >= 0:
            raise ValueError(
                f"{self!r} is not stationary, since E log(arch Z^2 + garch) = "
                f"{self._model.drift:.3g} is not negative; use a smaller arch or garch"
            )
        _require_short(self._wait, f"{self!r} is too close to a series that is not stationary")

    @property
    def gamma(self) -> float:
        return 0.5 / self._model.kappa

    @property
    def extremal_index(self) -> float:
        return self._model.extremal_index

    @property
    def _lower_index(self) -> float:
        return self.gamma

    @property
    def _model(self) -> _garch.Model:
        return _garch.model(self.arch, self.garch, self.df)

    @property
    def _wait(self) -> int:
        return self._model.wait

    def _series(self, random: Random, shape: Shape) -> Array:
        xp, wait, df = random.xp, self._wait, self.df
        longer = *shape[:-1], 1 + wait + shape[-1]
        z = random.normal(longer)
        if df is not None:
            z = z * xp.sqrt((df / 2 - 1) / random.gamma(df / 2, longer))
        growth = self.arch * z[..., :-1] * z[..., :-1] + self.garch
        variance = recurrence(xp, growth, xp.ones_like(growth))
        return math.sqrt(self.omega) * xp.sqrt(variance[..., wait:]) * z[..., 1 + wait :]

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return math.sqrt(self.omega) * self._model.at_odds(odds)

    def _odds(self, x: Array) -> Array:
        return self._model.odds(x / math.sqrt(self.omega))

    def _curve(self) -> Curve:
        return dataclasses.replace(super()._curve(), rho=-math.inf)  # as its table is continued


def _require_short(wait: int, cause: str) -> None:
    if wait > _LONGEST_WAIT:
        raise ValueError(f"{cause}: each sample would need {wait:,} draws to forget its start")
