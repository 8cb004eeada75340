from dataclasses import replace

import numpy as np
import pytest

from xtail import Caution
from xtail._files import Column
from xtail._report.answers import answer
from xtail._report.cautions import _HEADINGS, cautions
from xtail._report.findings import examine
from xtail._report.question import Question
from xtail._report.wording import digits_for

P = np.arange(1, 1001) / 1001
PARETO = P**-0.25


def findings(x, tail_prob=1e-3, tail="upper", **keywords):
    question = Question("quantile", tail, tail_prob, {"confidence": 0.95} | keywords)
    return examine(*answer(Column("size", "file", x, None, ()), [question]))[0]


def headings(found):
    return [heading for heading, _ in cautions(found.answer)] + ["The methods disagree"] * bool(
        found.disagreement()
    )


@pytest.mark.parametrize(("x", "tail"), [(PARETO, "upper"), (-PARETO, "lower")])
def test_an_ideal_sample_draws_no_warning(x, tail):
    assert headings(findings(x, tail=tail)) == []


@pytest.mark.parametrize(
    ("x", "keywords", "heading"),
    [
        (PARETO, {"method": "weissman", "k": 10}, "Few extreme values"),
        (PARETO, {"tail_prob": 1e-5}, "Far beyond the data"),
        (PARETO.round(1), {}, "Many ties"),
        (PARETO.clip(max=3), {"tail_prob": 0.05}, "Ties at the extreme"),
        (P**-1.5, {}, "A very heavy tail"),
        (1 - P, {"method": "weissman", "k": 300}, "The method may not suit the tail"),
        (1 - P, {"method": "weissman", "k": 300}, "The methods disagree"),
    ],
)
def test_each_warning(x, keywords, heading):
    assert heading in headings(findings(x, **keywords))


def test_every_caution_of_the_library_has_a_heading():
    assert set(_HEADINGS) == set(Caution)


def test_only_methods_that_suit_the_tail_can_disagree():
    found = findings(PARETO)
    for method, expected in {"refined_weibull": [], "weissman": ["The methods disagree"]}.items():
        rival = replace(found.fit, method=method, value=10 * found.fit.value)
        assert headings(replace(found, rivals=[rival])) == expected


def test_a_narrow_interval_gets_the_digits_that_it_needs():
    assert digits_for(findings(PARETO).fit) == 4
    assert digits_for(findings(1e6 + PARETO, method="gpd").fit) >= 8
