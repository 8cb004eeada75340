"""Draw blocks of samples from one of xtail's laws, from SciPy's, or from the caller's sampler."""

import enum
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xtail._api.ordering import order_statistics
from xtail._backend import Array
from xtail._backend.replication import Engine
from xtail._backend.variates import Random, seed_sequence
from xtail._results import OrderStatistics
from xtail._status import Status
from xtail.distributions import Distribution

# A seed's numbers depend on these two, so they stay as they are in every release.
_BLOCK_VALUES = 2**17
_BLOCK_ROWS = 2**10


class Form(enum.Enum):
    """How a sample is handed to the statistic."""

    DRAWS = "independent draws"
    ORDERED = "order statistics"
    VALUES = "descending values"


@dataclass(frozen=True)
class Source:
    """Samples of size `n`, or their `top`. Each run of them has a random stream of its own."""

    distribution: Any
    engine: Engine
    n: int
    top: int | None
    seed: int
    streams: int = 1  # in a block; the samples do not depend on it

    def __post_init__(self) -> None:
        law = self.distribution
        if isinstance(law, type) or (hasattr(law, "freeze") and law.numargs):
            raise TypeError(
                f"distribution must be given its parameters, as in Burr(gamma=0.25, rho=-0.5) "
                f"or scipy.stats.t(3); got {law!r}"
            )
        if not (self.on_device or self._inverse_survival or callable(law)):
            raise TypeError(
                "distribution must be one of xtail.distributions, a frozen scipy.stats "
                f"distribution, or a function sampler(rng, n); got {law!r:.80}"
            )

    @property
    def width(self) -> int:
        return self.top or self.n

    @property
    def drawn(self) -> int:
        """How many values one sample costs. A bare sampler cannot draw the top alone."""
        return self.width if self.on_device or self._inverse_survival else self.n

    @property
    def run(self) -> int:
        """The replications of one stream: a power of two, about as many as fit in the cache."""
        return min(_BLOCK_ROWS, 2 ** (max(1, _BLOCK_VALUES // self.drawn).bit_length() - 1))

    @property
    def block(self) -> int:
        """The replications that are evaluated together."""
        return self.streams * self.run

    def for_study(self, replications: int) -> "Source":
        """NumPy's threads lose less time on longer blocks, if there are enough to go round."""
        long = self.engine.library == "numpy" and self.on_device and replications >= 64 * self.run
        return replace(self, streams=4) if long else self

    @property
    def on_device(self) -> bool:
        return isinstance(self.distribution, Distribution)

    @property
    def name(self) -> str:
        """The distribution, in words that are the same in every process."""
        law = self.distribution
        if hasattr(law, "dist") and hasattr(law, "kwds"):
            given = [*map(str, law.args), *(f"{key}={x}" for key, x in sorted(law.kwds.items()))]
            return f"{law.dist.name}({', '.join(given)})"
        if self.on_device or hasattr(law, "iccdf"):
            return str(law)
        return getattr(law, "__name__", type(law).__name__)

    def on_host(self, stream: int, rows: int, form: Form) -> np.ndarray | None:
        """The block, if the distribution can be drawn only by NumPy."""
        if self.on_device:
            return None
        rng = np.random.default_rng(seed_sequence(self.seed, stream))
        if self.top and self._inverse_survival:
            sums = rng.standard_exponential((rows, self.top)).cumsum(axis=-1)
            totals = sums[:, -1:] + rng.standard_gamma(self.n + 1 - self.top, (rows, 1))
            x = self._inverse_survival(sums / totals)
        else:
            x = self._independent(rng, rows)
            x = x if form is Form.DRAWS else order_statistics(x, top=self.top).values
        return np.asarray(x, self.engine.dtype)

    def values(self, stream: Any, rows: int, form: Form, from_host: Array | None) -> Array:
        """The block on the device, with a sample in each row."""
        if from_host is not None:
            return self.engine.xp.real(from_host)
        if self.streams == 1:
            return self._on_device(stream, rows, form)
        streams = range(stream * self.streams, (stream + 1) * self.streams)
        return self.engine.xp.concat([self._on_device(i, self.run, form) for i in streams], axis=0)

    def _on_device(self, stream: Any, rows: int, form: Form) -> Array:
        random = Random.create(self.engine.library, self.engine.dtype, self.seed, stream)
        if form is Form.DRAWS:
            return self.distribution._draw(random, (rows, self.n))
        return self.distribution._draw_ordered(random, (rows,), self.n, self.top)

    def presented(self, values: Array, form: Form, kind: type = OrderStatistics) -> Any:
        """One row of a block, or many, as the statistic takes them."""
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

    def _independent(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        law, shape = self.distribution, (rows, self.n)
        if hasattr(law, "rvs"):
            x = law.rvs(size=shape, random_state=rng)
        elif hasattr(law, "iccdf"):
            x = law.sample(shape, rng=rng)
        else:
            x = np.array([np.array(law(rng, self.n)) for _ in range(rows)])
        if x.shape != shape or x.dtype.kind not in "fiub":
            raise ValueError(
                f"distribution must give samples of n={self.n} real numbers, "
                f"got shape {x.shape[1:]} and dtype {x.dtype}"
            )
        return x.astype(self.engine.dtype, copy=False)
