"""Warn of two calls that run, but seldom do what was meant."""

from typing import Any

import numpy as np

from xtail._backend import to_host
from xtail._simulation.fingerprint import names_in
from xtail._simulation.outputs import Outputs, flatten, on_host
from xtail._simulation.probe import Calling, Statistic
from xtail._simulation.sources import Form, Source
from xtail._status import warn

_SIZES = {"len", "shape", "size", "quantile", "percentile", "median"}  # the last three count too
_PAIRS = 2**14  # of neighbours, on which a sampler's dependence is judged
_TRIALS = 8  # series, on which a statistic's regard for their order is judged
_SURE = 5.0  # standard errors


def check(source: Source, statistic: Statistic, calling: Calling, ordered: bool | None) -> None:
    if source.top and calling.form is Form.VALUES and _counts_its_values(source, statistic):
        warn(
            f"with top={source.top}, the statistic gets only that many values, so len(x) and "
            f"x.shape are not n={source.n:,}, and it seems to use them; read the values from "
            "x.values and the sample's size from x.n"
        )
    sorting = ordered and source.serial and not source.top
    if sorting and _dependent(source) and _sees_the_order(source, statistic, calling.form):
        warn(
            "ordered=True sorts each sample, which destroys the dependence between its values, and "
            "the statistic's result depends on their order; leave out ordered=True, and sort in "
            "the statistic what it needs sorted"
        )


def _counts_its_values(source: Source, statistic: Statistic) -> bool:
    """Whether it mentions a size, and gives another result for a longer top."""
    if not _SIZES & names_in(statistic):
        return False
    xp, top = source.engine.xp, source.trial(1, Form.VALUES)[0]
    longer = xp.concat([top, xp.zeros_like(top) + top[-1]], axis=0)
    return not _same(_result(statistic, top), _result(statistic, longer))


def _sees_the_order(source: Source, statistic: Statistic, form: Form) -> bool:
    for series in source.trial(min(source.run, _TRIALS), Form.DRAWS):
        in_order = _result(statistic, source.presented(source.engine.xp.descending(series), form))
        if (as_drawn := _result(statistic, series)) and not _same(as_drawn, in_order):
            return True
    return False


def _dependent(source: Source) -> bool:
    """Whether neighbours' ranks are correlated, or their distances from the middle rank."""
    if source.on_device or source.n < 3:
        return source.on_device
    rows = min(source.run, -(-_PAIRS // source.n))
    x = to_host(source.trial(rows, Form.DRAWS))
    ordered = np.sort(x, axis=None)
    ranks = (ordered.searchsorted(x) + ordered.searchsorted(x, "right")) / x.size - 1
    for score in (ranks, np.abs(ranks)):
        centred = score - score.mean()
        products = centred[:, 1:] * centred[:, :-1]
        if abs(products.mean()) * products.size**0.5 > _SURE * centred.var():
            return True
    return False


def _result(statistic: Statistic, x: Any) -> Outputs | None:
    try:
        return on_host(flatten(statistic(x)))
    except Exception:
        return None


def _same(a: Outputs | None, b: Outputs | None) -> bool:
    if a is None or b is None:
        return a is b
    pairs = [(x, b[name][field]) for name, fields in a.items() for field, x in fields.items()]
    return all(x.shape == y.shape and np.allclose(x, y, 1e-5, 0, True) for x, y in pairs)
