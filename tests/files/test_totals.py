import pytest


@pytest.mark.parametrize(
    "text",
    [
        "year,size\n1990,5\n1990,70\n1991,12\nTotal,87\n",
        "size,year\n5,1990\n70,1990\n12,1991\n87,Summe\n",
        "place,size\nN,5\nN,70\nN Total,75\nS,12\nS Total,12\nGrand Total,87\n",
        "place,size\nN,5\nN,70\nS,12\nMean,29\nMax,70\n",
        "place,size\nTotal,87\nN,5\nN,70\nS,12\n",
    ],
)
def test_labelled_totals(read, text):
    result = read(text)
    assert result.values.tolist() == [5, 70, 12]
    assert "of totals" in result.notes[-1]


def test_a_last_value_that_is_the_sum_of_the_rest(read):
    text = "size\n5\n70\n12\n3\n9\n99\n"
    assert read(text).values.tolist() == [5, 70, 12, 3, 9]
    assert read(text, keep_totals=True).values.tolist() == [5, 70, 12, 3, 9, 99]


def test_data_that_only_mention_a_total_stay(read):
    text = "firm,size\nShell,5\nTotal,70\nTotal loss,12\nBP,3\nTotal,8\n"
    assert read(text).values.tolist() == [5, 70, 12, 3, 8]
    assert "Kept lines 3, 6" in read(text).notes[-1]
