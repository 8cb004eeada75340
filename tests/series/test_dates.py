import datetime
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt

pd = pytest.importorskip("pandas")
DAYS = pd.date_range("1990-01-01", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).exponential(size=len(DAYS)), DAYS, name="rain")
HOURS = pd.date_range("2000", "2003", freq="h")
# An exchange that opened on Saturdays until 2005, and shuts for a week in February.
TRADING = DAYS[(DAYS.day_of_week < 5 + (DAYS.year < 2005)) & ((DAYS.month != 2) | (DAYS.day > 7))]


def per_year(dates):
    x = np.random.default_rng(0).random(len(dates))
    fit = xt.return_level(x, 100, dates=dates, k=10, on_failure="ignore")
    return fit.per_period, fit.coverage


def _random_times(count, years):
    seconds = np.sort(np.random.default_rng(1).random(count)) * years * 365.2425 * 86_400
    return np.datetime64("2000") + seconds.astype("m8[s]")


@pytest.mark.parametrize(
    ("dates", "expected", "coverage"),
    [
        (DAYS, 365.24, 1),
        (DAYS[(DAYS.year < 2000) | (DAYS.year > 2005)], 365.24, 0.8),
        (DAYS[np.random.default_rng(0).random(len(DAYS)) < 0.85], 365.24, 0.85),
        (DAYS[DAYS.day_of_week < 5], 260.9, 1),
        (DAYS[DAYS.month.isin([12, 1, 2])], 90.25, 1),
        (DAYS[(DAYS.strftime("%m%d") >= "0615") & (DAYS.strftime("%m%d") < "0915")], 92, 1),
        (HOURS[HOURS.hour.isin([8, 10, 12, 14, 16])], 5 * 365.24, 1),
        (TRADING, len(TRADING) / 30, 1),
        (DAYS.repeat(np.random.default_rng(0).poisson(2, len(DAYS))), 730.5, 1),
        (DAYS[:400].repeat(np.random.default_rng(0).poisson(80, 400)), 80 * 365.24, 1),
        (_random_times(700, 1000), 0.7, 1),
        (pd.date_range("2000", "2003", freq="h", tz="Europe/Paris"), 8766, 1),
        (
            pd.date_range("2000", "2002", freq="3h").union(pd.date_range("2002", "2004", freq="h")),
            5844,
            1,
        ),
        (pd.date_range("1980", periods=240, freq="ME"), 12, 1),
        (pd.period_range("1950", periods=50, freq="Y"), 1, 1),
        (pd.date_range("1980", periods=500, freq="W"), 52.18, 1),
        (_random_times(3000, 20), 150, 1),
    ],
)
def test_the_dates_say_how_many_values_make_a_year(dates, expected, coverage):
    assert_allclose(per_year(dates), (expected, coverage), rtol=0.012)


@pytest.mark.parametrize(
    ("block", "label", "months", "incomplete"),
    [
        ("year", DAYS.year, range(1, 13), ()),
        ("water_year", DAYS.year + (DAYS.month > 9), range(1, 13), (1990, 2020)),
        ("Jul-Jun", DAYS.year + (DAYS.month > 6), range(1, 13), (1990, 2020)),
        ("DJF", DAYS.year + (DAYS.month > 11), (12, 1, 2), (1990, 2020)),
        ("month", DAYS.strftime("%Y-%m"), range(1, 13), ()),
        (
            "season",
            DAYS.to_period("Q-NOV").start_time.strftime("%Y-%m"),
            range(1, 13),
            ("1989-12", "2019-12"),
        ),
    ],
)
def test_calendar_blocks_are_pandas_groups(block, label, months, incomplete):
    inside = DAYS.month.isin(months)
    groups, found = RAIN[inside].groupby(label[inside]), xt.block_maxima(RAIN, block)
    assert found.incomplete == incomplete
    assert found.labels == tuple(groups.max().drop(list(incomplete)).index)
    assert_array_equal(found, groups.max().drop(list(incomplete)))
    assert_array_equal(found.dates, groups.idxmax().drop(list(incomplete)))
    assert_allclose(found.coverage, 1, atol=0.03)


