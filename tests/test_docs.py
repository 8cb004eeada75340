"""Every example in the docs and the docstrings runs."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import xtail
from tests.definitions import burr
from tests.methods import METHODS
from xtail._cli import main
from xtail._estimators.method import Domain, Needs
from xtail._estimators.tail import Settings

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """The Python blocks, and the shell lines that call xtail, in order."""
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language != "py", "a block of Python must be marked `python`, so that it is run"
        if language == "python":
            yield text
        elif language in ("sh", "bash", "shell", "console"):
            lines = text.replace("\\\n", " ").splitlines()
            commands = [
                shlex.split(line.removeprefix("$ "), comments=True)
                for line in lines
                if re.match(r"(\$ )?xtail ", line)
            ]
            yield from (command[1:] for command in commands)


def write_claims():
    """Simulated files under the names that the command lines use."""
    pandas = pytest.importorskip("pandas")
    claims = pandas.DataFrame(
        {"Region": ["North", "South"] * 150, "Paid": (1e4 * burr(300)).round(2)}
    )
    claims.to_csv("claims.csv", index=False)
    claims.to_csv("soa.csv", index=False)
    claims.to_excel("claims.xlsx", sheet_name="Motor", index=False)
    days, rng = pandas.date_range("2001", "2021", name="date"), np.random.default_rng(0)
    pandas.Series(rng.exponential(6, len(days)).round(1), days, name="mm").to_csv("rain.csv")
    prices = 100 * np.exp(rng.standard_t(4, 500).cumsum() / 100)
    pandas.Series(prices, days[:500], name="Close").to_csv("prices.csv")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib").use("Agg")
    jax = pytest.importorskip("jax")
    for name in re.findall(r"^import (torch|optax)$", page.read_text(encoding="utf-8"), re.M):
        pytest.importorskip(name)
    monkeypatch.chdir(tmp_path)
    if re.search(r"(claims|rain)\.csv", page.read_text(encoding="utf-8")):
        write_claims()
    x64, names = jax.config.jax_enable_x64, {"__name__": "__docs__"}
    try:
        for example in examples(page):
            if isinstance(example, str):
                exec(compile(example, page.name, "exec"), names)
            else:
                assert main(example) == 0, example
    finally:
        jax.config.update("jax_enable_x64", x64)
        importlib.import_module("matplotlib.pyplot").close("all")


def test_the_docstring_examples_hold():
    modules = xtail, xtail.theory, xtail.distributions, xtail.plot
    homes = {
        getattr(getattr(m, name), "__module__", m.__name__) for m in modules for name in m.__all__
    }
    results = [
        doctest.testmod(importlib.import_module(home), extraglobs={"xt": xtail})
        for home in sorted(homes)
    ]
    assert sum(result.attempted for result in results) > 20
    assert not any(result.failed for result in results)


def test_every_method_is_described():
    text = "".join(
        page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "methods").glob("*.md")
    )
    assert not [method.name for method in METHODS if f"`{method.name}`" not in text]


def table_row(method):
    valid, needs = method.index.range(Settings()), method.spec.needs | method.index.needs
    valid = valid.within(method.spec.ranks) if method.extrapolates else valid
    high = f"n - {valid.spare}" if valid.stride == 1 else f"n / {valid.stride}"
    reads = {Needs.WHOLE: "the whole sample", Needs.SECOND_ORDER | Needs.ORDER: "rho and beta"}
    cells = [
        f"`{method.function}`",
        f"`{method.name}`",
        method.spec.domain.value,
        f"{valid.low} to {high}",
        f"`{method.index.rule}`",
        "yes" if valid.positive else "no",
        next((words for flags, words in reads.items() if flags & needs), "the top"),
    ]
    return f"| {' | '.join(cells)} |\n"


def place(method):
    functions = [known.function for known in METHODS]
    return functions.index(method.function), list(Domain).index(method.spec.domain), method.name


def test_the_table_of_methods_is_what_they_declare():
    table = "| Function | `method` | Tail | k | Rule | Positive | Reads |\n" + "|---" * 7 + "|\n"
    table += "".join(map(table_row, sorted(METHODS, key=place)))
    assert table in (ROOT / "docs" / "choosing.md").read_text(encoding="utf-8"), table


def test_no_page_uses_a_private_name():
    private = re.compile(r"\b(xtail|xt)(\.\w+)*\._[a-z]|from xtail\S* import .*\b_[a-z]")
    assert not [page.name for page in PAGES if private.search(page.read_text(encoding="utf-8"))]
