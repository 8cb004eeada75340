"""Draw from one of xtail's laws in two parts: standard variates, and then a pure function of
them, which a backend can fuse."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from xtail._backend import Array, Backend, namespace
from xtail._backend.variates import Random, Shape
from xtail.distributions import Distribution


class Recipe(NamedTuple):
    law: Distribution
    n: int
    top: int | None
    ordered: bool

    def draw(self, random: Any, rows: int) -> Array:
        if self.ordered:
            return self.law._draw_ordered(random, (rows,), self.n, self.top)
        return self.law._draw(random, (rows, self.n))

    def draw_in_parts(self, random: Random, rows: int) -> Array:
        """The same, but for rounding."""
        wanted = _wanted(self)
        variates = tuple(getattr(random, x.method)(*x.parameters, (rows, x.size)) for x in wanted)
        return random.xp.run(_transform, self, variates, cost=max(x.size for x in wanted))


class _Variate(NamedTuple):
    method: str  # of `Random`
    parameters: tuple[Any, ...]
    size: int  # in each row


class _Supply:
    """Stands in for `Random`, and gets each variate from a function."""

    def __init__(self, xp: Backend, supply: Callable[[_Variate], Array]) -> None:
        self.xp, self._supply = xp, supply

    def __getattr__(self, method: str) -> Callable[..., Array]:
        def draw(*arguments: Any) -> Array:
            shape: Shape = arguments[-1]
            return self._supply(_Variate(method, arguments[:-1], shape[-1]))

        return draw


def _transform(xp: Backend, recipe: Recipe, variates: tuple[Array, ...]) -> Array:
    left = iter(variates)
    return recipe.draw(_Supply(xp, lambda _: next(left)), variates[0].shape[0])


@functools.lru_cache(maxsize=64)
def _wanted(recipe: Recipe) -> list[_Variate]:
    """What the law asks for when it draws one row."""
    xp, wanted = namespace(), []

    def note(variate: _Variate) -> Array:
        wanted.append(variate)
        return xp.filled((1, variate.size), 1.0)

    recipe.draw(_Supply(xp, note), 1)
    return wanted
