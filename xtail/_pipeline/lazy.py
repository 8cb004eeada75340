"""Make a public function lazy on Dask: each chunk of a `DataArray` gets a call of its own."""

import functools
import inspect
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from xtail._backend import Arrays
from xtail._backend.records import flattened, refilled
from xtail._backend.threads import on_this_thread
from xtail._estimators.tail import Parameters
from xtail._inputs.labelled import by_name, sample_axis
from xtail._inputs.per_sample import PerSample
from xtail._pipeline.rechunking import whole_samples
from xtail._results import OrderStatistics, Result
from xtail._results.labels import Axis, axes_of, is_lazy, is_xarray, labels_of, with_labels
from xtail._results.series import Picked
from xtail._status import OptionWarning, rewording

P = ParamSpec("P")
R = TypeVar("R")

_PARTNERS = "y", "given"  # without its partner, a sample is paired with every other
_FOR_EACH_VALUE = "weights", "counts", "censored", "covariate", *_PARTNERS


def chunkwise(function: Callable[P, R]) -> Callable[P, R]:
    """For a function of `x` and `dim` that treats each sample apart from the others, and whose
    result's shapes do not depend on the data."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def public(*arguments: P.args, **keywords: P.kwargs) -> R:
        x = arguments[0] if arguments else keywords.get("x")
        made = isinstance(x, OrderStatistics | Picked) and is_lazy(x.values)
        if not made and (keywords.get("dim") is None or not is_lazy(x)):
            return function(*arguments, **keywords)
        named = dict(
            zip(signature.parameters, signature.bind(*arguments, **keywords).args, strict=False)
        )
        named |= keywords
        if any(name in signature.parameters and named.get(name) is None for name in _PARTNERS):
            return function(*arguments, **keywords)
        shared = [name for name in Parameters._fields if name not in signature.parameters]
        return _lazily(public, named, shared)

    return public


class _Form(NamedTuple):
    """What a chunk needs to become a `DataArray` again."""

    dims: tuple[Hashable, ...]
    coords: dict[Hashable, Any]


@dataclass
class _Call:
    """The call for one chunk. Of all the chunks' warnings, it gives the first of each kind."""

    function: Callable[..., Any]
    keywords: dict[str, Any]
    forms: dict[str, _Form]  # of the arguments that are cut into chunks
    outputs: dict[str, tuple[tuple[int, ...], Any]]  # the further shapes, and the dtypes
    batch: int
    several: bool  # whether there are other chunks, to keep the other cores busy
    warned: set[type[Warning]] = field(default_factory=lambda: {OptionWarning})

    def __call__(self, *chunks: np.ndarray) -> Any:
        import xarray

        arrays = {
            path: xarray.DataArray(chunk, dims=form.dims, coords=form.coords)
            for (path, form), chunk in zip(self.forms.items(), chunks, strict=True)
        }
        with rewording(self._first), on_this_thread() if self.several else nullcontext():
            found = flattened(self.function(**_with(self.keywords, arrays)))
        batch = chunks[0].shape[: self.batch]
        results = tuple(
            np.asarray(found[path], dtype).reshape(batch + shape)
            for path, (shape, dtype) in self.outputs.items()
        )
        return results if len(results) > 1 else results[0]

    def _first(self, message: str, category: type[Warning]) -> str | None:
        if category in self.warned:
            return None
        self.warned.add(category)
        return f"in one chunk, and perhaps in others: {message}"


def _lazily(function: Callable[..., Any], keywords: dict[str, Any], per_sample: list[str]) -> Any:
    import xarray

    x = keywords["x"]
    if isinstance(x, OrderStatistics | Picked):
        data, dim = x.values, x.values.dims[-1]
    else:
        data, dim = x, x.dims[sample_axis(x, keywords.get("axis", -1), keywords["dim"])]
    axes = axes_of(data.transpose(..., dim))
    batch = tuple(axis.name for axis in axes[:-1])
    keywords = {
        name: _named(name, value, data, batch, name in per_sample)
        for name, value in keywords.items()
    }
    cut, keywords = _to_be_cut(keywords, axes)

    model = _model(function, keywords, cut, batch, dim)
    models = flattened(model)

    forms = {path: _Form(x.dims, _further_labels(x, batch)) for path, x in cut.items()}
    outputs = {path: (x.shape[len(batch) :], x.dtype) for path, x in models.items()}
    empty = {path: np.empty(0) for path in cut}
    arrays = _in_like_chunks([x.data for x in cut.values()], len(batch))
    several = arrays[0].npartitions > 1
    results = _applied(
        _Call(function, _with(keywords, empty), forms, outputs, len(batch), several), arrays
    )
    coords = data.coords.to_dataset().drop_dims(dim, errors="ignore").coords

    def labelled(array: Any, like: Any) -> Any:
        own = like.coords.to_dataset().drop_dims(batch, errors="ignore").coords
        return xarray.DataArray(array, own, like.dims, like.name, like.attrs).assign_coords(coords)

    result = refilled(
        model, dict(zip(models, map(labelled, results, models.values()), strict=True))
    )
    if not isinstance(result, Result):
        return result
    labels = labels_of(model)
    return with_labels(result, labels._replace(axes=axes[:-1] + labels.axes[len(batch) :]))


