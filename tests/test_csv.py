import csv
import io

import pytest

from xtail._csv import csv_text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_a_formula_becomes_text_and_a_number_stays_one(text):
    written = csv_text([[text, -1.5, None, float("nan"), "a-b"]])
    (row,) = csv.reader(io.StringIO(written, newline=""))
    assert (row[0][0], row[0].replace("'", "")) == ("'", text)
    assert row[1:] == ["-1.5", "", "", "a-b"]


def test_no_formula_begins_after_another_locales_separator():
    assert csv_text([["a;=1", "b"]]) == "a;'=1,b\n"
