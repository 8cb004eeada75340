"""The constants of the limit theorems, for arrays of any backend. Their arguments broadcast.

The Lp constants are those of Stupfler and Usseglio-Carleve (2023), for a tail index `gamma`
between 0 and 1 / (power - 1). An argument outside its range raises; under `jit` it gives NaN.
"""

from xtail._api.theory import (
    BiasConstants,
    K,
    bias_constants,
    covariance,
    g_p,
    g_p_inverse,
    optimal_power,
    tau_0,
    v_p,
)

__all__ = [
    "BiasConstants",
    "K",
    "bias_constants",
    "covariance",
    "g_p",
    "g_p_inverse",
    "optimal_power",
    "tau_0",
    "v_p",
]
