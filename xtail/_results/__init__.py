"""What the public functions return."""

from xtail._results.base import OF_LEVEL, OF_SAMPLE, Result
from xtail._results.cautioned import Cautioned, Diagnosis
from xtail._results.contributions import RiskContributions
from xtail._results.estimate import Estimate, OrderStatistics, SecondOrder, Side
from xtail._results.series import BlockMaxima, Clusters, SeriesEstimate

__all__ = [
    "OF_LEVEL",
    "OF_SAMPLE",
    "BlockMaxima",
    "Cautioned",
    "Clusters",
    "Diagnosis",
    "Estimate",
    "OrderStatistics",
    "Result",
    "RiskContributions",
    "SecondOrder",
    "SeriesEstimate",
    "Side",
]
