import contextlib
import gzip
import io
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.published import FORMS, N
from tests.files.test_delimited import SEEDED
from tests.files.test_formats import npy, xlsx, zipped
from xtail._cli import main
from xtail._files import bulk

pandas = pytest.importorskip("pandas")


def excel(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False).encode(),
    "quoted": lambda frame: frame.to_csv(quoting=1, lineterminator="\r\n").encode("utf-8-sig"),
    "german": lambda frame: frame.to_csv(sep=";", decimal=",", na_rep="NA").encode("utf-16"),
    "spaces": lambda frame: frame.to_csv(sep=" ", index=False, na_rep="NaN").encode(),
    "xlsx": excel,
    "parquet": lambda frame: frame.to_parquet(),
    "netcdf": lambda frame: bytes(frame.set_index("date").to_xarray().to_netcdf()),
    "npy": lambda frame: npy(frame.to_records(index=False)),
}
WRAPPERS = [bytes, gzip.compress, lzma.compress, lambda data: zipped({"x": data})]


@pytest.mark.parametrize("form", WRITERS)
@settings(SEEDED, max_examples=10)
@given(
    values=st.lists(st.floats(-1e15, 1e15) | st.just(np.nan), max_size=40),
    wrap=st.sampled_from(WRAPPERS),
)
def test_a_column_reads_back_the_same_from_every_format(read, form, values, wrap):
    x = np.array([2.5, *values, 0.75])
    frame = pandas.DataFrame({"date": pandas.date_range("2001-01-01", periods=len(x)), "x": x})
    result = read(wrap(WRITERS[form](frame)), column="x", keep_totals=True)
    exact = {"rel": 1e-15 if form == "xlsx" else 0, "abs": 0}  # a workbook keeps 16 digits
    assert result.values == pytest.approx(x[~np.isnan(x)], **exact)
    assert np.array_equal(result.dates[0].of_values(), frame.date[~np.isnan(x)])


@settings(SEEDED, max_examples=30)
@given(name=st.sampled_from(sorted(FORMS)), seed=st.integers(0, 1000), digits=st.integers(0, 2))
def test_other_values_in_the_published_forms(read, name, seed, digits):
    x = (np.random.default_rng(seed).gamma(2, 3, N) * 2.5**digits).round(digits)
    assert read(FORMS[name].text(x), column=FORMS[name].column).values.tolist() == x.tolist()


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize("row", ["{},{},{}", '"{}","{}","{}"', "{};{};{}", "{}  {} {}"])
def test_either_reader_takes_a_text_of_many_blocks(read, monkeypatch, arrow, row):
    monkeypatch.setattr("xtail._files.text.decoding._BLOCK", 100_000)
    if not arrow:
        monkeypatch.setattr(bulk, "_arrow", lambda: None)
    x = np.random.default_rng(0).standard_t(2, 15_000)
    cells, days = x.astype(str), np.datetime64("1950-01-01") + np.arange(len(x))
    cells[[4000, 4001, 9000]] = "NA", "-", "Ice"
    lines = [row.format(day, "Köln", cell) for day, cell in zip(days, cells, strict=True)]
    lines[12_000:12_000] = ["", "# a remark", row.format("date", "place", "x")]
    result = read("\n".join([row.format("date", "place", "x"), *lines]))
    assert np.array_equal(result.values, np.delete(x, [4000, 4001, 9000]))
    assert np.array_equal(result.dates[0].of_values(), np.delete(days, [4000, 4001, 9000]))
    assert "Skipped 1 text cell, such as 'Ice' (line 9002)." in result.notes


def outcome(path, content, *flags):
    path.write_bytes(content)
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(["estimate", str(path), "--method", "moment", "--k", "5", *flags])
    if status:
        assert (status, out.getvalue(), err.getvalue().count("\n")) == (2, "", 1)
        assert err.getvalue().startswith(
            (f"xtail: {path}", "xtail: --", "xtail: the ", "xtail: cannot")
        )
    else:
        assert "estimate" in out.getvalue()


STARTS = [
    b"",
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"PAR1\x15",
    b"\x93NUMPY",
    b"CDF\x01",
    b"\xff\xfe",
    b"x\n1",
]


@SEEDED
@given(start=st.sampled_from(STARTS), rest=st.binary(max_size=200))
def test_any_bytes_give_a_result_or_a_refusal_of_one_line(tmp_path, start, rest):
    outcome(tmp_path / "x", start + rest, "--tail-prob", "0.01")


@settings(SEEDED, max_examples=50)
@given(
    name=st.sampled_from([*sorted(FORMS), "xlsx"]),
    edits=st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 30), st.binary(max_size=3))),
    flags=st.sampled_from(["--tail-prob 0.01", "--return-period 50y --all-columns"]),
)
def test_a_damaged_file_gives_a_result_or_a_refusal_of_one_line(tmp_path, name, edits, flags):
    content = bytearray(FORMS[name].text().encode() if name in FORMS else xlsx(a=[[1.5]] * 9))
    for place, size, new in edits:
        content[place : place + size] = new
    outcome(tmp_path / "x", content, *flags.split())
