"""The names that arguments take, for editors and type checkers. A test keeps them in step with the
tables of methods and rules. Signatures add `str`, so that a name held in a variable passes too."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, TypeAlias

from xtail._estimators.custom import IndexFormula, QuantileFormula
from xtail._inputs.per_sample import PerSample
from xtail._rules.custom import RuleFormula

Auto: TypeAlias = Literal["auto"]
IndexName: TypeAlias = Literal[
    "corrected_gardes_girard",
    "corrected_hill",
    "corrected_hill_exp",
    "corrected_lp",
    "corrected_mop",
    "corrected_port_hill",
    "epd",
    "gardes_girard",
    "generalized_hill",
    "generalized_zipf",
    "gpd",
    "gpd_pwm",
    "gpd_zhang_stephens",
    "hill",
    "kaplan_meier_hill",
    "kernel",
    "lp",
    "mixed_moment",
    "moment",
    "mop",
    "partially_corrected_mop",
    "pickands",
    "port_hill",
    "trimmed_hill",
    "truncated_gpd",
    "truncated_hill",
    "zipf",
]
CoefficientName: TypeAlias = Literal["least_squares", "mean_excess", "rescaled_hill"]
QuantileName: TypeAlias = Literal[
    "composite",
    "corrected_composite",
    "corrected_port_hill",
    "corrected_weibull",
    "corrected_weissman",
    "corrected_weissman_linear",
    "epd",
    "gpd",
    "gpd_pwm",
    "gpd_zhang_stephens",
    "kaplan_meier_hill",
    "moment",
    "port_hill",
    "refined_weibull",
    "refined_weissman",
    "trimmed_hill",
    "truncated_gpd",
    "truncated_gpd_parent",
    "truncated_hill",
    "truncated_hill_parent",
    "weibull",
    "weissman",
]
ExpectileName: TypeAlias = Literal[
    "composite", "corrected_composite", "corrected_direct", "direct", "indirect"
]
EndpointName: TypeAlias = Literal[
    "gpd",
    "gpd_pwm",
    "gpd_zhang_stephens",
    "moment",
    "truncated_gpd",
    "truncated_gpd_parent",
    "truncated_hill",
    "truncated_hill_parent",
]
RuleName: TypeAlias = Literal[
    "amse",
    "double_bootstrap",
    "expected_quantile_discrepancy",
    "forest",
    "ks_distance",
    "quantile_distance",
    "rule_of_thumb",
    "stability",
]
ExtremalIndexName: TypeAlias = Literal["intervals", "k_gaps", "runs"]
ReturnLevelName: TypeAlias = Literal["auto", "gev", "gev_pwm", "gpd"]
FamilyName: TypeAlias = Literal["gev", "gpd", "pareto"]


class Shaped(Protocol):
    """An array of any library."""

    @property
    def shape(self) -> Any: ...


AnyIndex: TypeAlias = IndexName | CoefficientName | str | IndexFormula
AnyQuantile: TypeAlias = Auto | QuantileName | str | QuantileFormula
AnyK: TypeAlias = (
    Literal["auto", "all"] | RuleName | str | RuleFormula | int | Sequence[int] | Shaped | PerSample
)
