"""A batch of ordered samples, and the logarithmic sums that most estimators are made of."""

from xtail._backend import Array, Backend
from xtail._kernels.lazy import lazy
from xtail._kernels.ranks import Ranks
from xtail._kernels.roots import count_above


class Sample:
    """Y(1) >= Y(2) >= ... in each row. Each derived array is computed once, when first read.

    Attributes:
        values: The stored values. A short row is padded with its smallest value.
        n: The size of the whole sample, of which only the top may be stored.
        size: How many of the stored values are real.
        whole: Whether the whole sample is stored.
        ragged: Whether rows may be short.
    """

    def __init__(self, xp: Backend, values: Array, n: Array | int, *, whole: bool) -> None:
        self.xp, self.whole, self.width = xp, whole, values.shape[-1]
        self.ragged = not isinstance(n, int)
        if isinstance(n, int):
            self.n = xp.filled((1, 1, 1), float(n))
            self.size = xp.filled((1, 1, 1), min(n, self.width), xp.index_dtype)
        else:
            self.n = xp.real(n)
            self.size = xp.integer(xp.minimum(n, self.width))
            present = self.ranks().integer <= self.size
            values = xp.fill(values, present, xp.gather(values, self.size - 1))
        self.values = values

    def ranks(self, spare: int = 0) -> Ranks:
        """Every stored rank but the last `spare`."""
        return Ranks(self.xp, range(1, self.width + 1 - spare))

    def weights(self) -> Array | None:
        """1 for each real value and 0 for padding; None if there is surely no padding."""
        if not self.ragged or self.xp.surely(self.size == self.width):
            return None
        return self.xp.real(self.ranks().integer <= self.size)

    def at(self, k: Ranks, offset: int = 0) -> Array:
        """Y(k + offset)."""
        return k.pick(self.values, offset)

    @lazy
    def all_positive(self) -> bool:
        """Whether every stored value is known, at no cost, to be positive."""
        return self.xp.surely(self.values[..., -1:] > 0)

    @lazy
    def positives(self) -> Array:
        """How many of the stored values are positive."""
        xp = self.xp
        if self.all_positive:
            return self.size
        # A compiled search is one operation, where a count fills an array as large as the sample.
        count = count_above(xp, self.values, 0.0) if xp.compiles else xp.count(self.values > 0)
        return xp.shared(xp.minimum(count, self.size))

    @lazy
    def logs(self) -> Array:
        """log(Y(i) / Y(1)), which no change of scale affects. Beyond the positive values it
        stays at its last value."""
        xp, values = self.xp, self.values
        if not self.all_positive:
            least = xp.gather(values, self.positives - 1)
            values = xp.where(values > 0, values, xp.where(least > 0, least, 1.0))
        return xp.log(values / values[..., :1])

    def log_spacings(self) -> Array:
        """log(Y(i) / Y(i + 1))."""
        return self.logs[..., :-1] - self.logs[..., 1:]

    @lazy
    def scaled_spacings(self) -> Array:
        """U(i) = i log(Y(i) / Y(i + 1))."""
        return self.log_spacings() * self.ranks(1).real

    @lazy
    def log_excess_sums(self) -> Array:
        """The sum over i <= k of log(Y(i) / Y(k + 1)). Its terms are positive, so none cancel."""
        return self.xp.cumsum(self.scaled_spacings)