def test_absent_rows_and_missing_values_are_the_same_gap():
    gap = (DAYS >= "1995-03") & (DAYS < "1997-01-20")
    absent, missing = RAIN[~gap], RAIN.mask(gap)
    for options in ({"method": "gev", "block": "year"}, {"threshold": 4, "run": 3}, {}):
        one = xt.return_level(absent, 50, **options)
        other = xt.return_level(missing, 50, nan_policy="omit", **options)
        assert_allclose(
            [one.value, one.periods, one.coverage], [other.value, other.periods, other.coverage]
        )
        assert one.dropped == other.dropped == (2 if "block" in options else None)
    assert xt.block_maxima(absent).incomplete == (1995, 1996)
    assert xt.block_maxima(missing, nan_policy="omit").coverage[5] == pytest.approx(59 / 365)
    assert xt.return_level(missing, 50, on_failure="ignore").status == xt.Status.NAN


def test_blocks_by_count_or_label():
    x = np.arange(29.0)
    assert_array_equal(xt.block_maxima(x, 10), [9, 19])
    assert_array_equal(xt.block_maxima(x, 10, min_coverage=0, tail="lower"), [0, 10, 20])
    labelled = xt.block_maxima(x, ["b", "a"] * 14 + ["c"])
    assert (labelled.labels, labelled.incomplete, list(labelled.values)) == (
        ("a", "b"),
        ("c",),
        [27, 26],
    )


def test_irregular_times_are_clustered_and_blocked_by_the_clock():
    times = _random_times(2000, 10)
    x = np.random.default_rng(2).exponential(size=2000)
    waits = np.diff(times[x > 2])
    for run in ("36h", datetime.timedelta(hours=36), np.timedelta64(36, "h")):
        found = xt.decluster(x, dates=times, threshold=2, run=run)
        assert found.count == 1 + np.sum(waits > np.timedelta64(36, "h"))
    assert_array_equal(xt.block_maxima(x, dates=times), pd.Series(x, times).resample("YE").max())


def test_a_weekend_parts_no_cluster_but_a_gap_does():
    days = pd.bdate_range("2024-01-01", periods=100)
    x = pd.Series(np.isin(np.arange(100), [4, 5, 50, 54]) * 1.0, days).drop(days[51:54])
    assert_array_equal(xt.decluster(x, threshold=0.5, run=1).size, [2, 1, 1])


def test_every_library_and_order_gives_the_same():
    pl, xr = pytest.importorskip("polars"), pytest.importorskip("xarray")
    options, values, dates = {"threshold": 4, "run": 2}, RAIN.to_numpy(), DAYS.to_numpy()
    expected = xt.return_level(values, 50, per_period=365.2425, **options).value
    for x, given in [
        (RAIN, None),
        (RAIN.sample(frac=1, random_state=0), None),
        (RAIN.reset_index(), None),
        (pl.DataFrame({"day": list(DAYS.date), "rain": values}), None),
        (pl.DataFrame({"day": list(DAYS.strftime("%Y-%m-%d")), "rain": values}), "day"),
        (values, pl.Series(dates).dt.replace_time_zone("Asia/Tokyo")),
        (values, list(DAYS)),
        (xr.DataArray(values, {"time": dates}), None),
    ]:
        assert_allclose(xt.return_level(x, 50, dates=given, **options).value, expected)
    backwards = xt.decluster(RAIN[::-1], threshold=6, run=1)
    assert_array_equal(RAIN[::-1].index[backwards.position], backwards.dates)
    assert_array_equal(RAIN[backwards.dates], backwards)


