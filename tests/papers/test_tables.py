"""How a figure is judged and shown."""

import math

import numpy as np
import pytest

import xtail as xt
from xtail._papers.figures import curve
from xtail._papers.tables import Measured, Table, Tolerance, compare, measure


def test_misses_failures_and_blanks_are_all_shown():
    figures = {("a", "x"): 0.2, ("a", "y"): 0.2, ("b", "x"): 0.7, ("b", "y"): math.inf}
    ours = {"ax": (0.24, 0), "ay": (0.26, 3), "bx": (9.0, 0), "by": (2.0, 0)}

    def measured(row, column):
        value, failures = ours[row + column]
        return Measured(value, 0.01, failures)

    cells = compare(figures, measured, Tolerance(0.25, below=0.5))
    assert Table("Table 1", "Errors.", cells).text().splitlines() == [
        "Table 1. Errors.",
        "   x           y",
        "a  0.2 | 0.24  0.2 | 0.26 [3]!",
        "b  0.7 | 9     >1 | 2",
        "Within 25% of a figure below 0.5: 1 of 2 cells (50%)",
        "Above 1 here too: 1 of the 1 that the paper leaves out",
        "Failed replications: up to 3, in 1 of the cells",
    ]


@pytest.mark.parametrize(("value", "agrees"), [(2.02, True), (2.04, False), (math.nan, False)])
def test_an_absolute_tolerance(value, agrees):
    tolerance = Tolerance(0.03, relative=False)
    (cell,) = compare({("a", "x"): 2.0}, lambda *_: Measured(value, 0.0, 0), tolerance)
    assert cell.agrees is agrees


def test_a_curve_stops_where_many_replications_fail():
    def statistic(x):
        return np.where(x[0] < np.array([0, 0.02, 0.5]), np.nan, 1.0)

    study = xt.simulate(
        lambda rng, n: rng.random(n), statistic, n=2, replications=500, seed=0, on_failure="ignore"
    )
    drawn = curve(study, study.mean)
    np.testing.assert_array_equal(drawn.y, [1, 1, np.nan])
    assert 0 < drawn.failures == measure(study, "mean", 1).failures < 25
