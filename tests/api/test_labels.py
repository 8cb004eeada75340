"""Labelled data in: frames, series, grids, and chunks of them."""

import io
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xtail as xt
from tests.definitions import Slow, burr

pd = pytest.importorskip("pandas")
xr = pytest.importorskip("xarray")

X = burr(1200).reshape(200, 2, 3)
DAYS = pd.date_range("2001-01-01", periods=200)
GRID = xr.DataArray(
    X,
    dims=("time", "lat", "lon"),
    coords={
        "time": DAYS,
        "lat": ("lat", [50.0, 51.0], {"units": "degrees_north"}),
        "lon": [3, 4, 5],
        "height": (("lat", "lon"), np.arange(6).reshape(2, 3)),
        "level": 850,
    },
)
FRAME = pd.DataFrame(X[:, 0], index=DAYS, columns=["fire", "wind", "hail"])
HILL = {"method": "hill", "k": 20}
EXACT = np.apply_along_axis(lambda x: Slow(x).hill(20), 0, X)

CALLS = {
    "default": lambda x, **kw: xt.extreme_quantile(x, level=[0.99, 0.999], confidence=0.9, **kw),
    "path": lambda x, **kw: xt.tail_index(x, k="all", **kw),
    "shortfall": lambda x, **kw: xt.expected_shortfall(
        x, tail_prob=1e-3, method="gpd", k=[40, 50], **kw
    ),
    "probability": lambda x, **kw: xt.exceedance_probability(x, 20.0, method="weissman", **kw),
    "expectile": lambda x, **kw: xt.extreme_expectile(x, return_period=500, k=40, **kw),
    "endpoint": lambda x, **kw: xt.endpoint(x, method="moment", k=40, **kw),
    "weibull": lambda x, **kw: xt.weibull_coefficient(x, k=40, **kw),
    "diagnose": xt.diagnose,
    "above": lambda x, **kw: xt.tail_index(x, method="hill", k=xt.above([1.5, 2]), **kw),
    "counts": lambda x, **kw: xt.tail_index(x, method="hill", k=500, counts=(x > 1) + 7, **kw),
    "censored": lambda x, **kw: xt.tail_index(x, censored=x * 100 % 1 < 0.1, **HILL, **kw),
    "theta": lambda x, **kw: xt.extremal_index(x, k=[30, 40], dates=DAYS, **kw),
    "level": lambda x, **kw: xt.return_level(x, [5, 50], threshold=1.5, dates=DAYS, **kw),
    "maxima": lambda x, **kw: xt.return_level(
        xt.block_maxima(x, 5, dates=DAYS, **kw), 50, method="gev_pwm"
    ),
    "regression": lambda x, **kw: xt.regression(
        x, family="pareto", threshold=1, index=np.arange(200), **kw
    ),
    "dependence": lambda x, **kw: xt.tail_dependence(x, np.sin(x), level=[0.8, 0.9], **kw),
    "marginal": lambda x, **kw: xt.marginal_expected_shortfall(x, X**2, tail_prob=1e-3, k=40, **kw),
    "conditional": lambda x, **kw: xt.conditional_quantile(
        x, (np.sin(9 * x), np.arange(200)), ([0, 0.2], 100), tail_prob=1e-3, **kw
    ),
    "truncation": lambda x, **kw: xt.truncation_test(x, k=40, **kw),
    "second_order": lambda x, **kw: xt.second_order(x, k=[150, 180], **kw),
}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", CALLS)
def test_a_grid_gives_the_numbers_of_its_array(name, lazy):
    grid = GRID.chunk(time=70, lon=2) if lazy else GRID
    fit = CALLS[name](grid, dim="time", on_failure="ignore")
    assert (fit.status.chunks is not None) == lazy
    found, plain = (
        fit.to_xarray().compute(),
        CALLS[name](X, axis=0, on_failure="ignore").to_xarray(),
    )
    assert list(found) == list(plain)
    for field in plain:
        assert_allclose(found[field], plain[field], rtol=1e-9)
        assert found[field].dims[:2] == ("lat", "lon")
        assert found[field].dtype == plain[field].dtype
    xr.testing.assert_identical(
        found.height.reset_coords(drop=True), GRID.height.reset_coords(drop=True)
    )
    assert "time" not in found.coords


