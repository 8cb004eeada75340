"""Take a table of the assets' losses, and the weights that make portfolios of them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from xtail._backend import Array
from xtail._inputs import parameters
from xtail._inputs.arrays import as_real, is_frame
from xtail._inputs.batch import Batch, take
from xtail._inputs.labelled import Origin
from xtail._inputs.options import Options
from xtail._results import OrderStatistics
from xtail._results.labels import Axis, is_xarray


def take_portfolio(
    losses: Any, weights: Any, axis: int | None, options: Options, beside: Iterable[Any]
) -> tuple[Batch, Array, Array, Axis]:
    """The portfolios' losses; then with three axes, the assets' losses and the weights; and the
    axis of the assets."""
    if isinstance(losses, OrderStatistics):
        raise ValueError("losses must be in their own order, got order statistics")
    losses = losses if hasattr(losses, "shape") else as_real("losses", losses)
    if len(losses.shape) < 2:
        raise ValueError(
            "losses must have a row for each observation and a column for each asset, "
            f"got shape {tuple(losses.shape)}"
        )
    assets = take(
        losses,
        axis=axis if axis is not None else -2 if options["dim"] is None else -1,
        dim=options["dim"],
        tail=options["tail"],
        nan_policy=options["nan_policy"],
        on_failure=options["on_failure"],
        beside=(weights, *beside),
    )
    xp, count, origin = assets.xp, assets.shape[-1], assets.origin
    with xp.quiet():
        holdings = _holdings(assets, np.ones(count) if weights is None else weights)
        try:
            shape = np.broadcast_shapes(assets.shape[:-1], tuple(holdings.shape[:-1]))
        except ValueError:
            raise ValueError(
                f"the batch of weights, {tuple(holdings.shape[:-1])}, must broadcast with "
                f"that of losses, {assets.shape[:-1]}"
            ) from None
        table, holdings = xp.real(assets.values), holdings[..., None, :]
        values = xp.matmul(holdings, table)[..., 0, :]

        def by_row(x: Array) -> Array:
            each = x if math.prod(x.shape[:-2]) == 1 else xp.broadcast_to(x, shape + x.shape[-2:])
            return xp.reshape(each, (-1, *x.shape[-2:]))

        status = assets.status
        status = status if status is None else xp.broadcast_to(xp.max(status, axis=-1), shape)
        labels = _of_portfolios(origin, weights, shape)
        batch = assets._replace(values=values, status=status, axis=-1, origin=labels)
        named = origin.axes[-1] if origin else Axis("sample", count)
        named = named._replace(name="asset") if named.name == "sample" else named
        return batch, by_row(table), by_row(holdings), named


def _holdings(assets: Batch, weights: Any) -> Array:
    """The weights, with the assets along the last axis and in the order of the losses."""
    origin, count = assets.origin, assets.shape[-1]
    if origin and origin.coords is not None and is_xarray(weights):
        if extra := set(weights.dims) - {axis.name for axis in origin.axes}:
            raise ValueError(f"weights has the dimension {extra.pop()!r}, which losses has not")
    elif is_frame(weights) and hasattr(weights, "T"):
        weights = assets.matched("weights", weights.T).T.to_numpy()
    weights = assets.checker().real(
        "weights", assets.matched("weights", weights), parameters.FINITE
    )
    if tuple(weights.shape[-1:]) != (count,):
        raise ValueError(
            f"weights must have an entry for each of the {count} assets, got shape "
            f"{tuple(weights.shape)}; if the observations lie along another axis, pass axis"
        )
    return assets.xp.real(weights)


def _of_portfolios(origin: Origin | None, weights: Any, shape: tuple[int, ...]) -> Origin | None:
    """The labels of the batch: those of the losses, or the rows of a frame of weights."""
    if origin and tuple(axis.size for axis in origin.axes[:-1]) == shape:
        coords, assets = origin.coords, origin.axes[-1].name
        if coords is not None:
            coords = coords.to_dataset().drop_dims(assets, errors="ignore").coords
        return origin._replace(axes=origin.axes[:-1], coords=coords)
    if is_frame(weights) and hasattr(weights, "index") and len(shape) == 1:
        return Origin((Axis(weights.index.name or "portfolio", *shape, weights.index),))
    return None
