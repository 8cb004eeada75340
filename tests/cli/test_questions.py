"""Several questions, columns and forms of output in one run."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from tests.cli.test_estimate import weissman

HOW = "--method weissman --k 40"


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


@pytest.mark.parametrize(
    "flags",
    [
        "--tail-prob 1e-2 --tail-prob 1e-3",
        "--tail-prob 0.01,0.001",
        "--level .99,.999",
        "--return-period 100,1000",
        "--return-period 1y --return-period 10y --per-period 100",
    ],
)
def test_several_probabilities(xtail, claims, flags):
    expected = [weissman(claims, p)[0] for p in (1e-2, 1e-3)]
    line = f"estimate claims.csv {flags} {HOW}"
    record = xtail(line, "--json").json
    assert record["value"] == pytest.approx(expected)
    assert (record["tail_prob"], record["n"]) == ([1e-2, 1e-3], 300)
    assert [float(row["value"]) for row in rows(xtail(line, "--csv"))] == record["value"]
    assert all(f"{x:.4f}"[:-1] in xtail(line).out for x in expected)


def test_the_probability_of_a_value(xtail, claims):
    value = weissman(claims, 1e-4)[0]
    line = f"estimate claims.csv --probability-of {value} {HOW}"
    assert xtail(line, "--json").json["value"] == pytest.approx(1e-4)
    assert "once in 10,000 observations" in xtail(line).out
    assert "0 of the 300 values lie above" in xtail(line).out


def test_several_columns_and_text_that_stays_text(xtail, claims):
    lines = (f"{x},{2 * x if i % 2 else ''}" for i, x in enumerate(claims))
    Path("two.csv").write_text("\n".join(["=cmd(),b", *lines]))
    expected = [weissman(claims, 1e-3)[0], weissman(2 * claims[1::2], 1e-3)[0]]
    for flags in ("--all-columns", "--column 1 --column b", "--column 1,2"):
        found = rows(xtail(f"estimate two.csv --tail-prob 1e-3 --csv {HOW} {flags}"))
        assert [(x["column"], x["n"]) for x in found] == [("'=cmd()", "300"), ("b", "150")]
        assert [float(x["value"]) for x in found] == pytest.approx(expected)


def test_each_group_turns_a_time_into_its_own_probability(xtail, claims):
    days = np.datetime64("2001-01-01") + np.arange(300)
    weeks = days[0] + 7 * np.arange(300)
    lines = [
        f"{g},{t},{x}"
        for g, ts in (("a", days), ("b", weeks))
        for t, x in zip(ts, claims, strict=True)
    ]
    Path("x.csv").write_text("\n".join(["site,date,x", *lines]))
    record = xtail(f"estimate x.csv --by site --return-period 700d --json {HOW}").json
    assert record["value"] == pytest.approx([weissman(claims, p)[0] for p in (1 / 700, 1 / 100)])


def test_a_flag_that_takes_one_value_says_when_it_got_two(xtail, claims):
    outcome = xtail(f"estimate claims.csv --level .99 --k 30 {HOW} --json")
    assert outcome.json["k"] == 40
    assert "--k takes one value" in outcome.err


def test_counts_are_the_sample_written_out(xtail, claims):
    counts = 1 + np.arange(300) % 3
    np.savetxt("x.csv", np.c_[claims, counts], "%.17g", ",", header="size,count", comments="")
    line = f"estimate x.csv --tail-prob 1e-3 --json {HOW}"
    assert "pass --counts 'count'" in xtail(line).refusal
    record = xtail(line, "--counts", "count").json
    assert (record["n"], record["value"]) == pytest.approx(
        (600, weissman(claims.repeat(counts), 1e-3)[0])
    )


def test_weights_and_censoring_come_from_columns(xtail, claims):
    weights, censored = 1 + np.arange(300) % 4 / 2, claims >= 2.5
    cells = zip(claims.clip(max=2.5), weights, np.where(censored, "yes", "no"), strict=True)
    Path("x.csv").write_text("\n".join(["size,w,c", *("{},{},{}".format(*x) for x in cells)]))
    line, top = f"estimate x.csv --column size --tail-prob 1e-3 --json {HOW}", claims.clip(max=2.5)
    logs = np.log(top[:40] / top[40])
    weighted = xtail(line, "--weights", "w").json["index"]
    assert weighted == pytest.approx(np.average(logs, weights=weights[:40]))
    for flags in ("--censored c", "--censored-at 2.5"):
        assert xtail(f"{line} {flags}").json["index"] == pytest.approx(
            logs.sum() / (40 - censored.sum())
        )
    Path("x.csv").write_text(Path("x.csv").read_text() + "\n1.5,,no")
    assert "--weights needs a number beside each value" in xtail(line, "--weights", "w").refusal


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--return-period 100y", "needs dates"),
        ("--return-period 10m", "one of y, mo"),
        ("--return-period 1,000", "must be a number"),
        ("--return-period 10,100y", "the same unit"),
        ("--return-period 10 100", "repeat the flag"),
        ("--return-period 0y", "must be positive"),
        ("--probability-of 1,500", "must be a number"),
        ("--probability-of 5 --measure shortfall", "leave out --measure"),
        ("--probability-of 1", "300 of the 300 values lie above"),
        ("--return-period 9y --counts size", "pass --per-period"),
        ("--level .99 --json --csv", "not allowed with"),
    ],
)
def test_refusals(xtail, claims, flags, words):
    assert words in xtail(f"estimate claims.csv {flags}").refusal