@pytest.mark.parametrize("grid", [GRID, GRID.chunk(lat=1)], ids=["eager", "lazy"])
def test_probabilities_and_ranks_become_coordinates(grid):
    fit = xt.extreme_quantile(grid, dim="time", level=[0.99, 0.999], method="weissman", k=[20, 30])
    assert fit.value.dims == ("lat", "lon", "level_", "k")  # the grid has a level of its own
    exact = Slow(X[:, 1, 0]).quantile("weissman", "hill", 30, 1e-3)
    assert float(fit.value.sel(lat=51, lon=3, level_=0.999, k=30)) == pytest.approx(exact)
    periods = xr.DataArray([100, 1000], coords={"years": ["short", "long"]})
    fit = xt.extreme_quantile(grid, dim="time", return_period=periods, method="weissman", k=30)
    assert float(fit.value.sel(lat=51, lon=3, years="long")) == pytest.approx(exact)
    assert xt.extreme_quantile(grid, dim="time", tail_prob=1e-3, k=30).value.tail_prob == 1e-3


@pytest.mark.parametrize("grid", [GRID, GRID.chunk(time=50, lon=1)], ids=["eager", "lazy"])
def test_maps_of_arguments_are_matched_by_name(grid):
    ranks = xr.DataArray(
        [[20, 25, 30], [35, 40, 45]], coords={"lat": [50.0, 51.0], "lon": [3, 4, 5]}
    )
    exact = [[Slow(X[:, i, j]).hill(int(ranks[i, j])) for j in range(3)] for i in range(2)]
    for k in (ranks.T[::-1], xt.per_sample(ranks.T.chunk(lon=1)), xt.per_sample(ranks.values)):
        assert_allclose(xt.tail_index(grid, dim="time", method="hill", k=k).value, exact)
    keywords = {"dim": "time", "method": "corrected_weissman", "k": 30}
    keywords |= {"rho": -ranks.isel(lat=0, drop=True) / 20, "beta": np.array([0.5, 1, 0.7])}
    level = xt.extreme_quantile(grid, tail_prob=[1e-3, 1e-4], **keywords)
    assert_allclose(level.rho, [[-1, -1.25, -1.5]] * 2)
    back = xt.exceedance_probability(grid, level.value, **keywords).value
    assert back.dims == ("lat", "lon", "tail_prob")
    assert_allclose(back / back.tail_prob, 1, rtol=1e-6)
    with pytest.raises(ValueError, match="no entry for 1 of the labels of x, such as 5"):
        xt.tail_index(grid, dim="time", k=ranks[:, :2])


@pytest.mark.parametrize("grid", [GRID, GRID.chunk(time=50, lon=1)], ids=["eager", "lazy"])
def test_a_grid_can_be_ordered_and_weighted(grid):
    top = xt.order_statistics(grid, dim="time", top=30)
    assert top.values.dims == ("lat", "lon", "rank")
    fit = xt.tail_index(top, **HILL)
    assert_allclose(fit.value.sel(lon=4), EXACT[:, 1])
    assert (fit.value.chunks is None) == (grid.chunks is None)
    weights = GRID[::-1, 0] ** 0.5
    for w in (weights.drop_vars(["lat", "height"]).T, np.sqrt(X[:, :1])):
        means = xt.expectile(grid, 0.5, weights=w, dim="time")
        assert_allclose(means.sel(lat=51), np.average(X[:, 1], 0, np.sqrt(X[:, 0])))
    one = xt.order_statistics(grid[:, 0, 0], dim="time", top=30)
    assert float(xt.tail_index(one, **HILL)) == pytest.approx(EXACT[0, 0])
    assert float(xt.tail_index(grid[:, 0, 0], dim="time", **HILL)) == pytest.approx(EXACT[0, 0])


def test_a_grid_without_dim_warns_and_gives_plain_arrays():
    with pytest.warns(xt.OptionWarning, match="dim='time'"):
        fit = xt.tail_index(GRID.transpose(..., "time"), **HILL)
    assert type(fit.value) is np.ndarray
    assert_allclose(fit.to_xarray().value.sel(lon=5), EXACT[:, 2])
    with warnings.catch_warnings(action="error"):
        xt.tail_index(GRID, axis=0, **HILL)
        xt.tail_index(GRID[:, 0, 0], **HILL)


