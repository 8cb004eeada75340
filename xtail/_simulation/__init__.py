"""Run a statistic on many simulated samples, and summarise it as the replications go by."""

from xtail._simulation.grid import Grid, simulate_grid
from xtail._simulation.run import simulate
from xtail._simulation.study import Study

__all__ = ["Grid", "Study", "simulate", "simulate_grid"]
