"""Pictures of a tail, and of a simulation study. They need Matplotlib: the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the axes. A sample is an array of any
backend or `OrderStatistics`, and `tail="lower"` works as it does for the estimators.
"""

from xtail.plot._diagnostics import mean_excess, pareto, weibull
from xtail.plot._fits import fitted_tail, path
from xtail.plot._series import peaks, return_levels, threshold_stability
from xtail.plot._studies import study_boxes, study_curves

__all__ = [
    "fitted_tail",
    "mean_excess",
    "pareto",
    "path",
    "peaks",
    "return_levels",
    "study_boxes",
    "study_curves",
    "threshold_stability",
    "weibull",
]
