"""What a study simulates, and the running of it."""

import contextlib
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from xtail import Study, simulate
from xtail._simulation.progress import Progress
from xtail.distributions import Distribution


class Case(NamedTuple):
    """One call of `simulate`. All the estimators in its statistic share each sample."""

    law: Distribution
    statistic: Callable[[Any], Any]
    n: int
    replications: int
    truth: Any = None
    keep: bool = False
    top: int | None = None


Cases = Mapping[str, Case]
Results = Mapping[str, Study]


def laws(family: Callable[..., Distribution], *parameters: Any) -> dict[str, Distribution]:
    """A law for each number or tuple, under a label such as "Burr(0.25, -0.5)"."""
    tuples = [x if isinstance(x, tuple) else (x,) for x in parameters]
    return {f"{family.__name__}({', '.join(f'{y:g}' for y in x)})": family(*x) for x in tuples}


def quantile_cases(
    chosen: Mapping[str, Distribution],
    statistic: Callable[[Any], Any],
    n: int,
    replications: int,
    tail_probs: Any,
) -> dict[str, Case]:
    """A case for each law, with its quantiles at these probabilities as the truth."""
    return {
        label: Case(law, statistic, n, replications, law.quantile(tail_probs))
        for label, law in chosen.items()
    }


def run(cases: Cases, seed: int, backend: str, progress: bool | None) -> Results:
    results, done = {}, 0
    total = sum(case.replications for case in cases.values())
    with contextlib.closing(Progress(total, 0, progress)) as bar:
        for label, case in cases.items():
            # Each case has its own stream, so that one unlucky draw does not move a whole table.
            results[label] = _simulate(case, seed << 32 | zlib.crc32(label.encode()), backend)
            done += case.replications
            bar.update(done)
    return results


def _simulate(case: Case, seed: int, backend: str) -> Study:
    return simulate(
        case.law, case.statistic, n=case.n, replications=case.replications, seed=seed,
        backend=backend, truth=case.truth, top=case.top, keep=case.keep, quantiles=False,
        ordered=True, vectorized=True, progress=False, on_failure="ignore",
    )  # fmt: skip
