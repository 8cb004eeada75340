import math

import pytest


def column(*cells):
    return "year\tsize\n" + "".join(f"1990\t{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1\u202f234,567", 1234.567),
        ("1\u2019234.50", 1234.5),
        ("0,125", 0.125),
        ("1,234E+03", 1234),
        ("US$ 12.5", 12.5),
        ("12,5\xa0€", 12.5),
        ("Rs.500", 500),
        ("CHF 12.-", 12),
        ("1.234,- kr.", 1234),
        ("($1,200.00)", -1200),
        ("-£3", -3),
        ("20.25-", -20.25),
        ("\u22127", -7),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("1,1%", 0.011),
        ("-Inf", -math.inf),
    ],
)
def test_spelling(read, cell, value):
    assert read(column(1, cell, 9)).values.tolist() == [1, value, 9]


@pytest.mark.parametrize(
    "cell", ["1.2M", "about 12", "<5", "10²", "1_000", "12€50", "1,23,4", "5-7", "(5", "01.02.2024"]
)
def test_a_number_that_cannot_be_read_is_refused_until_declared_missing(read, refusal, cell):
    message = refusal(column(1, cell, 9))
    assert f"{cell!r} on line 3" in message
    assert "--missing" in message
    assert read(column(1, cell, 9), missing=[cell]).values.tolist() == [1, 9]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (column("1.234", "5.6"), [1.234, 5.6]),
        (column("1.234", "5,6"), [1234, 5.6]),
        (column("1.234", "1.234.567"), [1234, 1234567]),
        (column("1.230", 520, 75, 8), [1230, 520, 75, 8]),
        ("size;rate\n1.234;0,5\n2.345;1,5\n", [1234, 2345]),
        ("year,size\n1990,1.234\n1991,2.345\n", [1.234, 2.345]),
        ('year,size\n1990,"1,234"\n1991,"2,345"\n', [1234, 2345]),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(read, text, values):
    assert read(text, column="size").values.tolist() == values


def test_an_ambiguous_mark_needs_the_flag(read, refusal):
    text = column("1.234", "56.789")
    assert "'1.234' on line 2 may be 1.234 or 1234" in refusal(text)
    assert read(text, decimal="point").values.tolist() == [1.234, 56.789]
    assert read(text, decimal=",").values.tolist() == [1234, 56789]


def test_marks_that_contradict(refusal):
    assert "'1.5' on line 2 but '2,5' on line 3" in refusal(column("1.5", "2,5"))
    assert "'1.5' on line 2" in refusal(column("1.5", "2"), decimal="comma")


def test_skipped_cells_are_counted_by_kind(read):
    result = read(column(1, "", "NA", "#DIV/0!", "pending", 2, 3), column="size")
    assert result.values.tolist() == [1, 2, 3]
    assert result.notes == (
        "Skipped 1 empty cell (line 3).",
        "Skipped 2 missing values, such as 'NA' (lines 4, 5).",
        "Skipped 1 text cell, such as 'pending' (line 6).",
    )


def test_mixed_currencies_are_noted(read):
    assert "mixes $, €" in read(column("$5", "€7")).notes[-1]
