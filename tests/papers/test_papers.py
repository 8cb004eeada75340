"""A quick run of each study against the published figures."""

import csv
import dataclasses
import functools
import math

import numpy as np
import pytest

from tests.shared_data import shared_file
from xtail._papers import STUDIES, reproduce
from xtail._papers.tables import published


@functools.cache
def quick(name):
    return reproduce(name, quick=True)


def cells(name, prefix):
    return [x for table in quick(name).tables if table.name.startswith(prefix) for x in table.cells]


def panels(name, figure):
    rows = next(x.rows for x in quick(name).figures if x.name == figure)
    return [panel for row in rows for panel in row]


def assert_within_chance(found, count, rounding=0.0):
    assert len(found) == count
    for cell in found:
        assert cell.ours.failures == 0, cell
        assert abs(cell.ours.value - cell.published) < 4 * cell.ours.error + rounding, cell
        assert cell.ours.error < cell.published / 3, cell  # or anything would pass


def test_refined_weissman_under_the_forest_rule():
    found = [x for x in cells("refined-weissman", "Forest") if x.agrees is not None]
    assert_within_chance(found, 34)


def test_refined_weissman_under_the_stability_rule():
    """The paper's variant of the rule is unknown; these flat paths hardly depend on it."""
    found = [x for x in cells("refined-weissman", "Table") if x.column in ("CH", "CHp*", "PRBp*")]
    assert_within_chance(found, 18)


def test_reduced_bias_quantiles():
    errors = cells("reduced-bias-quantiles", "Table 2 RMSE")
    (misprint,) = (x for x in errors if x.published == 0.259)
    assert misprint.agrees is False
    assert_within_chance([x for x in errors if x is not misprint], 17, rounding=0.0005)
    # The best k is itself random, and the mean moves with it.
    assert_within_chance(cells("reduced-bias-quantiles", "Table 2 mean"), 18, rounding=0.015)


def test_lp_quantiles():
    assert_within_chance(cells("lp-quantiles", "Table 1"), 16, rounding=0.005)


def test_the_corrected_composite_quantile_has_less_bias_than_weissmans():
    for panel in panels("lp-quantiles", "Figure 3")[:3]:
        ours, rival = (panel.series[x].groups["F"] for x in ("corrected_composite", "weissman"))
        assert abs(np.median(ours)) < abs(np.median(rival))


def test_weibull_tail():
    assert_within_chance(cells("weibull-tail", "Table"), 24)


def test_pickands_type_limit():
    assert_within_chance(cells("pickands-type", "Theorem 2"), 9)


def test_the_pickands_type_correction_helps_a_heavy_tail_and_leaves_a_short_one():
    frechet, *_, short = (
        {name: x.y[99] for name, x in panel.series.items()}
        for panel in panels("pickands-type", "Figure 1")
    )
    assert abs(frechet["corrected_gardes_girard"] - 3) < abs(frechet["gardes_girard"] - 3)
    assert short["corrected_gardes_girard"] == pytest.approx(short["gardes_girard"], abs=0.005)


@pytest.mark.parametrize(
    ("name", "tables", "size"),
    [
        (
            "refined-weissman",
            ["Forest 1", "Forest 2", "Table 2", "Table 3", "Table 4", "Table 5"],
            41,
        ),
        ("weibull-tail", ["Table 4", "Table 5", "Table 6", "Table 7"], 36),
    ],
)
def test_a_full_run_has_every_published_law(name, tables, size):
    rows = {row for table in tables for row, _ in published(name, table)}

    def sizes(laws, statistic, n, replications, **keywords):
        return {(label, n): (n, replications) for label in laws}

    planned = STUDIES[name].run(sizes, False)
    assert len(rows) == size
    assert {planned[row] for row in rows} == {(500, 1000)}


def test_the_forest_figures_are_the_authors():
    with shared_file("reference/refined_weissman_forest.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    for table, tail_prob in (("Forest 1", "0.002"), ("Forest 2", "0.001")):
        theirs = [float(x) for row in rows if row[3] == tail_prob for x in row[4:]]
        assert list(published("refined-weissman", table).values()) == theirs


@pytest.mark.parametrize("name", STUDIES)
def test_the_files_hold_what_the_text_shows(name, tmp_path):
    result = quick(name)
    assert result.text().startswith(STUDIES[name].title)
    for table, path in zip(result.tables, result.write_tables(tmp_path / "new"), strict=True):
        with path.open() as file:
            records = list(csv.DictReader(file))
        assert len(records) == len(table.cells)
        assert all(math.isfinite(float(x["ours"])) for x in records)
        assert all(f"| {float(x['ours']):.4g}" in result.text() for x in records)


@pytest.mark.parametrize("name", ["reduced-bias-quantiles", "lp-quantiles"])
def test_curves_and_boxes_are_drawn(name, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    result = dataclasses.replace(quick(name), figures=quick(name).figures[-1:])
    (path,) = result.write_figures(tmp_path)
    assert path.name.startswith(f"{name}-quick-figure-")
    pixels = image.imread(path)
    assert np.mean(pixels[..., 0] != pixels[..., 2]) > 0.002  # the data alone are in colour


def test_another_seed_gives_other_figures():
    name = "reduced-bias-quantiles"
    assert reproduce(name, quick=True, seed=1).tables != quick(name).tables


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("weibull", {}, "name.*weibull-tail"),
        ("weibull-tail", {"seed": -1}, "seed.*-1"),
        ("weibull-tail", {"backend": "fortran"}, "backend.*fortran"),
    ],
)
def test_bad_arguments(name, keywords, message):
    with pytest.raises(ValueError, match=message):
        reproduce(name, **keywords)
