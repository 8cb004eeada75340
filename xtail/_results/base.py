"""What every result can do."""

from dataclasses import fields
from typing import Any

import numpy as np

from xtail._backend import Array, to_host
from xtail._caution import Caution
from xtail._results.failures import explain
from xtail._status import Status

OF_SAMPLE = {"axes": "batch"}  # the metadata of a field that has no axis for k


class Result:
    """A result with a `status`, printed as its fields that are not None."""

    status: Array

    @property
    def ok(self) -> Array:
        """Where the status is 0."""
        return self.status == 0

    def explain(self) -> str:
        """Each cause of failure, how often it occurs, and its remedy; empty if there is none."""
        return explain(self.status)

    def __repr__(self) -> str:
        present = ((field.name, getattr(self, field.name)) for field in fields(self) if field.repr)  # type: ignore[arg-type]
        parts = [f"{name}={_shown(name, value)}" for name, value in present if value is not None]
        parts = [part for part in parts if part != "cautions=0"]
        line = ", ".join(parts)
        if len(line) > 160 or "\n" in line:
            line = "".join("\n    " + part.replace("\n", "\n    ") + "," for part in parts) + "\n"
        return f"{type(self).__name__}({line})"


def _shown(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(key, x)}" for key, x in value.items()) + "}"
    if not hasattr(value, "dtype"):
        return repr(value)
    try:
        array = to_host(value)
    except (TypeError, ValueError, RuntimeError, BufferError, AttributeError):
        return repr(value)  # traced, abstract, or on a device that allows no copy
    if array.ndim == 0:
        if name == "status":
            return Status(int(array)).name
        if name == "cautions":
            return Caution(int(array)).name or "0"
        return f"{array:.7g}" if array.dtype.kind == "f" else str(array)
    return np.array2string(array, precision=6, threshold=12, separator=", ")
