"""`method="auto"`: one quantile curve for any tail, blended from several fits.

`sketch` takes a few dozen values from the `observed` sample, and `members` fits tails to them.
`gate`, a small network made by `training/`, reads their `features` and gives a `curve` with its
errors. `blend` joins that to the sample, and `answers` reads each estimate off it.
"""

from xtail._estimators.auto.answers import AUTO, AUTO_EXPECTILE, AUTO_INDEX
from xtail._estimators.auto.at_k import AUTO_AT_K

__all__ = ["AUTO", "AUTO_AT_K", "AUTO_EXPECTILE", "AUTO_INDEX"]
