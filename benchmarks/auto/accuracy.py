"""How well `method="auto"` and its interval do, on laws that it was not trained on.

    python -m benchmarks.auto.accuracy [--replications 1000] [--development]

The target is the quantile at the tail probability 1 / (2n), and the baseline is Weissman's
estimator with corrected Hill at the amse k.
"""

import argparse
from typing import NamedTuple

import numpy as np

import xtail as xt
from benchmarks.auto.named_laws import DEVELOPMENT, HELD_OUT, Law

SIZES = 500, 5000


class Score(NamedTuple):
    error: float  # the mean absolute log error over the baseline's
    coverage: float  # of the 95% interval; a failure holds nothing
    width: float  # the median log width over the central 95% range of the log errors
    failures: int


def score(law: Law, n: int, replications: int) -> Score:
    rng, alpha = np.random.default_rng([n, *law.name.encode()]), 1 / (2 * n)
    x = xt.order_statistics(law.sample(rng, replications * n).reshape(replications, n))
    truth, how = law.quantile(alpha), {"tail_prob": alpha, "on_failure": "ignore"}
    auto = xt.extreme_quantile(x, confidence=0.95, **how)
    baseline = xt.extreme_quantile(x, method="weissman", index="corrected_hill", k="amse", **how)
    errors, theirs = np.log(auto.value / truth), np.log(baseline.value / truth)
    with np.errstate(divide="ignore"):
        width = np.nanmedian(np.log(auto.high / np.maximum(auto.low, 0)))
    return Score(
        np.nanmean(np.abs(errors)) / np.nanmean(np.abs(theirs)),
        np.mean((auto.low <= truth) & (truth <= auto.high)),
        width / np.ptp(np.nanquantile(errors, [0.025, 0.975])),
        int(np.sum(~auto.ok)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--development", action="store_true", help="the laws that tuning may see")
    arguments = parser.parse_args()
    laws, replications = DEVELOPMENT if arguments.development else HELD_OUT, arguments.replications
    print(
        "| Law | "
        + " | ".join(f"{what}, n = {n:,}" for what in ("Error", "Coverage", "Width") for n in SIZES)
        + " |"
    )
    print("|---" + "|--:" * 3 * len(SIZES) + "|")
    table = np.empty((len(laws), len(SIZES), len(Score._fields)))
    for law, scores in zip(laws, table, strict=True):
        scores[:] = [score(law, n, replications) for n in SIZES]
        cells = " | ".join(f"{x:.2f}" for x in scores.T[:3].ravel())
        print(f"| {law.name}{' (new)' * law.new} | {cells} |", flush=True)

    heavy, new = (np.array([getattr(law, field) for law in laws]) for field in ("heavy", "new"))
    error, coverage, width, failures = np.moveaxis(table, -1, 0)
    for label, rows in {"heavy": heavy, "light and bounded": ~heavy}.items():
        means = [np.exp(np.log(x).mean()) for x in (error[rows], *error[rows].T, error[rows & new])]
        print(
            "error, {}: {:.3f} (by size {:.3f} and {:.3f}; new families {:.3f})".format(
                label, *means
            )
        )
    print(f"coverage: at least 90% in {np.sum(coverage >= 0.9)} of {coverage.size} cases")
    print(f"coverage: mean {coverage.mean():.3f}, least {coverage.min():.3f}")
    print(f"width: median {np.median(width):.2f}, most {width.max():.2f}")
    print(f"width: at most 2 in {np.sum(width <= 2)} of {width.size} cases")
    print(f"failures: {failures.sum():.0f}")


if __name__ == "__main__":
    main()
