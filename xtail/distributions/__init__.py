"""Laws to simulate from, each with its true tail parameters, quantiles and expectiles."""

from xtail.distributions._base import Distribution
from xtail.distributions._explicit import (
    Burr,
    ExtremeValue,
    Frechet,
    GeneralizedPareto,
    Pareto,
    ReversedBurr,
)
from xtail.distributions._gamma_ratios import AbsoluteStudent, Fisher, InverseGamma, Student
from xtail.distributions._light import AbsoluteNormal, DClass, Gamma, LogNormal, Normal, Weibull
from xtail.distributions._processes import AR, ARMAX, GARCH

__all__ = [
    "AR",
    "ARMAX",
    "GARCH",
    "AbsoluteNormal",
    "AbsoluteStudent",
    "Burr",
    "DClass",
    "Distribution",
    "ExtremeValue",
    "Fisher",
    "Frechet",
    "Gamma",
    "GeneralizedPareto",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "Pareto",
    "ReversedBurr",
    "Student",
    "Weibull",
]
