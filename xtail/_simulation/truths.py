"""Match the caller's true values to the outputs of a statistic."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xtail._backend import to_host
from xtail._inputs.arrays import as_real
from xtail._simulation import asking
from xtail._simulation.outputs import Name
from xtail._simulation.probe import Calling, Statistic
from xtail._simulation.sources import Source


def worked_out(
    truth: Any, source: Source, statistic: Statistic, calling: Calling, strict: bool
) -> Any:
    """`truth` as numbers. If `strict`, "auto" must find that of some output."""

    def called(x: Any) -> Any:
        return bound(x, n=source.n)(source.distribution) if callable(x) else x

    def automatic(x: Any) -> bool:
        return isinstance(x, str) and x == "auto"

    if automatic(truth := called(truth)):
        return asking.truths(source, statistic, calling, None if strict else ())
    if not isinstance(truth, Mapping):
        return truth
    truth = {name: called(x) for name, x in truth.items()}
    if needed := [name for name, x in truth.items() if automatic(x)]:
        found = asking.truths(source, statistic, calling, needed)
        truth |= {name: found.get(name) for name in needed}
    return truth


def bound(function: Callable[..., Any], **known: Any) -> Callable[..., Any]:
    """`function`, given those of the `known` that it names after its first argument and lacks."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        return function
    wanted = {x.name: known[x.name] for x in parameters if x.name in known and x.default is x.empty}
    return functools.partial(function, **wanted) if wanted else function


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
