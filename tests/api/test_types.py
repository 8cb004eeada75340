"""What editors and type checkers are told."""

from typing import get_args

import pytest

from xtail import _estimators as tables
from xtail._api import names
from xtail._estimators.method import Domain
from xtail._pipeline.return_levels import OF_MAXIMA
from xtail._rules import RULES
from xtail._series.clusters import EXTREMAL_INDICES
from xtail._series.regression import PARAMETERS

MAY_END = Domain.ANY, Domain.TRUNCATED
BOUNDED = [name for name, method in tables.QUANTILES.items() if method.domain in MAY_END]


@pytest.mark.parametrize(
    ("alias", "table"),
    [
        ("IndexName", tables.TAIL_INDICES),
        ("CoefficientName", tables.WEIBULL_COEFFICIENTS),
        ("QuantileName", tables.QUANTILES),
        ("ExpectileName", tables.EXPECTILES),
        ("EndpointName", BOUNDED),
        ("RuleName", RULES),
        ("ExtremalIndexName", EXTREMAL_INDICES),
        ("ReturnLevelName", ["gpd", *OF_MAXIMA]),
        ("FamilyName", PARAMETERS),
    ],
)
def test_the_literal_names_are_those_declared(alias, table):
    assert sorted(get_args(getattr(names, alias))) == sorted(table), "mend xtail/_api/names.py"
