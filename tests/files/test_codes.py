import numpy as np
import pytest

from xtail._files.codes import likely_codes


@pytest.mark.parametrize("scale", [3, 30, 300, 3000])
def test_whole_numbers_that_happen_to_look_like_codes_are_seldom_named(scale):
    rng = np.random.default_rng(scale)
    laws = rng.normal, rng.exponential, rng.lognormal, lambda size: rng.pareto(2, size)
    samples = [(scale * law(size=n)).round() for law in laws for n in (50, 2000) for _ in range(25)]
    assert sum(bool(likely_codes(x)) for x in samples) <= 2


def test_a_code_among_the_values_shows_by_its_count():
    x = np.random.default_rng(0).gamma(3, 30, 2000).round(1)
    assert likely_codes(np.append(x[x != 99.9], [99.9] * 60)) == [(99.9, 60)]


def test_a_code_that_the_file_declares_is_left_out(read):
    body = "x\n" + "".join(f"{1.5 + i % 7}\n" for i in range(30)) + "-99.99\n"
    assert len(read(body).values) == 31
    result = read("# Missing data are indicated by -99.99 or -999.\n" + body)
    assert (len(result.values), result.warnings) == (30, ())
    assert "line 1 declares" in result.notes[-1]
