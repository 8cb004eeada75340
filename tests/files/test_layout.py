import pytest

BODY = "1990,5\n1991,70\n1991,12\n"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Claims 2024,\n,\nyear,size\n" + BODY, "line 1 above"),
        ("# Exported: 2024-01-05\nRows,3\nyear,size\n" + BODY, "lines 1, 2 above"),
        ("Claims, 2024\n\nplace,size\nN,5\nN,70\nS,12\n", "line 1 above"),
        ('"size" "year"\n"1" 5 1990\n"2" 70 1991\n"3" 12 1991\n', "row numbers"),
        ("Details,Values\nyear,size\n" + BODY, "line 1 above"),
        ("year,size\nyr,EUR\n" + BODY, "'EUR' (line 2)"),
        ("year,size\n" + BODY + "\nSource: Acme, 2024\n", "line 6 below"),
        ("year,size\n1990,5\nyear,size\n1991,70\n1991,12\n", "repeated header"),
        ("place,size\nNord,pending\nNord,5\nSud,70\nEst,12\n", "'pending' (line 2)"),
        ("Report\n\nsize\n5\n\n70\n12\n", "without a value (line 5)"),
        ("```csv\nyear,size\n" + BODY + "```\n", "line 6 below"),
        ("size\n5\n70\n12\nTotal: 87\n", "line 5 below"),
    ],
)
def test_what_surrounds_the_table_is_left_out_aloud(read, text, note):
    result = read(text)
    assert (result.name, result.values.tolist()) == ("size", [5, 70, 12])
    assert note in " ".join(result.notes)


@pytest.mark.parametrize("name", ["kg", "x", "T"])
@pytest.mark.parametrize("above", ["Report\n\n", "# exported 2024-01-05\n"])
def test_a_name_like_a_unit_or_a_flag_below_a_title(read, above, name):
    assert read(f"{above}{name}\n5\n70\n12\n").name == name


def test_a_row_that_lacks_a_cell_between_spaces_is_not_taken_for_a_remark(refusal):
    rows = (
        f"North {'ok' if i % 3 else ''} {i * 7 % 11}.5 2001-01-{i + 1:02}" for i in range(1, 28)
    )
    assert "has 3 cells where the table has 4" in refusal("\n".join(["a b c d", *rows]))


def test_no_header(read):
    assert read("0\n5\n70\n").values.tolist() == [0, 5, 70]
    assert "--header" in read("0\n5\n70\n").notes[0]
    assert read("0\n5\n70\n", header=True).values.tolist() == [5, 70]
    assert read("size\n5\n70\n", header=False).name == "column 1"


def test_headers_that_are_numbers(read):
    assert read(",0\n0,5.5\n1,70\n2,12\n").values.tolist() == [5.5, 70, 12]
    assert read("place,2019,2020\nNord,5,6\nSud,70,8\n", column="2020").values.tolist() == [6, 8]


def test_two_tables_need_a_flag(read, refusal):
    text = "year,size\n" + BODY + "\nyear,premium\n1990,900\n1991,800\n"
    assert "--last-row 5 or --skip-rows 5" in refusal(text)
    assert read(text, last_row=5).values.tolist() == [5, 70, 12]
    assert read(text, skip_rows=5).values.tolist() == [900, 800]


def test_the_same_names_below_a_blank_line_begin_another_table(read):
    text = "a,b\n5,1\n70,8\n12,3\n\na,b\n900,2\n400,6\n"
    assert read(text, column="a").values.tolist() == [5, 70, 12]
    assert read(text, column="a", table=2).values.tolist() == [900, 400]
    assert len(read(text, column="a", table="all").values) == 5
    assert len(read(text.replace("\n\n", "\n"), column="a").values) == 5
