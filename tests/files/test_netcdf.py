import numpy as np
import pytest

from xtail._files import read_column

xarray, netcdf = pytest.importorskip("xarray"), pytest.importorskip("netCDF4")

X = np.random.default_rng(0).gamma(2, size=60).round(2)
DAYS = np.datetime64("2001-01-01", "ns") + np.arange(60).astype("m8[D]")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": 1e20, "dtype": "f4"},
        {"_FillValue": None, "missing_value": -999.0},
        {"_FillValue": -32767, "dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0},
    ],
)
def test_fill_values_and_packing(tmp_path, form, encoding):
    data = xarray.Dataset({"hs": ("time", np.where(X < 1, np.nan, X))}, {"time": DAYS})
    data.to_netcdf(tmp_path / "x", format=form, encoding={"hs": encoding})
    result = read_column(tmp_path / "x")
    assert result.values == pytest.approx(X[X >= 1])
    assert np.array_equal(result.dates[0].of_values(), DAYS[X >= 1])


def test_values_never_written_or_out_of_range(tmp_path):
    with netcdf.Dataset(tmp_path / "x", "w") as file:
        file.createDimension("n", 70)
        variable = file.createVariable("flow", "f8", "n")
        variable.valid_min = 0.0
        variable[:61] = [*X, -5]
    assert read_column(tmp_path / "x").values.tolist() == X.tolist()


def test_each_point_of_a_grid_is_a_sample(tmp_path):
    grid = X[:, None, None] * np.array([[1, 2], [3, np.nan]])
    coordinates = {"time": DAYS, "lat": [50.5, 51.0], "lon": [4.0, 5.0]}
    xarray.Dataset({"pr": (list(coordinates), grid)}, coordinates).to_netcdf(tmp_path / "x")
    result = read_column(tmp_path / "x")
    assert result.groups == ("50.5, 4", "50.5, 5", "51, 4")
    assert result.values.tolist() == np.outer([1, 2, 3], X).tolist()
    assert read_column(tmp_path / "x", where=["lat=51", "lon=4"]).values.tolist() == list(3 * X)


def test_stations_go_by_their_names(tmp_path):
    data = {"pr": (("station", "time"), [X, 2 * X]), "name": ("station", ["Oslo", "Bergen"])}
    xarray.Dataset(data, {"time": DAYS}).to_netcdf(tmp_path / "x")
    assert read_column(tmp_path / "x").groups == ("Oslo", "Bergen")


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360)])
def test_the_calendars_of_climate_models(tmp_path, calendar, days):
    time = ("time", np.arange(1200), {"units": "days since 2000-01-01", "calendar": calendar})
    xarray.Dataset({"pr": ("time", np.tile(X, 20))}, {"time": time}).to_netcdf(tmp_path / "x")
    assert read_column(tmp_path / "x").dates[0].cadence.per_year == pytest.approx(days, rel=1e-3)
