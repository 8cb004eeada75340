import gzip

import pytest

from tests.files.test_formats import xlsx
from xtail._files import limits


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("LINE", b"1.5," * 200_000),
        ("COLUMNS", b"a," * 200 + b"a\n" + (b"1.5," * 200 + b"1\n") * 9),
        ("ROWS", gzip.compress(b"1.5\n" * 200, mtime=0)),
        ("CELLS", b"1.5\n" * 200),
        ("UNPACKED", gzip.compress(b"1.5\n" * 200, mtime=0)),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_refusal_names_the_limit(read, refusal, monkeypatch, name, content):
    limit = getattr(limits, name)._replace(most=100)
    monkeypatch.setattr(limits, name, limit)
    assert f"the limit of 100 {limit.what}; {limit.remedy}" in refusal(content)


def test_a_workbook_with_too_many_cells(refusal, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK", limits.WORKBOOK._replace(most=100))
    assert "100 cells in a workbook" in refusal(xlsx(a=[[1.5] * 20] * 20))


def test_a_stray_cell_in_the_far_corner(tmp_path, read):
    book = pytest.importorskip("openpyxl").Workbook()
    for value in ("loss", 5, 70, 12):
        book.active.append([value])
    book.active["XFD1048576"] = "."
    book.save(tmp_path / "x.xlsx")
    assert read((tmp_path / "x.xlsx").read_bytes()).values.tolist() == [5, 70, 12]
