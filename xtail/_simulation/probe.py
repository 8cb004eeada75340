"""Find the fastest way of calling a statistic that cannot change its answer."""

import contextlib
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from xtail._backend import Array, pytree
from xtail._inputs.batch import take
from xtail._results import Estimate, OrderStatistics
from xtail._simulation.outputs import Name, Outputs, each, flatten, layout, on_host, stacked
from xtail._simulation.sources import Form, Source
from xtail._status import warn

Statistic = Callable[[Any], Any]

_SAMPLES = 2
_STRANGERS = 1e6, -1e-6, np.nan  # factors that turn a sample into an unlikely neighbour
_seen = threading.local()


class Calling(NamedTuple):
    """How the statistic is called, and what it returns for one sample."""

    form: Form
    vectorized: bool
    layout: dict[Name, dict[str, tuple[int, ...]]]


@pytree("tail", "whole")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Watched(OrderStatistics):
    """Order statistics that note any use as an array, even if the statistic hides the error."""

    def _refuse(self, *args: Any, **keywords: Any) -> NoReturn:
        _seen.array_use = True
        raise TypeError("OrderStatistics is not an array; its sorted data are in .values")

    def __getattr__(self, name: str) -> NoReturn:
        if hasattr(np.ndarray, name) or name == "__jax_array__":
            _seen.array_use = True
        raise AttributeError(f"'OrderStatistics' object has no attribute {name!r}")

    __array__ = __getitem__ = __len__ = __iter__ = __neg__ = __abs__ = _refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = __matmul__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse
    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return True


def choose(
    source: Source,
    statistic: Statistic,
    ordered: bool | None,
    vectorized: bool | None,
    began_ordered: bool | None = None,
) -> Calling:
    """Settle, on a few fixed draws, whatever the caller left open.

    A series goes on as its checkpoint `began_ordered`, if it has one.
    """
    traced, cause = source.engine.compiles and vectorized is not False, None
    try:
        form, single = _form(source, statistic, ordered, began_ordered, traced=traced)
    except Exception as error:
        if not traced or vectorized:
            raise
        traced, cause = False, type(error).__name__
    if cause:
        form, single = _form(source, statistic, ordered, began_ordered, traced=False)
        warn(
            f"JAX cannot trace the statistic ({cause}), so it runs slowly, a sample at a time; "
            'write it with jax.numpy, use backend="numpy", or pass vectorized=False'
        )
    if source.engine.compiles:
        vectorized = traced
    elif vectorized is None:
        batched = source.run > 1 or (source.engine.accelerated and not source.legacy)
        vectorized = batched and _takes_batches(source, statistic, form)
    return Calling(form, vectorized, layout(single))


def _form(
    source: Source, statistic: Statistic, ordered: bool | None, began: bool | None, *, traced: bool
) -> tuple[Form, Outputs]:
    """Order statistics, whose order cannot be seen, or else an array."""
    named = False  # whether the last trial gave only estimates by methods that ignore the order

    def trial(form: Form) -> Outputs:
        def call() -> Outputs:
            nonlocal named
            x = source.presented(source.trial(1, form)[0], form, _Watched)
            if form is Form.VALUES and source.top:
                return _on_bare_top(statistic, x)
            result = statistic(x)
            parts = result.values() if isinstance(result, Mapping) else [result]
            named = all(isinstance(part, Estimate) and part.method != "auto" for part in parts)
            return flatten(result)

        return source.engine.traced(call) if traced else call()

    plain = Form.VALUES if ordered or source.top else Form.DRAWS
    if ordered is False or source.width < 2 or source.variables:
        return plain, trial(plain)
    _seen.array_use = False
    try:
        single = trial(Form.ORDERED)
    except Exception as error:
        # Any other error is an estimator's, which the bare top would silence but not cure.
        if source.top and not (_seen.array_use or isinstance(error, TypeError)):
            raise
        return plain, trial(plain)
    if _seen.array_use:
        return plain, trial(plain)
    if source.serial and plain is Form.DRAWS and not (named if began is None else began):
        with contextlib.suppress(Exception):  # xtail itself may look for clusters in the series
            return plain, trial(plain)
    return Form.ORDERED, single


def _on_bare_top(statistic: Statistic, top: Array) -> Outputs:
    """Call the statistic, but refuse to let an estimator take the top for a whole sample."""
    estimated = False

    def watch(frame: Any, event: str, argument: Any) -> None:
        nonlocal estimated
        estimated |= frame.f_code is take.__code__

    free = sys.getprofile() is None  # a profiler cannot be put back once it is displaced
    if free:
        sys.setprofile(watch)
    try:
        single = flatten(statistic(top))
    finally:
        if free:
            sys.setprofile(None)
    if estimated or any("status" in fields for fields in single.values()):
        raise TypeError(
            "with top, statistic cannot use its argument both as an array and as a sample for "
            f"xtail, which would take n for {top.shape[-1]}; pass x itself to xtail's functions, "
            "and read the array from x.values"
        )
    return single


def _takes_batches(source: Source, statistic: Statistic, form: Form) -> bool:
    """Whether a sample gets the same answer in a batch as alone, whatever else the batch holds."""
    xp, samples = source.engine.xp, source.trial(_SAMPLES, form)

    def call(x: Array) -> Outputs:
        own = xp.asarray(x, copy=True)
        return each(np.array, on_host(flatten(statistic(source.presented(own, form)))))

    alone = [call(samples[i]) for i in range(_SAMPLES)]
    # Strangers outnumber the samples, to move a median too; and no axis can pass for the batch's.
    sizes = {size for x in alone[0].values() for size in x["value"].shape} | {source.width}
    if source.variables:
        sizes |= {len(source.variables.names)}.union(*source.variables.shapes)
    rows = min(set(range(2 * _SAMPLES + 1, 2 * _SAMPLES + 2 + len(sizes))) - sizes)
    for factor in _STRANGERS:
        reverse = factor < 0 and form is not Form.DRAWS  # to keep it descending
        strangers = [(xp.flip(samples[:1], axis=-1) if reverse else samples[:1]) * factor]
        strangers *= rows - _SAMPLES
        try:
            together = call(xp.concat([strangers[0], samples, *strangers[1:]]))
            expected = stacked([call(strangers[0][0]), *alone])
        except Exception:
            return False
        if not _agree(expected, together, rows, xp.eps):
            return False
    return True


def _agree(alone: Outputs, together: Outputs, rows: int, eps: float) -> bool:
    return layout(alone, 1) == layout(together, 1) and all(
        x.shape[:1] == (rows,)
        and np.allclose(x[: 1 + _SAMPLES], alone[name][field], eps**0.5, 0, equal_nan=True)
        for name, fields in together.items()
        for field, x in fields.items()
    )
