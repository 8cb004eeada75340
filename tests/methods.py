"""Every named method, read from the estimators' own declarations."""

from dataclasses import dataclass

import xtail as xt
from xtail import _estimators as declared

ALPHA = 1e-3


@dataclass(frozen=True)
class Method:
    function: str
    name: str
    spec: object

    def __str__(self):
        return f"{self.function}-{self.name}"

    @property
    def extrapolates(self):
        return self.function.startswith("extreme")

    @property
    def index(self):
        return self.spec.index if self.extrapolates else self.spec

    def __call__(self, x, **keywords):
        level = {"tail_prob": ALPHA} if self.extrapolates else {}
        return getattr(xt, self.function)(x, method=self.name, **level | keywords)

    def definition(self, slow, k):
        if not self.extrapolates:
            return getattr(slow, self.name)(k)
        formula = getattr(slow, self.function.removeprefix("extreme_"))
        return formula(self.name, self.index.name, k, ALPHA)


def _listed(function, table):
    return [Method(function, name, spec) for name, spec in table.items()]


INDICES = _listed("tail_index", declared.TAIL_INDICES)
COEFFICIENTS = _listed("weibull_coefficient", declared.WEIBULL_COEFFICIENTS)
QUANTILES = _listed("extreme_quantile", declared.QUANTILES)
EXPECTILES = _listed("extreme_expectile", declared.EXPECTILES)
METHODS = INDICES + COEFFICIENTS + QUANTILES + EXPECTILES
