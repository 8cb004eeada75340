"""Keep each row on its device, under `shard_map`, on explicit meshes, and under a sharded `jit`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
from jax import lax

from xtail._backend.base import Array

T = TypeVar("T")


def by_shards(function: Callable[..., Sequence[Array]], arrays: Sequence[Array]) -> Sequence[Array]:
    """`function(*arrays)`. On an explicit mesh, each device takes its own rows whole."""
    layouts = [jax.typeof(x).sharding for x in arrays]
    split = [layout for layout in layouts if any(layout.spec)]
    if not split:
        return function(*arrays)
    mesh, rows = split[0].mesh, jax.P(layouts[0].spec[0])
    specs = tuple(rows if len(x) == len(arrays[0]) else jax.P() for x in arrays)
    placed = [
        jax.reshard(x, jax.NamedSharding(mesh, s)) for x, s in zip(arrays, specs, strict=True)
    ]
    axes = frozenset(mesh.explicit_axes)
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=rows, axis_names=axes)(
        *placed
    )


def varying_alike(tree: T, *others: Any) -> T:
    """Under `shard_map`, mark all of `tree` as varying over every axis that any of these does."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return tree
    axes = frozenset().union(*map(_varying, jax.tree.leaves((tree, others))))

    def cast(x: Array) -> Array:
        missing = tuple(sorted(axes - _varying(x), key=str))
        return lax.pcast(x, missing, to="varying") if missing else x

    return jax.tree.map(cast, tree)


def carried(state: T, *steps: Callable[[T], Any]) -> T:
    """A loop's first state, with the type that its steps give it under `shard_map`."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return state
    return varying_alike(state, [jax.make_jaxpr(step)(state).out_avals for step in steps])


def shards(x: Array, block: int) -> int:
    """Into how many equal parts the devices may have split the first axis of `x`.

    Outside an explicit mesh, the split itself is not known until the program is compiled.
    """
    mesh = jax.typeof(x).sharding.mesh
    if mesh.empty:
        return math.gcd(len(x), jax.device_count()) if block >= jax.device_count() else 1
    return math.gcd(len(x), math.prod(mesh.shape[axis] for axis in mesh.auto_axes))


def _varying(x: Any) -> frozenset[Any]:
    kind = x if isinstance(x, jax.core.ShapedArray) else jax.typeof(x)
    return kind.manual_axis_type.varying
