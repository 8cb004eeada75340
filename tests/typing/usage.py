"""What a type checker should accept and refuse. mypy fails here on an ignore that is unused."""

from typing import Any, assert_type

import numpy as np

import xtail as xt


@xt.index_estimator(min_k=2)
def own(sample: xt.Sample, k: Any) -> Any:
    return sample.moment(1, k)


def accepted(x: np.ndarray) -> float:
    fit = xt.extreme_quantile(x, tail_prob=1e-4, method="weissman", index=own, confidence=0.9)
    assert_type(fit[0], xt.Estimate)
    xt.tail_index(x, method=own, k=xt.per_sample(fit.k))
    xt.tail_index(x, method="auto", k=np.arange(10, 50))
    xt.tail_index(x, method="hill", k=np.int64(20))
    for method in ("hill", "moment"):
        xt.tail_index(x, method=method)
    xt.endpoint(x, method="gpd", k=[10, 20], tail="lower")
    return float((fit.high - fit.low).max()) + float(fit)


def refused(x: np.ndarray) -> None:
    xt.tail_index(x, method=2)  # type: ignore[arg-type]
    xt.tail_index(x, k=20.5)  # type: ignore[arg-type]
    xt.tail_index(x, tail="left")  # type: ignore[arg-type]
    xt.tail_index(x, confidence="high")  # type: ignore[arg-type]
    xt.tail_index(x, confidense=0.9)  # type: ignore[call-arg]
