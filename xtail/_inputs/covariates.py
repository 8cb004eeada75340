"""Read tables of covariates: those of the data, and those at which a fit is read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from xtail._backend import Array, is_array, library_of, namespace
from xtail._inputs import levels
from xtail._inputs.arrays import column_names, is_frame, package_of
from xtail._inputs.batch import Batch
from xtail._inputs.parameters import FINITE, Checker
from xtail._inputs.per_sample import PerSample


def columns_of(name: str, table: Any, batch_shape: tuple[int, ...], width: int) -> dict[str, Any]:
    """Each covariate under its name, or else under its number from 1."""
    if table is None:
        return {}
    if (named := by_name(table)) is not None:
        return named
    table = table if is_array(table) else np.asarray(table)
    shape = tuple(table.shape)
    if shape == (width,) or (shape == (*batch_shape, width) and shape[0] != width):
        return {"1": table}
    if len(shape) < 2 or shape[-2] != width or shape[:-2] not in ((), batch_shape):
        raise ValueError(
            f"{name} must be a table of covariates with a row for each of the {width} values, "
            f"got shape {shape}"
        )
    return {str(j + 1): table[..., j] for j in range(shape[-1])}


def by_name(table: Any) -> dict[str, Any] | None:
    """The columns of a table that names them."""
    if isinstance(table, Mapping):  # as an xarray Dataset is
        return {str(name): column for name, column in table.items()}
    if is_frame(table):
        return {str(name): table[name] for name in column_names(table)}
    if hasattr(table, "to_numpy") and hasattr(table, "name"):
        return {"1" if table.name in (None, "") else str(table.name): table}
    return None


def _require_quantity(name: str, column: Any) -> None:
    """A category's codes would pass for amounts."""
    dtype = getattr(column, "dtype", None)
    kind = "" if dtype is None or getattr(dtype, "kind", None) in tuple("biuf") else str(dtype)
    if kind.lower().startswith(("cat", "enum", "str", "<u")):
        raise TypeError(
            f"{name} must hold real numbers, got categories; give a column of 0 and 1 for each "
            "but one, as pandas.get_dummies(table, drop_first=True) does"
        )
    if kind.lower().startswith(("date", "period")):
        raise TypeError(f"{name} must hold real numbers, got dates; give their years, for example")


def _numbers(column: Any) -> Any:
    """A yes-or-no covariate counts as 1 or 0."""
    column = np.asarray(column) if isinstance(column, list | tuple | bool) else column
    if "bool" not in str(getattr(column, "dtype", "")).lower():
        return column
    if library_of(column) != "numpy":
        return namespace(column).real(column)
    return column.astype(float) if hasattr(column, "astype") else np.asarray(column, float)


def read_design(check: Checker, batch: Batch, name: str, columns: dict[str, Any]) -> Array:
    """Ones and then the covariates, along the second of three axes. The rows may share them."""
    xp, rows = batch.xp, [batch.xp.filled((1, 1, batch.width), 1.0)]
    for label, column in columns.items():
        _require_quantity(f"{name} ({label})", column := _numbers(column))
        row = batch.for_each_value(check, f"{name} ({label})", column, FINITE.or_nan())
        rows.append(row[:1, ...] if len(getattr(column, "shape", ())) < 2 else row)
    length = min((row.shape[0] for row in rows if row.shape[0] != 1), default=1)
    return xp.concat([xp.stretch(row, 0, length) for row in rows], axis=1)


def new_columns(name: str, table: Any, labels: Sequence[str]) -> list[Any]:
    """The new values of the covariates with these labels."""
    if table is None:
        if labels:
            raise ValueError(f"give {name}: the new values of its covariates, {list(labels)}")
        return []
    if not labels:
        raise ValueError(f"{name} was fitted without covariates, but new ones were given")
    row = package_of(table) == "pandas" and table.ndim == 1 and hasattr(table, "items")
    named = by_name(dict(table) if row and set(labels) <= set(table.index) else table)
    if named is not None and all(label in named for label in labels):
        return [named[label] for label in labels]
    if named is not None and not (len(named) == len(labels) == 1 and hasattr(table, "name")):
        raise ValueError(f"{name} must have the columns {list(labels)}, got {list(named)}")
    if len(labels) == 1 and np.ndim(table) < 2:
        return [table]
    table = table if is_array(table) else np.asarray(table)
    if table.ndim not in (1, 2) or table.shape[-1] != len(labels):
        raise ValueError(f"{name} must have {len(labels)} columns, got shape {tuple(table.shape)}")
    return [table[..., j] for j in range(len(labels))]


def row_labels(columns: Iterable[Any]) -> Any:
    """The index that pandas gives the new points, if it does."""
    return next(
        (x.index for x in columns if package_of(x) == "pandas" and hasattr(x, "iloc")), None
    )


def read_points(
    check: Checker, batch: Batch, columns: dict[str, Any]
) -> tuple[dict[str, Array], tuple[int, ...]]:
    """New values, each with its points along the last of three axes; and the points' shape."""
    xp, arrays, shapes = batch.xp, {}, {}
    for name, column in columns.items():
        column = levels.matched(batch, name, column)
        column = column if isinstance(column, PerSample) else _numbers(column)
        array, layout = levels.folded(batch, name, column, levels.real(check, name, column, FINITE))
        arrays[name], shapes[name] = xp.matrix_transpose(array), layout.levels
    if len(several := {shape for shape in shapes.values() if shape}) > 1:
        raise ValueError(f"the new covariates must be single numbers or of one shape, got {shapes}")
    return arrays, several.pop() if several else ()
