"""Read the labels of series, frames and grids, and line other arguments up by them."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from xtail._inputs.arrays import column_names, is_frame, package_of, remedy_for
from xtail._inputs.per_sample import PerSample
from xtail._results.labels import Axis, axes_of, is_index, is_xarray, labels_of
from xtail._status import OptionWarning, warn


class Origin(NamedTuple):
    """The labels of the caller's data."""

    axes: tuple[Axis, ...]  # those of the batch
    along: Axis | None = None  # that of the observations, whose labels may be dates
    coords: Any = None  # xarray's, without those along the sample, if results are to carry them
    fixed: tuple[tuple[Hashable, Any], ...] = ()  # labels of the whole, such as a series' name
    units: Any = None  # xarray's attribute

    def for_each_sample(self, name: str, value: Any) -> Any:
        """`value`, with the batch's axes first and in their order, if its labels tell."""
        if self.coords is not None and is_xarray(value):
            return by_name(name, value, self.axes)
        return by_position(name, value, self.axes[:1]) if len(self.axes) == 1 else value

    def for_each_value(self, name: str, value: Any, axis: int) -> Any:
        """`value`, laid out as the data are with their samples along `axis`, or 1-D along it."""
        assert self.along
        axes = list(self.axes)
        axes.insert(axis % (len(axes) + 1), self.along)
        if self.coords is not None and is_xarray(value):
            if unknown := set(value.dims) - {axis.name for axis in axes}:
                raise ValueError(f"{name} has the dimension {unknown.pop()!r}, which x has not")
            return by_name(name, value, axes)
        return by_position(name, value, [self.along] if getattr(value, "ndim", 0) == 1 else axes)

    def marked(self, name: str, value: Any) -> Any:
        """`value`, as `per_sample` if it is a `DataArray` that shares a dimension of the batch."""
        if self.coords is not None and is_xarray(value):
            return PerSample(value) if any(x.name in value.dims for x in self.axes) else value
        index: Any = getattr(value, "index", None)
        columns = self.axes and self.axes[0].labels
        if is_index(index) and is_index(columns) and len(index) > 1 and index.equals(columns):
            warn(
                f"{name} is labelled as the samples are, but each sample gets all of its values; "
                f"for one each, pass per_sample({name})",
                OptionWarning,
            )
        return value


def sample_axis(x: Any, axis: int, dim: Hashable | None) -> int:
    """The axis along which the samples lie, which for a frame is down its columns by default."""
    if dim is None and type(x) is np.ndarray:
        return axis
    if dim is None:
        if is_xarray(x) and x.ndim > 1 and axis == -1:
            warn(
                f"x has the dimensions {x.dims}, and each sample is taken along the last; "
                f"name its dimension, as in dim={'time' if 'time' in x.dims else x.dims[0]!r}, "
                "and the result keeps the other coordinates",
                OptionWarning,
            )
        return 0 if is_frame(x) and axis == -1 else axis
    if not is_xarray(x):
        raise TypeError(
            f"dim names a dimension of an xarray DataArray, but x is a {type(x).__name__}; "
            + (remedy_for(x) or "use axis")
        )
    if not isinstance(dim, Hashable) or dim not in x.dims:
        pool = "; to pool several, stack them first" * isinstance(dim, list | tuple)
        raise ValueError(f"dim must be one of the dimensions {x.dims}, got {dim!r}{pool}")
    if axis != -1:
        raise ValueError(f"give dim or axis, not both; got dim={dim!r} and axis={axis!r}")
    return x.dims.index(dim)


def origin_of(x: Any, axis: int, dim: Hashable | None) -> Origin | None:
    """The labels of data whose samples lie along `axis`; None if they have none."""
    if (axes := axes_in(x)) is None:
        return None
    batch = list(axes)
    along = batch.pop(axis)
    if dim is not None:
        coords = x.coords.to_dataset().drop_dims(dim, errors="ignore").coords
        return Origin(tuple(batch), along, coords, units=x.attrs.get("units"))
    name = getattr(x, "name", None) if len(axes) == 1 else None
    return Origin(tuple(batch), along, fixed=() if name in (None, "") else (("sample", name),))


def origin_of_result(x: Any) -> Origin | None:
    """The labels that a result has kept, for when it is the data of another call."""
    if x._labels is None and not is_xarray(x.status):
        return None
    axes, batch, fixed = labels_of(x)
    coords = x.status.coords if is_xarray(x.status) else None
    along = axes[batch] if axes[batch:] else None
    units = x.values.attrs.get("units") if is_xarray(getattr(x, "values", None)) else None
    return Origin(axes[:batch], along, coords, tuple(fixed.items()), units)


def by_name(name: str, value: Any, axes: Sequence[Axis]) -> Any:
    """A `DataArray` with these axes first, of length 1 where it has no such dimension."""
    for axis, own in ((a, b) for a in axes for b in axes_of(value) if a.name == b.name):
        if (order := order_of(name, own, axis)) is not None:
            value = value.isel({axis.name: order})
        elif own.size != axis.size:
            raise ValueError(
                f"{name} has {own.size} entries along {axis.name!r}, and x {axis.size}"
            )
    dims = [axis.name for axis in axes]
    missing = [dim for dim in dims if dim not in value.dims]
    return value.drop_vars(missing, errors="ignore").expand_dims(missing).transpose(*dims, ...)


def by_position(name: str, value: Any, axes: Sequence[Axis]) -> Any:
    """A pandas object, with its first axes in the order of these."""
    if package_of(value) == "pandas":
        for position, (own, axis) in enumerate(zip(axes_in(value) or (), axes, strict=False)):
            if (order := order_of(name, own, axis)) is not None:
                value = value.take(order, axis=position)
    return value


def order_of(name: str, own: Axis, axis: Axis) -> np.ndarray | None:
    """Where each of the data's labels is among an argument's; None if position is to decide."""
    if own.labels is None or axis.labels is None:
        return None
    if not (is_index(own.labels) or is_index(axis.labels)):  # the columns of other frames
        if sorted(own.labels) != sorted(axis.labels):
            raise ValueError(f"{name} has the columns {own.labels}, and x {axis.labels}")
        return np.array([own.labels.index(label) for label in axis.labels])
    import pandas

    has, wanted = (x if is_index(x) else pandas.Index(x) for x in (own.labels, axis.labels))
    if has.equals(wanted):
        return None
    remedy = "give it the same labels, or pass its .to_numpy() to go by position"
    if not (has.is_unique and wanted.is_unique):
        raise ValueError(f"{name} and x have different labels, some of them repeated; {remedy}")
    order = has.get_indexer(wanted)
    if (order < 0).any():
        missing = wanted[order < 0].tolist()
        raise ValueError(
            f"{name} has no entry for {len(missing):,} of the labels of x, "
            f"such as {missing[0]!r}; {remedy}"
        )
    return order


def axes_in(x: Any) -> tuple[Axis, ...] | None:
    if type(x) is np.ndarray:
        return None
    if is_xarray(x):
        return axes_of(x)
    if package_of(x) == "pandas" and hasattr(x, "axes"):
        usual = "row", "sample"
        return tuple(
            Axis(i.name or name, len(i), i) for i, name in zip(x.axes, usual, strict=False)
        )
    if is_frame(x):
        return Axis("row", x.shape[0]), Axis("sample", x.shape[1], column_names(x))
    return (Axis("row", len(x)),) if package_of(x) == "polars" else None