@pytest.mark.parametrize(
    ("x", "keywords", "words"),
    [
        (GRID, {"dim": "day"}, "one of the dimensions"),
        (GRID.chunk(), {"dim": ["time", "lat"]}, "stack them"),
        (GRID, {"dim": "time", "axis": 0}, "not both"),
        (GRID.chunk(), {"dim": "time", "k": 500}, "k must be from"),
        (X, {"dim": "time"}, "use axis"),
        (GRID.to_dataset(name="rain"), {"dim": "time"}, "one variable"),
        (GRID.to_dataset(name="rain"), {}, "one variable"),
        (FRAME.reset_index(names="day"), {}, "the column 'day' of x"),
        (FRAME.fire.groupby(DAYS.month), {}, "each group"),
        ({"fire": X[:, 0, 0]}, {}, "one of its values"),
        (set(X.flat), {}, "a list"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_is_refused_at_once(x, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        xt.tail_index(x, **keywords)


def test_nothing_is_read_until_it_is_computed_and_each_warning_comes_once():
    read = []
    holed = GRID.where(GRID.lat == 50).chunk(lon=1)
    grid = holed.copy(data=holed.data.map_blocks(lambda x: read.append(1) or x, meta=X))
    with pytest.warns(xt.OptionWarning, match="power"):
        fit = xt.tail_index(grid, dim="time", power=2, **HILL)
    assert "lazy (lat: 2, lon: 3)" in repr(fit[:])
    assert fit._repr_html_() is None
    assert not read
    with pytest.warns(xt.EstimationWarning, match="in one chunk") as caught:
        fit = fit.compute()
    assert (len(caught), len(read)) == (1, 3)
    assert fit.ok.values.tolist() == [[True] * 3, [False] * 3]
    assert "3 of 6" in fit.explain()
    with pytest.raises(xt.EstimationError):
        xt.tail_index(grid, dim="time", on_failure="raise", **HILL).value.compute()


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
def test_a_grid_cut_in_time_waits_on_disk(monkeypatch, tmp_path, scheduler):
    monkeypatch.setattr("xtail._pipeline.rechunking._IN_MEMORY", 0)
    monkeypatch.setattr("xtail._pipeline.rechunking._BYTES", 2 * 200 * 8)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    fit = xt.tail_index(GRID.chunk(time=30), dim="time", **HILL)
    assert fit.value.chunks == ((1, 1), (2, 1))
    assert_allclose(fit.compute(scheduler=scheduler).value, EXACT)
    assert not list(tmp_path.iterdir())


def frames():
    yield FRAME
    yield FRAME.convert_dtypes()
    yield pytest.importorskip("polars").DataFrame({name: FRAME[name].to_numpy() for name in FRAME})
    yield pytest.importorskip("pyarrow").table({name: FRAME[name].to_numpy() for name in FRAME})


def test_a_frames_columns_name_its_samples():
    for frame in frames():
        for x in (frame, xt.order_statistics(frame), xt.order_statistics(iter([frame]), top=30)):
            fit = xt.tail_index(x, **HILL)
            assert type(fit.value) is np.ndarray
            assert fit.to_pandas().value.to_dict() == pytest.approx(
                dict(zip(FRAME, EXACT[0], strict=True))
            )
            assert float(fit["wind"]) == pytest.approx(EXACT[0, 1])
    assert list(xt.tail_index(FRAME.T, axis=1, **HILL).to_pandas().index) == list(FRAME)
    assert list(xt.tail_index(FRAME.wind, **HILL).to_pandas().index) == ["wind"]


def test_a_lazy_polars_frame_is_refused():
    with pytest.raises(TypeError, match=r"\.collect\(\)"):
        xt.tail_index(pytest.importorskip("polars").LazyFrame({"x": X[:, 0, 0]}))


def test_pandas_arguments_are_aligned_or_refused():
    x, w = FRAME.fire, FRAME.wind
    mean = np.average(x, weights=w)
    assert xt.expectile(x, 0.5, weights=w.sort_values()) == pytest.approx(mean)
    assert xt.expectile(FRAME, 0.5, weights=w[::-1])[0] == pytest.approx(mean)
    assert xt.expectile(x[:50], 0.5, weights=w) == pytest.approx(np.average(x[:50], weights=w[:50]))
    squares = xt.expectile(FRAME, 0.5, weights=FRAME.iloc[::-1, ::-1])
    assert_allclose(squares, np.average(X[:, 0], 0, X[:, 0]))
    twice = pd.concat([x, x]), pd.concat([w, w])
    assert xt.expectile(twice[0], 0.5, weights=twice[1]) == pytest.approx(mean)
    with pytest.raises(ValueError, match="repeated"):
        xt.expectile(twice[0], 0.5, weights=twice[1][::-1])
    with pytest.raises(ValueError, match="no entry for 200"):
        xt.expectile(x, 0.5, weights=w.reset_index(drop=True))
    k = pd.Series({"hail": 40, "fire": 20, "wind": 30})
    assert_array_equal(xt.tail_index(FRAME, method="hill", k=xt.per_sample(k)).k, [20, 30, 40])
    assert_array_equal(xt.tail_index(FRAME, k=20, rho=-k, beta=1.0).rho, [-20, -30, -40])
    with pytest.warns(xt.OptionWarning, match=r"per_sample\(threshold\)"):
        xt.exceedance_probability(FRAME, FRAME.max(), method="weissman", k=20)


def test_chunks_that_are_frames_follow_one_another_down_the_columns():
    text = FRAME.to_csv(index=False)
    streams = [
        pd.read_csv(io.StringIO(text), chunksize=3),
        pytest.importorskip("dask.dataframe").from_pandas(FRAME, npartitions=4),
        iter([FRAME[:90], FRAME[:0], FRAME[90:][["hail", "fire", "wind"]]]),
        iter(pytest.importorskip("pyarrow").table(FRAME.reset_index(drop=True)).to_batches(50)),
    ]
    for stream in streams:
        top = xt.order_statistics(stream, top=30)
        assert_array_equal(top.n, [200] * 3)
        assert_allclose(xt.tail_index(top, **HILL).to_pandas().value[list(FRAME)], EXACT[0])
    one = xt.order_statistics(pd.read_csv(io.StringIO(text), chunksize=50, usecols=[1]), top=30)
    assert float(xt.tail_index(one, **HILL)) == pytest.approx(EXACT[0, 1])
    series = xt.order_statistics(streams[1]["wind"], top=30)
    assert float(xt.tail_index(series, **HILL)) == pytest.approx(EXACT[0, 1])
    parts = xt.order_statistics(iter([GRID[:90], GRID[90:, ::-1]]), top=30, dim="time")
    assert_allclose(xt.tail_index(parts, **HILL).value.sel(lat=51), EXACT[1])
    with pytest.raises(ValueError, match="'hail'"):
        xt.order_statistics(iter([FRAME, FRAME.rename(columns={"hail": "snow"})]), top=30)


def test_labels_reach_through_block_maxima_and_repeat():
    fit = xt.return_level(xt.block_maxima(FRAME.reset_index(drop=True), 5), 50, method="gev_pwm")
    assert float(fit["hail"]) == pytest.approx(
        float(xt.return_level(X[:, 0, 2], 50, method="gev_pwm", block=5))
    )
    frame = pd.DataFrame(
        X.reshape(200, 6), columns=pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]])
    )
    fit = xt.tail_index(frame, **HILL)
    assert_allclose(fit["b"].value, EXACT[1])
    assert_allclose(fit[[("b", 2), ("a", 1)]].value, [EXACT[1, 1], EXACT[0, 0]])


def test_a_model_calendar_gives_its_years():
    pytest.importorskip("cftime")
    days = xr.date_range("2000", periods=200, freq="9D", calendar="360_day", use_cftime=True)
    maxima = xt.block_maxima(GRID.assign_coords(time=days).chunk(lat=1))
    assert_array_equal(maxima.values.sel(block=2001), X[40:80].max(axis=0))


def test_log_likelihoods_are_matched_by_label():
    index = xr.DataArray([0.2, 0.5], {"lat": GRID.lat})
    exact = -np.log(0.5 * X[:, 1]) - np.log(X[:, 1] / 1e-3) / 0.5
    for grid in (GRID, GRID.chunk(lon=1)):
        terms = xt.log_likelihood(grid, family="pareto", threshold=1e-3, index=index)
        assert_allclose(terms.sel(lat=51), exact)
    x = pd.DataFrame(X[:, 1], columns=list("abc"))
    index = pd.Series({"c": 0.5, "b": 0.1, "a": 0.1})
    assert_allclose(
        xt.log_likelihood(x, family="pareto", threshold=1e-3, index=index).c, exact[:, 2]
    )


def test_all_pairs_are_labelled_both_ways():
    exact = float(xt.tail_dependence(X[:, 0, 0], X[:, 0, 2], level=0.7))
    assert float(xt.tail_dependence(FRAME, level=0.7)["fire", "hail"]) == exact
    assert float(xt.tail_dependence(FRAME.fire, FRAME.hail[::-1], level=0.7)) == exact
    for grid in (GRID[:, 0], GRID[:, 0].chunk(lon=1)):
        assert xt.tail_dependence(grid, dim="time", level=0.7).value.sel(lon=3, other=5) == exact
