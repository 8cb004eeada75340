import bz2
import datetime
import gzip
import io
import lzma
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pytest


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def xlsx(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_npy(read):
    assert read(npy(np.array([1.234, np.nan, np.inf]))).values.tolist() == [1.234, np.inf]
    assert read(npy(np.array([[1990, 5], [1991, 70]], ">i4"))).values.tolist() == [5, 70]
    records = np.array([("N", 5), ("S", 70)], dtype=[("place", "U1"), ("size", "f4")])
    assert read(npy(records), by="place").groups == ("N", "S")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(np.array([1, None])), "pickled"),
        (npy(np.ones((2, 2, 2))), "shape (2, 2, 2)"),
        (npy(np.array([1 + 2j])), "(1+2j)"),
        (npy(np.ones(9))[:-8], "cannot read this npy"),
        (gzip.compress(b"1\n2\n", mtime=0)[:-5], "cannot read this gzip"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
    ],
    ids=["objects", "3-D", "complex", "cut npy", "cut gzip", "xls"],
)
def test_refusals(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed(read, module):
    assert read(module.compress(b"size\n5\n70\n")).values.tolist() == [5, 70]


def test_zip(read, refusal):
    assert read(zipped({"a.csv": "5\n70\n", "__MACOSX/._a.csv": "x"})).values.tolist() == [5, 70]
    assert read(zipped({"a.xlsx": xlsx(a=[[5], [70]])})).values.tolist() == [5, 70]
    two = zipped({"a.csv": "5\n70\n", "b.csv": "6\n80\n"})
    assert "--member, one of: 1 'a.csv', 2 'b.csv'" in refusal(two)
    assert read(two, member="b.csv").values.tolist() == [6, 80]


@pytest.mark.parametrize(
    ("start", "name", "way_out"),
    [
        (b"GRIB\0\0\0\x02", "GRIB", "cdo"),
        (b'{"a": [1, 2]}', "JSON", "read_json"),
        (b"<!DOCTYPE html><p>404</p>", "web page", "ask for CSV"),
        (b"7z\xbc\xaf", "7z", "unpack"),
        (b"%PDF-1.7", "PDF", "save the table"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, start, name, way_out):
    assert name in refusal(start)
    assert way_out in refusal(start)


def test_a_month_to_a_line(read):
    def line(element, month, values):
        return f"USW000000012001{month:02}{element}" + "".join(f"{x:5}  0" for x in values)

    january, february = range(10, 41), [*range(50, 78), -9999, -9999, -9999]
    lines = [line("PRCP", 1, january), line("TMAX", 1, [7] * 31), line("PRCP", 2, february)]
    result = read("\n".join(lines), column="PRCP")
    assert result.values.tolist() == [*january, *range(50, 78)]
    assert str(result.dates[0].of_values()[-1]).startswith("2001-02-28")


def test_xlsx(read):
    day = datetime.date(2024, 1, 5)
    table = [["day", "size"], [day, 1.234], [day, "2,5"], [day, None], [day, 7], ["Total", 10.734]]
    result = read(xlsx(about=[["Notes"]], claims=[["Report"], [], *([None, *r] for r in table)]))
    assert (result.name, result.values.tolist()) == ("size", [1.234, 2.5, 7])
    assert "Skipped 1 empty cell (row 6)." in result.notes


def test_several_sheets_need_the_flag(read, refusal):
    book = xlsx(fire=[[1.234], [5.678]], motor=[[7], [9]])
    assert "--sheet" in refusal(book)
    assert read(book, sheet="Fire").values.tolist() == [1.234, 5.678]


def test_parquet(read):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = {
        "day": [datetime.date(2024, 1, 5)] * 3,
        "place": arrow.array(["N", "S", None]).dictionary_encode(),
        "year": [1990, 1991, None],
        "size": [Decimal("1.234"), None, Decimal("5.678")],
    }
    parquet.write_table(arrow.table(table), file := io.BytesIO())
    assert read(file.getvalue()).values.tolist() == [1.234, 5.678]
    assert read(file.getvalue(), by="place").groups == ("N", "(blank)")
    assert read(file.getvalue(), by="year").groups == ("1990", "(blank)")


def test_only_xlsx_and_parquet_need_the_extra(read, monkeypatch):
    for module in ("openpyxl", "pyarrow", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    assert read("5\n70\n").values.tolist() == [5, 70]
    with pytest.raises(ModuleNotFoundError, match=r"\[files\]"):
        read(b"PAR1\x15")
