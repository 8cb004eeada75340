"""Match the caller's true values to the outputs of a statistic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xtail._backend import to_host
from xtail._inputs.arrays import as_real
from xtail._simulation.outputs import Name


def truths_for(truth: Any, shapes: dict[Name, tuple[int, ...]]) -> dict[Name, np.ndarray | None]:
    """For each output, the true value in each of its cells, or None."""
    if not isinstance(truth, Mapping):
        truth = dict.fromkeys(shapes, truth)
    elif unknown := [name for name in truth if name not in shapes]:
        returned = "no dict" if None in shapes else list(shapes)
        raise ValueError(f"truth names {unknown}, but the statistic returns {returned}")
    return {name: _cells(name, truth.get(name), shape) for name, shape in shapes.items()}


def _cells(name: Name, truth: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    if truth is None:
        return None
    label = "truth" if name is None else f"truth for {name!r}"
    values = to_host(as_real(label, truth)).astype(np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{label} must be finite, got {truth!r:.80}")
    try:
        return np.broadcast_to(values, shape).flatten()
    except ValueError:
        hint = "; for one value a row, pass truth[:, None]" if values.shape == shape[:1] else ""
        raise ValueError(
            f"{label} must broadcast to the statistic's shape {shape}, got {values.shape}{hint}"
        ) from None
