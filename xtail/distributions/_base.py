"""What every law can do, given its quantile function and its inverse."""

import abc
import dataclasses
import math
from typing import Any, Self

import numpy as np

from xtail._backend import Array, Backend, namespace, register_pytrees
from xtail._backend.variates import Random, Shape
from xtail._inputs.arguments import integer, number, require_memory
from xtail._results import OrderStatistics
from xtail.distributions import _arguments as arguments
from xtail.distributions._moments import Curve
from xtail.distributions._odds import hazard_of, odds_of, smallest_exponentials

HOST = namespace()

# Inverting one level numerically costs more than drawing and sorting this many values.
_INVERSION_COST = 32


@dataclasses.dataclass(frozen=True)
class Distribution(abc.ABC):
    """A law that draws samples on any backend and knows its own tail.

    With U(t) the quantile at tail probability 1 / t, a heavy tail has
    U(t) = C t^gamma (1 + A(t) / rho + ...), where A(t) = gamma beta t^rho. A bounded tail has the
    same expansion for endpoint - U(t). An attribute that does not exist is None.

    Attributes:
        gamma: The extreme-value index.
        rho: The second-order parameter; -inf where no power of t corrects the first order. Where
            `theta` exists, it is the second-order parameter of the Weibull tail.
        beta: The scale of A.
        theta: The Weibull tail coefficient.
        endpoint: The upper end of the support, or inf.
        extremal_index: One over the mean size of a cluster of large values.
    """

    def __post_init__(self) -> None:
        register_pytrees()
        for field in dataclasses.fields(self):
            if arguments.is_plain(value := getattr(self, field.name)):
                object.__setattr__(self, field.name, arguments.checked(field, value))

    def sample(
        self, size: int | Shape, *, seed: Any = 0, backend: str = "numpy", dtype: Any = None
    ) -> Array:
        """Independent draws, or for a series one along the last axis.

        On JAX, independent draws are differentiable in the parameters.

        Args:
            size: The shape of the result.
            seed: A non-negative integer, a NumPy `Generator`, or on JAX a key.
            backend: "numpy", "jax", "cupy" or "torch".
            dtype: float32 or float64; by default the widest that the backend allows.
        """
        shape, random = arguments.shape_of(size, 0), arguments.source(seed, backend, dtype)
        _require_room((*shape[:-1], self._drawn(shape[-1], None)) if shape else (), random)
        with random.xp.quiet():
            return self._usable(backend)._draw(random, shape)

    def sample_ordered(
        self,
        size: int | Shape,
        *,
        top: int | None = None,
        seed: Any = 0,
        backend: str = "numpy",
        dtype: Any = None,
    ) -> OrderStatistics:
        """Samples in descending order, which every estimator takes in place of data.

        Args:
            size: The sample size n, after the shape of the batch if there is one.
            top: How many of the largest values to draw. The cost then does not grow with n.
            seed, backend, dtype: As in `sample`.

        Examples:
            >>> from xtail.distributions import Pareto
            >>> Pareto(0.5).sample_ordered((3, 10**12), top=100).values.shape
            (3, 100)
        """
        if not (shape := arguments.shape_of(size, 1)):
            raise ValueError("size must end with the sample size n, got ()")
        batch, n = shape[:-1], shape[-1]
        top = None if top is None or integer("top", top, 1) >= n else int(top)
        random = arguments.source(seed, backend, dtype)
        xp = random.xp
        if n > (most := xp.eps**2 / xp.tiny):
            raise ValueError(f"size must end with n <= {most:.2g} in {xp.dtype}, got {n}")
        _require_room((*batch, self._drawn(n, top)), random)
        with xp.quiet():
            values = self._usable(backend)._draw_ordered(random, batch, n, top)
            fits = n <= xp.iinfo(xp.index_dtype).max
            sizes = xp.filled(batch, n, xp.index_dtype) if fits else xp.filled(batch, float(n))
            status = xp.filled(batch, 0, xp.int8)
        return OrderStatistics(values=values, n=sizes, status=status, whole=top is None)

    def survival(self, x: Any) -> Array:
        """The probability of exceeding `x`."""
        points = arguments.real_array("x", x)
        with HOST.quiet():
            odds = self._usable()._odds(points)
            return np.where(np.isnan(points), np.nan, np.exp(-hazard_of(HOST, odds)))[()]

    def quantile(self, tail_prob: Any = None, *, level: Any = None) -> Array:
        """The value exceeded with probability `tail_prob`, or 1 - `level`.

        Like the other true values, it is computed with NumPy in float64, elementwise.

        Examples:
            >>> from xtail.distributions import Pareto
            >>> print(f"{Pareto(0.5).quantile(1e-30):.6g}")
            1e+15
        """
        with HOST.quiet():
            return self._curve().quantile(arguments.odds_from(tail_prob, level))[()]

    def expectile(self, tail_prob: Any = None, *, level: Any = None) -> Array:
        """The Lp-quantile of power 2, which needs gamma < 1."""
        return self.lp_quantile(tail_prob, level=level, power=2)

    def lp_quantile(self, tail_prob: Any = None, *, level: Any = None, power: float) -> Array:
        """The q with E (X - q)_+^(power - 1) = tail_prob E |X - q|^(power - 1).

        Raises:
            ValueError: If gamma (power - 1) >= 1, so that these moments do not exist.
        """
        if (power := number("power", power)) < 1:
            raise ValueError(f"power must be at least 1, got {power}")
        if power == 1:
            return self.quantile(tail_prob, level=level)
        with HOST.quiet():
            odds, curve = arguments.odds_from(tail_prob, level), self._curve()
            if (heaviest := max(curve.gamma, curve.lower_index)) * (power - 1) >= 1:
                raise ValueError(
                    f"{self!r} has no moment of order {power - 1:g}, and so no Lp-quantile of "
                    f"power {power:g}; use a power below {1 + 1 / heaviest:g}"
                )
            return curve.lp_quantile(odds, power)[()]

    def expected_shortfall(self, tail_prob: Any = None, *, level: Any = None) -> Array:
        """The mean beyond the quantile, which is inf if gamma >= 1."""
        with HOST.quiet():
            return self._curve().shortfall(arguments.odds_from(tail_prob, level))[()]

    # What a law defines

    @abc.abstractmethod
    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        """The quantile at the level with these log-odds."""

    @abc.abstractmethod
    def _odds(self, x: Array) -> Array:
        """The log-odds of lying below x, on the host; infinite outside the support."""

    @abc.abstractmethod
    def _draw(self, random: Random, shape: Shape) -> Array:
        """Independent draws."""

    def _draw_ordered(self, random: Random, batch_shape: Shape, n: int, top: int | None) -> Array:
        """The `top` largest of n draws, or all of them, descending along the last axis."""
        xp = random.xp
        if top is None or n <= _INVERSION_COST * top:
            return xp.descending(self._draw(random, (*batch_shape, n)), top)
        depth = smallest_exponentials(random, batch_shape, n, top)
        # The solver's last digits could put close neighbours out of order.
        return xp.descending(self._at_odds(xp, -odds_of(xp, depth)))

    def _drawn(self, n: int, top: int | None) -> int:
        """How many values a sample of n, or its top, costs."""
        return top or n

    # Parameters that came as JAX arrays are checked when they are used

    def _usable(self, backend: str = "numpy") -> Self:
        known = {}
        for field in dataclasses.fields(self):
            if not arguments.is_traced(value := getattr(self, field.name)):
                known[field.name] = arguments.checked(field, value)
            elif backend != "jax":
                raise TypeError(
                    f"{field.name} is traced, which only sampling with backend='jax' allows; true "
                    "values need concrete parameters, so compute them outside jit, grad and vmap"
                )
        return dataclasses.replace(self, **known)

    def _curve(self) -> Curve:
        law = self._usable()
        return Curve(lambda odds: law._at_odds(HOST, odds), law.gamma, law.rho, law._lower_index)

    @property
    def _lower_index(self) -> float:
        """The extreme-value index of the lower tail if that is heavy, and else 0."""
        return 0.0

    # Not annotated, so that they are fields only of the laws that declare them.
    gamma = rho = beta = theta = None  # type: Any
    endpoint = math.inf  # type: Any
    extremal_index = 1.0  # type: Any


