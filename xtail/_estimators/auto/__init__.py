"""`method="auto"`: a blend of the library's estimators, weighted by how the sample looks.

`members` fits each estimator at several k. `gate`, a small network trained on simulated laws by
`benchmarks/auto/train.py`, reads `features`, weights the members and sizes the interval. `blend`
draws the curve.
"""

from xtail._estimators.auto.at_k import AUTO_AT_K
from xtail._estimators.auto.blend import AUTO

__all__ = ["AUTO", "AUTO_AT_K"]
