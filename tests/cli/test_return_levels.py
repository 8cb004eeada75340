import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import xtail as xt
from tests.shared_data import shared_file

DAYS = np.arange("1990-01-01", "2015-01-01", dtype="M8[D]")
X = np.random.default_rng(0).exponential(10, len(DAYS)).round(3)


@pytest.fixture
def daily(tmp_path):
    """With the newest day first, and dates that only later rows tell from the American way."""
    lines = (f"{day:%d/%m/%Y},{x}" for day, x in zip(DAYS.tolist()[::-1], X[::-1], strict=True))
    (tmp_path / "x.csv").write_text("\n".join(["date,mm", *lines]))


def test_annual_maxima_against_scipy(xtail, daily):
    years = DAYS.astype("M8[Y]")
    law = stats.genextreme(
        *stats.genextreme.fit([X[years == y].max() for y in np.unique(years)], 0)
    )
    for flags in ("100y --method gev", "100 --method gev", "100 --method gev --block year"):
        record = xtail(f"estimate x.csv --json --return-period {flags}").json
        assert (record["value"], record["k"]) == pytest.approx((law.isf(0.01), 25), rel=1e-3)
    inverse = xtail(f"estimate x.csv --json --method gev --return-period-of {record['value']}")
    assert (inverse.json["value"], inverse.json["years"]) == pytest.approx((100, 100), rel=1e-4)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--threshold 40 --run 3d", {"threshold": 40, "run": "3d", "interval": "profile"}),
        ("--k 200 --interval asymptotic", {"k": 200}),
        ("--method gev_pwm --block water_year", {"method": "gev_pwm", "block": "water_year"}),
    ],
)
def test_flags_reach_the_library(xtail, daily, flags, keywords):
    record = xtail(f"estimate x.csv --json --return-period 10y,100y {flags}").json
    fit = xt.return_level(X, [10, 100], dates=DAYS, confidence=0.95, **keywords)
    assert record["measure"] == "return_level"
    assert [*record["value"], *record["high"]] == pytest.approx([*fit.value, *fit.high], rel=1e-4)


def test_the_published_figures_for_rain_and_sea_level(xtail):
    """Coles (2001), sections 4.4.1 and 3.4.1."""
    flags = "--return-period 100y --per-period 365 --threshold 30 --json"
    rain = xtail(f"estimate {flags}", shared_file("data/rain.csv")).json
    assert (rain["value"], rain["k"]) == pytest.approx((106.3, 152), abs=0.05)
    flags = "--return-period 100y --method gev --interval profile --json"
    sea = xtail(f"estimate {flags}", shared_file("data/portpirie.csv")).json
    assert [sea[x] for x in ("value", "low", "high")] == pytest.approx([4.69, 4.5, 5.27], abs=0.02)


def test_a_short_record_leaves_the_other_groups(xtail):
    lines = [
        f"{g},{t},{x}"
        for g, n in (("long", 3000), ("short", 400))
        for t, x in zip(DAYS[:n], X, strict=False)
    ]
    Path("x.csv").write_text("\n".join(["site,date,mm", *lines]))
    record = xtail("estimate x.csv --by site --return-period 10y --method gev --json").json
    assert (record["status"], record["value"][1]) == ([0, xt.Status.FEW_EXTREMES], None)


def test_the_report_has_the_other_methods_and_the_plots(xtail, daily):
    pytest.importorskip("matplotlib")
    page = xtail("report x.csv --return-period 100y,10y --threshold 40 -o -").out
    assert re.findall(r'alt="(.*?)"', page)[:3] == [
        "Return levels",
        "The series",
        "Choice of threshold",
    ]
    assert all(words in page for words in ("gev_pwm", "10 years", "values above 40"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("100 --threshold 60", "such as 100y"),
        ("100y --block year --method weissman", "--method weissman does not go with"),
        ("100y --run 2 --measure shortfall", "--measure shortfall does not go with"),
        ("100y --threshold 40 --k 9", "leave one out"),
        ("100y --block yeer", "--block must be year"),
        ("1d", "must span at least 2"),
    ],
)
def test_refusals(xtail, daily, flags, words):
    assert words in xtail(f"estimate x.csv --return-period {flags}").refusal
