import datetime as dt

import numpy as np
import pytest

from xtail._files.dates.cadence import Dates

START = dt.datetime(2003, 11, 28, 7, 45)


def dated(dates):
    return "when\tx\n" + "".join(f"{t}\t{1.5 + i * 7 % 11}\n" for i, t in enumerate(dates))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M", "%Y%m%d%H%M",
        "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT", "%B %d, %Y %H:%M", "%d%b%Y:%H:%M:%S",
    ],
)  # fmt: skip
def test_spellings(read, spelling):
    dates = [START + dt.timedelta(hours=7 * i) for i in range(150)]
    assert read(dated(t.strftime(spelling) for t in dates)).dates[0].of_values().tolist() == dates


def test_a_change_to_summer_time_makes_no_gap(read):
    cells = ["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"]
    assert np.all(np.diff(read(dated(cells)).dates[0].of_values()) == np.timedelta64(1, "h"))


def test_an_ambiguous_day_is_refused_only_where_it_matters(read):
    text = dated(f"01/{month:02}/{year}" for year in range(1990, 2000) for month in range(1, 13))
    result = read(text)
    assert len(result.values) == 120
    assert len(read(text, returns="log").values) == 119  # the order is the same either way
    with pytest.raises(ValueError, match=r"'01/02/1990' on line 3 .*--date-order dmy"):
        result.dates[0].of_values()
    assert read(text, date_order="dmy").dates[0].cadence == (12, True)


DAYS = np.arange("1990-01-01", "2010-01-01", dtype="M8[D]")


@pytest.mark.parametrize(
    ("dates", "per_year"),
    [
        (DAYS, 365.25),
        (DAYS[::-1], 365.25),
        (np.delete(DAYS, slice(1000, 3000)), 365.25),  # an outage is no time observed
        (DAYS[np.is_busday(DAYS)], 365.25 * 5 / 7),
        (DAYS[np.isin(DAYS.astype("M8[M]").astype(int) % 12, [5, 6, 7])], 92),
        (np.sort(np.random.default_rng(0).choice(DAYS, 400)), 20),
        (DAYS[::365][:20] + np.random.default_rng(0).integers(300, size=20), 1),
        (np.repeat(np.arange(1990, 2000), 70), 70),
    ],
    ids=["days", "backwards", "outage", "trading", "summers", "events", "floods", "years alone"],
)
def test_observations_in_a_year(read, dates, per_year):
    cadence = read(dated(dates), date="when").dates[0].cadence
    assert cadence.per_year == pytest.approx(per_year, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("log", np.log([1.1, 0.5])), ("simple", [0.1, -0.5]), ("difference", [10, -55])],
)
def test_returns_follow_the_dates_and_not_the_rows(read, kind, expected):
    text = "date,close\n2024-01-05,55\n2024-01-04,\n2024-01-03,110\n2024-01-02,100\n"
    assert read(text, returns=kind).values == pytest.approx(expected)


def test_several_series_in_one_column_draw_a_warning(read):
    rows = [(site, day) for site in "ab" for day in DAYS[:50]]
    for order in (rows, sorted(rows, key=lambda row: row[1])):
        text = "site,date,x\n" + "".join(f"{a},{b},{i % 7}.5\n" for i, (a, b) in enumerate(order))
        assert read(text).warnings[0][0] == "Several series were pooled"
        assert not read(text, by="site").warnings


def test_returns_that_cannot_be_taken(refusal):
    assert "positive prices" in refusal("close\n5\n0\n7\n", returns="log")
    assert "--by" in refusal("date,close\n2024-01-02,5\n2024-01-02,70\n", returns="log")


@pytest.mark.parametrize(
    ("per_year", "shift", "unit"), [(12, 0, "M"), (12, 0.5, "M"), (365, 0, "D")]
)
def test_decimal_years_count_months_or_days(read, per_year, shift, unit):
    years = (1981 + (np.arange(2 * per_year) + shift) / per_year).round(5)
    dates = read(dated(years), date="when").dates[0].of_values()
    assert np.array_equal(dates, np.arange("1981", "1983", dtype=f"M8[{unit}]"))


@pytest.mark.parametrize("spelling", ["{0}/{2:02}", "{0}-{1}"])
def test_a_water_year_is_dated_by_its_end(read, spelling):
    cells = (spelling.format(year, year + 1, (year + 1) % 100) for year in range(1995, 2015))
    dates = read(dated(cells)).dates[0]
    assert np.array_equal(dates.of_values(), np.arange("1996", "2016", dtype="M8[Y]"))
    assert dates.cadence == (1, True)


def test_decimal_years_without_a_header(read):
    rows = (f"{1900 + (i + 0.5) / 12:.4f};{7000 + i * 7 % 11}; 0\n" for i in range(240))
    result = read("".join(rows))
    assert (result.values[1], result.dates[0].cadence) == (7007, (12, True))


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_record_is_judged_from_a_part(shuffled):
    rng, hours = np.random.default_rng(0), np.arange("1980", "2020", dtype="M8[h]")
    for dates, per_year, regular in [
        (np.delete(hours, slice(1000, 90_000)), 8766, True),
        (hours[np.is_busday(hours.astype("M8[D]"))], 8766 * 5 / 7, False),
        (np.sort(rng.choice(DAYS, 400_000)), 20_000, False),
    ]:
        times = (rng.permutation(dates) if shuffled else dates).astype("M8[ms]")
        cadence = Dates((times,), np.ones(len(times), bool), "", "").cadence
        assert cadence == (pytest.approx(per_year, rel=0.005), regular)
