"""A result as xarray's, pandas' or Python's own objects."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from xtail._backend import Array, Arrays
from xtail._backend.records import flattened, refilled
from xtail._extras import require
from xtail._results.labels import (
    Labels,
    arrays_of,
    is_index,
    is_xarray,
    labels_of,
    on_host,
    shown_fields,
    unused,
    with_labels,
)


def of_data_arrays(result: Any, labels: Labels, coords: Any) -> Any:
    """`result`, with a `DataArray` for each array. `coords` are the batch's."""
    known = _coordinates(labels, coords)

    def wrapped(path: str, x: Array) -> Any:
        return _data_array(path[1:].replace(".", "_"), x, labels, known)

    arrays = {path: wrapped(path, x) for path, x in flattened(result).items()}
    return with_labels(refilled(result, arrays), labels)


def dataset(result: Any) -> Any:
    xarray, labels = require("xarray", extra="labels", purpose="to_xarray"), labels_of(result)
    arrays = columns(result, labels)
    if not any(map(is_xarray, arrays.values())):
        known = _coordinates(labels, None)
        arrays = {name: _data_array(name, on_host(x), labels, known) for name, x in arrays.items()}
    taken = {name for x in arrays.values() for name in (*x.dims, *x.coords)}
    return xarray.Dataset(
        {unused(name, taken): x for name, x in arrays.items()}, attrs=facts(result)
    )


def frame(result: Any) -> Any:
    pandas, labels = require("pandas", extra="labels", purpose="to_pandas"), labels_of(result)
    levels = [(axis.name, axis.values()) for axis in labels.axes]
    levels = levels or [(name, [plain(x)]) for name, x in labels.fixed.items()] or [(None, [0])]
    indexes = [x if is_index(x) else pandas.Index(x, name=name) for name, x in levels]
    index = indexes[0]
    if len(indexes) > 1:
        places = np.indices([len(x) for x in indexes]).reshape(len(indexes), -1)
        parts = [
            x.get_level_values(level).take(place)
            for x, place in zip(indexes, places, strict=True)
            for level in range(x.nlevels)
        ]
        index = pandas.MultiIndex.from_arrays(parts)
    table = pandas.DataFrame({name: x.ravel() for name, x in cells(result, labels).items()}, index)
    table.attrs = facts(result)
    return table


def dictionary(result: Any) -> dict[str, Any]:
    labels = labels_of(result)
    coords = {axis.name: axis.values() for axis in labels.axes if axis.labels is not None}
    names = {"dims": [axis.name for axis in labels.axes], "coords": coords | labels.fixed}
    return plain(dict(shown_fields(result)) | names)


def plain(x: Any) -> Any:
    """`x` as JSON can hold it: None for what is not finite, and ISO 8601 for dates."""
    if isinstance(x, dict):
        return {str(name): plain(entry) for name, entry in x.items()}
    if isinstance(x, list | tuple) or is_index(x):
        return [plain(entry) for entry in x]
    if hasattr(x, "shape"):
        array = on_host(x)
        if array.dtype.kind == "f":
            return np.where(np.isfinite(array), array.astype(float), np.array(None)).tolist()
        return plain((array.astype(str) if array.dtype.kind in "mM" else array).tolist())
    if isinstance(x, float):
        return x if math.isfinite(x) else None
    if x is None or isinstance(x, int | str):
        return x
    return x.isoformat() if hasattr(x, "isoformat") else str(x)


def facts(result: Any) -> dict[Hashable, Any]:
    """The fields that are no arrays."""
    return {
        name: x
        for name, x in shown_fields(result)
        if isinstance(x, str | int | float) and not hasattr(x, "shape")
    }


def columns(result: Any, labels: Labels) -> Arrays:
    """The arrays, but for a k that only repeats the labels of its own axis."""
    own = [axis.name for axis in labels.axes[labels.batch :]]
    return {name: x for name, x in arrays_of(result).items() if name not in own}


def cells(result: Any, labels: Labels) -> dict[str, np.ndarray]:
    """The columns on the host, each with every axis of the result and no other."""
    shape, table = tuple(axis.size for axis in labels.axes), {}
    for name, x in columns(result, labels).items():
        x, shared = on_host(x), labels.shared(x)
        for place in np.ndindex(x.shape[shared:]):
            part = x[(..., *place)].reshape(shape[:shared] + (1,) * (len(shape) - shared))
            table["_".join([name, *map(str, place)])] = np.broadcast_to(part, shape)
    return table


def _coordinates(labels: Labels, coords: Any) -> Any:
    """A dataset with no variables."""
    xarray = require("xarray", extra="labels", purpose="to_xarray")
    known = xarray.Dataset(coords=coords)
    for axis in labels.axes:
        if axis.labels is None or axis.name in known.coords:
            continue
        if getattr(values := axis.values(), "nlevels", 1) > 1:
            known = known.assign_coords(
                xarray.Coordinates.from_pandas_multiindex(values, axis.name)
            )
        else:
            known = known.assign_coords({axis.name: (axis.name, np.asarray(values))})
    fixed = {name: x for name, x in labels.fixed.items() if name not in known.coords}
    return known.assign_coords({name: _single(x) for name, x in fixed.items()})


def _single(label: Any) -> Any:
    if isinstance(label, tuple):
        return " ".join(map(str, label))
    return on_host(label) if hasattr(label, "shape") else label


def _data_array(name: str, x: Array, labels: Labels, known: Any) -> Any:
    import xarray

    dims = labels.dims(name, x)
    coords = known.drop_dims([dim for dim in known.dims if dim not in dims]).coords
    return xarray.DataArray(x, dims=dims, coords=coords, name=name)
