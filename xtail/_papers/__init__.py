"""The simulation studies of the five papers, with the published figures beside ours."""

import functools
import warnings

from xtail._inputs.arguments import integer, one_of
from xtail._papers import (
    lp_quantiles,
    pickands_type,
    reduced_bias_quantiles,
    refined_weissman,
    weibull_tail,
)
from xtail._papers.paper import Paper
from xtail._papers.reproduction import Reproduction
from xtail._simulation import simulate_grid
from xtail._status import OptionWarning

__all__ = ["STUDIES", "Reproduction", "reproduce"]

_MODULES = refined_weissman, reduced_bias_quantiles, lp_quantiles, weibull_tail, pickands_type
STUDIES: dict[str, Paper] = {module.PAPER.name: module.PAPER for module in _MODULES}


def reproduce(
    name: str,
    *,
    quick: bool = False,
    seed: int = 0,
    backend: str = "numpy",
    progress: bool | None = None,
) -> Reproduction:
    """Run one paper's simulations.

    Args:
        name: A key of `STUDIES`.
        quick: Take a few seconds, with fewer cases and replications than the paper.
        seed: A non-negative integer.
        backend: As for `simulate`.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
    """
    one_of("name", name, STUDIES)
    paper, seed = STUDIES[name], integer("seed", seed, 0)
    simulate = functools.partial(
        simulate_grid, seed=seed, backend=backend, progress=progress, quantiles=False,
        ordered=True, vectorized=True, on_failure="ignore",
    )  # fmt: skip
    with warnings.catch_warnings():  # rivals are given one rho and beta, which not all of them read
        warnings.simplefilter("ignore", OptionWarning)
        results = paper.run(simulate, quick)
    settings = f"Seed {seed}, on {backend}."
    return Reproduction(paper, settings, bool(quick), paper.tables(results), paper.figures(results))
