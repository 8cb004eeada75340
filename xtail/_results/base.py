"""What every result can do."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

from xtail._backend import Array, pytree
from xtail._backend.records import flattened, refilled
from xtail._results import display, exports
from xtail._results.failures import explain
from xtail._results.indexing import picked
from xtail._results.labels import Labels, bare, is_lazy, labels_of, with_labels

T = TypeVar("T", bound=type)

OF_SAMPLE = {"axes": "batch"}  # the metadata of a field that has no axis for k
OF_LEVEL = {"axes": "levels"}  # and of one that always has those of the levels, but no other


def rebuildable(*static: str) -> Callable[[T], T]:
    """Let JAX and Dask take a result apart and put it together. `static` fields hold no arrays."""

    def mark(cls: Any) -> Any:
        by_name, names = cls.__init__, [field.name for field in dataclasses.fields(cls)]

        @functools.wraps(by_name)
        def build(self: Any, *values: Any, **named: Any) -> None:
            if values:  # Dask gives every field, by position
                named |= zip(names, values, strict=True)
            by_name(self, **named)

        cls.__init__ = build
        return pytree(*static)(cls)

    return mark


class Result:
    """A dataclass of arrays with a `status`."""

    status: Array
    _labels: Labels | None = None

    @property
    def ok(self) -> Array:
        """Where the status is 0."""
        return self.status == 0

    def explain(self) -> str:
        """Each cause of failure, how often it occurs, and its remedy; empty if there is none."""
        return explain(bare(self.status))

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each estimate, indexed by sample, probability and k."""
        return exports.frame(self.compute())

    def to_xarray(self) -> Any:
        """A `Dataset` with a variable for each array, lazy if they are."""
        return exports.dataset(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields, with their "dims" and "coords", as plain Python values that JSON can hold.

        A number that is NaN or infinite becomes None; the status says why.
        """
        return exports.dictionary(self.compute())

    def compute(self, **keywords: Any) -> Self:
        """A lazy result in memory, all of it from one pass. The keywords are `dask.compute`'s."""
        if not is_lazy(self.status):
            return self
        import dask

        (arrays,) = dask.compute(flattened(self), **keywords)
        return with_labels(refilled(self, arrays), self._labels)

    def __getitem__(self, key: Any) -> Self:
        """The result for some samples, by position or label; then for some probabilities and k."""
        return picked(self, key)

    def __len__(self) -> int:
        if not (axes := labels_of(self).axes):
            raise TypeError(f"a single {type(self).__name__} is no sequence; read its attributes")
        return axes[0].size

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str | None:
        return display.table(self)
