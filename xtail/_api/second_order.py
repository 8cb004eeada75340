"""How fast does a heavy tail become Pareto?"""

from typing import Any

from xtail._api.arguments import number, one_of, require_memory
from xtail._api.evaluation import Source, ordered_tail
from xtail._api.options import NanPolicy
from xtail._api.parameters import Checker
from xtail._api.pipeline import source_of
from xtail._api.reporting import ON_FAILURE, OnFailure, report, shaped
from xtail._api.results import SecondOrder, Side
from xtail._api.samples import as_samples
from xtail._backend import Array, Arrays
from xtail._estimators import second_order as formulas
from xtail._estimators.method import Range
from xtail._estimators.tail import Settings, Tail
from xtail._kernels.moments import excess_sums
from xtail._kernels.ranks import Ranks
from xtail._status import Status

_VALID = Range(low=2)


def second_order(
    x: Any,
    *,
    tau: float | str = "auto",
    k: Any = None,
    axis: int = -1,
    tail: Side | None = None,
    nan_policy: NanPolicy = "propagate",
    on_failure: OnFailure = "warn",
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
        axis: See `Options`, as for the other keywords.
        tail: "upper", the default, or "lower".
        nan_policy: "propagate", "omit" or "raise".
        on_failure: "warn", "raise" or "ignore".

    Examples:
        >>> import numpy as np
        >>> burr = (1 / np.random.default_rng(0).random(100_000) ** 0.5 - 1) ** 0.5
        >>> print(second_order(burr).beta.round(1))
        1.0
    """
    one_of("on_failure", on_failure, ON_FAILURE)
    if isinstance(tau, str):
        one_of("tau", tau, ("auto",), ", or a number")
    settings = Settings(tau=None if isinstance(tau, str) else number("tau", tau))
    samples = as_samples(x, axis, tail, nan_policy)
    xp, arrays, ranks = samples.xp, {}, ()
    with xp.quiet():
        if whole_path := isinstance(k, str):
            one_of("k", k, ("all",), ", an integer, a 1-D array or None")
            k = xp.arange(1, samples.width)
        elif k is not None:
            check = Checker(xp, wait=on_failure != "ignore")
            k, _ = check.ranks(k, _VALID, samples.width, "second_order")
        if k is not None:
            arrays["k"], ranks = xp.reshape(xp.integer(k), (1, -1, 1)), tuple(k.shape)
        require_memory(samples.batch + ranks, 2 * xp.itemsize)
        fields = xp.compiled(_evaluate)((source_of(samples), settings), arrays | samples.rows())
        parts = samples.batch, ranks, ()
        result = SecondOrder(
            **{key: shaped(xp, y, parts, samples.dtype) for key, y in fields.items()}
        )
        report(xp, result.status, on_failure, whole_path=whole_path)
    return result


def _evaluate(plan: tuple[Source, Settings], arrays: Arrays) -> Arrays:
    xp = plan[0].xp

    def block(rows: Arrays) -> Arrays:
        tail, row_status = ordered_tail(*plan, rows)
        k = Ranks(xp, rows["k"] if "k" in rows else formulas.default_k(tail), tail.faults)
        _VALID.check(tail, k)
        rho, tau = _rho_at(tail, k) if "k" in rows else formulas.default_rho(tail)
        beta = _beta_at(tail, k, rho)
        tail.faults.require(xp.isfinite(rho * beta) & (rho < 0), Status.SECOND_ORDER)
        status = tail.faults.codes(row_status)
        rho, beta = (xp.fill(y, status == 0, xp.nan) for y in (rho, beta))
        return {"rho": rho, "beta": beta, "tau": tau, "k": k.integer, "status": status}

    return xp.blockwise(block, arrays, axis=0, cost=arrays["x"].shape[-1])


def _rho_at(tail: Tail, k: Ranks) -> tuple[Array, Array]:
    xp, tau = tail.xp, tail.settings.tau
    sums = excess_sums(xp, tail.log_spacings(), tail.ranks(1).real, (0.0, 0.0, 0.0))
    rho = formulas.rho_from(xp, [k.pick(path) / k.real for path in sums])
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
