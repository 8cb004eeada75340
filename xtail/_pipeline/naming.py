"""Name the axes of a result, after the caller's data and arguments."""

from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np

from xtail._backend import library_of
from xtail._inputs.labelled import Origin
from xtail._results import Result
from xtail._results.exports import of_data_arrays
from xtail._results.labels import Axis, Labels, axes_of, is_xarray, unused, with_labels
from xtail._results.layout import Layout

R = TypeVar("R", bound=Result)


def named(result: R, origin: Origin | None, batch: tuple[int, ...], layout: Layout) -> R:
    """`result` with its labels, and made of `DataArray`s if the caller gave `dim`."""
    if not (origin or batch or layout.levels or layout.ranks):  # one estimate of plain data
        return with_labels(result, Labels((), 0, _single_level(layout, ())))
    axes = list(origin.axes if origin else _numbered("sample", batch))
    fixed: dict[Hashable, Any] = dict(origin.fixed) if origin else {}
    coords = origin.coords if origin else None
    taken = {*(axis.name for axis in axes), *fixed, *(coords or ())}
    for axis in (*_levels(layout), *_ranks(layout)):
        axes.append(axis._replace(name=unused(axis.name, taken)))
        taken.add(axes[-1].name)
    labels = Labels(tuple(axes), len(batch), fixed | _single_level(layout, taken))
    if origin is None or coords is None:
        return with_labels(result, labels)
    result = of_data_arrays(result, labels, coords)
    for name in layout.measured if origin.units else ():
        if (array := getattr(result, name, None)) is not None:
            array.attrs["units"] = origin.units
    return result


def _single_level(layout: Layout, taken: Collection[Hashable]) -> dict[Hashable, Any]:
    if layout.levels or layout.level_values is None or layout.level_name == "k":
        return {}
    return {unused(layout.level_name, taken): _kept(layout.level_values)}


def _levels(layout: Layout) -> tuple[Axis, ...]:
    shape, values = layout.levels, layout.level_values
    if shape and is_xarray(values):
        axes = axes_of(values)[-len(shape) :]
        bare = values.ndim == 1 and axes[0].labels is None
        return (axes[0]._replace(labels=_kept(values)),) if bare else axes
    if len(shape) == 1 and values is not None:
        return (Axis(layout.level_name, shape[0], _kept(values)),)
    return _numbered(layout.level_name, shape)


def _ranks(layout: Layout) -> tuple[Axis, ...]:
    if layout.rank_name:
        return _levels(Layout(layout.ranks, layout.rank_name, layout.rank_values))
    if len(layout.ranks) != 1:
        return _numbered("k", layout.ranks)
    (size,) = layout.ranks
    if layout.k is None or layout.whole_path:
        return (Axis("rank" if layout.k is None else "k", size, range(1, size + 1)),)
    return (Axis("k", size, _kept(layout.k)),)


def _numbered(name: str, shape: tuple[int, ...]) -> tuple[Axis, ...]:
    return tuple(Axis(f"{name}_{i}" if shape[1:] else name, size) for i, size in enumerate(shape))


def _kept(values: Any) -> Any:
    """A copy of the caller's, unless that would wait for a device."""
    return np.array(values) if library_of(values) == "numpy" else values