def test_a_lazy_grid_in_a_climate_models_calendar():
    xr = pytest.importorskip("xarray")
    pytest.importorskip("cftime"), pytest.importorskip("dask")
    time = xr.date_range("2000", periods=7200, calendar="360_day")
    values = np.random.default_rng(0).gumbel(size=(7200, 4))
    grid = xr.DataArray(values, {"time": time, "lon": [1, 2, 3, 4]})
    expected = xt.return_level(values.reshape(20, 360, 4).max(axis=1).T, [10, 50], method="gev")
    lazy = xt.return_level(grid.chunk(lon=2), [10, 50], method="gev", block="year")
    assert lazy.value.chunks
    assert lazy.value.dims == ("lon", "period")
    assert_allclose(lazy.value, expected.value)
    for x in (grid, grid.chunk(lon=2)):
        maxima = xt.block_maxima(x)
        assert_allclose(xt.return_level(maxima, [10, 50], method="gev").value, expected.value)
    assert_allclose(xt.extremal_index(grid.chunk(lon=2)).value, xt.extremal_index(values.T).value)
    assert xt.decluster(grid, threshold=8).values.dims == ("lon", "cluster")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dates": np.arange(len(DAYS))}, "give per_period"),
        ({"dates": DAYS[:5]}, "one for each of 10957"),
        ({"dates": DAYS.where(DAYS.day > 1)}, "NaT at position 0"),
        ({"dates": ["soon"] * len(DAYS)}, "text such as"),
        ({"dates": DAYS[:1].repeat(len(DAYS))}, "must differ"),
        ({"block": "year"}, "needs dates"),
        ({"run": "3D"}, "needs dates"),
        ({"dates": DAYS, "run": "3 moons"}, "a time such as"),
        ({"dates": DAYS, "block": "decade"}, "water_year"),
    ],
)
def test_bad_dates_are_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        xt.return_level(RAIN.to_numpy(), 100, **options)


def test_daily_values_taken_for_maxima_draw_a_warning():
    with pytest.warns(xt.OptionWarning, match='block="year"'):
        xt.return_level(RAIN, 100, method="gev_pwm")


def test_holidays_and_short_seasons_leave_the_blocks_whole():
    for dates, months in (
        (TRADING, 360),
        (DAYS[DAYS.month.isin([7, 8]) & (DAYS.day_of_year > 195)], 60),
    ):
        x = RAIN[dates]
        assert_array_equal(xt.block_maxima(x), x.groupby(dates.year).max())
        assert len(xt.block_maxima(x, "month").labels) == months
    assert xt.block_maxima(RAIN[TRADING].drop(TRADING[2850:2950])).incomplete == (1999,)


def test_claims_dated_by_their_year_alone():
    years = np.arange("1990", "2000", dtype="M8[Y]").repeat(70)
    with pytest.warns(xt.OptionWarning, match="occur 70 times"):
        assert_allclose(per_year(years), (70, 1), rtol=1e-3)


def test_pooled_stations_and_overlapping_records_draw_a_warning():
    for parts, copies in (([RAIN] * 3, 3), ([RAIN, RAIN[:1000]], 2)):
        with pytest.warns(xt.OptionWarning, match=f"occur {copies} times"):
            xt.return_level(pd.concat(parts), 100, k=100)
        xt.return_level(pd.concat(parts), 100, k=100, per_period=365)


def test_dates_as_a_reader_leaves_them():
    pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    text = RAIN.rename_axis("day").to_csv().encode()
    zoned = RAIN.tz_localize("Asia/Tokyo")
    for x, dates in [
        (pd.read_csv(io.BytesIO(text)), None),
        (pd.read_csv(io.BytesIO(text), index_col=0)["rain"], None),
        (pd.read_csv(io.BytesIO(text), index_col=0), "day"),
        (pd.read_csv(io.BytesIO(text), engine="pyarrow", dtype_backend="pyarrow"), None),
        (pl.read_csv(text), None),
        (pa.table({"day": DAYS, "rain": RAIN.to_numpy()}), None),
        (zoned.set_axis(zoned.index.astype(str)), None),
        (zoned.set_axis(zoned.index.astype("timestamp[s, tz=Asia/Tokyo][pyarrow]")), None),
        (pd.concat({"station": RAIN}), None),
        (RAIN.reset_index(drop=True)[::-1], pd.Series(DAYS)),
    ]:
        assert_allclose(np.ravel(xt.block_maxima(x, dates=dates)), RAIN.resample("YE").max())
    stations = pd.DataFrame([RAIN, RAIN])  # a row for each, with one name
    assert_allclose(xt.block_maxima(stations, axis=1), [RAIN.resample("YE").max()] * 2)
    assert_allclose(xt.block_maxima(stations.T), [RAIN.resample("YE").max()] * 2)
    with pytest.raises(TypeError, match="each group in turn"):
        xt.block_maxima(RAIN.groupby(DAYS.month))
    for spelling in ("%d/%m/%Y", "%Y%m%d"):
        with pytest.warns(xt.OptionWarning, match="not read as dates"):
            xt.return_level(RAIN.set_axis(DAYS.strftime(spelling)), 100, k=200)


