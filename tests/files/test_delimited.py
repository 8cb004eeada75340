import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16le", "utf-16be", "utf-32", "utf-32be", "cp1252"]
)
def test_encodings(read, encoding):
    result = read("Ort;Größe\r\nKöln;1,5 €\r\nKöln;20 €\r\n".encode(encoding), by="Ort")
    assert (result.name, result.groups) == ("Größe", ("Köln",))
    assert result.values.tolist() == [[1.5, 20]]


def test_another_code_page_is_noted_and_can_be_named(read):
    data = "убыток\n1.5\n2\n".encode("cp1251")
    assert read(data).values.tolist() == [1.5, 2]
    assert "--encoding" in read(data).notes[0]
    assert read(data, encoding="cp1251").name == "убыток"


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nyear;size\n1990;1,5\n1991;20\n",
        "year|size\r1990|1.5\r1991|20",
        "year   size\n1990    1.5\n1991     20\n",
        "year size\n1990 1,5\n1991 20,0\n",
        "tags,size\na;b,1.5\nc;d,20\n",
        'note,size\n"two\nlines",1.5\n5" pipe,20\n',
        "size\n1,5\n20,0\n",
        "Loss, EUR\n1,5\n20\n",
        "1,5\n20\n",
        "1,50\n20,00\n",
        '"1,5"\n"20,0"\n',
        "EUR 1.50\nEUR 20.00\n",
    ],
)
def test_separators(read, text):
    assert read(text).values.tolist() == [1.5, 20]


def test_a_comma_that_may_be_either_needs_the_flag(read, refusal):
    text = "1,5\n7,25\n"
    assert "--separator none" in refusal(text)
    assert read(text, separator="none").values.tolist() == [1.5, 7.25]
    assert read(text, separator="comma", column=2).values.tolist() == [5, 25]


def test_years_show_that_a_file_without_header_has_two_columns(read):
    text = "".join(f"{1990 + i % 3},{i * i + 100}\n" for i in range(12))
    assert read(text).values.tolist() == [i * i + 100 for i in range(12)]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ('note,size\na,1\n"b,2\nc,3\n', {}, "line 3, '\"b,2', has an unclosed quote"),
        ("year,size\n1990,5\n1991,1,234\n1992,7\n", {}, "line 3, '1991,1,234', has 3 cells"),
        ("a b c\n1 22.5 3\n4.5 6\n7 8.5 9\n", {}, "line 3"),
        ("size\n1.2 M\n900 k\n", {}, "'1.2 M' on line 2"),
        (b"size\n1\xff\n", {"encoding": "utf-8"}, "not utf-8"),
        ("1\n", {"encoding": "klingon"}, "--encoding 'klingon'"),
        ("1\n", {"separator": ";;"}, "--separator must be"),
        (bytes(range(256)), {}, "not text"),
        ("", {}, "nothing to read"),
        ("year,size\n", {}, "no numbers"),
    ],
)
def test_refusals(refusal, content, options, cause):
    assert cause in refusal(content, **options)


SEEDED = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@SEEDED
@given(
    cents=st.lists(st.integers(-(10**12), 10**12), min_size=4, max_size=12),
    marks=st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]
    ),
    money=st.sampled_from(["{}", "${}", "{} €", "CHF {}"]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=st.sampled_from([[], [["Claims, 2024"], []]]),
)
def test_round_trip(read, cents, marks, money, separator, encoding, above):
    style = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [["Köln", money.format(f"{c / 100:,.2f}".translate(style))] for c in cents]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*above, ["place", "size"], *rows])
    result = read(text.getvalue().encode(encoding), keep_totals=True)
    assert (result.name, result.values.tolist()) == ("size", [c / 100 for c in cents])


@SEEDED
@given(pieces=st.lists(st.sampled_from([*'0157,.;"\n\n\t -#a', "Total", "inf", "NA"]), max_size=30))
def test_any_text_gives_numbers_or_a_refusal_of_one_line(read, refusal, pieces):
    text = "".join(pieces)
    try:
        values = read(text).values
    except ValueError:
        assert any(word in refusal(text) for word in ("--", "nothing to read"))
    else:
        assert 0 < len(values) <= text.count("\n") + 1
