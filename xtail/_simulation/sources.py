"""Draw blocks of samples from one of xtail's laws, from SciPy's, or from the caller's sampler."""

import enum
import functools
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._backend import Array
from xtail._backend.replication import Engine
from xtail._backend.variates import seed_sequence
from xtail._results import OrderStatistics
from xtail._simulation.drawing import Recipe
from xtail._simulation.variables import Variables, packed
from xtail._status import Status
from xtail.distributions import Distribution
from xtail.distributions._processes import Process

# A seed's numbers depend on these two, so they stay as they are in every release.
_RUN_VALUES = 2**17
_RUN_ROWS = 2**10


class Form(enum.Enum):
    """How a sample is handed to the statistic."""

    DRAWS = "independent draws"
    ORDERED = "order statistics"
    VALUES = "descending values"


class Inputs(NamedTuple):
    """What a compiled program is given, so that another seed or a sister law can reuse it."""

    key: Any
    first: Any  # the number of the first stream
    parameters: dict[str, Any]
    samples: Array | None  # if the host had to draw them


@dataclass(frozen=True)
class Source:
    """Samples of size `n`, or their `top`. Each run of them has a random stream of its own."""

    distribution: Any
    engine: Engine
    n: int
    top: int | None
    seed: int
    legacy: bool = False  # whether to draw as the first release did, for one of its checkpoints

    def __post_init__(self) -> None:
        law = self.distribution
        if isinstance(law, type) or (hasattr(law, "freeze") and law.numargs):
            raise TypeError(
                f"distribution must be given its parameters, as in Burr(gamma=0.25, rho=-0.5) "
                f"or scipy.stats.t(3); got {law!r}"
            )
        if not (self.on_device or self._inverse_survival or hasattr(law, "rvs") or callable(law)):
            raise TypeError(
                "distribution must be one of xtail.distributions, a frozen scipy.stats "
                f"distribution, or a function sampler(rng, n); got {law!r:.80}"
            )

    @functools.cached_property
    def variables(self) -> Variables | None:
        """The layout of a sample, if it holds several variables."""
        if self.on_device or self._inverse_survival:
            return None
        layout = self._sampled(np.random.default_rng(seed_sequence(self.seed, 0)))[1]
        return layout if layout.several else None

    @property
    def width(self) -> int:
        return self.variables.size if self.variables else self.top or self.n

    @property
    def drawn(self) -> int:
        """How many values one sample costs. Only independent draws can give the top alone."""
        if self.on_device:
            return self.distribution._drawn(self.n, self.top)
        return self.n if self.serial and not self.variables else self.width

    @property
    def run(self) -> int:
        """The replications of one stream: a power of two, about as many as fit in the cache."""
        return min(_RUN_ROWS, 2 ** (max(1, _RUN_VALUES // self.drawn).bit_length() - 1))

    @property
    def on_device(self) -> bool:
        return isinstance(self.distribution, Distribution)

    @property
    def serial(self) -> bool:
        """Whether the order of a sample's values may mean something."""
        law = self.distribution
        return isinstance(law, Process) or not (self.on_device or self._inverse_survival)

    def inputs(self, streams: range, rows: int, form: Form) -> Inputs:
        """For `rows` samples from each of the streams."""
        law, samples, parameters = self.distribution, None, {}
        if not self.on_device:
            samples = np.concatenate([self._on_host(i, rows, form) for i in streams])
        elif self.engine.compiles and not self.legacy and _takes_traced_parameters(law):
            parameters = {field.name: np.float64(getattr(law, field.name)) for field in fields(law)}
        first = np.uint32(streams.start) if self.engine.compiles else streams.start
        return Inputs(self.engine.key(self.seed), first, parameters, samples)

    def values(self, inputs: Inputs, streams: int, rows: int, form: Form) -> Array:
        """Those samples on the device, one in each row."""
        if inputs.samples is not None:
            return self.engine.xp.real(inputs.samples)
        law = self.distribution
        law = replace(law, **inputs.parameters) if inputs.parameters else law
        recipe = Recipe(law, self.n, self.top, form is not Form.DRAWS)
        draw = recipe.draw_in_parts if self.engine.fuses() and _is_ours(law) else recipe.draw
        return self.engine.drawn(draw, inputs.key, inputs.first, streams, rows, self.legacy)

    def trial(self, rows: int, form: Form) -> Array:
        """A few samples, the same each time."""
        return self.values(self.inputs(range(1), rows, form), 1, rows, form)

    def presented(self, values: Array, form: Form, kind: type = OrderStatistics) -> Any:
        """One row of a block, or many, as the statistic takes them."""
        if self.variables:
            return self.variables.unpacked(self.engine.xp, values)
        if form is not Form.ORDERED:
            return values
        xp, batch = self.engine.xp, tuple(values.shape[:-1])
        first, last = values[..., 0], values[..., -1]
        status = xp.filled(batch, 0, xp.int8)
        for fault, code in (
            ((first == last) & (self.top is None), Status.CONSTANT),
            (xp.isinf(first) | xp.isinf(last), Status.INFINITE),
            (xp.isnan(first) | xp.isnan(last), Status.NAN),
        ):
            status = xp.where(fault, xp.filled((), int(code), xp.int8), status)
        counted = self.n <= xp.iinfo(xp.index_dtype).max
        n = xp.filled(batch, self.n, xp.index_dtype) if counted else xp.filled(batch, float(self.n))
        return kind(values=values, n=n, status=status, whole=self.top is None)

    @property
    def _inverse_survival(self) -> Any:
        return getattr(self.distribution, "isf", None) or getattr(self.distribution, "iccdf", None)

    def _on_host(self, stream: int, rows: int, form: Form) -> np.ndarray:
        rng = np.random.default_rng(seed_sequence(self.seed, stream))
        if self.top and self._inverse_survival:
            sums = rng.standard_exponential((rows, self.top)).cumsum(axis=-1)
            totals = sums[:, -1:] + rng.standard_gamma(self.n + 1 - self.top, (rows, 1))
            x = self._inverse_survival(sums / totals)
        else:
            x = self._independent(rng, rows).astype(self.engine.dtype, copy=False)
            x = x if form is Form.DRAWS else order_statistics(x, top=self.top).values
        return np.asarray(x, self.engine.dtype)

    def _independent(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        law, shape = self.distribution, (rows, self.n)
        if not self._inverse_survival:
            samples, layouts = zip(*(self._sampled(rng) for _ in range(rows)), strict=True)
            if {x if x.several else None for x in layouts} != {self.variables}:
                raise ValueError("distribution must give samples of one shape, but they vary")
            return np.array(samples)
        x = (
            law.rvs(size=shape, random_state=rng)
            if hasattr(law, "rvs")
            else law.sample(shape, rng=rng)
        )
        if x.shape != shape or x.dtype.kind not in "fiub":
            raise ValueError(
                f"distribution must give samples of n={self.n} real numbers, "
                f"got shape {x.shape[1:]} and dtype {x.dtype}"
            )
        return x

    def _sampled(self, rng: np.random.Generator) -> tuple[np.ndarray, Variables]:
        law, n = self.distribution, self.n
        return packed(law.rvs(size=n, random_state=rng) if hasattr(law, "rvs") else law(rng, n), n)


def name_of(law: Any) -> str:
    """The distribution, in words that are the same in every process."""
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        given = [*map(str, law.args), *(f"{key}={x}" for key, x in sorted(law.kwds.items()))]
        return f"{law.dist.name}({', '.join(given)})"
    if isinstance(law, Distribution) or hasattr(law, "iccdf"):
        return str(law)
    return getattr(law, "__name__", type(law).__name__)


def _is_ours(law: Distribution) -> bool:
    return type(law).__module__.startswith("xtail.")


def _takes_traced_parameters(law: Distribution) -> bool:
    return _is_ours(law) and not isinstance(law, Process)
