import os
import re
import subprocess
import sys

import pytest

import xtail as xt


def test_version(xtail):
    assert xtail("--version") == (0, f"xtail {xt.__version__}\n", "")


@pytest.mark.parametrize("command", ["", "demo", "estimate", "report", "reproduce"])
def test_help(xtail, command):
    status, out, _ = xtail(f"{command} --help")
    assert status == 0
    assert out.startswith(f"usage: xtail {command}")


def test_refusals(xtail):
    assert "required" in xtail("").refusal
    assert "invalid choice" in xtail("guess").refusal
    assert "--seed must be" in xtail("demo --seed -1").refusal
    assert "cannot open" in xtail("estimate --level 0.99", "absent\n.csv").refusal


def test_demo_holds_the_truth_and_needs_no_extra(xtail, monkeypatch):
    for name in ("matplotlib", "jax", "pandas"):
        monkeypatch.setitem(sys.modules, name, None)
    out = xtail("demo").out
    truth = float(re.search(r"true quantile +(\S+)", out)[1])
    low, high = map(float, re.search(r"95% interval +(\S+) to (\S+)", out).groups())
    assert truth == pytest.approx((20_000 - 1) ** 0.25)
    assert low < truth < high


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "xtail", "demo"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=60, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
