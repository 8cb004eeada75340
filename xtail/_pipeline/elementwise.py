"""Let a function of each value on its own take labelled arguments."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np

from xtail._backend import namespace
from xtail._inputs.arrays import package_of
from xtail._inputs.labelled import axes_in, by_position
from xtail._results.labels import is_xarray

P = ParamSpec("P")


def elementwise(function: Callable[P, Any]) -> Callable[P, Any]:
    """For a function of `x` and of keywords that broadcast with it. They do so by xarray's rules if
    any is a `DataArray`, and by pandas' if `x` is a series or a frame."""

    @functools.wraps(function)
    def public(*arguments: P.args, **keywords: P.kwargs) -> Any:
        call: Callable[..., Any] = function
        if len(arguments) + ("x" in keywords) != 1:
            return call(*arguments, **keywords)
        given: dict[str, Any] = dict(zip("x", arguments, strict=False)) | keywords
        if any(map(is_xarray, given.values())):
            return _on_grids(call, given)
        if package_of(x := given["x"]) != "pandas" or not (axes := axes_in(x)):
            return call(**given)
        for name, value in given.items():  # a series goes with a frame's columns
            given[name] = by_position(name, value, axes[-getattr(value, "ndim", 0) :])
        return type(x)(call(**given), *x.axes)

    return public


def _on_grids(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    import xarray

    arrays = {name: value for name, value in given.items() if getattr(value, "ndim", 0)}
    arrays |= {name: value for name, value in given.items() if is_xarray(value)}
    others = {name: value for name, value in given.items() if name not in arrays}

    def call(*values: Any) -> Any:
        return function(**dict(zip(arrays, values, strict=True)), **others)

    dtype = namespace(np.empty(0, getattr(given["x"], "dtype", float))).dtype
    return xarray.apply_ufunc(
        call, *arrays.values(), dask="parallelized", output_dtypes=[dtype], keep_attrs=False
    )
