"""The estimators, a module per family. Importing a family fills in the tables of methods."""

import importlib
import pkgutil

from xtail._estimators.method import EXPECTILES, QUANTILES, TAIL_INDICES, WEIBULL_COEFFICIENTS

for _family in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_family.name}")

__all__ = ["EXPECTILES", "QUANTILES", "TAIL_INDICES", "WEIBULL_COEFFICIENTS"]
