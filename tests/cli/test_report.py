import os
import sys
from pathlib import Path

import pytest

pytest.importorskip("matplotlib")


@pytest.fixture
def bare(monkeypatch):
    """Pages without their plots, which take most of the time."""
    monkeypatch.setattr("xtail._report.page.pictures", lambda *_, **__: [])


def test_the_default_name_and_probability(xtail, claims, bare):
    status, out, err = xtail("report claims.csv")
    assert (status, out) == (0, "")
    assert err.endswith("Wrote claims-report.html\n")
    page = Path("claims-report.html").read_text("utf-8")
    assert "is exceeded once in 1,000 observations" in page
    assert "Skipped 1" in page
    assert xtail("report claims.csv -o - --tail-prob 0.001").out == page


def test_the_input_is_never_overwritten(xtail, claims, monkeypatch):
    before = Path("claims.csv").read_bytes()
    os.symlink("claims.csv", "soft.html")
    os.link("claims.csv", "claims-report.html")
    for flags in ("-o claims.csv", "-o ./claims.csv", "-o soft.html", ""):
        assert "is the file being read" in xtail(f"report claims.csv {flags}").refusal
    with open("claims.csv") as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "is the file being read" in xtail("report - -o claims.csv").refusal
    assert Path("claims.csv").read_bytes() == before


def test_a_refusal_leaves_an_earlier_page(xtail, claims, monkeypatch):
    Path("old.html").write_text("earlier")
    assert "--tail-prob must be" in xtail("report claims.csv -o old.html --tail-prob 0").refusal
    assert "--output must name a file" in xtail("report claims.csv -o absent/x.html").refusal
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert ".[plot]" in xtail("report claims.csv -o old.html").refusal
    assert Path("old.html").read_text() == "earlier"
