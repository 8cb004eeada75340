import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xtail import Status
from xtail._report.wording import failure, number, printable, trimmed


@pytest.mark.parametrize(
    ("x", "text"),
    [
        (3544358.2, "3,544,000"),
        (-0.012346, "-0.01235"),
        (1.5e200, "1.5e+200"),
        (-0.0, "0"),
        (float("inf"), "inf"),
        (float("nan"), "-"),
    ],
)
def test_number(x, text):
    assert number(x, 4) == text


def test_an_exact_value_has_no_padding():
    assert list(map(trimmed, [91.7, 1000, 100.05, 1e20])) == ["91.7", "1,000", "100.05", "1e+20"]


@given(st.floats(-1e300, 1e300))
def test_a_number_keeps_its_digits(x):
    assert float(number(x).replace(",", "")) == pytest.approx(x, rel=1e-6, abs=1e-320)


def test_only_what_cannot_be_seen_is_spelled_out():
    assert printable("Köln\xa0額\n\x1b\u202e\udcff") == "Köln\xa0額" + r"\n\x1b\u202e\udcff"


def test_no_remedy_names_a_python_keyword():
    for status in Status:
        assert not re.search(r"\w=|pass rho|choose (a \w+|another) k", failure(status))
