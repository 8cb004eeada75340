import dataclasses
import re

import numpy as np
import pytest

import xtail as xt
from tests.shared_data import shared_file
from xtail._cli.records import plain
from xtail._estimators import EXPECTILES, QUANTILES

WEISSMAN = "--method weissman --k 40 --json"


def weissman(y, alpha, k=40):
    gamma = np.log(y[:k] / y[k]).mean()
    return y[k] * (k / (len(y) * alpha)) ** gamma, gamma


def test_the_published_figure_for_the_soa_claims(xtail):
    line = "estimate --tail-prob 1e-5 --method corrected_weissman_linear"
    out = xtail(line, shared_file("data/soa.csv")).out
    shown = dict(re.findall(r"(?m)^(estimate|k) +([\d,]+)$", out.replace(",", "")))
    assert shown["k"] == "163"
    assert float(shown["estimate"]) == pytest.approx(3_544_379, rel=1e-4)


@pytest.mark.parametrize(
    "probability", ["--tail-prob 1e-3", "--level 0.999", "--return-period 20 --per-period 50"]
)
def test_json_has_every_field_and_the_notes_go_elsewhere(xtail, claims, probability):
    outcome = xtail(f"estimate claims.csv {probability} {WEISSMAN}")
    record = outcome.json
    assert {field.name for field in dataclasses.fields(xt.Estimate)} < set(record)
    assert (record["value"], record["index"]) == pytest.approx(weissman(claims, 1e-3))
    assert record["low"] < record["value"] < record["high"]
    assert [record[x] for x in ("n", "k", "confidence", "tail_prob")] == [300, 40, 0.95, 1e-3]
    assert "Skipped 1" in outcome.err


def test_json_has_no_bare_nan_or_infinity():
    assert plain(np.array([np.nan, np.inf, -np.inf, 1])) == [None, "Infinity", "-Infinity", 1]


def test_shortfall_of_the_lower_tail(xtail, claims):
    np.savetxt("losses.txt", -claims)
    record = xtail(f"estimate losses.txt --level 0.001 --tail lower --measure shortfall {WEISSMAN}")
    quantile, gamma = weissman(claims, 1e-3)
    assert record.json["value"] == pytest.approx(-quantile / (1 - gamma))


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--method corrected_weissman --rho -5e-1 --beta 1", {"rho": -0.5, "beta": 1}),
        ("--method weissman --index mop --order 0.5", {"index": "mop", "order": 0.5}),
        ("--method composite --power 1.2 --k forest", {"power": 1.2, "k": "forest"}),
        (
            "--method weissman --interval bootstrap --resamples 49 --seed 3 --confidence 0.8",
            {"interval": "bootstrap", "resamples": 49, "seed": 3, "confidence": 0.8},
        ),
    ],
)
def test_flags_reach_the_library(xtail, claims, flags, keywords):
    record = xtail(f"estimate claims.csv --tail-prob 1e-3 --json {flags}").json
    x, method = np.genfromtxt("claims.csv", skip_header=2), (flags.split() or [0, "auto"])[1]
    fit = xt.extreme_quantile(x, tail_prob=1e-3, method=method, **{"confidence": 0.95} | keywords)
    assert [record["value"], record["high"]] == pytest.approx([fit.value, fit.high])


def test_every_declared_method_is_in_the_help_and_runs(xtail, claims):
    text = xtail("estimate --help").out
    for measure, methods in {"quantile": QUANTILES, "expectile": EXPECTILES}.items():
        for method in methods:
            line = f"estimate claims.csv --level 0.999 --k 60 --measure {measure} --method {method}"
            assert method in text
            assert re.search(rf"(?m)^method +{method}\b", xtail(line).out)


def test_every_option_of_the_library_has_a_flag(xtail):
    of_python = {"axis", "dim", "nan_policy", "on_failure", "gradient"}
    text = xtail("estimate --help").out.replace("--no-", "--")
    flags = (f"--{name.replace('_', '-')}" for name in set(xt.Options.__annotations__) - of_python)
    assert not [flag for flag in flags if flag not in text]


def test_a_group_that_fails_leaves_the_others(xtail, claims, tmp_path):
    groups = {"all": claims, "flat\x1b[2J": np.ones(60), "half": claims[::2], "one": [2.5]}
    lines = [f"{name},{x}" for name, values in groups.items() for x in values]
    (tmp_path / "groups.csv").write_text("\n".join(["line,size", *lines]))
    line = f"estimate groups.csv --by line --tail-prob 1e-3 {WEISSMAN}"
    record = xtail(line).json
    values = [weissman(claims, 1e-3)[0], None, weissman(claims[::2], 1e-3)[0], None]
    assert record["value"] == pytest.approx(values)
    assert (record["groups"], record["n"]) == (list(groups), [300, 60, 150, 1])
    assert record["status"] == [0, xt.Status.CONSTANT, 0, xt.Status.TOO_FEW]

    status, out, err = xtail(line.removesuffix("--json"))
    assert status == 0
    assert [row.split()[-1] for row in out.splitlines()[2:]] == ["OK", "CONSTANT", "OK", "TOO_FEW"]
    assert "\x1b" not in out
    assert "CONSTANT: the data are constant" in err
    assert "no group has an estimate" in xtail(f"{line} --tail lower").refusal


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--tail-prob --level --return-period --probability-of --return-period-of is required"),
        ("--tail-prob 0,001", "--tail-prob: must be a number"),
        ("--tail-prob 0.999", "did you mean --level?"),
        ("--tail-prob nan", "--tail-prob must be in (0, 1)"),
        ("--level 99.9", "--level must be in (0, 1)"),
        ("--level 0.01", "--tail lower"),
        ("--level 0.99 --tail-prob 0.01", "not allowed with"),
        ("--return-period -5 --per-period -5", "must be positive"),
        ("--level 0.99 --per-period 5", "goes with --return-period"),
        ("--level 0.99 --method weisman", "did you mean 'weissman'"),
        ("--level 0.99 --method gpd --index hill", "--index must be one of gpd"),
        ("--level 0.99 --method weissman --k 300", "--k must be from 1 to 299"),
        ("--level 0.99 --k all", "--k: must be a whole number, or auto"),
        ("--level 0.99 --confidence 95", "--confidence must be in (0, 1)"),
        ("--level 0.99 --rho 1", "--rho must be negative"),
        ("--level 0.99 --seed -1", "--seed must be at least 0"),
        ("--level 0.99 --block-length 5", "--block-length goes with --interval block_bootstrap"),
        ("--level 0.99 --method refined_weissman --index mop", "needs --mu"),
        ("--level 0.99 --method weissman --k 9 --tail lower", "a smaller --k, or a --method"),
        ("--level 0.99 --column loss", "--column 'loss' matches nothing"),
        ("--level 0.99 --tail-p 1", "unrecognized arguments"),
    ],
)
def test_a_refusal_is_one_line_in_flags(xtail, claims, flags, words):
    assert words in xtail(f"estimate claims.csv {flags}").refusal


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("size\n5\n", "one value"),
        ("size\n5\n6\nNA\n7\n", r"the sample needs at least \d+ .* Skipped 1"),
        ("size\n" + "5\n" * 50, "constant"),
        ("size\ninf\n" + "5\n6\n" * 25, "infinite"),
    ],
)
def test_data_that_give_no_estimate_are_refused(xtail, tmp_path, content, words):
    (tmp_path / "x.csv").write_text(content)
    assert re.search(words, xtail("estimate x.csv --tail-prob 0.01 --json").refusal)
