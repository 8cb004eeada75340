"""What the public functions return."""

from xtail._results.base import OF_SAMPLE, Result
from xtail._results.cautioned import Cautioned, Diagnosis
from xtail._results.estimate import Estimate, OrderStatistics, SecondOrder, Side

__all__ = [
    "OF_SAMPLE",
    "Cautioned",
    "Diagnosis",
    "Estimate",
    "OrderStatistics",
    "Result",
    "SecondOrder",
    "Side",
]