def test_labels_of_blocks_go_by_their_index():
    xr, expected = pytest.importorskip("xarray"), RAIN.resample("YE").max()
    assert_array_equal(xt.block_maxima(RAIN[::-1], pd.Series(DAYS.year, DAYS)), expected)
    pytest.importorskip("dask")
    grid = xr.DataArray(RAIN.to_numpy(), {"time": DAYS}).expand_dims(lon=[1, 2])
    for x in (grid, grid.chunk(lon=1)):
        maxima = xt.block_maxima(x, grid.time.dt.year[::-1])
        assert_array_equal(maxima.values[1], expected)
        assert maxima[1, :2].labels == (1990, 1991)


@pytest.mark.parametrize(("x", "unit"), [(RAIN, "year"), (RAIN.to_numpy(), "block")])
def test_maxima_have_the_period_of_their_series(x, unit):
    maxima = xt.block_maxima(x, 5)
    one, other = xt.return_level(maxima, 50), xt.return_level(x, 50, block=5)
    assert one.unit == other.unit == unit
    assert_allclose(one.value, other.value)
    with pytest.warns(xt.OptionWarning, match="counts the maxima"):
        assert xt.return_level(maxima, 50, per_period=365).unit == "period"


def test_a_record_in_an_incomplete_block_draws_a_caution():
    x = RAIN[:"2019-06"].copy()
    assert xt.return_level(x, 100, method="gev", block="year").cautions == 0
    x["2019-05-01"] = x.max() + 1
    with pytest.warns(xt.DataWarning, match="DROPPED"):
        xt.return_level(x, 100, method="gev", block="year")
    assert xt.return_level(x, 100, method="gev", block="SON").cautions == 0


@pytest.mark.parametrize("options", [{}, {"method": "gev_pwm", "block": 96}, {"run": "auto"}])
def test_a_stray_value_in_a_short_record_is_named(options):
    x = RAIN[:200].repeat(24).set_axis(HOURS[:4800])
    x.iloc[1000] = 120.5
    with pytest.warns(xt.DataWarning, match=r"120\.5, lies far beyond"):
        xt.return_level(x, 10, **options)


def test_a_threshold_by_rule_is_checked_for_clusters():
    x = RAIN[:3000].to_numpy().repeat(4)
    with pytest.warns(xt.DataWarning, match="CLUSTERED"):
        xt.return_level(x, 100, per_period=1461, method="gpd")
    assert xt.return_level(x, 100, per_period=1461, run="auto").cautions == 0


def test_a_lazy_result_keeps_the_units_and_goes_through_dask():
    xr, dask = pytest.importorskip("xarray"), pytest.importorskip("dask")
    grid = xr.DataArray(RAIN.to_numpy(), {"time": DAYS}, attrs={"units": "mm"}).expand_dims(x=2)
    fits = xt.return_level(xt.block_maxima(grid.chunk(x=1)), [10, 50], method="gev")
    period, quantile = (
        xt.return_period(grid, 9),
        xt.extreme_quantile(grid, tail_prob=1e-4, dim="time"),
    )
    fits, quantile = dask.compute(fits, quantile)
    assert fits.value.chunks is None
    assert_allclose(
        fits[0].value, xt.return_level(RAIN, [10, 50], method="gev", block="year").value
    )
    assert fits.value.units == fits.scale.units == quantile.value.units == "mm"
    assert fits.index.attrs == period.value.attrs == {}


def test_a_series_has_its_cautions_whatever_is_beside_it():
    clustered, free = RAIN[:200].to_numpy().repeat(24), RAIN[:4800].to_numpy()
    clustered[1000] = 120.5
    fit = xt.return_level([clustered, free], 10, per_period=8766, on_failure="ignore")
    assert fit.block[0] > fit.block[1] == 1
    assert list(fit.cautions) == [xt.Caution.ISOLATED, 0]