class HazardLaw(Distribution):
    """A law that is an explicit rising function of an exponential variable: it needs no sort."""

    @abc.abstractmethod
    def _at_hazard(self, xp: Backend, hazard: Array) -> Array:
        """The quantile at tail probability exp(-hazard)."""

    @abc.abstractmethod
    def _hazard(self, x: Array) -> Array:
        """-log of the probability of exceeding x, on the host."""

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return self._at_hazard(xp, hazard_of(xp, odds))

    def _odds(self, x: Array) -> Array:
        return odds_of(HOST, self._hazard(x))

    def _draw(self, random: Random, shape: Shape) -> Array:
        return self._at_hazard(random.xp, random.exponential(shape))

    def _draw_ordered(self, random: Random, batch_shape: Shape, n: int, top: int | None) -> Array:
        xp = random.xp
        draws = smallest_exponentials(random, batch_shape, n, top or n)
        if top is None:
            return self._at_hazard(xp, xp.flip(draws, axis=-1))
        return self._at_hazard(xp, xp.log1p(1 / xp.expm1(draws)))


class DepthLaw(Distribution):
    """A law that is an explicit falling function of an exponential variable, its depth -log F."""

    @abc.abstractmethod
    def _at_depth(self, xp: Backend, depth: Array) -> Array:
        """The quantile at level exp(-depth)."""

    @abc.abstractmethod
    def _depth(self, x: Array) -> Array:
        """-log of the probability of lying below x, on the host."""

    def _at_odds(self, xp: Backend, odds: Array) -> Array:
        return self._at_depth(xp, hazard_of(xp, -odds))

    def _odds(self, x: Array) -> Array:
        return -odds_of(HOST, self._depth(x))

    def _draw(self, random: Random, shape: Shape) -> Array:
        return self._at_depth(random.xp, random.exponential(shape))

    def _draw_ordered(self, random: Random, batch_shape: Shape, n: int, top: int | None) -> Array:
        return self._at_depth(random.xp, smallest_exponentials(random, batch_shape, n, top or n))


def _require_room(shape: Shape, random: Random) -> None:
    try:
        require_memory(shape, random.xp.itemsize)
    except MemoryError as error:
        need = str(error).partition(";")[0]
        raise type(error)(f"{need}; draw fewer, or use sample_ordered with a small top") from None
