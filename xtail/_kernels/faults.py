"""Collect, without branching, the places where an estimate is not valid."""

from xtail._backend import Array, Backend
from xtail._status import Status


class Faults:
    """Conditions that a valid estimate meets. Of several failures, the lowest code is reported."""

    def __init__(self, xp: Backend) -> None:
        self.xp = xp
        self.conditions: list[tuple[Array, Status]] = []

    def require(self, valid: Array, status: Status) -> None:
        if not self.xp.surely(valid):
            self.conditions.append((valid, status))

    def guard(self, x: Array, valid: Array, status: Status, stand_in: Array | float) -> Array:
        """Require `valid`, and give `x` a harmless value elsewhere, so that no NaN arises to
        spoil the gradient of the valid entries."""
        if self.xp.surely(valid):
            return x
        self.conditions.append((valid, status))
        return self.xp.where(valid, x, stand_in)

    def waive(self, status: Status) -> None:
        self.conditions = [condition for condition in self.conditions if condition[1] != status]

    def codes(self, earlier: Array | None = None) -> Array:
        """The same as `status`, but always an array."""
        status = self.status(earlier)
        return self.xp.filled((1, 1, 1), 0, self.xp.int8) if status is None else status

    def status(self, earlier: Array | None = None) -> Array | None:
        """The codes, with `earlier` ones taking precedence; None if surely all is well."""
        if not self.conditions:
            return earlier
        xp, codes = self.xp, None
        for valid, status in sorted(self.conditions, key=lambda condition: -condition[1]):
            code = xp.filled((), int(status), xp.int8)
            codes = (
                xp.astype(~valid, xp.int8) * code if codes is None else xp.where(valid, codes, code)
            )
        return codes if earlier is None else xp.where(earlier == 0, codes, earlier)
