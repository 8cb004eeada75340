"""How fast does a heavy tail become Pareto?"""

from collections.abc import Hashable
from typing import Any

from xtail._backend import Array, Arrays, Backend
from xtail._estimators import second_order as formulas
from xtail._estimators.marked import Marks
from xtail._estimators.method import Range
from xtail._estimators.tail import Settings, Tail
from xtail._inputs.arguments import number, one_of, require_memory
from xtail._inputs.batch import Rows, take
from xtail._inputs.marks import require_spelled_out, with_marks
from xtail._inputs.options import Gradient, NanPolicy
from xtail._inputs.per_sample import PerSample
from xtail._inputs.ranks import given_ranks, ranks_by_row
from xtail._kernels.ranks import Ranks
from xtail._pipeline.building import build
from xtail._pipeline.lazy import chunkwise
from xtail._pipeline.ordering import Ordering, make_tail
from xtail._pipeline.running import run
from xtail._results import SecondOrder, Side
from xtail._results.failures import OnFailure
from xtail._results.layout import Layout
from xtail._status import Status

_VALID = Range(low=2)


@chunkwise
def second_order(
    x: Any,
    *,
    tau: float | str = "auto",
    k: Any = None,
    counts: Any = None,
    axis: int = -1,
    dim: Hashable | None = None,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
    gradient: Gradient = "exact",
) -> SecondOrder:
    """Estimate the second-order parameters rho and beta of a heavy tail.

    They say how the tail approaches a Pareto one, and the corrected methods use them.

    Args:
        x: A sample, a batch of them, or `OrderStatistics`.
        tau: Any real tuning parameter; see `theory.tau_0`. "auto" takes whichever of 0 and 1
            gives the steadier path of rho between the powers 0.995 and 0.999 of the number of
            positive values.
        k: An integer, a 1-D array, or "all" (entry j is k = j + 1). By default, the end of that
            window. Each k costs a pass over the sample.
        counts: See `Options`, as for the other keywords.
        axis: The axis along which each sample lies.
        dim: The same for an xarray object, by name.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise".
        on_failure: "warn", "raise" or "ignore".
        gradient: "exact" or "smooth".

    Examples:
        >>> import numpy as np
        >>> burr = (1 / np.random.default_rng(0).random(100_000) ** 0.5 - 1) ** 0.5
        >>> print(second_order(burr).beta.round(1))
        1.0
    """
    if isinstance(tau, str):
        one_of("tau", tau, ("auto",), ", or a number")
    settings = Settings(tau=None if isinstance(tau, str) else number("tau", tau))
    batch = take(x, axis=axis, dim=dim, tail=tail, nan_policy=nan_policy, on_failure=on_failure)
    xp = batch.xp
    with xp.quiet():
        batch = with_marks(batch, Marks(counts=counts))
        if whole_path := isinstance(k, str):
            require_spelled_out(batch, 'k="all"', "give the k that you want")
            one_of("k", k, ("all",), ", an integer, a 1-D array or None")
            k = xp.arange(1, batch.length)
        elif isinstance(k := batch.marked("k", k), PerSample):
            k, _ = ranks_by_row(batch.checker(), batch, k.values, _VALID, "second_order", ())
        elif k is not None:
            k, _ = given_ranks(batch.checker(), k, _VALID, batch.length, "second_order")
        # Each k needs sums along the ranks, so the k lie along the axis of the levels.
        layout = Layout(
            tuple(k.shape) if k is not None and k.ndim == 1 else (), "k", k, whole_path=whole_path
        )
        require_memory(batch.shape + layout.levels, 2 * xp.itemsize)
        k = k if k is None or k.ndim == 3 else xp.reshape(xp.integer(k), (1, -1, 1))
        result = run(
            _evaluate,
            (Ordering.of(batch, None, gradient), settings),
            batch,
            k,
            layout,
            cost=batch.width,
        )
        return build(result, batch, layout)


def _evaluate(
    xp: Backend, plan: tuple[Ordering, Settings], rows: Rows, ranks: Array | None
) -> SecondOrder:
    ordering, settings = plan
    tail = make_tail(xp, ordering, rows, settings)
    k = tail.ranked(formulas.default_k(tail) if ranks is None else ranks, tail.faults)
    _VALID.check(tail, k)
    rho, tau = formulas.default_rho(tail) if ranks is None else _rho_at(tail, k)
    beta = _beta_at(tail, k, rho)
    tail.faults.require(xp.isfinite(rho * beta) & (rho < 0), Status.SECOND_ORDER)
    status = tail.faults.codes(tail.status)
    rho, beta = (xp.fill(y, status == 0, xp.nan) for y in (rho, beta))
    return SecondOrder(rho=rho, beta=beta, tau=tau, k=k.integer, status=status)


def _rho_at(tail: Tail, k: Ranks) -> tuple[Array, Array]:
    xp, tau = tail.xp, tail.settings.tau
    rho = formulas.rho_from(xp, formulas.moments_at(tail, k))
    if tau is not None:
        return rho(tau), xp.filled((1, 1, 1), tau)
    steadier = formulas.default_rho(tail)[1]
    return xp.where(steadier == 1, rho(1), rho(0)), steadier


def _beta_at(tail: Tail, k: Ranks, rho: Array) -> Array:
    def block(part: Arrays) -> Arrays:
        return {"beta": formulas.estimate_beta(tail.scratch(), part["k"], part["rho"]).beta}

    _ = tail.log_excess_sums  # computed once, for every block
    arrays, cost = {"k": k.integer, "rho": rho}, tail.values.shape[0] * tail.width
    return tail.xp.blockwise(block, arrays, axis=1, cost=cost)["beta"]
