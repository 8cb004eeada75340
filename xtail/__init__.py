"""Estimate what lies beyond the data: tail indices, extreme quantiles, expectiles, Lp-quantiles."""

import importlib as _importlib
import typing as _typing

from xtail._api.config import show_config
from xtail._api.diagnosis import diagnose
from xtail._api.extremes import (
    endpoint,
    exceedance_probability,
    expected_shortfall,
    extreme_expectile,
    extreme_quantile,
    truncation_test,
)
from xtail._api.indices import tail_index, weibull_coefficient
from xtail._api.lp import expectile, lp_quantile
from xtail._api.ordering import order_statistics
from xtail._api.second_order import second_order
from xtail._caution import Caution, DataWarning
from xtail._estimators.custom import index_estimator, quantile_estimator
from xtail._estimators.sample import Sample
from xtail._inputs.above import above
from xtail._inputs.options import Options
from xtail._inputs.per_sample import per_sample
from xtail._inputs.series import SeriesOptions
from xtail._results import (
    BlockMaxima,
    Clusters,
    Diagnosis,
    Estimate,
    OrderStatistics,
    RiskContributions,
    SecondOrder,
    SeriesEstimate,
)
from xtail._results.regression import LikelihoodRatio
from xtail._rules.custom import k_rule
from xtail._status import EstimationError, EstimationWarning, OptionWarning, Status

if _typing.TYPE_CHECKING:
    from xtail import distributions, plot, theory
    from xtail._api.conditional import (
        KernelOptions,
        conditional_expectile,
        conditional_quantile,
        conditional_tail_index,
    )
    from xtail._api.contributions import risk_contributions
    from xtail._api.likelihood import log_likelihood
    from xtail._api.pairs import marginal_expected_shortfall, tail_dependence
    from xtail._api.regression import Regression, regression
    from xtail._api.return_levels import ReturnOptions, return_level, return_period
    from xtail._api.series import block_maxima, decluster, extremal_index
    from xtail._simulation import Grid, Study, simulate, simulate_grid

__version__ = "0.2.0"

__all__ = [
    "BlockMaxima",
    "Caution",
    "Clusters",
    "DataWarning",
    "Diagnosis",
    "Estimate",
    "EstimationError",
    "EstimationWarning",
    "Grid",
    "KernelOptions",
    "LikelihoodRatio",
    "OptionWarning",
    "Options",
    "OrderStatistics",
    "Regression",
    "ReturnOptions",
    "RiskContributions",
    "Sample",
    "SecondOrder",
    "SeriesEstimate",
    "SeriesOptions",
    "Status",
    "Study",
    "above",
    "block_maxima",
    "conditional_expectile",
    "conditional_quantile",
    "conditional_tail_index",
    "decluster",
    "diagnose",
    "distributions",
    "endpoint",
    "exceedance_probability",
    "expected_shortfall",
    "expectile",
    "extremal_index",
    "extreme_expectile",
    "extreme_quantile",
    "index_estimator",
    "k_rule",
    "log_likelihood",
    "lp_quantile",
    "marginal_expected_shortfall",
    "order_statistics",
    "per_sample",
    "plot",
    "quantile_estimator",
    "regression",
    "return_level",
    "return_period",
    "risk_contributions",
    "second_order",
    "show_config",
    "simulate",
    "simulate_grid",
    "tail_dependence",
    "tail_index",
    "theory",
    "truncation_test",
    "weibull_coefficient",
]

# These are imported when first used, which keeps `import xtail` quick.
_MODULES = "distributions", "plot", "theory"
_HOMES = {
    "_api.conditional": (
        "KernelOptions conditional_expectile conditional_quantile conditional_tail_index"
    ),
    "_api.contributions": "risk_contributions",
    "_api.likelihood": "log_likelihood",
    "_api.pairs": "marginal_expected_shortfall tail_dependence",
    "_api.regression": "Regression regression",
    "_api.return_levels": "ReturnOptions return_level return_period",
    "_api.series": "block_maxima decluster extremal_index",
    "_simulation": "Grid Study simulate simulate_grid",
}

if not _typing.TYPE_CHECKING:  # a checker would take any name for granted

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _importlib.import_module(f"xtail.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f"xtail.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'xtail' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
