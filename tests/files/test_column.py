import argparse
import io

import numpy as np
import pytest

from tests.shared_data import real_sample, shared_file
from xtail._files import add_file_arguments, read_arguments, read_column


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("accident year", [72, 72, 75]),
        ("x", [1990, 1995, 1990]),
        ("", [0, 1, 2]),
        ("claim_id", [907, 13, 55]),
        ("x", [20240105, 20240211, 20231231]),
        ("date", [45296, 45333, 45376]),
    ],
)
def test_columns_that_only_label_rows_are_never_taken_unasked(read, refusal, name, cells):
    result = read(f"{name},size\n{cells[0]},5\n{cells[1]},70\n{cells[2]},12\n")
    assert result.values.tolist() == [5, 70, 12]
    assert result.notes[0].startswith("Read column 'size'; column")

    beside_text = f"{name},size\n{cells[0]},low\n{cells[1]},high\n{cells[2]},low\n"
    assert "no other is mostly numbers; pass --column" in refusal(beside_text)
    assert read(beside_text, column=1).values.tolist() == cells


def test_a_lone_column_is_read_whatever_it_looks_like(read):
    result = read("year\n1990\n1995\n1990\n")
    assert result.values.tolist() == [1990, 1995, 1990]
    assert "though it looks like years" in result.notes[0]


def test_two_candidates_need_the_flag(read, refusal):
    text = "Paid to date,Reserve\n5,8\n70,3\n"
    assert "--column, one of: 1 'Paid to date', 2 'Reserve'" in refusal(text)
    assert "matches nothing" in refusal(text, column="loss")
    assert "several names" in refusal("a,a\n5,8\n", column="a")
    assert "both name" in refusal(text, column=1, by="paid to date")
    for column in ("reserve", "2", 2):
        assert read(text, column=column).values.tolist() == [8, 3]


def test_groups(read):
    result = read("place,size\nKöln,5\nNA,70\n Ko\u0308ln ,12\n,3\nKÖLN,1\nSud,\n", by="place")
    assert result.groups == ("Köln", "NA", "(blank)", "KÖLN")
    np.testing.assert_array_equal(result.values, [[5, 12], [70, np.nan], [3, np.nan], [1, np.nan]])
    assert "look alike" in result.notes[-1]


def test_flags_and_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"x\n1.234;7\n-999;8\n2.000;7\n")))
    add_file_arguments(parser := argparse.ArgumentParser())
    flags = "- --skip-rows 1 --no-header --decimal comma --missing -999 --by 2"
    result = read_arguments(parser.parse_args(flags.split()))
    assert (result.source, result.groups) == ("standard input", ("7",))
    assert result.values.tolist() == [[1234, 2000]]


def test_absent_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"cannot open .*absent\.csv"):
        read_column(tmp_path / "absent.csv")


@pytest.mark.parametrize("name", ["secura", "norwegianfire", "soa"])
def test_real_files_need_no_flag(name):
    result = read_column(shared_file(f"data/{name}.csv"))
    np.testing.assert_array_equal(result.values, real_sample(name))
