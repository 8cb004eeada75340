"""A NetCDF file as a table: a column for each variable and coordinate, a row for each point."""

import math
import warnings
from typing import Any

import numpy as np

from xtail._extras import require
from xtail._files import limits
from xtail._files.containers import Source, opening
from xtail._files.dates.cadence import YEAR
from xtail._files.dates.spellings import DATETIME, DAY, SECOND, compose
from xtail._files.formats.arrays import outline_arrays
from xtail._files.table import Options, Outline, fold, quote


def outline_netcdf(source: Source, options: Options, notes: list[str]) -> Outline:
    xarray = require("xarray", extra="netcdf", purpose="Reading NetCDF")
    netcdf = require("netCDF4", extra="netcdf", purpose="Reading NetCDF")
    with source.seekable() as stream, opening("NetCDF"):
        # The library would take a name that looks like an address for one, so it gets the bytes.
        memory = np.memmap(stream, mode="r") if source.path else stream.read()
        file = netcdf.Dataset("file", memory=memory)
        raw = xarray.open_dataset(xarray.backends.NetCDF4DataStore(file), decode_cf=False)
    with opening("NetCDF"), warnings.catch_warnings(action="ignore"):
        # A wave's period in seconds is a number.
        data = xarray.decode_cf(raw, decode_timedelta=False, decode_coords="all")
    dims = _dimensions(data, options)
    along = _along(data, dims)
    across = [dim for dim in dims if dim != along and data.sizes[dim] > 1]
    sizes = {dim: data.sizes[dim] for dim in [*across, along]}
    data, raw = (x.isel({dim: 0 for dim in dims if dim not in sizes}) for x in (data, raw))
    fitting = [name for name, x in data.variables.items() if x.dims and set(x.dims) <= set(sizes)]
    whole = [name for name in fitting if name in data.coords or set(data[name].dims) == set(sizes)]
    labels = [name for name in fitting if name not in whole and data[name].dtype.kind in "OSUM"]
    indexed = [along] * (along in data.variables)
    names = list(dict.fromkeys([*indexed, *across, *labels, *whole]))

    def fetch(j: int, n: int) -> np.ndarray:
        # The first rows are all at the first point, and so need little of the file.
        part = {dim: slice(n if dim == along else 1) for dim in sizes} if n <= sizes[along] else {}
        with opening("NetCDF"), warnings.catch_warnings(action="ignore"):
            variable = data[names[j]].isel(part, missing_dims="ignore").variable
            values = _as_dates(variable.values)
            if values.dtype.kind in "iuf" and names[j] in data.data_vars:
                stored = raw[names[j]].isel(part, missing_dims="ignore")
                values = _masked(values, stored, netcdf.default_fillvals)
        shape = {dim: len(range(size)[part.get(dim, slice(None))]) for dim, size in sizes.items()}
        return xarray.Variable(variable.dims, values).set_dims(shape).values.ravel()

    # A station is known by its name, if its dimension has no coordinate.
    named = {
        data[x].dims: x
        for x in reversed(names)
        if x in data.variables and data[x].dtype.kind in "OSU"
    }
    keys = [dim if dim in data.variables else named.get((dim,), dim) for dim in across]
    names = [name for name in names if name in keys or name not in across]
    limits.ROWS.check(size := math.prod(sizes.values()))
    return outline_arrays(list(map(str, names)), size, fetch, options, list(map(names.index, keys)))


def _dimensions(data: Any, options: Options) -> tuple[str, ...]:
    """Those of the variable that is asked for, or else of the largest."""
    numeric = {
        str(name): x for name, x in data.data_vars.items() if x.dtype.kind in "iuf" and x.dims
    }
    numeric = {name: x for name, x in numeric.items() if not name.endswith(("_bnds", "_bounds"))}
    if not numeric:
        raise ValueError(
            "this NetCDF file has no array of numbers in its root group; save one there"
        )
    wanted = {fold(part) for name in options.column for part in str(name).split(",")}
    asked = [x for name, x in numeric.items() if fold(name) in wanted]
    shapes = {frozenset(x.dims) for x in asked}
    if len(shapes) > 1:
        raise ValueError("these variables have different dimensions; give --column one at a time")
    largest = max(asked or numeric.values(), key=lambda x: x.size)
    series = [name for name, x in numeric.items() if _along(data, largest.dims) in x.dims]
    if not asked and len({frozenset(numeric[name].dims) for name in series}) > 1:
        raise ValueError(
            "several variables hold numbers; pass --column, one of: "
            + ", ".join(map(quote, series))
        )
    if not largest.size:
        raise ValueError("there is nothing to read")
    return largest.dims


def _along(data: Any, dims: tuple[str, ...]) -> str:
    """The dimension of time, or else the longest."""

    def is_time(dim: str) -> bool:
        dated = dim in data.variables and " since " in str(data[dim].encoding.get("units"))
        return data.sizes[dim] > 1 and (dated or fold(dim) in ("time", "date", "year"))

    return max(dims, key=lambda dim: (is_time(dim), data.sizes[dim]))


def _masked(values: np.ndarray, stored: Any, defaults: dict[str, float]) -> np.ndarray:
    """Drop what xarray leaves in: the default fill value, and values out of the valid range."""
    raw, given = stored.values, stored.attrs
    bad = np.zeros(raw.shape, bool)
    if "_FillValue" not in given and raw.dtype.itemsize > 1:
        bad |= raw == raw.dtype.type(defaults[raw.dtype.str[1:]])
    low, high = given.get("valid_range", (given.get("valid_min"), given.get("valid_max")))
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if (kind := np.asarray(limit).dtype.kind) in "iuf" and "_Unsigned" not in given:
            # Of a packed variable, a whole limit is in packed units, and any other is not.
            bad |= beyond(values if kind == "f" and raw.dtype.kind != "f" else raw, limit)
    return np.where(bad, np.nan, values) if bad.any() else values


def _as_dates(values: np.ndarray) -> np.ndarray:
    """The dates of a climate model's calendar as those of ours; any other values as they are."""
    if not (values.size and hasattr(first := values.flat[0], "calendar")):
        return values
    fields = [
        (x.year, x.month, x.day, 3600 * x.hour + 60 * x.minute + x.second) for x in values.flat
    ]
    year, month, day, second = np.array(fields).T.reshape(4, *values.shape)
    if first.calendar != "360_day":
        return compose(year, month, day, second * SECOND)
    days = 30 * (month - 1) + day - 1 + second * SECOND / DAY
    return (((year - 1970) * 360 + days) * (YEAR / 360)).round().astype(np.int64).view(DATETIME)