def _named(name: str, value: Any, data: Any, batch: tuple[Hashable, ...], per_sample: bool) -> Any:
    """An argument with an entry for each sample, as a `DataArray`: only those are cut."""
    import xarray

    if isinstance(value, PerSample):
        return replace(value, values=_named(name, value.values, data, batch, True))
    whole = name in _FOR_EACH_VALUE
    if name == "covariate" and isinstance(value, tuple):
        return tuple(_named(name, part, data, batch, per_sample) for part in value)
    if not (per_sample or whole) or is_xarray(value) or np.ndim(value) <= whole:
        return value
    if hasattr(value, "to_xarray") and value.ndim == len(batch) == 1:  # a series keeps its labels
        return xarray.DataArray(value.to_numpy(), {batch[0]: value.index.to_numpy()}, batch)
    array, dims = np.asarray(value), data.dims if whole else batch
    further = tuple(f"{name}_{i}" for i in range(array.ndim - len(dims)))
    named = xarray.DataArray(array, dims=(dims + further)[-array.ndim :])
    return named.squeeze([dim for dim in dims if named.sizes.get(dim) == 1 < data.sizes[dim]])


def _to_be_cut(keywords: dict[str, Any], axes: tuple[Axis, ...]) -> tuple[Arrays, dict[str, Any]]:
    """The data and each array that shares a dimension of their batch, with those first; and the
    arguments, with the other arrays computed."""
    keywords = {"x": keywords["x"]} | keywords
    cut, others, batch = {}, {}, axes[:-1]
    for path, x in flattened(keywords).items():
        name = path.split(".")[1]
        if name == "x" or (is_xarray(x) and any(axis.name in x.dims for axis in batch)):
            cut[path] = by_name(name, x, axes if axes[-1].name in x.dims else batch)
        elif is_lazy(x):
            others[path] = x.compute()
    return cut, _with(keywords, others)


def _with(keywords: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    return refilled(keywords, flattened(keywords) | arrays)


def _model(
    function: Callable[..., Any],
    keywords: dict[str, Any],
    cut: Arrays,
    batch: tuple[Hashable, ...],
    dim: Hashable,
) -> Any:
    """The result for one made-up sample, which checks the arguments and shows the result's form."""
    stand_ins = {path: _stand_in(x, batch, dim, i == 0) for i, (path, x) in enumerate(cut.items())}
    if (counts := stand_ins.get(".counts")) is not None:  # enough of them for the k that is asked
        if isinstance(k := keywords.get("k"), str) and k == "all":
            raise ValueError('k="all" is not lazy with counts, which set its length; give the k')
        ranks = np.asarray(stand_ins.get(".k", stand_ins.get(".k.values", k)))
        largest = ranks.max(initial=0) if ranks.dtype.kind in "iu" else 0
        stand_ins[".counts"] = counts.copy(
            data=np.full(counts.shape, 1 + 8 * int(largest) // counts.size)
        )
    quiet = {"on_failure": "ignore"} if keywords.get("on_failure") == "raise" else {}
    with rewording(lambda message, category: message if category is OptionWarning else None):
        return function(**_with(keywords, stand_ins) | quiet)


def _stand_in(x: Any, batch: tuple[Hashable, ...], dim: Hashable, data: bool) -> Any:
    """For the first sample: heavy-tailed data, weights of 1, or a failed estimate's values."""
    first = x.isel(dict.fromkeys(batch, slice(1)))
    if data:
        values = 1 + 10 * np.random.default_rng(0).pareto(4, first.shape)
    elif not is_lazy(x):
        return first
    elif dim in x.dims:
        values = np.full(first.shape, x.dtype.kind != "b")
    else:
        values = np.full(first.shape, np.nan if x.dtype.kind == "f" else 0)
    return first.copy(data=values.astype(x.dtype))


def _further_labels(x: Any, batch: tuple[Hashable, ...]) -> dict[Hashable, Any]:
    return {dim: x.indexes[dim] for dim in x.dims if dim in x.indexes and dim not in batch}


def _in_like_chunks(arrays: list[Any], batch: int) -> list[Any]:
    """Each array with the batch's whole shape, cut as the first is and along no other axis."""
    import dask.array as da

    arrays = [whole_samples(x) if x.ndim > batch else x for x in map(da.asarray, arrays)]
    shape, chunks = arrays[0].shape[:batch], arrays[0].chunks[:batch]
    return [
        da.broadcast_to(x, shape + x.shape[batch:]).rechunk(chunks + (-1,) * (x.ndim - batch))
        for x in arrays
    ]


def _applied(call: _Call, arrays: list[Any]) -> tuple[Any, ...]:
    import dask.array

    ins = [[f"in{i}_{j}" for j in range(x.ndim - call.batch)] for i, x in enumerate(arrays)]
    shapes, dtypes = zip(*call.outputs.values(), strict=True)
    outs = [{f"out{i}_{j}": size for j, size in enumerate(x)} for i, x in enumerate(shapes)]
    signature = "->".join(",".join(f"({','.join(x)})" for x in side) for side in (ins, outs))
    sizes = {name: size for out in outs for name, size in out.items()}
    metas = tuple(np.empty(0, dtype) for dtype in dtypes)
    several = len(metas) > 1
    results = dask.array.apply_gufunc(
        call, signature, *arrays, output_sizes=sizes, meta=metas if several else metas[0]
    )
    return results if several else (results,)
