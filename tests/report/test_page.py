import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from xtail._files import Column
from xtail._report.answers import answer
from xtail._report.page import page
from xtail._report.question import Question

pytest.importorskip("matplotlib")

P = np.arange(1, 401) / 401
NAME = r"<i>US$ \paid & CA$</i> 額"
GROUP = '<script>"a"</script>'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)
        self.images = [base64.b64decode(x.split(",")[1]) for x in self.links if x[0] != "#"]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(values, groups=None, measure="quantile", **keywords):
    column = Column(
        NAME, "folder/<u>.csv", values, groups, ("Skipped <s>.",), origins=((NAME, None),) * 2
    )
    return page(answer(column, [Question(measure, "upper", 1e-3, {"confidence": 0.9} | keywords)]))


@pytest.fixture(scope="module")
def grouped():
    return report(np.array([P**-0.5, np.ones(400)]), (GROUP, "flat\x00"))


def test_a_heavy_tail_has_its_estimate_its_rivals_and_every_plot():
    y = P**-0.5
    parsed = Parsed(report(y, method="weissman", k=100))
    expected = y[100] * (100 / 0.4) ** np.log(y[:100] / y[100]).mean()
    assert f"observations.{expected:.2f}90% interval" in parsed.text
    assert all(words in parsed.text for words in ("looks heavy", "corrected_weissman", "gpd"))
    assert len(parsed.images) == 6


def test_negative_bounded_values_go_without_the_logarithmic_plots():
    parsed = Parsed(report(-1 - P**0.6))
    assert "bounded: it seems to end" in parsed.text
    assert "the method takes logarithms" in parsed.text
    assert len(parsed.images) == 4


def test_a_sample_too_short_for_most_methods(monkeypatch):
    monkeypatch.setattr("xtail._report.page.pictures", lambda *_, **__: [])
    parsed = Parsed(report(P[::50] ** -0.25, measure="expectile", method="direct", k=4))
    assert "could not be judged" in parsed.text
    assert "Few extreme values" in parsed.text


def test_text_from_the_file_stays_text(grouped):
    parsed = Parsed(grouped)
    assert not parsed.tags & {"script", "i", "u", "s"}
    for text in (NAME, GROUP, r"flat\x00", "from <u>.csv", "Skipped <s>.", "data are constant"):
        assert text in parsed.text
    assert NAME in ElementTree.fromstring(parsed.images[0]).itertext()


def test_the_page_refers_to_nothing_outside_it(grouped):
    assert {link[:5] for link in Parsed(grouped).links} == {"data:", "#grou"}
    assert not re.search(r"url\(|@import|://", grouped)


def test_in_chromium_the_images_load_and_the_page_fits_a_phone(grouped, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium on PATH")
    (tmp_path / "report.html").write_text(grouped, "utf-8")
    # The report allows no script, so a page around it does the measuring.
    (tmp_path / "phone.html").write_text(
        """<iframe src="report.html" width="360" height="700" onload="
        const page = this.contentDocument, root = page.documentElement;
        const loaded = [...page.images].filter(image => image.naturalWidth > 0).length;
        document.title = `${loaded} images, ${root.scrollWidth - root.clientWidth} too wide`;
        "></iframe>"""
    )
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    profile, address = f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "phone.html").as_uri()
    done = subprocess.run(
        [chromium, *flags.split(), profile, address], capture_output=True, timeout=120, check=True
    )
    assert b"<title>2 images, 0 too wide</title>" in done.stdout
