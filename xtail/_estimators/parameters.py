"""The parameters behind an estimate, for its result to report."""

from xtail._estimators.lp_index import power
from xtail._estimators.mean_of_order_p import order
from xtail._estimators.second_order import second_order, shape_of
from xtail._estimators.tail import Parameters, Tail
from xtail._estimators.weibull import assumed_rho


def parameters_used(tail: Tail) -> Parameters:
    """Those that any formula has asked of this sample, whether given or estimated."""
    second, rho = tail.known(second_order), tail.known(assumed_rho)
    return Parameters(
        rho=tail.known(shape_of) if rho is None else rho,
        beta=None if second is None else second.beta,
        order=tail.known(order),
        power=tail.known(power),
    )
