"""Files in the forms that real ones take, which are easy to misread without a word."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

P = np.random.default_rng(0).permutation(np.arange(1, 1001) / 1001)
WAVES = (2 * (-np.log(P)) ** 0.6).round(2)


def save(values, header="date,x", start="2001-01-01"):
    dates = np.datetime64(start) + np.arange(len(values))
    Path("x.csv").write_text("\n".join([header, *map("{},{}".format, dates, values)]))


def coded(code, times):
    return [*(f"{x:.2f}" for x in WAVES[:500]), *[code] * times, *(f"{x:.2f}" for x in WAVES[500:])]


def test_a_second_table_is_not_merged(xtail):
    months = [
        f"{1990 + i // 12}{1 + i % 12:02},{-x:7.2f},  0.{i}" for i, x in enumerate(WAVES[:360])
    ]
    years = [f"  {1990 + i},{-10 * x:7.2f},  1.{i}" for i, x in enumerate(WAVES[:30])]
    lines = ["Returns", "", ",Mkt,Size", *months, "", "Annual", ",Mkt,Size", *years]
    Path("x.csv").write_text("\n".join(lines))
    line = "estimate x.csv --column Mkt --tail lower --level .99 --json"
    assert xtail(line).json["n"] == 360
    assert "first table only" in xtail(line).err
    assert [xtail(line, "--table", x).json["n"] for x in (2, "all")] == [30, 390]


@pytest.mark.parametrize(
    ("code", "times", "tail", "flag"),
    [
        ("99.00", 1, "upper", "99"),
        ("99.00", 2, "upper", "99"),
        ("999.9", 3, "lower", "999.9"),
        ("-9999", 2, "lower", "-9999"),
        ("-9999", 800, "upper", "-9999"),
        ("-99.99", 5, "upper", "-99.99"),
        ("1e+20", 5, "upper", "1e20"),
    ],
)
def test_a_code_is_named_with_its_count_and_the_flag_removes_it(xtail, code, times, tail, flag):
    save(coded(code, times))
    line = f"estimate x.csv --tail-prob 1e-3 --json --tail {tail}"
    said = f"{code} occurs {'once' if times == 1 else f'{times} times'}"
    assert re.search(rf"{re.escape(said)} .* pass --missing {flag}\.", xtail(line).err)
    mended = xtail(line, "--missing", flag)
    save(WAVES)
    assert (mended.json["n"], mended.json["value"]) == (1000, xtail(line).json["value"])
    assert "code" not in mended.err


def test_missing_that_matches_nothing_is_noted_and_the_extreme_is_printed(xtail):
    save(coded("99.00", 1))
    _, out, err = xtail("estimate x.csv --tail-prob 1e-3 --missing 999")
    assert "--missing '999' matches no cell" in err
    assert re.search(r"largest +99 \(2002-05-16\)", out)


def test_missing_applies_to_stored_numbers(xtail):
    frame = pytest.importorskip("pandas").DataFrame({"x": np.float32([*WAVES, 999.9, 999.9])})
    frame.to_parquet("x.parquet")
    frame.to_excel("x.xlsx", index=False)
    frame.to_xarray().to_netcdf("x.nc")
    np.save("x.npy", frame.x)
    for kind in ("parquet", "xlsx", "nc", "npy"):
        assert xtail(f"estimate x.{kind} --level 0.999 --missing 999.9 --json").json["n"] == 1000


def test_a_bare_period_is_explained_and_a_unit_is_understood(xtail):
    save(WAVES)
    bare = xtail("estimate x.csv --return-period 100 --json")
    assert bare.json["tail_prob"] == 0.01
    assert "once in 100 observations, which is 100 days" in bare.err
    assert "--return-period 100y" in bare.err
    timed = xtail("estimate x.csv --return-period 100y --json").json
    assert (timed["tail_prob"], timed["years"]) == pytest.approx((1 / 36_525, 100))


@pytest.mark.parametrize("seed", [0, 1])
def test_dependence_draws_a_caution_and_a_wider_interval(xtail, seed, request):
    noise = np.random.default_rng(seed).normal(size=4040)
    series = np.exp(np.convolve(noise, 0.9 ** np.arange(41), "valid") / 8).round(3)
    widths = []
    for values in (np.random.default_rng(0).permutation(series), series):
        save(values, "time,hs", "2020-01-01T00:00")
        outcome = xtail("estimate x.csv --tail-prob 1e-4 --json")
        widths.append(outcome.json["high"] - outcome.json["low"])
        assert ("Clustered extremes" in outcome.err) == (values is series)
    if seed == 1:  # the shuffled sample's upper end is already the higher
        request.applymarker(pytest.mark.xfail(reason="only 1.07 times as wide", strict=True))
    assert widths[1] > 1.3 * widths[0]


def test_prices_draw_a_caution_and_a_flag_takes_returns(xtail):
    returns = np.random.default_rng(0).standard_t(4, 1000) / 100
    save(100 * np.exp(np.cumsum([0, *returns])), "Date,Close")
    line = "estimate x.csv --tail lower --level .99 --json"
    assert "pass --returns" in xtail(line).err
    found = xtail(line, "--returns").json
    save(returns)
    assert (found["n"], found["value"]) == pytest.approx((1000, xtail(line).json["value"]))


def test_a_negative_level_of_positive_data_draws_a_caution(xtail):
    save((0.1 + 5 * P[:40]).round(2), "year,min_flow", "1981")
    line = "estimate x.csv --tail lower --return-period 1000 --json"
    assert xtail(line).json["low"] < 0
    assert "pass --bound 0" in xtail(line).err
    bounded = xtail(line, "--bound", 0)
    assert 0 <= bounded.json["low"] < bounded.json["value"]
    assert "--bound" not in bounded.err


def test_a_cap_draws_the_same_cautions_from_both_commands(xtail, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("xtail._report.page.pictures", lambda *_, **__: [])
    save((1000 * P**-0.5).round().clip(max=13_000))
    warnings = xtail("estimate x.csv --tail-prob 1e-4 --json").json["warnings"]
    assert "13000, occurs 5 times" in warnings[0]
    page = re.sub("<.*?>", "", xtail("report x.csv --tail-prob 1e-4 -o -").out)
    assert all(text in page for text in warnings)


def test_a_cap_blocks_only_what_lies_beyond_it(xtail):
    save((1000 * P**-0.5).round().clip(max=6500))
    value = xtail("estimate x.csv --tail-prob 0.05 --json").json["value"]
    assert value == pytest.approx(1000 * 0.05**-0.5, rel=0.05)
    beyond = xtail("estimate x.csv --tail-prob 1e-3").err
    assert re.search("6500, occurs 23 times.*pass --censored-at 6500", beyond)


@pytest.mark.parametrize(
    ("above", "row", "column"),
    [
        ("#YY  MM DD WSPD  WVHT\n#yr  mo dy  m/s     m", "2020 01 01 13.2 {:5.2f}", "WVHT"),
        ("# peaks\n#\nagency_cd\tsite_no\tpeak_va\n5s\t15s\t8s", "USGS\t0164\t{}", "peak_va"),
    ],
)
def test_names_behind_a_mark_and_rows_of_units_or_widths(xtail, above, row, column):
    Path("x.txt").write_text("\n".join([above, *map(row.format, WAVES[:50])]))
    record = xtail(f"estimate x.txt --column {column} --return-period 100 --json").json
    assert (record["n"], record["extreme"]) == (50, WAVES[:50].max())


def test_traces_of_rain(xtail):
    save(["T", "T", *np.where(WAVES[2:] < 1.5, "T", WAVES[2:].astype(str))], "date,prcp")
    line = "estimate x.csv --tail-prob .01 --json"
    assert re.search(r"column 'prcp'(.|\n)*Much was skipped.*--zero T", xtail(line).err)
    assert xtail(line, "--zero", "T").json["n"] == 1000


def test_text_codes_in_the_first_rows(xtail):
    save(["Ice"] * 3 + WAVES.tolist(), "date,flow")
    outcome = xtail("estimate x.csv --tail-prob .01 --json")
    assert outcome.json["n"] == 1000
    assert re.search(r"column 'flow'.*\nSkipped 3 text cells", outcome.err)


def test_levels_that_look_like_years(xtail):
    save([f"{1980 + 5 * x:.0f},{i * 37 % 100}" for i, x in enumerate(WAVES)], "date,level,quality")
    assert "pass --column" in xtail("estimate x.csv --tail-prob 1e-3").refusal


def test_one_row_and_one_member(xtail):
    Path("x.csv").write_text(",".join(map(str, WAVES[:300])))
    with zipfile.ZipFile("x.zip", "w") as archive:
        archive.write("x.csv")
    for name in ("x.csv", "x.zip"):
        assert xtail(f"estimate {name} --tail-prob .01 --json").json["n"] == 300
